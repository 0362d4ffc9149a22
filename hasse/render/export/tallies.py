"""Scripts for counts and proportions. Only SAS's GLIMMIX has the same method for random terms."""

from hasse.families.linked import Exported
from hasse.render.export import python, r, sas
from hasse.render.export.model import Job

_WALD = """\
beta <- coef(fit)
columns <- split(seq_along(beta), attr(model.matrix(fit), "assign"))[-1]
f <- vapply(columns, function(i) sum(beta[i] * solve(vcov(fit)[i, i], beta[i])) / length(i), 0)
result <- data.frame(Df = lengths(columns), `F value` = f, row.names = labels(terms(fit)), check.names = FALSE)
result$p <- pf(f, result$Df, fit$df.residual, lower.tail = FALSE)"""


def tally_script(job: Job, names: Exported, target: str) -> str:
    cautions = job.cautions()
    if job.analysis and (tallies := job.analysis.result.tallies) and tallies.separated.any():
        cautions.append("This cannot give the right tests: it keeps the groups that have no finite estimate.")
    if job.structures:
        cautions.append(
            "This cannot give the covariance that the design states, which hasse refuses for such data too."
        )
    if target == "sas":
        return _glimmix(job, names, cautions)
    return _statsmodels(job, names, cautions) if target == "statsmodels" else _r(job, names, target, cautions)


def _names(job: Job) -> tuple[str, str | None]:
    return job.names[job.response.column], job.names[job.response.size] if job.response.size else None


def _is_binary(job: Job) -> bool:
    return bool(job.response.linked and job.response.linked.single_trials and not job.response.size)


def _r(job: Job, names: Exported, target: str, cautions: list[str]) -> str:
    (y, size), right = _names(job), r.fixed_terms(job) or ["1"]
    family = names.r
    if size and names.offset:
        right.append(f"offset(log({size}))")
    left = f"cbind({y}, {size} - {y})" if size and not names.offset else y
    if not job.random:
        family = family if _is_binary(job) else f"quasi{family}"
        fit = f"fit <- glm({left} ~ {' + '.join(right)}, {family}, d, control = list(epsilon = 1e-12))"
        return r.assembled(job, [*cautions, *job.type_three_cautions()], [r.SUM_TO_ZERO, fit, _WALD])
    cautions.insert(0, (
        f"{'R' if target == 'lmer' else target} cannot give the tests of hasse. This uses glmer, whose tests assume "
        "infinitely many units, so that its p-values are too small. The estimates are comparable. Use --to sas for the "
        "tests."
    ))  # fmt: skip
    random, body = r.random_terms(job), ["library(lme4)", r.SUM_TO_ZERO]
    if not _is_binary(job):
        body.append("d$row_ <- factor(seq_len(nrow(d)))  # An effect for each row stands in for the dispersion.")
        random.append("(1 | row_)")
    body += [f"fit <- glmer({left} ~ {' + '.join([*right, *random])}, d, {family})", "result <- coef(summary(fit))"]
    return r.assembled(job, cautions, body)


def _statsmodels(job: Job, names: Exported, cautions: list[str]) -> str:
    y, size = _names(job)
    body, extra = [f'd["y_"] = d["{y}"]'], ""
    if size and not names.offset:
        body, extra = [f'd["y_"] = d["{y}"] / d["{size}"]'], f', var_weights=d["{size}"]'
    elif size:
        extra = f', exposure=d["{size}"]'
    if job.random:
        cautions.insert(0, (
            "statsmodels cannot give the right tests here: this leaves out the random terms, and so counts subsamples "
            "as replicates. Use --to sas."
        ))  # fmt: skip
    body += [
        f'model = smf.glm("{python.formula_of(job)}", d, family=sm.families.{names.statsmodels}(){extra})',
        f"fit = model.fit(scale={1.0 if _is_binary(job) else 'X2'!r}, use_t=True, tol=1e-12)",
        'result = fit.wald_test_terms(scalar=True).table.rename(columns={"statistic": "F"})',
    ]
    return python.assembled(job, [*cautions, *job.type_three_cautions()], body)


def _glimmix(job: Job, names: Exported, cautions: list[str]) -> str:
    (y, size), effect = _names(job), sas.Effects(job)
    fixed, random = effect.fixed(), [effect(term.heads) for term in job.random]
    counted = names.offset
    options = [f"dist={names.sas} link={job.response.scale}"]
    assignments = [] if size or counted else ["trials_ = 1"]
    if size and counted:
        assignments, options = [f"offset_ = log({size})"], [*options, "offset=offset_"]
    terms = [*job.spec.covariates, *(term.name for term in job.fixed), *job.skeleton.terms.slopes]
    if job.analysis:
        df = [(row and row["den_df"]) or None for row in map(job.analysis.result.row, terms)]
    else:
        df = [line.den_df if (line := job.skeleton.by_name.get(name)) else None for name in terms]
    if any(df):
        options.append(f"ddf={','.join(f'{value:.6g}' if value else '.' for value in df)}")
    lines = [*sas.data_steps(job, cautions, assignments), "proc glimmix data=d method=rspl;"]
    if effect.classes:
        lines.append(f"  class {' '.join(effect.classes)};")
    left = y if counted else f"{y}/{size or 'trials_'}"
    lines.append(f"  model {left} = {' '.join(fixed)} / {' '.join(options)};")
    if random:
        lines.append(f"  random {' '.join(random)};")
    if not _is_binary(job):
        lines.append("  random _residual_;")
    return "\n".join([*lines, "run;"]) + "\n"
