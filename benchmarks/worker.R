# Times one R program on one workload, as worker.py does. Arguments: program, formula, term, CSV file, sample.
arguments <- commandArgs(TRUE)
program <- arguments[1]; formula <- as.formula(arguments[2]); term <- arguments[3]
if (startsWith(program, "lmerTest")) suppressMessages(library(lmerTest))
d <- read.csv(arguments[4], stringsAsFactors = TRUE)
sample <- seq_len(as.integer(arguments[5])); many <- !"y" %in% names(d)
if (many) {
  Y <- as.matrix(d[startsWith(names(d), "g")])
  d <- d[!startsWith(names(d), "g")]
}
if (program == "glmer binomial") options(contrasts = c("contr.sum", "contr.poly"))
wald <- function(beta, covariance) {
  own <- startsWith(names(beta), term) & !grepl(":", names(beta))
  sum(beta[own] * solve(as.matrix(covariance)[own, own], beta[own])) / sum(own)
}
fit_once <- function(d) {
  if (program == "aov") {
    tables <- unlist(summary(aov(formula, d)), recursive = FALSE)
    f <- unlist(lapply(tables, function(t) t$`F value`[trimws(rownames(t)) == term]))
    list(f = mean(head(f, length(sample))))
  } else if (program == "lmer") {
    list(variance = sigma(lme4::lmer(formula, d))^2)
  } else if (program == "glmer") {
    list(f = anova(lme4::glmer(formula, d, poisson))[term, "F value"])
  } else if (program == "glmer binomial") {
    fit <- lme4::glmer(formula, d, binomial, nAGQ = 0)
    list(f = wald(lme4::fixef(fit), vcov(fit)))
  } else if (program == "glmmTMB") {
    fit <- glmmTMB::glmmTMB(formula, d, dispformula = ~ 0 + site, REML = TRUE)
    last <- glmmTMB::fixef(fit)$disp[[paste0("site", tail(d$site, 1))]]  # a log variance, in glmmTMB 1.1.5
    list(f = wald(glmmTMB::fixef(fit)$cond, vcov(fit)$cond), variance = exp(last))
  } else if (program == "gls field") {
    d$variety <- factor(d$variety); d$row <- d$row * log(0.7) / log(0.4)
    fit <- nlme::gls(formula, d, nlme::corExp(form = ~ row + col, metric = "manhattan"))
    list(f = anova(fit)[term, "F-value"], variance = sigma(fit)^2)
  } else if (program == "clmm") {
    fit <- ordinal::clmm(formula, data = d)
    own <- names(fit$beta)
    list(f = sum(fit$beta * solve(vcov(fit)[own, own], fit$beta)) / length(own))
  } else if (program == "gls") {
    d$step <- as.integer(d$visit)
    fit <- nlme::gls(formula, d, nlme::corSymm(form = ~ step | subject), nlme::varIdent(form = ~ 1 | visit))
    last <- coef(fit$modelStruct$varStruct, unconstrained = FALSE, allCoef = TRUE)[[tail(levels(d$visit), 1)]]
    list(variance = (sigma(fit) * last)^2, tests = anova(fit)[["F-value"]])
  } else {
    fit <- lmer(formula, d)
    ddf <- if (endsWith(program, "Kenward-Roger")) "Kenward-Roger" else "Satterthwaite"
    list(f = anova(fit, ddf = ddf)[term, "F value"], variance = sigma(fit)^2)
  }
}
one_by_one <- many && program != "aov"
fit_all <- function() {
  if (!one_by_one) return(fit_once(d))
  list(f = mean(sapply(sample, function(i) fit_once(na.omit(cbind(d, y = Y[, i])))$f)))
}
times <- c()
# A run of over a minute needs no warm-up.
while (sum(head(times, 1)) < 60 && ((length(times) < 4 && sum(times) < 20) || length(times) < 2 || sum(times[-1]) < 3))
  times <- c(times, system.time(answer <- suppressMessages(suppressWarnings(fit_all())))[["elapsed"]])
if (one_by_one) times <- times * ncol(Y) / length(sample)
peak <- as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) / 1024
cat(jsonlite::toJSON(c(answer, seconds = median(if (length(times) > 1) times[-1] else times), megabytes = peak), auto_unbox = TRUE, digits = NA))
