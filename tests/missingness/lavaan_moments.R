# Writes lavaan_moments.csv. From the repository's root: Rscript tests/missingness/lavaan_moments.R
library(lavaan)

moments <- function(case, data, se) {
  pairs <- combn(names(data), 2, paste, collapse = " ~~ ")
  fit <- sem(pairs, data, missing = "ml", se = se, fixed.x = FALSE,
             control = list(rel.tol = 1e-14, x.tol = 1e-14), check.gradient = FALSE,
             optim.force.converged = TRUE)
  raw <- parameterEstimates(fit)
  std <- subset(standardizedSolution(fit), op == "~~" & lhs != rhs)
  rbind(
    data.frame(case, kind = se, moment = ifelse(raw$op == "~1", "mean", "cov"),
               raw[c("lhs", "rhs", "est", "se")]),
    data.frame(case, kind = se, moment = "cor", std[c("lhs", "rhs")], est = std$est.std, se = std$se)
  )
}

cases <- list(
  airquality = read.csv("src/pumice/datasets/airquality.csv")[1:4],
  marks_mar = read.csv("tests/data/marks_mar.csv")
)
found <- NULL
for (case in names(cases)) for (se in c("standard", "robust.huber.white")) {
  found <- rbind(found, moments(case, cases[[case]], se))
}
found[c("est", "se")] <- signif(found[c("est", "se")], 9)
write.csv(found, "tests/missingness/lavaan_moments.csv", row.names = FALSE, quote = FALSE)
