# Writes the R files of this folder. Run it here, with Rscript.
pupils <- data.frame(
  town = c("Zürich", NA, "Bath"), age = c(13L, NA, 12L), score = c(-0.5, 1200.5, NA),
  band = factor(c("low", NA, "high"), c("low", "high")), passed = c(TRUE, NA, FALSE),
  born = as.Date(c("2001-02-03", NA, "1960-01-01"))
)
saveRDS(pupils, "pupils.rds")
other <- data.frame(id = 1:3)
other$z <- scale(c(1, 2, 3))
other$item <- structure(
  c(1, 9, 2), labels = c(never = 1), na_values = 9,
  class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
)
class(other) <- c("tbl_df", "tbl", "data.frame")
title <- "Pupils"
save(pupils, other, title, file = "pupils.RData", compress = "xz")
