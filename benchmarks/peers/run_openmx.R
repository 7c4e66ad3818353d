# OpenMx: from the model string, by way of RAM paths, to the summary with fit measures.

suppressPackageStartupMessages(library(OpenMx))
source("harness.R")

# One row for each loading or regression in a model of plain "=~" and "~" lines.
read_paths <- function(model) {
  do.call(rbind, lapply(strsplit(strsplit(model, "\n")[[1]], " "), function(words) {
    rhs <- setdiff(words[-(1:2)], "+")
    loading <- words[2] == "=~"
    data.frame(
      name = paste0(words[1], words[2], rhs),
      from = if (loading) words[1] else rhs,
      to = if (loading) rhs else words[1],
      free = !loading | seq_along(rhs) > 1,
      start = if (loading) 1 else 0
    )
  }))
}

ram_model <- function(problem, data) {
  paths <- read_paths(problem$model)
  observed <- names(data)
  latent <- setdiff(paths$from, observed)
  variances <- sapply(data, var, na.rm = TRUE) * ifelse(observed %in% paths$to, 0.6, 1)
  parts <- list(
    mxPath(paths$from, paths$to, free = paths$free, values = paths$start),
    mxPath(observed, arrows = 2, values = variances)
  )
  if (length(latent)) {
    parts <- c(parts, mxPath(latent, arrows = 2, values = 0.4))
  }
  if (length(latent) > 1) {
    parts <- c(parts, mxPath(latent, arrows = 2, connect = "unique.bivariate", values = 0.1))
  }
  for (z in problem$auxiliary) {
    parts <- c(parts, mxPath(z, observed[seq_len(match(z, observed) - 1)], arrows = 2, values = 0))
  }
  parts <- if (anyNA(data)) {
    c(parts, mxPath("one", observed, values = colMeans(data, na.rm = TRUE)), mxData(data, "raw"))
  } else {
    c(parts, mxData(cov(data), "cov", numObs = nrow(data)))
  }
  mxModel("model", type = "RAM", manifestVars = observed, latentVars = latent, parts)
}

analyse <- function(problem, data) {
  fit <- mxRun(ram_model(problem, data), silent = TRUE)
  if (problem$method == "MLR") print(imxRobustSE(fit))
  if (problem$method == "bootstrap") print(summary(mxBootstrap(fit, problem$draws)))
  report <- if (anyNA(data)) summary(fit, refModels = mxRefModels(fit, run = TRUE)) else summary(fit)
  print(report)
  list(fit = fit, report = report, paths = read_paths(problem$model))
}

answers <- function(result) {
  paths <- result$paths
  estimates <- result$fit$A$values[cbind(paths$to, paths$from)]
  list(chisq = result$report$Chi, estimates = as.list(setNames(estimates, paths$name)))
}

serve(analyse, answers, "OpenMx")
