"""SAS programs for PROC MIXED. They follow SAS's documentation and have not been run."""

import textwrap
from collections.abc import Iterable

import numpy as np

from hasse.fitting.structured.serial import Axis
from hasse.language.correlations import AR1, UNSTRUCTURED
from hasse.phrases import listing
from hasse.render.export.model import EMBEDDED, Job, Source, no_script, transformed

_FUNCTIONS = {name: f"{name}({{0}})" for name in ("log", "log10", "log2", "sqrt")}
_FUNCTIONS |= {"logit": "log(({0}) / (1 - ({0})))", "asin_sqrt": "arsin(sqrt({0}))"}


def _comment(text: str) -> str:
    return textwrap.fill(f"/* {text} */", 96, subsequent_indent="   ")


def _data(job: Job, source: Source) -> list[str]:
    if not source.file:
        columns = {
            name: values for name, values in {**source.labels, **source.numbers}.items() if isinstance(values, list)
        }
        rows = [" ".join(map(repr, row)) for row in zip(*columns.values(), strict=True)]
        return [
            _comment(EMBEDDED),
            "data raw;",
            f"  input {' '.join(map(job.names.__getitem__, columns))};",
            "  datalines;",
            *rows,
            ";",
        ]
    fields = [f"skip_{i}_ :$1." for i in range(source.width)]
    read: dict[int, str] = {}
    copies = []
    for positions, informat in ((source.labels, ":$200."), (source.numbers, "??")):
        for name, at in positions.items():
            if isinstance(at, int) and at in read:  # A factor or covariate that also gives the places.
                value = f"input({read[at]}, ?? best32.)" if at in source.labels.values() else read[at]
                copies.append(f"  {job.names[name]} = {value};")
            elif isinstance(at, int):
                fields[at], read[at] = f"{job.names[name]} {informat}", job.names[name]
    # Single quotes keep the macro processor from reading the path.
    path = source.file.replace("'", "''")
    return [
        "data raw;",
        f"  infile '{path}' dsd firstobs=2 truncover encoding='utf-8'",
        f"    termstr={'crlf' if source.crlf else 'lf'} lrecl=1048576;",
        f"  input {' '.join(fields)};",
        *copies,
        "run;",
    ]


class Effects:
    """Terms as SAS writes them, with a record of the class variables that they need."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.present = [name for name in job.factors if job.source is None or name in job.source.labels]
        self.classes: dict[str, None] = {}

    def __call__(self, names: Iterable[str]) -> str:
        # A unit with no column is the crossing of its parents and its treatments.
        closure = self.job.spec.closure(names)
        return self.of([self.job.names[name] for name in self.present if name in closure])

    def fixed(self) -> list[str]:
        job = self.job
        slopes = (f"{self(term.heads)}*{job.names[x]}" for term, x in job.skeleton.terms.slopes.values())
        return [*(job.names[name] for name in job.spec.covariates), *(self(term.heads) for term in job.fixed), *slopes]

    def of(self, variables: list[str]) -> str:
        self.classes |= dict.fromkeys(variables)
        return "*".join(variables)


def _covariance(job: Job, effect: Effects) -> tuple[list[str], list[str]]:
    """The RANDOM and REPEATED statements, and what they leave out."""
    terms, lines, lost = job.skeleton.terms, [], []
    if plain := [effect(term.heads) for term in job.random if term.name not in (*job.structures, *terms.absorbed)]:
        lines.append(f"  random {' '.join(plain)};")
    for name, structure in job.structures.items():
        term, places = terms.by_name[name], [job.place(each) for each in structure.over]
        finest, by = term is terms.finest, structure.by
        subject = effect(job.spec.heads(structure.series) if structure.correlation else () if finest else term.heads)
        if structure.correlation == UNSTRUCTURED:
            what, kind = effect.of(places), "un"
        elif structure.correlation == AR1:
            what = "" if finest else effect(term.heads)
            kind = f"sp({'powa' if places[1:] else 'pow'})({' '.join(places)})"
            if by == structure.over and _equal_gaps(job, by):
                what, kind = effect.of(places), "arh(1)"
            elif by:  # GROUP= would give each its own correlation too.
                lost.append(f"the variances by {job.title(':'.join(by))} under one correlation")
            by = ()
        elif structure.correlation:
            raise no_script(structure.correlation, "SAS")
        else:
            what = "" if finest else " ".join(["intercept", *map(job.names.__getitem__, structure.slopes)])
            kind = "un" if structure.slopes else ""
        options = {
            "subject": subject or ("intercept" if structure.correlation else ""),
            "type": kind,
            "group": effect(by),
        }
        words = ["repeated" if finest else "random", what, "/", *(f"{k}={v}" for k, v in options.items() if v)]
        lines.append(f"  {' '.join(filter(None, words))};")
    return lines, lost


def _equal_gaps(job: Job, over: tuple[str, ...]) -> bool:
    if over[1:] or not job.analysis:
        return False
    return bool(np.all(np.diff(Axis.of("", job.analysis.result.layout.places(over[0])).steps) == 1))


def data_steps(job: Job, cautions: list[str], assignments: list[str]) -> list[str]:
    if job.source is None:
        cautions = [*cautions, "raw is a data set with a variable for each name."]
        cautions += [f"Subtract its mean from {x} first; other terms are tested where it is zero." for x in job.centres]
    centring = [f"{x} = {x} - ({centre!r})" for x, centre in job.centres.items() if centre is not None]
    lines = [*map(_comment, cautions), *(_data(job, job.source) if job.source else [])]
    return [*lines, "data d;", "  set raw;", *(f"  {each};" for each in (*assignments, *centring)), "run;"]


def sas_program(job: Job) -> str:
    effect, cautions = Effects(job), job.cautions()
    fixed = effect.fixed()
    covariance, lost = _covariance(job, effect)
    if lost:
        cautions.insert(0, f"This cannot give the right fit: it leaves out {listing(lost)}. Use --to nlme.")
    if job.structures:
        cautions.append("SAS uses the observed information, so its df are those of hasse with --information observed.")
    assignments = [f"y_ = {transformed(job, _FUNCTIONS)}"]
    if job.analysis:  # In whole steps, so that rho is that of hasse, and a negative one keeps its sign.
        gaps = job.analysis.result.layout.smallest_gaps()
        assignments += [f"{job.place(name)} = round({job.place(name)} / {gap!r}, 1e-9)" for name, gap in gaps.items()]
    elif any(structure.correlation == AR1 for structure in job.structures.values()):
        cautions.append(
            "In SP(POW) and SP(POWA), rho is for a distance of 1; in hasse, for the smallest gap. Divide the "
            "places by that gap."
        )
    exact = job.method.by_strata and bool(job.random)
    lines = data_steps(job, cautions, assignments)
    if exact:
        lines.append(_comment("NOBOUND keeps negative variance estimates, which makes the tests exact."))
    lines.append(f"proc mixed data=d method=reml{' nobound' if exact else ''};")
    if effect.classes:
        lines.append(f"  class {' '.join(effect.classes)};")
    ddfm = " / ddfm=kenwardroger(linear)" if job.structures else " / ddfm=kenwardroger" if job.random else ""
    return "\n".join([*lines, f"  model y_ = {' '.join(fixed)}{ddfm};", *covariance, "run;"]) + "\n"
