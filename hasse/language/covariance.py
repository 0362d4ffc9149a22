"""The statements `correlation` and `variance`."""

from dataclasses import replace

from hasse.errors import Span, fault
from hasse.language.correlations import KINDS
from hasse.language.factors import Declarations
from hasse.language.spec import Correlation, Spec, VarianceBy
from hasse.language.syntax import Statement, spelling
from hasse.phrases import as_term, did_you_mean
from hasse.remedies import remove, respell, together, write


def read_correlation(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    word, names, term = statement.tree.children
    source, kind = statement.source, spelling(word).lower()
    if kind not in (known := [*KINDS, "equal"]):
        raise fault(f"there is no correlation called {spelling(word)}", did_you_mean(kind, known), source.span(word))
    span = source.span(names)
    if kind == "equal":
        if term:
            raise fault("equal correlations end where the units end", "remove `within`", source.span(term))
        spec = _equal(spec, declared.known(names.children, source) or (), span)
    elif spec.correlation:
        raise fault("the design already has a correlation", "keep one line; it may name two things after `over`", span)
    elif (within := declared.known(term.children, source) if term else ()) is not None:
        correlation = Correlation(KINDS[kind], tuple(dict.fromkeys(map(spelling, names.children))), within, span)
        _check(spec, correlation)
        spec = replace(spec, correlation=correlation)
    if spec.correlation and (twice := sorted(spec.equally_correlated.intersection(spec.correlation.over))):
        raise fault(f"two lines give the correlation over {twice[0]}", "keep one", span)
    return spec


def _equal(spec: Spec, names: tuple[str, ...], span: Span) -> Spec:
    if units := [name for name in names if name in spec.units]:
        fix = "name the factor that is repeated within each unit, such as time or depth"
        raise fault(f"{units[0]} is a unit", fix, span)
    return replace(spec, equally_correlated=spec.equally_correlated.union(names))


def _check(spec: Spec, correlation: Correlation) -> None:
    span = correlation.span
    if len(correlation.over) > 2:
        raise fault("a correlation runs over one thing or two", "name a time, or a field's rows and columns", span)
    by_fold = {name.casefold(): name for name in spec.factors}
    for name in correlation.over:
        # Any other name is a column, which only the data can confirm. Columns are found whatever their case.
        if name not in spec.factors and name.casefold() in by_fold:
            raise fault(f"no factor is called {name}", respell(by_fold[name.casefold()], name), span)
        if any(response.column == name for response in spec.responses):
            raise fault(f"{name} is a response", "name the time or place at which it was measured", span)
        if name in spec.closure(correlation.within):
            cause = f"{name} does not vary within {':'.join(correlation.within)}"
            raise fault(cause, "after `within`, name a larger unit", span)


def read_variance(spec: Spec, statement: Statement, declared: Declarations) -> Spec:
    unit, groups = statement.tree.children
    source, span = statement.source, statement.source.span(groups)
    names, by = declared.known(unit.children, source) if unit else (), declared.known(groups.children, source)
    if names is None or by is None or not declared.has_all_units:
        return spec
    finest = spec.closure(spec.units)
    term = spec.closure(names) if names else finest
    if not term.issuperset(by):
        cause = f"{':'.join(by)} varies within {spec.name_of(term)}, so each {spec.name_of(term)} has no one variance"
        steps = [remove(f"variance {as_term(names)} by {as_term(by)}"), write(f"variance by {as_term(by)}")]
        raise fault(cause, "for the finest unit, " + together(steps), span)
    if spec.closure(by) == term:
        cause = f"each level of {':'.join(by)} is one {spec.name_of(term)}, and one value has no variance"
        raise fault(cause, "after `by`, name groups that hold several", span)
    if any((other.term or finest) == term for other in spec.variances_by):
        fix = "keep one line; join several factors with colons, as in `variance by A:B`"
        raise fault(f"the variance of {spec.name_of(term)} is already divided", fix, span)
    return replace(spec, variances_by=(*spec.variances_by, VarianceBy(term if names else None, by, span)))
