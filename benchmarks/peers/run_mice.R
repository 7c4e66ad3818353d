# Rscript run_mice.R FILE METHOD SETS ITERATIONS prints two processor times; see ../imputation.py.

given <- commandArgs(trailingOnly = TRUE)
data <- read.csv(given[1])
if (given[2] == "polr") data[] <- lapply(data, ordered)

seconds <- function(data, iterations) {
  used <- system.time(mice::mice(
    data,
    m = as.integer(given[3]), method = given[2], maxit = iterations, printFlag = FALSE, seed = 1
  ))
  used[["user.self"]] + used[["sys.self"]]
}

invisible(seconds(data[1:3], 1)) # loads the packages
cat(seconds(data, 0), seconds(data, as.integer(given[4])), "\n")
