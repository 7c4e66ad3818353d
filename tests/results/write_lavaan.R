# Writes lavaan.json: Rscript tests/results/write_lavaan.R, from the top of the repository.
suppressMessages({library(lavaan); library(semTools)})
hs <- read.csv("src/pumice/datasets/holzinger_swineford.csv")
items <- paste0("x", 1:9)
cut3 <- hs
cut3[items] <- lapply(hs[items], function(x) (x > median(x)) + (x > median(x) + 1))
holes <- hs
holes$x2[seq(1, 301, 4)] <- NA
holes$x5[seq(1, 301, 7)] <- NA
three <- "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6; speed =~ x7 + x8 + x9"
paths <- "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6; x4 ~~ x5
          visual ~ a*ageyr + sex; textual ~ b*visual; ab := a*b; sum := a + b"
fits <- list(
  plain = cfa(three, hs),
  groups = cfa(three, hs, group = "school", group.equal = c("loadings", "intercepts")),
  paths = sem(paths, hs),
  gls = cfa(three, hs, estimator = "GLS"),
  fiml = cfa(three, holes, missing = "ml"),
  ordinal = cfa(three, cut3, ordered = items)
)
measures <- c("gfi", "agfi", "pgfi", "mfi", "ecvi", "cn_05", "cn_01", "crmr", "crmr_nomean",
              "srmr_mplus", "srmr_mplus_nomean", "wrmr")
last <- function(fit, what) tail(lavInspect(fit, what, drop.list.single.group = FALSE), 1)[[1]]
values <- lapply(fits, function(fit) {
  every <- fitMeasures(fit)
  c(as.list(every[intersect(measures, names(every))]), list(
    cov_lv = last(fit, "cov.lv"), cor_lv = last(fit, "cor.lv"), mean_lv = last(fit, "mean.lv"),
    lambda = last(fit, "std")$lambda, theta = last(fit, "std")$theta, psi = last(fit, "std")$psi,
    sample_cov = last(fit, "sampstat")$cov, coverage = last(fit, "coverage")))
})
for (name in c("plain", "ordinal")) values[[name]]$ave <- AVE(fits[[name]])
values$paths$vcov_def <- lavInspect(fits$paths, "vcov.def")
values$plain$htmt2 <- htmt(three, hs)
values$plain$htmt <- htmt(three, hs, htmt2 = FALSE)
values$ordinal$htmt2 <- htmt(three, cut3, ordered = items)
object <- function(x, each, sep) paste0("{", paste0('"', names(x), '": ', sapply(x, each), collapse = sep), "}")
numbers <- function(x) paste0("[", paste(ifelse(is.na(x), NaN, signif(x, 7)), collapse = ", "), "]")
writeLines(object(values, function(x) object(x, numbers, ",\n  "), ",\n"), "tests/results/lavaan.json")
