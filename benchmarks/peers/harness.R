# What the R runners share; see harness.py.

serve <- function(analyse, answers, packages) {
  folder <- commandArgs(trailingOnly = TRUE)[1]
  job <- jsonlite::read_json(file.path(folder, "job.json"), simplifyVector = TRUE)
  load_data <- function(problem) read.csv(file.path(folder, paste0(problem$name, ".csv")))
  quietly <- function(problem, data) {
    capture.output(fit <- suppressMessages(suppressWarnings(analyse(problem, data))))
    fit
  }
  data <- load_data(job$problem)

  set.seed(1)
  quietly(job$warm_up, load_data(job$warm_up))
  cat("ready\n")
  flush(stdout())
  seconds <- c()
  while (sum(seconds) < job$enough_seconds && length(seconds) < job$most_repetitions) {
    used <- system.time(fit <- quietly(job$problem, data))
    seconds <- c(seconds, sum(used[if (job$cpu) c("user.self", "sys.self") else "elapsed"]))
  }

  versions <- paste(packages, sapply(packages, function(name) format(packageVersion(name))))
  r <- sprintf("(R %s, BLAS %s)", getRversion(), basename(extSoftVersion()[["BLAS"]]))
  result <- list(
    seconds = I(seconds),
    peak_mib = peak_mib(),
    version = paste(paste(versions, collapse = " with "), r)
  )
  jsonlite::write_json(
    c(result, answers(fit)), file.path(folder, "result.json"),
    auto_unbox = TRUE, digits = NA, na = "null"
  )
}

peak_mib <- function() {
  if (!file.exists("/proc/self/status")) return(NA)
  line <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
  as.numeric(gsub("\\D", "", line)) / 1024
}
