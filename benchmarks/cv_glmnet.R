# Times cv.glmnet on the tables that glmnet.py wrote into the folder given as the argument.
suppressMessages(library(glmnet))
setwd(commandArgs(trailingOnly = TRUE)[1])
tables <- read.csv("tables.csv")

search <- function(x, y, family) {
  set.seed(0)
  suppressWarnings(cv.glmnet(x, y, family = family, nfolds = 5, standardize = FALSE))
}

# The first call for a family loads and compiles R code.
for (family in unique(tables$family)) {
  classes <- if (family == "multinomial") 3 else 2
  for (pass in 1:2) search(matrix(rnorm(600), 120), rep_len(seq_len(classes), 120), family)
}

for (i in seq_len(nrow(tables))) {
  n <- tables$n[i]
  cells <- matrix(readBin(paste0(i, ".in"), "double", n * (tables$d[i] + 1)), n)
  x <- cells[, -1, drop = FALSE]
  times <- c()
  while (length(times) < 5 && sum(times) < 1.5) {  # as measure.timed does
    began <- Sys.time()
    fit <- search(x, cells[, 1], tables$family[i])
    times <- c(times, as.numeric(Sys.time() - began, units = "secs"))
  }
  coefs <- unlist(lapply(c(coef(fit, s = "lambda.min")), as.numeric))
  writeBin(c(min(times), fit$lambda.min, unname(coefs)), paste0(i, ".out"))
}
