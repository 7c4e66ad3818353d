# lavaan, with semTools for auxiliaries: from the model string to the summary with fit measures.

suppressPackageStartupMessages({
  library(lavaan)
  library(semTools)
})
source("harness.R")

# The model with each auxiliary correlated with every other observed variable.
saturated_correlates <- function(problem) {
  columns <- problem$columns
  lines <- sapply(problem$auxiliary, function(z) {
    paste(z, "~~", paste(columns[seq_len(match(z, columns))], collapse = " + "))
  })
  paste(c(problem$model, lines), collapse = "\n")
}

analyse <- function(problem, data) {
  model <- problem$model
  fit <- switch(problem$method,
    ML = cfa(model, data),
    MLR = if (length(problem$auxiliary)) {
      cfa.auxiliary(model, data, aux = problem$auxiliary, missing = "ml", estimator = "MLR")
    } else {
      cfa(model, data, missing = "ml", estimator = "MLR")
    },
    # lavaan's own two-stage estimator is much faster than semTools' cfa.2stage.
    two.stage = cfa(saturated_correlates(problem), data, missing = "two.stage"),
    WLSMV = cfa(model, data, ordered = TRUE, missing = "pairwise"),
    EFA = cfa(model, data, rotation.args = list(rstarts = 30, geomin.epsilon = 0.001)),
    "two-level" = sem(model, data, cluster = "cluster", missing = "ml", fixed.x = FALSE),
    bootstrap = sem(model, data, missing = "ml", se = "bootstrap", bootstrap = problem$draws)
  )
  print(summary(fit, fit.measures = TRUE))
  fit
}

answers <- function(fit) {
  paths <- subset(parTable(fit), op %in% c("=~", "~"))
  list(
    chisq = lavInspect(fit, "test")[[1]]$stat,
    estimates = as.list(setNames(paths$est, paste0(paths$lhs, paths$op, paths$rhs)))
  )
}

serve(analyse, answers, c("lavaan", "semTools"))
