# limma's moderated tests on simulated data, for tests/inference/test_moderated.py:
#   Rscript validation/moderated.R > tests/reference/moderated.json
set.seed(1)
y <- round(matrix(rnorm(30 * 8), 30) * exp(rnorm(30, 0, 0.6)), 3)
gaps <- replace(y, c(2, 33, 64, 95, 156, 182, 240), NA)
two <- cbind(1, rep(0:1, each = 4))
results <- function(y, tested = y, design = two, weights = NULL, trend = FALSE) {
  fit <- limma::eBayes(limma::lmFit(tested, design, weights = weights), trend = trend)
  found <- limma::topTable(fit, ncol(design), Inf, sort.by = "none", confint = TRUE)
  with(found, list(y = y, t = t, p = P.Value, q = adj.P.Val, estimate = logFC, lower = CI.L, upper = CI.R))
}
# In every response the first group's SD is just twice the second's, so the weights are known.
unequal <- t(apply(y, 1, function(x) c(mean(x[1:3]) + scale(x[1:3]) * 2 * sd(x[4:8]), x[4:8])))
folds <- y - y[, c(1:4, 1:4)]
level <- seq(0, 12, length.out = 150)
sloped <- round(level + matrix(rnorm(150 * 8), 150) * exp(rnorm(150, -level / 4, 0.5)), 4)
cases <- list(
  whole = results(y),
  gaps = results(gaps),
  floor = results(replace(gaps, is.na(gaps), -20), gaps),
  unequal = results(unequal, design = cbind(1, rep(0:1, c(3, 5))), weights = rep(c(0.25, 1), c(3, 5))),
  folds = results(folds, folds[, 5:8], matrix(1, 4)),
  trend = results(sloped, trend = TRUE)
)
cat(jsonlite::toJSON(cases, digits = 12, na = "null"))
