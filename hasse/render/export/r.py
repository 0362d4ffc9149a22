"""R scripts, for aov and for lmerTest."""

import textwrap

from hasse.phrases import listing
from hasse.render.export.model import EMBEDDED, Job, Source, transformed, wrapped_list
from hasse.structure.terms import Term

_FUNCTIONS = {name: f"{name}({{0}})" for name in ("log", "log10", "log2", "sqrt")}
_FUNCTIONS |= {"logit": "qlogis({0})", "asin_sqrt": "asin(sqrt({0}))"}
_NUMBERING = """\
# Numbers a factor's levels 1, 2, ... within each level of its parents.
cell <- function(...) do.call(paste, lapply(list(...), function(x) as.integer(factor(x))))
numbered <- function(id, parents)
  factor(ave(as.integer(factor(id)), parents, FUN = function(x) as.integer(factor(x))))"""


def comments(sentences: list[str]) -> list[str]:
    return [line for text in sentences for line in textwrap.wrap(text, 96, initial_indent="# ", subsequent_indent="# ")]


def _string(text: str) -> str:
    return (
        '"'
        + "".join(
            c if " " <= c <= "~" and c not in '\\"' else "\\" + c if c in '\\"' else f"\\U{{{ord(c):x}}}" for c in text
        )
        + '"'
    )


def _data(job: Job, source: Source) -> list[str]:
    if source.file:
        lines = [
            f'raw <- read.csv({_string(source.file)}, colClasses = "character", na.strings = character(), '
            'encoding = "UTF-8")'
        ]
        lines += [
            f"stopifnot(nrow(raw) == {source.rows})",
            "d <- data.frame(row_ = seq_len(nrow(raw)))",
            *(f"d${job.names[n]} <- factor(raw[[{at + 1}]])" for n, at in source.labels.items() if isinstance(at, int)),
        ]
        lines += [
            f"d${job.names[n]} <- suppressWarnings(as.numeric(raw[[{at + 1}]]))"
            for n, at in source.numbers.items()
            if isinstance(at, int)
        ]
        lines.append("d <- droplevels(na.omit(d))")
    else:
        columns = [
            f"  {job.names[n]} = factor(c(\n{wrapped_list(v)}))"
            for n, v in source.labels.items()
            if isinstance(v, list)
        ]
        columns += [
            f"  {job.names[n]} = c(\n{wrapped_list(v)})" for n, v in source.numbers.items() if isinstance(v, list)
        ]
        lines = [*comments([EMBEDDED]), "d <- data.frame(\n" + ",\n".join(columns) + ")"]
    made = []
    for name in (name for name in job.factors if job.names[name] in job.used):
        own = job.identifying(name)
        if name in source.labels:
            own.append(name)
        if own != [name]:
            cell, parents = (", ".join(f"d${job.names[n]}" for n in names) for names in (own, job.within(name)))
            value = f"numbered(cell({cell}), cell({parents}))" if parents else f"factor(cell({cell}))"
            made.append(f"d${job.names[name]} <- {value}")
    for name, part in job.carryovers.items():
        lines.append(f"before <- c(\n{wrapped_list(part.codes.tolist())})  # 0 is the first period.")
        lines.append(f"d${name} <- rbind(0, contr.sum({part.count - 1}))[before + 1, , drop = FALSE]")
    return [*lines, _NUMBERING, *made] if made else lines


SUM_TO_ZERO = 'options(contrasts = c("contr.sum", "contr.poly"))'


def fixed_terms(job: Job) -> list[str]:
    slopes = (":".join([*job.variables(term), job.names[x]]) for term, x in job.skeleton.terms.slopes.values())
    factors = (":".join(job.variables(term)) for term in job.fixed)
    return [*(job.names[x] for x in job.spec.covariates), *factors, *slopes, *job.carryovers]


def left_side(job: Job) -> str:
    return transformed(job, _FUNCTIONS)


def assembled(job: Job, cautions: list[str], body: list[str]) -> str:
    if job.source is None:
        frame = (
            "d is a data frame with a factor for each name; number the levels of a nested factor within its parents."
        )
        cautions = [*cautions, frame]
    lines = [*comments(cautions), *(_data(job, job.source) if job.source else [])]
    for x, centre in job.centres.items():
        lines.append(
            f"d${x} <- d${x} - {f'mean(d${x})' if centre is None else repr(centre)}  # Other terms are tested here."
        )
    return "\n".join([*lines, *body, "print(result)"]) + "\n"


def random_terms(job: Job) -> list[str]:
    found = []
    for term in job.random:
        slopes = job.structures[term.name].slopes if term.name in job.structures else ()
        found.append(f"({' + '.join(['1', *map(job.names.__getitem__, slopes)])} | {':'.join(job.variables(term))})")
    return found


def r_script(job: Job, target: str) -> str:
    def names(terms: tuple[Term, ...]) -> list[str]:
        return [":".join(job.variables(term)) for term in terms]

    cautions = [*job.lost(target == "lmer", job.elsewhere), *job.cautions()]
    left, fixed = left_side(job), fixed_terms(job)
    if not job.random and not job.method.by_strata:
        cautions += job.type_three_cautions()
        body = [
            SUM_TO_ZERO,
            f"fit <- lm({left} ~ {' + '.join(fixed) or 1}, data = d)",
            'result <- drop1(fit, ~ ., test = "F")  # Type III',
        ]
    elif target == "aov" or not job.random:
        strata = tuple(term for term in job.random if term.is_stratum)
        fixed += names(tuple(term for term in job.random if not term.is_stratum))
        if strata:
            fixed.append(f"Error({' + '.join(names(strata))})")
        body = [f"fit <- aov({left} ~ {' + '.join(fixed) or 1}, data = d)", "result <- summary(fit)"]
        lines = [
            line for line in job.skeleton.lines if line.denominator and not (line.term.is_stratum and line.term.random)
        ]
        if not job.method.sums_of_squares:
            cautions.append(
                "aov cannot give the right tests here, because the design is not orthogonal. Use --to lmer."
            )
        elif wrong := [
            line for line in lines if line.term.kind == "treatment" and line.denominator != {line.stratum: 1}
        ]:
            pairs = (f"{job.title(x.term.name)} needs {listing(map(job.title, x.denominator or ()))}" for x in wrong)
            cautions.append(
                f"aov cannot give the right test of every term: as its error, {'; '.join(pairs)}. Use --to lmer."
            )
    else:
        model = " + ".join([*(fixed or ["1"]), *random_terms(job)])
        body = ["library(lmerTest)", SUM_TO_ZERO, f"fit <- lmer({left} ~ {model}, data = d)"]
        body.append('result <- anova(fit, type = 3, ddf = "Kenward-Roger")' if fixed else "result <- VarCorr(fit)")
        cautions += job.type_three_cautions()
        if job.has_negative:
            cautions.append(
                "lmer cannot give the exact tests here: it holds a negative variance estimate at zero. Use --to aov."
            )
    return assembled(job, cautions, body)
