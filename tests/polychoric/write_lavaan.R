# Write lavaan's sample statistics and their covariance to lavaan.json. From the repository's root:
#
#     Rscript tests/polychoric/write_lavaan.R
#
# The stored values come from lavaan 0.6.14. likert.csv is simulated.
suppressMessages(library(lavaan))

likert <- read.csv("tests/polychoric/likert.csv")
likert$rare <- as.integer(likert$u1 == 5 & likert$b1 == 1)  # leaves an empty cell with b1

case <- function(y, x = character(), missing = "pairwise", weights = NULL) {
  model <- c(combn(y, 2, paste, collapse = " ~~ "), outer(y, x, paste, sep = " ~ "))
  fit <- sem(model, likert, ordered = y[!startsWith(y, "y")], missing = missing,
             sampling.weights = weights, do.fit = FALSE)
  omega <- lavInspect(fit, "gamma") / nobs(fit)
  statistics <- lavInspect(fit, "wls.obs")
  list(y = I(y), x = I(x), missing = missing, weighted = !is.null(weights),
       names = names(statistics), statistics = as.vector(statistics),
       omega = omega[upper.tri(omega, diag = TRUE)])
}

MIXED <- c("y1", "u3", "y2", "b1")
cases <- list(
  ordinal = case(c("u1", "u2", "u3", "b1")),
  listwise = case(MIXED, missing = "listwise"),
  mixed = case(MIXED),
  covariates = case(c("u2", "u3", "b1"), c("x1", "x2")),
  mixed_covariates = case(MIXED, c("x1", "x2")),
  empty_cell = case(c("b1", "rare", "b2"), missing = "listwise"),
  weights = case(c("u2", "u3", "b1"), weights = "w"),
  mixed_weights = case(MIXED, "x1", missing = "listwise", weights = "w")
)
lines <- sprintf('"%s": %s', names(cases), sapply(cases, jsonlite::toJSON, auto_unbox = TRUE, digits = I(7)))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "tests/polychoric/lavaan.json")
