"""What every target needs to know. Names are made plain, so users' text reaches only string literals."""

import io
import keyword
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hasse.arrays import Floats
from hasse.data.dataset import Dataset
from hasse.data.matching.columns import required
from hasse.data.matching.numbers import read_numbers
from hasse.data.partition import Partition
from hasse.errors import HasseError, fault
from hasse.families.response import Response
from hasse.fitting.analysis import Analysis
from hasse.fitting.methods import LEAST_SQUARES, REML, STRATA, Method
from hasse.language.correlations import AR1, UNSTRUCTURED, CorrelationKind
from hasse.language.spec import Spec
from hasse.phrases import listing
from hasse.structure.skeleton import Skeleton
from hasse.structure.terms import Structure, Term
from hasse.tolerances import ROUNDING

_RESERVED = {
    *keyword.kwlist, "C", "I", "Q", "Sum", "np", "Error", "function", "repeat", "next", "TRUE", "FALSE", "NULL",
    "NA", "NaN", "Inf", "y_", "row_",
}  # fmt: skip
# In a RANDOM statement these mean the intercept, and SAS ignores letter case.
_SAS_RESERVED = {"int", "intercept"}
_QUOTED_FIELD = re.compile(r'(?:^|(?<=,))"(?:[^"\n]|"")*"(?=,|$)', re.MULTILINE)


def place_key(name: str) -> str:
    """No name of a design has a line break."""
    return f"place\n{name}"


