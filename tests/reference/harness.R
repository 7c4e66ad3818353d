# Fit a case with lavaan, and turn its results into tables with named rows and columns.
suppressMessages(library(lavaan))

read_data <- function(name) {
  paths <- file.path(c("tests/data", "src/pumice/datasets"), paste0(name, ".csv"))
  read.csv(paths[file.exists(paths)][1])
}

# A model with its data and options. `rows` keeps the first rows, and `summarised` passes the
# named moments ("cov", "mean") in place of the data.
spec <- function(model, data, ..., call = "sem", rows = NULL, summarised = NULL) {
  list(call = call, model = model, data = data, rows = rows, summarised = summarised,
       options = list(...))
}

# Each auxiliary covaries with the other auxiliaries and with every observed variable's residual.
# That makes the predictors ordinary variables to lavaan, so their moments are written out too.
saturated_correlates <- function(auxiliary, observed, predictors) {
  pairs <- function(left, right) outer(left, right, paste, sep = "~~")
  moments <- function(names) {
    c(pairs(names, names)[upper.tri(diag(length(names)), TRUE)], sprintf("%s~1", names))
  }
  c(pairs(auxiliary, observed), moments(auxiliary), moments(predictors))
}

summary_statistics <- function(data, names, group, moments) {
  parts <- list(data)
  if (!is.null(group)) parts <- split(data, factor(data[[group]], unique(data[[group]])))
  each <- function(f) if (is.null(group)) f(data[names]) else lapply(parts, \(p) f(p[names]))
  list(sample.cov = each(cov), sample.nobs = unlist(each(nrow)),
       sample.mean = if ("mean" %in% moments) each(colMeans))
}

# `...` holds options for lavaan alone.
fit_spec <- function(spec, ..., data = read_data(spec$data)) {
  # At its default of 1e-5, lavaan's EM leaves an error in the fourth digit of a two-stage test.
  options <- modifyList(spec$options, list(em_h1_tol = 1e-9, ...))
  names(options) <- gsub("_", ".", names(options))
  group <- options[["group"]]
  if (!is.null(spec$rows)) data <- head(data, spec$rows)
  groups <- max(1, length(unique(unlist(data[group]))))
  table <- suppressWarnings(lavaanify(spec$model, ngroups = groups))
  observed <- lavNames(table, "ov")
  predictors <- lavNames(table, "ov.x")
  auxiliary <- options$auxiliary
  options$auxiliary <- NULL
  if (!is.null(auxiliary)) options$fixed.x <- FALSE
  if (!is.null(spec$summarised)) {
    options <- c(options[names(options) != "group"],
                 summary_statistics(data, observed, group, spec$summarised))
    data <- NULL
  }
  run <- function(call, model, options) {
    model <- paste(model, collapse = "\n")
    suppressWarnings(do.call(call, c(list(model = model, data = data), options)))
  }
  correlates <- saturated_correlates(auxiliary, observed, predictors)
  if (length(auxiliary) && length(options$group.equal)) {
    options$group.partial <- c(options$group.partial, correlates)
  }
  fit <- run(spec$call, c(spec$model, if (length(auxiliary)) correlates), options)
  # Enders' baseline: the predictors covary, and the auxiliaries covary with everything.
  enders_baseline <- function() {
    outcomes <- setdiff(observed, predictors)
    run("lavaan", c(paste(outcomes, "~~", outcomes), paste(outcomes, "~ 1"), correlates),
        options[!names(options) %in% c("group.equal", "group.partial", "start", "control")])
  }
  fit@external <- list(auxiliary = auxiliary, enders_baseline = enders_baseline)
  fit
}

# Tables ------------------------------------------------------------------------------------------

DIGITS <- 7

as_table <- function(frame, index = rownames(frame)) {
  frame <- as.data.frame(unclass(frame), optional = TRUE)
  rounded <- function(x) I(signif(zapsmall(as.numeric(x), 14), DIGITS))
  list(index = I(index), columns = lapply(frame, rounded))
}

numbered <- function(m, rows = seq_len(nrow(m))) {
  frame <- as.data.frame(unname(unclass(m)))[rows, ]
  as_table(setNames(frame, seq_len(ncol(m))), as.character(rows))
}

named_values <- function(values) as_table(list(value = values), gsub("\\.", "_", names(values)))

parameter_names <- function(rows) {
  swap <- rows$op == "~~" & rows$lhs > rows$rhs
  name <- paste0(ifelse(swap, rows$rhs, rows$lhs), rows$op, ifelse(swap, rows$lhs, rows$rhs))
  group <- if (is.null(rows$group)) rep(1, nrow(rows)) else rows$group
  ifelse(rows$op == ":=", rows$lhs, paste0(name, ifelse(group > 1, paste0(".g", group), "")))
}

