# lavaan's side of differential_maxima.py: a line of JSON for each question in the file named.
source("tests/reference/harness.R")

answer <- function(question) {
  fit <- fit_spec(question, data = read.csv(text = question$data),
                  se = "none", test = "none", baseline = FALSE, h1 = FALSE)
  if (!lavInspect(fit, "converged")) return(list(converged = FALSE))
  rows <- parTable(fit)
  variances <- rows$op == "~~" & rows$lhs == rows$rhs & rows$lhs %in% lavNames(fit, "lv")
  list(
    converged = TRUE,
    logl = as.numeric(logLik(fit)),
    admissible = lavInspect(fit, "post.check"),
    negative = I(rows$lhs[variances & rows$est < 0])
  )
}

for (line in readLines(commandArgs(trailingOnly = TRUE))) {
  found <- tryCatch(suppressWarnings(answer(jsonlite::fromJSON(line))),
                    error = \(e) list(converged = FALSE, error = conditionMessage(e)))
  cat("answer", jsonlite::toJSON(found, auto_unbox = TRUE, digits = NA, na = "null"), "\n")
  flush(stdout())
}
