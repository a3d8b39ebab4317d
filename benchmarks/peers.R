# Times the peers on the table in the file named first. Prints the best seconds for the task named second.
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
best <- function(work, runs) {
  work()
  min(replicate(runs, system.time(work())[["elapsed"]]))
}

if (arguments[2] == "mgcv") {
  suppressMessages(library(mgcv))
  data$y <- log(sqrt(data$x1^2 + data$x2^2))
  data$phi <- atan2(data$x2, data$x1) %% (2 * pi)
  model <- y ~ te(phi, t, bs = c("cc", "cr"), k = c(17, 10))
  cat(best(function() bam(model, data = data, discrete = TRUE, nthreads = 1), 5))
} else {
  suppressMessages(library(quantreg))
  lower <- seq(0.9, 0.95, length.out = 30)
  design <- cbind(1, poly(data$t, 3))
  # Three rays of the 101, at all 60 levels, through the faster of quantreg's two solvers.
  regress <- function(method) {
    for (w in c(0.25, 0.5, 0.75)) for (level in c(lower, lower + 0.04)) {
      rq.fit(design, pmin(data$x1 / w, data$x2 / (1 - w)), tau = level, method = method)
    }
  }
  cat(min(sapply(c("br", "fn"), function(method) best(function() regress(method), 1))) / 180)
}
