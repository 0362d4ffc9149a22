# Writes the answers for implied terms and repeated measures. From the project's root:
#   Rscript validation/repeated.R tests/reference/repeated.json
suppressMessages({library(afex); library(emmeans); library(lme4); library(clubSandwich); library(jsonlite)})
example <- function(name, ...) {
  d <- read.csv(sprintf("examples/%s.csv", name))
  for (column in c(...)) d[[column]] <- factor(d[[column]], levels = unique(d[[column]]))
  d
}
r <- list(source = paste("validation/repeated.R with", R.version.string, "and",
  paste(sapply(c("afex", "emmeans", "lme4", "clubSandwich"), function(p) paste(p, packageVersion(p))), collapse = ", ")))
f_test <- function(table, term) unname(unlist(table[trimws(rownames(table)) == term, c("F value", "Pr(>F)")]))

cells <- example("cells", "Experiment", "Drug")
r$cells <- f_test(summary(aov(viability ~ Drug + Error(Experiment / Drug), cells))[["Error: Experiment:Drug"]][[1]], "Drug")
r$cells_fixed <- f_test(anova(lm(viability ~ Experiment + Drug, cells)), "Drug")
sites <- example("sites", "Site", "Block", "Variety")
strata <- summary(aov(yield ~ Variety + Error(Site / Variety + Site:Block), sites))
r$sites <- f_test(strata[["Error: Site:Variety"]][[1]], "Variety")

# Unequal groups, complete.
wide <- example("growth", "sex")
long <- data.frame(child = wide$child, sex = wide$sex, age = factor(rep(c(8, 10, 12, 14), each = nrow(wide))),
  distance = unlist(wide[c("age8", "age10", "age12", "age14")]))
fit <- aov_ez("child", "distance", long, between = "sex", within = "age")
table <- anova(fit, correction = "GG")
grid <- function(specs) emmeans(fit, specs, model = "multivariate")
columns <- function(x, first) unname(as.list(as.data.frame(x)[c(first, "SE", "df")]))
r$growth <- list(
  f = table$F, p = table$`Pr(>F)`, epsilon = table$`num Df` / c(1, 3, 3),
  means = columns(grid(~ age | sex), "emmean"),
  sexes = columns(pairs(grid(~ sex | age)), "estimate"),
  ages = columns(pairs(grid(~ age)), "estimate"), ages_p = as.data.frame(pairs(grid(~ age)))$p.value)

# Values lost. CR2 on the scale where the equal-correlation fit has independent errors.
d <- example("tumours", "Mouse", "Day")[-c(5, 9, 10, 23, 41, 58, 74, 75), ]
d$Drug <- factor(d$Drug, c("vehicle", "test"))
mixed <- lmer(log(volume) ~ 0 + Drug:Day + (1 | Mouse), d, control = lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12)))
z <- as.matrix(getME(mixed, "Z"))
white <- solve(t(chol(diag(nrow(d)) + getME(mixed, "theta")^2 * z %*% t(z))))
x <- white %*% getME(mixed, "X")
plain <- lm(white %*% log(d$volume) ~ 0 + x)
rows <- kronecker(diag(5), t(c(1, -1)))
r$lost <- unname(as.list(as.data.frame(linear_contrast(plain, vcov = "CR2", cluster = d$Mouse, contrasts = rows))[c("Est", "SE", "df")]))
write_json(r, commandArgs(TRUE)[1], digits = 12, auto_unbox = TRUE)