def plain_names(names: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in dict.fromkeys(names):
        ascii_ = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        stem = re.sub(r"[^A-Za-z0-9]+", "_", ascii_).strip("_")[:26]
        stem = stem if re.match("[A-Za-z]", stem) else f"x{stem}"
        plain, count = stem, 1
        if stem in _RESERVED or stem.lower() in _SAS_RESERVED or stem.startswith("NA_"):
            plain += "_"
        while plain.lower() in map(str.lower, found.values()):
            count += 1
            plain = f"{stem}_{count}"
        found[name] = plain
    return found


@dataclass(frozen=True)
class Source:
    """Where the script gets its columns: positions in a plain CSV file, or values written into it."""

    file: str | None
    width: int
    labels: dict[str, int | list[int]]
    numbers: dict[str, int | list[float]]
    rows: int = 0
    crlf: bool = False


@dataclass(frozen=True)
class Job:
    """The analysis of one response."""

    response: Response
    skeleton: Skeleton
    analysis: Analysis | None

    @property
    def spec(self) -> Spec:
        return self.skeleton.terms.spec

    @cached_property
    def names(self) -> dict[str, str]:
        carried = [line.name for line in self.spec.carryovers]
        return plain_names(
            [
                *self.spec.factors,
                *self.spec.covariates,
                self.response.column,
                *self.spec.positions,
                *self.sizes,
                *self.sides,
                *carried,
            ]
        ) | {place_key(name): f"place_{i}_" for i, name in enumerate(self.over, 1)}

    @property
    def method(self) -> Method:
        """The one for a script to follow. No target has tests on unit means."""
        if self.analysis:
            return REML if self.analysis.result.on_means else self.analysis.result.method
        if self.structures:
            return REML
        if self.skeleton.balanced and not self.spec.covariates:
            return STRATA
        return REML if self.random else LEAST_SQUARES

    @property
    def factors(self) -> list[str]:
        return [name for name in self.spec.top_down if name in self.skeleton.terms.finest.factors]

    @property
    def fixed(self) -> tuple[Term, ...]:
        return self.skeleton.terms.fixed[1:]

    @property
    def random(self) -> tuple[Term, ...]:
        return self.skeleton.terms.random[:-1]

    @property
    def structures(self) -> dict[str, Structure]:
        return self.skeleton.terms.structures

    @property
    def sizes(self) -> list[str]:
        """The column of exposures or trials, if there is one."""
        return [self.response.size] if self.response.size else []

    @property
    def sides(self) -> list[str]:
        """The variable that says which values are bounds, if any may be."""
        return [f"{self.response.column} side"] * (self.response.family.width - 1)

    @property
    def carryovers(self) -> dict[str, Partition]:
        """By variable: the rows by the level that came before them."""
        found = self.analysis.result.layout.carryovers if self.analysis else {}
        return {self.names[name]: part for name, part in found.items() if part.count > 2}

    @property
    def over(self) -> tuple[str, ...]:
        return next((structure.over for structure in self.structures.values() if structure.over), ())

    def place(self, name: str) -> str:
        """The numeric variable that holds each row's place along a factor or column."""
        return self.names[place_key(name)]

    @property
    def centres(self) -> dict[str, float | None]:
        """The variables to centre because their slopes differ, each with its centre if there are data."""
        layout = self.analysis.result.layout if self.analysis else None
        sloped = dict.fromkeys(self.spec.covariates[slope.covariate].base for slope in self.spec.slopes)
        return {self.names[x]: layout.centre(x) if layout else None for x in sloped}

    @property
    def used(self) -> set[str]:
        """The variables of the factors that the model needs."""
        terms = (*self.fixed, *self.random)
        named = (name for s in self.structures.values() for name in (*s.by, *self.spec.heads(s.series)))
        return {variable for term in terms for variable in self.variables(term)} | set(self.identifiers(named))

    def identifiers(self, names: Iterable[str]) -> list[str]:
        """The variables whose combinations are the levels of these factors."""
        needed = {other for name in names for other in (*self.within(name), name)}
        return [self.names[name] for name in self.factors if name in needed]

    def lost(self, slopes: bool, instead: str) -> list[str]:
        """For a target with no variances by group or correlations, and perhaps no random slopes."""
        if any(s.by or s.correlation or not slopes for s in self.structures.values()):
            return [f"This cannot give the right tests: it leaves out the covariance that the design states. {instead}"]
        return []

    def within(self, name: str) -> list[str]:
        """The factors within which the script numbers this factor's levels."""
        above = self.spec.above(name)
        if name in self.spec.units and self.spec.factors[name].random:
            above &= self.spec.units
        return [other for other in self.factors if other in above]

    def identifying(self, name: str) -> list[str]:
        """The factors that, with its own label, identify a level: this undoes restarting labels."""
        return [other for other in self.factors if other in self.spec.above(name)]

    def variables(self, term: Term) -> list[str]:
        return self.identifiers(term.heads)

    def title(self, name: str) -> str:
        return ":".join(self.names.get(part, "curvature") for part in name.split(":"))

    @property
    def elsewhere(self) -> str:
        """The targets that have the design's covariance."""
        kind = self.spec.correlation and self.spec.correlation.kind
        return "Use --to nlme or sas." if kind in (None, AR1, UNSTRUCTURED) else "No other target has it either."

    def cautions(self) -> list[str]:
        """Where no target gives the right test."""
        found = []
        if self.response.on and not self.analysis:
            found.append(f"The data must have one row for each {self.title(':'.join(self.response.on))}.")
        if self.response.family.scripted:
            holds = "holds" if self.analysis else "must hold"
            found.append(f"{self.names[self.response.column]} {holds} {self.response.family.scripted}.")
        if self.response.constant and not self.analysis:
            found.append(f"The data need a column {self.names[self.sizes[0]]} that is {self.sizes[0]} in every row.")
        if self.spec.frequency and not self.analysis:
            found.append(f"Each row must first be repeated as often as {self.spec.frequency.column} says.")
        untested = [line.term.name for line in self.skeleton.lines if line.lacking and not line.term.is_stratum]
        codes = {note.code for note in self.skeleton.notes}
        if self.analysis:
            rows = self.analysis.result.anova
            untested = [r["term"] for r in rows if r["f"] is None and r["term"] != r["stratum"]]
            codes = {note.code for note in self.analysis.notes}
        for name, covariate in self.spec.covariates.items():
            if covariate.power > 1:
                found.append(
                    f"{self.names[name]} is {self.names[covariate.base]} less its centre, to the power "
                    f"{covariate.power}."
                )
            elif covariate.transform and not self.analysis:
                found.append(f"{self.names[name]} is the covariate after its {covariate.transform} transformation.")
        terms = self.skeleton.terms
        if not self.analysis:
            found += [f"{self.place(name)} is a number: the place along {self.names[name]}." for name in self.over]
        if repeated := listing(map(self.title, terms.repeated)):
            found.append(
                f"This cannot give the right p-values for the repeated measures of {repeated}: it assumes equal "
                "correlations. It gives those that hasse lists as p_uncorrected."
            )
        if self.analysis and self.analysis.result.on_means:
            unit = self.title(self.analysis.result.tested.layout.terms.finest.name)
            found.append(
                f"This cannot give the tests that hasse takes from the {unit} means. It gives those of --method reml, "
                "which have little power with so few and such unequal units."
            )
        if (
            self.analysis
            and self.analysis.result.has_estimates
            and any(a.shared for a in self.analysis.result.estimates.fixed.aliases)
        ):
            found.append("This cannot give the right tests of terms that share df: it credits those to the first.")
        if untested:
            found.append(f"No valid test of {listing(map(self.title, untested))} exists: ignore any F printed for it.")
        if codes & {"aliased", "not-estimable", "centre-points"} and not self.method.by_strata:
            found.append(
                "With aliased terms, empty cells or centre points, Type III tests here need not be those of hasse."
            )
        return found

    def type_three_cautions(self) -> list[str]:
        """With unequal nesting, the targets' own coding of a Type III hypothesis is not the right one."""
        if not self.analysis:
            return []
        joined = self.analysis.result.layout.joined
        nested = [name for term in self.fixed for name in term.heads if self.within(name)]
        if all(np.ptp(np.bincount(joined((n,)).parent(joined(tuple(self.within(n)))))) == 0 for n in nested):
            return []
        return [
            "This cannot give the right tests of the terms above a nested fixed factor, whose numbers of levels "
            "are unequal."
        ]

    @property
    def has_negative(self) -> bool:
        rows = self.analysis.result.variances if self.analysis else []
        return any((row["estimate"] or 0) < 0 for row in rows)

    @cached_property
    def source(self) -> Source | None:
        if self.analysis is None:
            return None
        layout = self.analysis.result.layout
        data = layout.data
        measured = {x.name: x for x in self.spec.covariates.values()} | {self.response.column: self.response}
        numbers = {name: required(self.spec, data.table, x.column, x.span) for name, x in measured.items()}
        numbers |= {
            name: required(self.spec, data.table, name, self.response.span)
            for name in self.sizes
            if not self.response.constant
        }
        labels = {name: required(self.spec, data.table, name, None) for name in self.factors if name in data.labels}
        as_read = not (self.response.family.scripted or self.response.on)
        as_read = as_read and not any(x.transform or x.power > 1 for x in self.spec.covariates.values())
        # A factor's places are the numbers in its own column, if its labels are numbers.
        places = {place_key(name): required(self.spec, data.table, name, None) for name in self.over}
        as_read = as_read and all(data.label_values(name) is not None for name in self.over if name in data.labels)
        numbers |= places
        as_read = as_read and not (layout.carryovers or self.response.constant or self.spec.frequency)
        as_read = as_read and not (self.sizes and layout.n < data.n)  # A row of no trials would stay in.
        if as_read and (text := _plain_text(data, labels, numbers)):
            return Source(data.table.file, len(data.table.headers), dict(labels), dict(numbers), data.n, "\r" in text)
        result, column = self.analysis.result, self.response.column
        if result.on_link or self.response.family.scripted:
            values = dict(zip([column, *self.sides], result.given.reshape(layout.n, -1).T, strict=True))
        else:
            values = {column: layout.pick(read_numbers(data.table, numbers[column]))}
        values |= dict.fromkeys(self.sizes, layout.sizes)
        values |= {place_key(name): layout.places(name) for name in self.over}
        codes: dict[str, int | list[int]] = {name: (layout.joined((name,)).codes + 1).tolist() for name in self.factors}
        return Source(None, 0, codes, {name: x.tolist() for name, x in (values | layout.covariates).items()})


def _plain_text(data: Dataset, labels: dict[str, int], numbers: dict[str, int]) -> str | None:
    """The file, if any CSV reader sees the same data in it with no cleaning."""
    table = data.table
    if (
        data.wide
        or table.reading.with_
        or table.header_line != 1
        or table.text_of is None
        or not table.file.isprintable()
        or table.file == "<stdin>"
    ):
        return None
    try:
        with open(table.file, encoding="utf-8", newline="") as file:
            text = file.read()
        # R takes a quote inside a field, as in 6" tall, to open one. SAS cannot take line ends in quotes, or mixed.
        lines = text.replace("\r\n", "\n").lstrip("\ufeff")
        if '"' in _QUOTED_FIELD.sub("", lines) or text.count("\r") not in (0, text.count("\n")) or "\r" in lines:
            return None
        raw = pd.read_csv(io.StringIO(lines), dtype=str, keep_default_na=False, skip_blank_lines=False, index_col=None)
        if raw.shape != (data.n, len(table.headers)) or not isinstance(raw.index, pd.RangeIndex):
            return None
        for name, position in labels.items():
            codes, texts = pd.factorize(raw.iloc[:, position])
            theirs, ours = (
                Partition.of(codes, len(texts)),
                Partition.of(data.labels[name].codes, len(data.labels[name].names)),
            )
            if not (theirs.refines(ours) and ours.refines(theirs)):
                return None
        for position in numbers.values():
            plain: Floats = np.array([np.nan if text in ("", "NA") else float(text) for text in raw.iloc[:, position]])
            if not np.allclose(plain, read_numbers(table, position), rtol=ROUNDING, atol=0, equal_nan=True):
                return None
    except (OSError, ValueError, TypeError, HasseError):
        return None
    return text


def transformed(job: Job, functions: dict[str, str], form: str = "{}") -> str:
    """What is analysed. `form` turns a name into a variable."""
    response = job.response
    variable = response.family.formula(
        *(form.format(job.names.get(name or "")) for name in (response.column, response.size))
    )
    if response.family.scripted:
        return variable
    inner = variable if response.divisor == 1 else f"{variable} / {response.divisor!r}"
    inner = f"{inner} + {response.shift!r}" if response.shift else inner
    return functions[response.transform].format(inner) if response.transform else inner


def wrapped_list(values: list[int] | list[float], indent: str = "    ") -> str:
    rows = (", ".join(map(repr, values[i : i + 12])) for i in range(0, len(values), 12))
    return indent + f",\n{indent}".join(rows)


EMBEDDED = (
    "The data need cleaning or reshaping that this program would not repeat, so they are written here as hasse read "
    "them, with levels numbered in order."
)


def no_script(kind: CorrelationKind, program: str) -> HasseError:
    return fault(
        f"there is no {program} script for `correlation {kind.keyword}`", "export the design without that line"
    )
