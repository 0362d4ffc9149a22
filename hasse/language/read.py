"""Reading a whole design file, and reporting its independent faults together."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from lark import Token

from hasse import limits
from hasse.errors import TYPED_DESIGN, HasseError, Note, Span, fault, raise_any, warning
from hasse.files import PathLike, read_bytes
from hasse.language.carryover import read_carryover
from hasse.language.cells import check_has_values, read_cells
from hasse.language.check_entries import read_checks
from hasse.language.covariance import read_correlation, read_variance
from hasse.language.derived import check_censoring, read_derive, with_formulas
from hasse.language.factors import Declarations
from hasse.language.formula import expand, whole_number
from hasse.language.lines import as_measure
from hasse.language.measures import read_censored, read_covariate, read_dispersion, read_measure, read_response
from hasse.language.own_lines import check_response, without_rivals
from hasse.language.phases import with_phases
from hasse.language.qpcr import check_references, read_reference
from hasse.language.reading import read_frequency, read_option
from hasse.language.record import read_control, read_label, read_seed
from hasse.language.series import analysed, read_curve
from hasse.language.spec import Contrast, Spec, Trend
from hasse.language.surface import check_amounts, check_surface, read_surface, surface_line
from hasse.language.syntax import Node, Source, Statement, parse_statements, spelling
from hasse.language.weights import contrast_from
from hasse.language.wide import read_wide
from hasse.phrases import as_name, closest, did_you_mean, listing
from hasse.remedies import write
from hasse.text import decode, label_key

_Reader = Callable[[Spec, Statement, Declarations], Spec]
# The statements whose names other statements may use.
_NAMING_COLUMNS = ("derive", "covariate", "response", "censored", "correlation", "frequency")


def design_text(path: PathLike) -> tuple[str, list[Note]]:
    raw = read_bytes(path, limits.DESIGN_BYTES + 1)
    _check_size(len(raw), os.fspath(path))
    # --encoding is for the data, so as a remedy here it would garble those and leave the design as it is.
    try:
        text, notes = decode(raw, os.fspath(path))
    except HasseError as error:
        raise HasseError(*(replace(problem, fix=str(problem.fix)) for problem in error.problems)) from None
    return _plain_lines(text), [replace(note, remedies=()) for note in notes]


def _plain_lines(text: str) -> str:
    return re.sub("\r\n?|[\u2028\u2029\x85]", "\n", re.sub("[\ufeff\u200b\u2060]", "", text))


def load_spec(path: PathLike) -> Spec:
    text, notes = design_text(path)
    return parse_spec(text, os.fspath(path), tuple(notes))


def parse_spec(text: str, file: str = TYPED_DESIGN, notes: tuple[Note, ...] = ()) -> Spec:
    _check_size(len(text), file)
    text = unicodedata.normalize("NFC", _plain_lines(text))
    statements, broken, problems = parse_statements(text, file)
    if broken and not statements and re.search(r"[,;\t]", broken[0].lines[0]) and len(broken) > 2:
        fix = "give the design file first and the data second"
        raise fault("this looks like a data table, not a design", fix, broken[0].at(1, 0))
    declared = Declarations()
    declared.problems += problems
    for source in broken:
        declared.excused.add(source)
        declared.has_all_units &= not _may_declare_unit(source)

    of_kind: dict[str, list[Statement]] = defaultdict(list)
    for statement in statements:
        of_kind[statement.tree.data].append(statement)
    for statement in of_kind["factor"]:
        declared.declare(statement)
    for statement in of_kind["factor"]:
        declared.nest(statement)
    declared.break_cycles()
    for statement in of_kind["assignment"]:
        declared.assign(statement)
    declared.settle_assignments()
    spec = Spec(file, text, declared.factors, notes=notes)
    try:
        spec = with_phases(spec, declared.allocations if declared.sound else [])
    except HasseError as error:
        declared.problems += error.problems
    for kind, reader in _READERS.items():
        for statement in of_kind[kind]:
            spec = _with_statement(spec, statement, reader, declared)
    for statement in of_kind["own_line"]:
        spec = _with_statement(spec, statement, _own_line, declared)
    raise_any(declared.problems)
    if not spec.units:
        fix = "say what was measured with a line such as `unit Mouse: 32`"
        raise fault("the design has no unit", fix, Span(file, 1, 1))
    check_has_values(spec)
    check_censoring(spec)
    check_references(spec)
    check_surface(spec)
    analysed(spec)  # For its faults.
    return spec


def _may_declare_unit(source: Source) -> bool:
    opening = re.findall(r"\w+", source.lines[0].lower())[:2]
    return any(closest(word, ["unit"], 0.7) for word in opening)


def _with_statement(spec: Spec, statement: Statement, reader: _Reader, declared: Declarations) -> Spec:
    before = len(declared.problems)
    try:
        read = reader(with_formulas(spec, statement), statement, declared)
    except HasseError as error:
        read = spec
        declared.problems += error.problems
    declared.problems[before:] = [problem for problem in declared.problems[before:] if not declared.is_echo(problem)]
    if declared.problems and statement.tree.data in _NAMING_COLUMNS and read == spec:
        declared.excused.add(statement.source)
    return read


def _check_size(size: int, file: str) -> None:
    if size > limits.DESIGN_BYTES:
        fix = "give the design file first and the data second; leave long lists of labels to the data"
        raise fault(f"a design file may be at most {limits.DESIGN_BYTES:,} bytes", fix, Span(file))


def _own_line(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    token, _, line = statement.tree.children
    check_response(spec, name := spelling(token), statement.source.span(token))
    own = spec.own_lines.get(name, replace(spec, own_lines={}))
    # A second line of one kind meets the first, as it would for the whole design.
    own = own if line.data in own.own_kinds else without_rivals(own, line)
    own = _READERS[line.data](own, Statement(line, statement.source), declared)
    analysed(own)  # For its faults.
    return replace(spec, own_lines=spec.own_lines | {name: replace(own, own_kinds=own.own_kinds | {str(line.data)})})


def _title(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    token = statement.tree.children[0]
    if spec.title is not None:
        raise fault("the design already has a title", "keep one `design` line", statement.source.span(token))
    return replace(spec, title=spelling(token))


def _model(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    formula, source = statement.tree.children[0], statement.source
    if spec.model:
        cause = f"there is already a model on line {spec.model.span.line}"
        raise fault(cause, "join the two with +", source.span(formula))
    spec = replace(spec, notes=(*spec.notes, *_powers_of_factors(spec, formula, source)))
    for power in list(formula.find_data("power")):
        power.children[0] = _as_covariate(spec, power.children[0], source)
        spec = _with_power(spec, power, source)
    tokens = formula.scan_values(lambda token: token.type in ("WORD", "QUOTED_NAME"))
    if declared.known([token for token in tokens if spelling(token) not in spec.covariates], source) is None:
        return spec
    if not declared.has_all_units:
        return spec
    return expand(formula, source, spec)


def _powers_of_factors(spec: Spec, formula: Node, source: Source) -> list[Note]:
    """R takes a factor's square for the factor itself, but no one who writes it means that."""
    raised = {
        spelling(atom): power
        for power in formula.find_data("power")
        if isinstance(atom := power.children[0], Token) and power.children[1:] and float(power.children[1]) > 1
    }
    if not (names := [name for name in spec.factors if name in raised and name in spec.by_level]):
        return []
    message = (
        f"{names[0]} is a factor, with an effect for each level, so it has no powers and one adds nothing. "
        f"To test a curve among its levels, take the power out and add `trend {as_name(names[0])}: 2`."
    )
    if all(spec.factors[name].kind == "treatment" for name in names):
        line = write(surface_line([*spec.surface, *names]), "keep it and add")
        message += " For a curved surface and its optimum, " + line + "."
    return [warning("power-of-factor", message, source.span(raised[names[0]]))]


