# lavaan's side of differential.py: answer each question file named on the command line.
source("tests/reference/harness.R")
DIGITS <- 10

answer <- function(question, data) {
  fit <- if (length(question$start)) {
    fit_spec(question, data = data, baseline = FALSE, start = question$start)
  } else {
    fit_spec(question, data = data, baseline = FALSE)
  }
  if (!lavInspect(fit, "converged")) return(list(converged = FALSE))
  list(
    converged = TRUE,
    admissible = lavInspect(fit, "post.check"),
    logl = if (lavInspect(fit, "categorical")) NA else as.numeric(logLik(fit)),
    estimates = estimates()$compute(fit),
    tests = tests()$compute(fit)
  )
}

for (path in commandArgs(trailingOnly = TRUE)) {
  question <- jsonlite::fromJSON(path)
  data <- read.csv(file.path(dirname(path), question$data))
  found <- tryCatch(suppressWarnings(answer(question, data)),
                    error = \(e) list(converged = FALSE, error = conditionMessage(e)))
  jsonlite::write_json(found, sub("question.json$", "answer.json", path),
                       auto_unbox = TRUE, digits = NA, na = "null")
}
