# Writes the answers for scores, limits, times, shares and ranks. From the project's root:
#   Rscript validation/responses.R tests/reference/responses.json
suppressMessages({library(ordinal); library(survival); library(jsonlite)})
example <- function(name, ...) {
  d <- read.csv(sprintf("examples/%s.csv", name))
  for (column in c(...)) d[[column]] <- factor(d[[column]], levels = unique(d[[column]]))
  d
}
r <- list(source = paste("validation/responses.R with", R.version.string, "and",
  paste(sapply(c("ordinal", "survival"), function(p) paste(p, packageVersion(p))), collapse = ", ")))

d <- example("colitis", "Drink", "Cage")
d$damage <- ordered(d$damage, c("none", "mild", "moderate", "severe"))
fit <- clm(damage ~ Drink, data = d)
r$clm <- list(beta = unname(fit$beta), se = unname(sqrt(diag(vcov(fit)))[names(fit$beta)]),
  deviance = drop1(fit, test = "Chisq")$LRT[2], lower = unname(confint(fit)[, 1]),
  shares = unname(predict(fit, data.frame(Drink = levels(d$Drink)[1]))$fit[1, ]))
r$clmm <- unname(clmm(damage ~ Drink + (1 | Cage), data = d)$beta)

d <- example("cytokine", "Injection")
fit <- survreg(Surv(log(as.numeric(sub("<", "", IL6))), !startsWith(IL6, "<"), type = "left") ~ Injection, d, dist = "gaussian")
r$limit <- list(beta = unname(coef(fit)[-1]), sd = fit$scale)

d <- example("lifespan", "Diet")
fit <- survreg(Surv(days, died) ~ Diet, d, dist = "lognormal")
curve <- survfit(Surv(days, died) ~ 1, d[d$Diet == "Restricted", ])
r$times <- list(medians = unname(exp(cumsum(coef(fit)))), se = sqrt(vcov(fit)[2, 2]), time = curve$time, left = curve$surv)

d <- example("cover", "Control")
fit <- glm(cover / 100 ~ Control, quasibinomial, d, control = list(epsilon = 1e-12))
r$shares <- list(beta = unname(coef(fit)[-1]), se = unname(sqrt(diag(vcov(fit)))[-1]), dispersion = summary(fit)$dispersion)

d <- example("withdrawal", "Litter", "Dose")
effect <- (rank(d$seconds) - 0.5) / nrow(d)
r$ranks <- list(f = anova(lm(effect ~ Litter + Dose, d))["Dose", "F value"], means = unname(tapply(effect, d$Dose, mean)),
  medians = unname(tapply(d$seconds, d$Dose, median)))
write_json(r, commandArgs(TRUE)[1], digits = 12, auto_unbox = TRUE)