def _with_power(spec: Spec, tree: Node, source: Source) -> Spec:
    """Declare a power such as `day^3` as a covariate of that name, along with `day^2`."""
    atom, *exponent = tree.children
    if not (exponent and isinstance(atom, Token) and (base := spec.first_powers.get(spelling(atom)))):
        return spec
    if (degree := whole_number(exponent[0], source.span(exponent[0]))) > limits.POWER:
        raise fault(f"the highest power is {limits.POWER}", "make it a factor, with a `trend`", source.span(tree))
    powers = [base._replace(power=k) for k in range(1, degree + 1)]
    if taken := [x.name for x in powers[1:] if x.name in spec.first_powers]:
        raise fault(f"a column is called {taken[0]} already", "remove its `covariate` line", source.span(tree))
    tree.children[:] = [atom.update("QUOTED_NAME", f"`{powers[-1].name}`")]
    return replace(spec, covariates=spec.covariates | {x.name: x for x in powers})


def _as_covariate(spec: Spec, atom: Node, source: Source) -> Node:
    """Resolve `log(x)` in a model to that covariate, and `x` too if it has only the one transformation."""
    if isinstance(atom, Token):
        names = [name for name, covariate in spec.first_powers.items() if covariate.column == spelling(atom)]
        if atom.type == "NUMBER" or not names or spelling(atom) in names:
            return atom
        if names[1:]:
            raise fault(
                f"{spelling(atom)} is in several covariates", f"write {listing(names, last='or')}", source.span(atom)
            )
        return atom.update("QUOTED_NAME", f"`{names[0]}`")
    if atom.data != "call":
        return atom
    if (name := (measure := read_measure(spec, atom, source)).name) not in spec.covariates:
        fix = write(f"covariate {as_measure(measure)}", "add the line")
        raise fault(f"{name} is not a covariate", fix, source.span(atom))
    return atom.children[0].update("QUOTED_NAME", f"`{name}`")


