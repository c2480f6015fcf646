# Fit one model with gnm: Rscript gnm_job.R MODEL SEED CELLS.csv RESULT.csv
# It prints the seconds and the peak bytes, and writes each cell's expected deaths.
suppressMessages(library(gnm))
given <- commandArgs(trailingOnly = TRUE)
every <- read.csv(given[3])
cells <- transform(
  subset(every, weight > 0),
  x = factor(age), t = factor(year), cohort = factor(year - age), z = age - mean(unique(age))
)

# Eliminating a factor is gnm's fastest way, so each model uses it.
fit_once <- function() {
  suppressWarnings(switch(given[1],
    "poisson-lee-carter" = gnm(deaths ~ Mult(x, t), eliminate = x, offset = log(exposure),
                               family = poisson, data = cells, verbose = FALSE),
    "renshaw-haberman" = gnm(deaths ~ Mult(x, t) + cohort, eliminate = x, offset = log(exposure),
                             family = poisson, data = cells, verbose = FALSE, iterMax = 100),
    "apc" = gnm(deaths ~ x + t, eliminate = cohort, offset = log(exposure),
                family = poisson, data = cells, verbose = FALSE),
    "cbd" = gnm(deaths / exposure ~ t:z, eliminate = t, weights = exposure,
                family = binomial, data = cells, verbose = FALSE),
    "m7" = gnm(deaths / exposure ~ t + t:z + t:I(z^2), eliminate = cohort, weights = exposure,
               family = binomial, data = cells, verbose = FALSE)
  ))
}

held <- sum(gc(reset = TRUE)[, 2])
seconds <- c()
while (sum(seconds) < 1) {
  set.seed(as.integer(given[2]))
  started <- Sys.time()
  fit <- fit_once()
  seconds <- c(seconds, as.numeric(Sys.time() - started, units = "secs"))
  if (length(seconds) == 1) {
    usage <- gc()
    peak <- (sum(usage[, ncol(usage)]) - held) * 2^20
  }
}

expected <- rep(NA, nrow(every))
if (!is.null(fit)) {
  scale <- if (fit$family$family == "binomial") cells$exposure else 1
  expected[every$weight > 0] <- fitted(fit) * scale
}
write.table(expected, given[4], na = "nan", row.names = FALSE, col.names = FALSE)
cat(min(seconds), peak, "\n")