parameter_table <- function(rows, columns, without = NULL) {
  rows <- rows[!rows$op %in% c("==", "<", ">") & !rows$lhs %in% without & !rows$rhs %in% without, ]
  names(rows) <- gsub("\\.", "_", names(rows))
  as_table(rows[columns], parameter_names(rows))
}

# A list of matrices and vectors, or one such list for each group, as one column of cells.
cells <- function(fit, parts, symmetric = c("cov", "theta", "psi")) {
  if (lavInspect(fit, "ngroups") == 1) parts <- list(parts)
  values <- NULL
  for (g in seq_along(parts)) for (name in names(parts[[g]])) {
    m <- as.matrix(unclass(parts[[g]][[name]]))
    keep <- if (name %in% symmetric) lower.tri(m, TRUE) else row(m) > 0
    column <- if (name %in% c("mean", "nu", "alpha")) "" else paste0(" ", colnames(m)[col(m)])
    labels <- paste0(g, " ", name, " ", rownames(m)[row(m)], column)
    values <- c(values, setNames(c(m), labels)[keep])
  }
  as_table(list(value = values), names(values))
}

# Each group's rows back in the order of the data.
in_data_order <- function(fit, parts, rows) {
  if (!is.list(parts)) parts <- list(parts)
  joined <- do.call(rbind, lapply(parts, as.matrix))
  chosen <- joined[match(rows, unlist(lavInspect(fit, "case.idx"))), , drop = FALSE]
  as_table(as.data.frame(chosen), as.character(rows))
}

# Checks: each is a function of the fit, with the arguments that pumice's side needs -------------

check <- function(kind, compute, ...) list(kind = kind, arguments = list(...), compute = compute)

estimates <- function(columns = c("est", "se"), auxiliary = FALSE) {
  check("estimates", auxiliary = auxiliary, fmi = "fmi" %in% columns, function(fit) {
    rows <- parameterEstimates(fit, standardized = any(grepl("std", columns)),
                               fmi = "fmi" %in% columns)
    parameter_table(rows, columns, if (!auxiliary) fit@external$auxiliary)
  })
}

standardized <- function(type = "std.all") {
  check("standardized", type = type, function(fit) {
    parameter_table(standardizedSolution(fit, type), c("est_std", "se"), fit@external$auxiliary)
  })
}

MEASURES <- paste0(
  "^(npar|ntotal|fmin|(baseline.)?(chisq|df|pvalue)|cfi|tli|nfi|ifi|logl|unrestricted.logl|aic|",
  "bic2?|rmsea(.ci.lower|.ci.upper|.pvalue|.notclose.pvalue)?|s?rmr|scaling.factor.h[01])",
  "(.scaled|.robust|.scaling.factor)?$"
)

# `except` is a pattern for the measures in which pumice differs on purpose.
measures <- function(except = "^$", only = MEASURES, baseline = NULL) {
  check("measures", baseline = baseline, function(fit) {
    # lavaan 0.6.14 scales its own two-stage baseline wrongly, but not one that it is given.
    two_stage <- grepl("two.stage", lavInspect(fit, "options")$missing)
    null <- if (length(fit@external$auxiliary) || two_stage) fit@external$enders_baseline()
    if (!is.null(baseline)) null <- fit_spec(baseline)
    found <- unclass(suppressWarnings(fitMeasures(fit, baseline.model = null)))
    wanted <- grepl(only, names(found)) & !grepl(except, names(found))
    if (two_stage) wanted <- wanted & !grepl("logl|^[ab]ic", names(found))
    named_values(found[wanted & !is.na(found)])
  })
}

tests <- function() {
  check("tests", function(fit) {
    found <- lavInspect(fit, "test")
    field <- function(name) sapply(found, \(test) c(test[[name]], NA)[1])
    as_table(list(stat = field("stat"), df = field("df"), pvalue = field("pvalue")), field("test"))
  })
}

rsquare <- function() {
  check("rsquare", function(fit) {
    found <- lavInspect(fit, "rsquare")
    cells(fit, if (is.list(found)) lapply(found, \(x) list(mean = x)) else list(mean = found))
  })
}

matrices <- function(auxiliary = FALSE) {
  check("matrices", auxiliary = auxiliary, \(fit) cells(fit, lavInspect(fit, "est")))
}

implied <- function() check("fitted", \(fit) cells(fit, fitted(fit)))

moments_of <- function(fit, found) {
  pick <- function(x) x[names(x) %in% c("cov", "mean")]
  cells(fit, if (lavInspect(fit, "ngroups") > 1) lapply(found, pick) else pick(found))
}

residual <- function(type) {
  check("residuals", type = type, \(fit) moments_of(fit, residuals(fit, type = type)))
}

# `unlisted` names the rows that pumice lists and lavaan does not. pumice leaves out those that
# would model a fixed predictor.
modification <- function(unlisted = NULL) {
  check("modification", unlisted = I(c(unlisted, character())), function(fit) {
    fixed <- if (lavInspect(fit, "options")$fixed.x) lavNames(fit, "ov.x")
    rows <- suppressWarnings(modindices(fit))
    parameter_table(rows[!rows$lhs %in% fixed, ], c("mi", "epc", "sepc_lv", "sepc_all"),
                    fit@external$auxiliary)
  })
}