def _column(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    token, header = statement.tree.children
    name, span = spelling(token), statement.source.span(token)
    names = [*spec.factors, *spec.measured]
    if name in spec.derived:
        raise fault(f"{name} is derived, so it has no column in the data", "keep one of the two lines", span)
    if name not in names and name not in declared.excused:
        fix = did_you_mean(name, names, "write the design's name first and the data's header last")
        raise fault(f"the design has no factor, response or covariate called {name}", fix, span)
    if name in spec.columns:
        raise fault(f"{name} already has a column", "keep one of the two lines", span)
    return replace(spec, columns=spec.columns | {name: spelling(header)})


def _check_fixed(spec: Spec, names: tuple[str, ...], span: Span) -> None:
    for name in names:
        if any(spec.factors[other].random for other in spec.closure([name])):
            fix = f"compare levels of fixed factors; if the levels of {name} matter singly, declare it fixed"
            raise fault(f"{name} is random, so it has a variance rather than contrasts", fix, span)


def _contrast(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    title, _, term, weights = statement.tree.children
    source = statement.source
    if (names := declared.known(term.children, source)) is None:
        return spec
    _check_fixed(spec, names, source.span(term))
    if any(contrast.name == spelling(title) for contrast in spec.contrasts):
        raise fault("another contrast has this name", "give each its own name", source.span(title))
    contrast = contrast_from(weights, source, spelling(title), names)
    for cell in () if is_helmert(spec, contrast) else {cell for row in contrast.rows for cell in row}:
        for name, label in zip(names, cell, strict=True):
            labels = spec.factors[name].labels
            if labels and label_key(label) not in map(label_key, labels):
                token = next(weights.scan_values(lambda t, label=label: spelling(t) == label))
                declared.complain(f"{name} has no level {label}", did_you_mean(label, labels), source.span(token))
    return replace(spec, contrasts=(*spec.contrasts, contrast))


def is_helmert(spec: Spec, contrast: Contrast) -> bool:
    """Tell whether a contrast is `= helmert`, which names that set unless the factor has a level of that name."""
    cells = [cell for row in contrast.rows for cell in row]
    labels = spec.factors[contrast.factors[0]].labels or ()
    return len(cells) == 1 and ":".join(cells[0]).lower() == "helmert" and cells[0][0] not in labels


def _trend(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    token, highest, *terms = statement.tree.children
    source, span = statement.source, statement.source.span(token)
    if (names := declared.known([token], source)) is None:
        return spec
    _check_fixed(spec, names, span)
    factor = spec.factors[names[0]]
    degree = whole_number(highest, source.span(highest)) if highest else None
    check_amounts(factor, "a trend", "write a `contrast`", span)
    if degree and factor.count and degree >= factor.count:
        cause = f"{factor.count} levels allow a trend of degree {factor.count - 1} at most"
        raise fault(cause, "lower the degree", source.span(highest))
    if any(trend.factor == factor.name for trend in spec.trends):
        fix = "keep one line; it may list several terms after `by`, with commas"
        raise fault(f"{factor.name} already has a trend", fix, span)
    by = []
    for term in terms:
        if (others := declared.known(term.children, source)) is not None:
            check_trend_by(spec, factor.name, others, source.span(term))
            by.append(others)
    return replace(spec, trends=(*spec.trends, Trend(factor.name, degree, span, tuple(dict.fromkeys(by)))))


def check_trend_by(spec: Spec, factor: str, by: tuple[str, ...], span: Span) -> None:
    _check_fixed(spec, by, span)
    if spec.closure(by) & spec.closure([factor]):
        cause = f"{':'.join(by)} is not crossed with {factor}, so its levels have no trends to compare"
        raise fault(cause, "after `by`, name a factor whose every level has the same amounts", span)


# In the order in which they depend on one another.
_READERS = {
    "title": _title,
    "derive": read_derive,
    "covariate": read_covariate,
    "response": read_response,
    "reference": read_reference,
    "censored": read_censored,
    "dispersion": read_dispersion,
    "curve": read_curve,
    "read": read_option,
    "surface": read_surface,
    "model": _model,
    "correlation": read_correlation,
    "variance": read_variance,
    "carryover": read_carryover,
    "frequency": read_frequency,
    "column": _column,
    "naming": read_label,
    "control": read_control,
    "seed": read_seed,
    "checks": read_checks,
    "contrast": _contrast,
    "trend": _trend,
    "wide": read_wide,
    "cells": read_cells,
}
