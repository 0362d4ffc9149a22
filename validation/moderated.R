# limma's moderated tests on simulated data, for tests/inference/test_moderated.py:
#   Rscript validation/moderated.R > tests/reference/moderated.json
set.seed(1)
y <- round(matrix(rnorm(30 * 8), 30) * exp(rnorm(30, 0, 0.6)), 3)
gaps <- replace(y, c(2, 33, 64, 95, 156, 182, 240), NA)
results <- function(y) {
  fit <- limma::eBayes(limma::lmFit(y, cbind(1, rep(0:1, each = 4))))
  found <- limma::topTable(fit, 2, Inf, sort.by = "none", confint = TRUE)
  with(found, list(y = y, t = t, p = P.Value, q = adj.P.Val, estimate = logFC, lower = CI.L, upper = CI.R))
}
cat(jsonlite::toJSON(list(whole = results(y), gaps = results(gaps)), digits = 12, na = "null"))