# lavaan counts every equality in the total's df, even those that cannot be released.
score <- function(release = NULL, add = NULL, columns = c("stat", "df")) {
  check("score", release = release, add = add, function(fit) {
    found <- suppressWarnings(lavTestScore(fit, add = add, release = release))
    rows <- list(stat = c(found$uni$X2, found$test$X2), df = c(found$uni$df, found$test$df))
    as_table(rows[columns], as.character(seq_along(rows$stat)))
  })
}

wald <- function(constraints) {
  check("wald", constraints = constraints, function(fit) {
    found <- lavTestWald(fit, constraints)
    named_values(c(stat = found$stat, df = found$df, pvalue = found$p.value))
  })
}

difference <- function(fuller, method = NULL) {
  check("difference", fuller = fuller, method = method, function(fit) {
    found <- lavTestLRT(fit, fit_spec(fuller), method = c(method, "default")[1])[2, ]
    named_values(c(chisq_diff = found$`Chisq diff`, df_diff = found$`Df diff`,
                   pvalue = found$`Pr(>Chisq)`))
  })
}

omega <- function() {
  check("omega", function(fit) {
    found <- semTools::compRelSEM(fit, obs.var = FALSE)
    if (!is.data.frame(found)) return(cells(fit, list(mean = found)))
    cells(fit, lapply(seq_len(nrow(found)), \(g) list(mean = unlist(found[g, -1, drop = FALSE]))))
  })
}

factor_scores <- function(method, rows = c(1:8, 200:203)) {
  check("factor_scores", method = method, function(fit) {
    found <- lavPredict(fit, method = method, se = "standard")
    with_errors <- function(scores, errors) {
      errors <- errors[rep_len(seq_len(nrow(errors)), nrow(scores)), , drop = FALSE]
      `colnames<-`(cbind(scores, errors), c(colnames(scores), paste0(colnames(scores), "_se")))
    }
    groups <- if (is.list(found)) found else list(found)
    in_data_order(fit, Map(with_errors, groups, attr(found, "se")), rows)
  })
}

casewise_loglik <- function(rows = c(1:8, 200:203)) {
  check("casewise_loglik", \(fit) in_data_order(fit, lavInspect(fit, "loglik.casewise"), rows))
}

casewise_scores <- function(rows = c(1:3, 200)) {
  check("casewise_scores", \(fit) numbered(lavScores(fit), rows))
}

parameter_covariance <- function() {
  check("vcov", \(fit) numbered(vcov(fit)))
}

# `compute` gives the matrix from the fit, with rows and columns in pumice's order.
ingredient <- function(name, compute, ...) {
  check("ingredient", name = name, ..., \(fit) numbered(compute(fit)))
}

summary_text <- function(...) {
  check("summary", ..., function(fit) {
    flags <- list(...)
    names(flags) <- gsub("_", ".", names(flags))
    I(capture.output(print(do.call(summary, c(list(fit), flags)))))
  })
}

# Cases -------------------------------------------------------------------------------------------

CASES <- list()

# lavaan's usual run must converge. A second one goes on from there until it can gain nothing more,
# which nlminb reports as a failure, and is kept if it is better.
precise_fit <- function(spec) {
  usual <- fit_spec(spec)
  stopifnot(lavInspect(usual, "converged"))
  further <- fit_spec(spec, start = usual, optim_attempts = 1, optim_force_converged = TRUE,
                      fixed_x = lavInspect(usual, "options")$fixed.x, # `start` changes its default
                      control = list(rel.tol = 1e-14, sing.tol = 1e-20, x.tol = 1e-12))
  gain <- lavInspect(usual, "optim")$fx - lavInspect(further, "optim")$fx
  if (gain > 0) further else usual
}

# For complete data without equalities, this gets closer still to the optimum.
gauss_newton_fit <- function(spec) fit_spec(spec, optim_method = "GN", optim_gn_tol_x = 1e-10)

case <- function(name, spec, ..., fitter = precise_fit) {
  stopifnot(is.null(CASES[[name]]))
  fit <- fitter(spec)
  checks <- lapply(list(...), function(each) {
    list(kind = each$kind, arguments = each$arguments, expected = each$compute(fit))
  })
  CASES[[name]] <<- list(fit = spec, checks = checks)
}

# One case a line, so that a change shows in a diff as the cases it touches.
write_cases <- function(path) {
  lines <- sapply(CASES, jsonlite::toJSON,
                  auto_unbox = TRUE, digits = NA, na = "null", null = "null")
  writeLines(c("{", paste0('"', names(CASES), '":', lines, collapse = ",\n"), "}"), path)
  CASES <<- list()
}
