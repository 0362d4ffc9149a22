"""A methods paragraph, ready for a paper. With data, whatever it says of tests comes from the results."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from hasse.data.excluded import corrections_for, count_in_prism, excluded_rows, skipped_lines
from hasse.data.layout import Layout
from hasse.data.series.table import series_of
from hasse.families.expressions import columns_in, ratio_in, written
from hasse.families.latent import LatentFamily
from hasse.families.response import Response
from hasse.fitting.analysis import Analysis
from hasse.fitting.repeated.model import SANDWICH
from hasse.inference.record import Record
from hasse.inference.rows import Summary
from hasse.inference.surfaces.lack_of_fit import LACK_OF_FIT
from hasse.language.spec import DOSE_SCALES, Factor, Spec
from hasse.phrases import counted, crossed, is_plural, listing, plural, units_counted
from hasse.render.anova import method_name, table_method
from hasse.render.compared_how import General, comparison_sentences
from hasse.render.document import degrees
from hasse.render.naming import analysed_name, factor_name, names_a_time, scale_name
from hasse.render.own_words import OwnWords
from hasse.render.qpcr import expression_sentences, genes_sentence
from hasse.render.surfaces import surface_methods
from hasse.structure import structure_notes
from hasse.structure.counts import planned_levels
from hasse.structure.remarks import combination
from hasse.structure.scope import reach
from hasse.structure.skeleton import Skeleton, declared_lines
from hasse.structure.terms import Term, Terms
from hasse.structure.times import individuals
from hasse.version import VERSION

SOFTWARE = f"Calculations used hasse {VERSION}."


def planned_methods(skeleton: Skeleton) -> str:
    terms = skeleton.terms
    assigned = {}
    for factor in (factor for factor in terms.spec.factors.values() if factor.carrier):
        unit = terms.by_name.get(terms.merged.get(name := ":".join(factor.carrier), name))
        assigned[factor.name] = _assignment(terms, factor, unit.levels if unit else None, "will be")
    sentences = list(_together(assigned))
    whole = terms.spec.summarized or terms.spec
    sentences += [*_derivations(whole, whole.responses, "will be"), *_model(terms, planned=True)]
    errors: dict[str, list[str]] = {}
    for line in (line for line in (*skeleton.lines, *skeleton.surface) if not line.term.is_stratum):
        if line.lacking:
            sentences.append(f"{crossed(line.term.name)} cannot be tested, for lack of replication.")
        elif line.denominator and skeleton.balanced and not terms.structures:
            df = "Satterthwaite's df" if len(line.denominator) > 1 else f"{degrees(line.den_df, 'its residual')} df"
            errors.setdefault(f"{combination(line.denominator)} ({df})", []).append(line.term.name)
    sentences += [crossed(f"{listing(names, 12)} will be tested against {error}.") for error, names in errors.items()]
    if generalized := [f"{factor_name(whole, x.column)} as {x.noun}" for x in terms.spec.responses if x.linked]:
        sentences.append(
            f"We will fit {listing(generalized)} by a generalized mixed model, with F-tests on the design's df."
        )
    if any(response.family.of_hazards for response in terms.spec.responses):
        sentences.append("Survival will have Kaplan-Meier curves, log-rank tests and Cox's hazard ratios.")
    if terms.structures:
        sentences.append("The model will be fitted by REML, with Kenward-Roger tests.")
    if terms.repeated:
        sentences.append(
            f"Tests of terms with {listing(terms.repeated, last='or')} will have the Greenhouse-Geisser correction, or "
            "cluster-robust errors if values are lost."
        )
    if terms.spec.seed is not None:
        sentences.append(f"The run sheet has the seed {terms.spec.seed}.")
    return OwnWords.of(terms.spec).text(" ".join([*sentences, f"Calculations will use hasse {VERSION}."]))


def methods_paragraph(records: list[Record]) -> str:
    return " ".join([*experiment_sentences(records), *comparison_sentences(records), SOFTWARE])


def experiment_sentences(records: Sequence[Record]) -> list[str]:
    """Say how one experiment was laid out, and how each of its responses was fitted and tested."""
    whole = Layout(records[0].layout.data.whole)
    genes = {response.over for response in whole.spec.responses if response.expression}
    factors = [factor for factor in whole.spec.factors.values() if factor.carrier and factor.name not in genes]
    real = {factor.name: _real_unit(whole, factor) for factor in factors}
    assigned = {x.name: _assignment(whole.terms, x, _units(whole, x.carrier), "was", not real[x.name]) for x in factors}
    sentences = [*_together(assigned), *(sentence for each in real.values() for sentence in each)]
    sentences += _derivations(whole.spec, [record.analysis.response for record in records], "was")
    ways: dict[str, dict[Record, list[str]]] = {}
    for record in records:
        way, *rest = _analysis(Layout(record.layout.data) if record.layout.data.series else whole, record)
        rest = list(map(OwnWords.of_data(record.layout.data).text, rest))
        ways.setdefault(way, {})[record] = rest
    for way, alike in ways.items():
        scaled, accounts = any(scale_name(record.analysis.response) for record in alike), {}
        for record, rest in alike.items():
            name = analysed_name(record.layout, record.analysis.response, scaled)
            accounts[record.analysis.response.name if name in accounts else name] = rest
        sentences += [f"We analysed {listing(accounts, 12)} {way}.", *_merged(accounts)]
    sentences += _exclusions(whole, [record.analysis.response for record in records])
    return [*sentences, *genes_sentence([record.analysis for record in records])]


def _exclusions(whole: Layout, responses: list[Response]) -> Iterator[str]:
    yield from corrections_for(whole.data, responses)
    if count := count_in_prism(whole.data, responses):
        yield f"We excluded {counted(count, 'value')} in Prism."
    for lines in skipped_lines(whole.data.table):
        # A skipped line may have been a unit, part of one or no data at all, so say only what was left.
        counts = ((term, n, whole.part(term).count) for term, n in _planned(whole, whole))
        left = listing(f"{there:,} of the {units_counted(n, term.name)}" for term, n, there in counts if there < n)
        yield f"We excluded {lines} of the data" + (f", after which there were {left}." if left else ".")


def _derivations(spec: Spec, responses: Iterable[Response], was: str) -> Iterator[str]:
    """Say how each derived column that these responses' analyses use is worked out."""
    used = {x for each in (*responses, *spec.covariates.values()) for x in (each.column, *each.other_columns)}
    for name, derived in reversed(spec.derived.items()):
        used.update(columns_in(derived.expression) if name in used else ())
    for name, derived in spec.derived.items():
        if name in used and derived.named:
            yield f"For each observation, {name} {was} calculated as {written(derived.expression, str)}."
        elif name in used and (ratio := ratio_in(derived.expression)):
            yield f"For each observation, {ratio[0]} {was} divided by {ratio[1]}."


def _units(whole: Layout, names: tuple[str, ...]) -> int:
    """Count the units that were declared, or else those that the data file lists."""
    return max(planned_levels(whole.spec, whole.spec.closure(names)) or 0, whole.joined(names).count)


class _Assignment(NamedTuple):
    """The parts of a sentence on how a factor came to its units."""

    levels: str  # their number, in brackets
    verb: str  # for one factor
    rest: str


def _together(assigned: dict[str, _Assignment]) -> Iterator[str]:
    """Give one sentence to the factors that were assigned alike."""
    alike: dict[tuple[str, str], list[str]] = {}
    for name, each in assigned.items():
        alike.setdefault((each.verb, each.rest), []).append(name)
    for (verb, rest), names in alike.items():
        subject = listing((name + assigned[name].levels for name in names), 26)
        if is_plural(names[0]) and not names[1:] or names[0][0].islower():
            subject = f"The factor{'s' if names[1:] else ''} {subject}"
        yield f"{subject} {'were' if names[1:] and verb == 'was' else verb} {rest}"


def _followed(terms: Terms, name: str) -> str | None:
    """Return the unit that was measured at each level of this factor, if it is a time."""
    factor = terms.spec.factors.get(name)
    if not (factor and factor.kind == "intrinsic" and names_a_time(terms.spec, name)):
        return None
    if not individuals(terms.spec).isdisjoint(factor.carrier):  # Each time had animals of its own.
        return None
    subject = terms.subject(name)
    return subject.name if subject else None


def _assignment(terms: Terms, factor: Factor, units: int | None, was: str, replicate: bool = True) -> _Assignment:
    spec, carrier, term = terms.spec, " × ".join(factor.carrier), terms.by_name.get(factor.name)
    count = max(planned_levels(spec, spec.lineage[factor.name]) or 0, term and term.levels or 0)
    levels = f" ({count} levels)" if count else ""
    size = f" ({units:,} in all)" if units else ""
    each = units_counted(units, carrier) if units else plural(carrier)
    if subject := _followed(terms, factor.name):
        return _Assignment(levels, was, f"repeated within {plural(subject)}{f' ({each} in all)' * bool(units)}.")
    if factor.kind == "intrinsic":
        return _Assignment(levels, was, f"observed, not assigned, on {each}.")
    parents = [p for p in spec.factors[factor.carrier[0]].parents if p in spec.units and len(factor.carrier) == 1]
    within = f" within {plural(' × '.join(parents))}" if parents else ""
    if spec.factors[factor.carrier[0]].count == 1:  # There is nothing to draw among within each.
        within = f" in a two-way layout of {listing(map(plural, parents))}" if parents[1:] else ""
    caveat = "" if factor.at_random else f" The assignment {'was not' if was == 'was' else 'will not be'} randomized."
    # Where an interaction with a larger unit tests the factor, these units are not its replicates.
    if not replicate or any(c.status == "implied" and factor.name in c.treatments for c in terms.crossings):
        return _Assignment(levels, was, f"{factor.verb} to {each}{within}.{caveat}")
    return _Assignment(levels, was, f"{factor.verb}{within}, with {carrier} as the experimental unit{size}.{caveat}")


def _merged(accounts: dict[str, list[str]]) -> Iterator[str]:
    """Give each sentence on these responses once. One that is not true of them all says which it is about."""
    holders: dict[str, list[str]] = {}
    order: list[str] = []
    for name, sentences in accounts.items():
        place = len(order)
        for sentence in reversed(sentences):
            if sentence not in holders:
                order.insert(place, sentence)
            place = order.index(sentence)
            holders.setdefault(sentence, []).append(name)
    for sentence in order:
        names = list(dict.fromkeys(holders[sentence]))
        yield sentence if len(names) == len(accounts) else f"{sentence[:-1]} (for {listing(names, 12)})."


def _not_replicates(terms: Terms, planned: bool) -> Iterator[str]:
    """Say so if the finest units are no replicates. They are subsamples only if nothing sets them apart."""
    spec, finest = terms.spec, terms.finest
    if spec.surface:
        if any(term.factors >= spec.treatments for term in terms.random[:-1]):
            yield f"The {plural(finest.name)} {'will not be' if planned else 'were not'} counted as replicates."
        return
    lines = [line for line in declared_lines(terms).values() if line.term.kind == "treatment"]
    if not (lines and all(line.denominator and finest.name not in line.denominator for line in lines)):
        return
    units = units_counted(finest.levels, finest.name) if finest.levels else plural(finest.name)
    if not (spec.covariates or any(spec.carried_by(name) for name in finest.heads)):
        yield f"The {units} {'will be' if planned else 'were'} treated as subsamples, not as replicates."
    elif not all(line.term.random for line in lines):
        yield f"The {units} {'will not be' if planned else 'were not'} counted as independent replicates."


def _real_unit(whole: Layout, factor: Factor) -> list[str]:
    """Say so where the data show a larger unit than the design names."""
    groups, carrier = whole.joined((factor.name,)), whole.joined(factor.carrier)
    for unit in (term for term in whole.terms.random if term.kind == "unit" and factor.name not in term.factors):
        if (part := whole.part(unit)).count < carrier.count and groups.count > 1 and part.refines(groups):
            return [
                f"In the data every {unit.name} had only one {factor.name}, so {unit.name} ({part.count:,} in all) was "
                "taken as its experimental unit instead."
            ]
    return []


def _model(terms: Terms, planned: bool) -> list[str]:
    spec, finest = terms.spec, terms.finest
    were, had = ("will be", "will have") if planned else ("were", "had")
    sentences = structure_notes.phase_sentences(spec, "future" if planned else "past")
    sentences += _not_replicates(terms, planned)
    random = [term.name for term in terms.random[:-1]]
    fixed = [term.name for term in terms.fixed[1:]]
    fixed += [f"the covariate {name}" for name in spec.covariates if name not in spec.surface_terms]
    fixed += [f"a second-order response surface in {listing(spec.surface, 12)}"] if spec.surface else []
    fixed += [f"{x.name} from the previous {x.over}" for x in spec.carryovers if x.factor in finest.factors]
    parts = [
        f"{kind} effects of {crossed(listing(names, 12))}"
        for kind, names in (("fixed", fixed), ("random", random))
        if names
    ]
    sentences.append(f"The model {had} {', and '.join(parts) or 'a mean alone'}.")
    sentences += structure_notes.sentences(terms, "future" if planned else "past")
    reached: dict[tuple[str, ...], list[str]] = {}
    for crossing in terms.crossings:
        reached.setdefault(crossing.treatments, []).append(reach(terms, crossing))
    sentences += [f"Conclusions on {listing(names, 4)} are about {listing(whom)}." for names, whom in reached.items()]
    if equal := [name for name in spec.factors if name in spec.equally_correlated & finest.factors]:
        sentences.append(f"Errors at the levels of {listing(equal)} {were} assumed to be equally correlated.")
    return sentences


def _analysis(whole: Layout, record: Record) -> list[str]:
    """Say how the response was analysed: first in words that end a sentence, and then in whole sentences."""
    analysis, summary, layout = record.analysis, record.summary, record.layout
    way = method_name(summary)
    if table_method(summary).by_strata:
        in_strata = " in error strata" if layout.terms.random[1:] else ""
        way = f"analysis of variance{in_strata}{way.removeprefix(table_method(summary).title)}"
    elif not _has_tests(summary):
        way = way.partition(" with ")[0]
    elif SANDWICH in analysis.result.tested.corrections:  # It replaces the errors and df of every test.
        way = re.sub(" (Kenward-Roger|Satterthwaite)", "", way)
    each = f", one for each {layout.terms.finest.name}" if layout.on else ""
    losses = _losses(whole, layout, analysis.response)
    if analysis.result.method.of_hazards:
        return [
            f"({summary['n']:,} observations{each}) by Kaplan-Meier curves and {way}",
            *([f"There were no data for {listing(losses)}."] if losses else []),
            *_sizes(record),
            *analysis.result.stopgaps,
            *_hazards(record),
        ]
    return [
        f"({summary['n']:,} observations{each}) by {way}",
        *_series(analysis),
        *expression_sentences(analysis),
        *([f"There were no data for {listing(losses)}."] if losses else []),
        *_model(layout.terms, planned=False),
        *_sizes(record),
        *_link(record),
        *_latent(record),
        *_options(analysis, summary),
        *_tests(analysis, summary),
        *surface_methods(summary),
        *_shared_times(analysis),
        *_corrections(analysis, summary),
    ]


def _has_tests(summary: Summary) -> bool:
    return any(row["p"] is not None for row in summary["anova"])


def _hazards(record: Record) -> Iterator[str]:
    terms, rows = record.checks.treatments, record.summary["anova"]
    if terms[1:] or record.layout.covariates:
        yield "Each term was adjusted for the covariates and treatments that do not contain it."
    units = dict.fromkeys(row["stratum"] for row in rows if row["stratum"] != record.layout.terms.finest.name)
    widened = f", widened for the variation among {listing(map(plural, units))}" if units else ""
    yield General(
        "Hazard ratios came from Cox's model with Efron's method for ties. Their limits came from its profile "
        f"likelihood{widened}, and were made to agree with the test."
    )


def _link(record: Record) -> Iterator[str]:
    summary, family, finest = record.summary, record.layout.linked, record.layout.terms.finest.name
    if (dispersion := summary["dispersion"]) is None or not family:
        return
    kappa, link = summary["variances"].get(finest), record.analysis.response.wording.link
    added = f", plus {kappa:.3g} for {finest} on the {family.link} scale" if kappa else ""
    times = "equal to" if f"{dispersion:.3g}" == "1" else f"{dispersion:.3g} times"
    yield f"The link was the {link}, and the variance was {times} the {family.law}{added}."
    if (on_link := record.analysis.result.on_link) and on_link.normal_rows:
        yield (
            f"Since the values differed widely, each {finest} had a normal effect on that scale, about which the "
            f"fit was expanded (Schall 1991), and means are {family.typical}."
        )
    if finest in summary["variances"]:
        yield General("Error df were Satterthwaite's, and at most those of the design.")
    if record.analysis.result.estimates.separation:
        yield (
            "Some groups had no finite estimate on that scale, so half an event was added in each such direction, "
            f"and {_by_profile(record, 'the tests and limits that involve them', 'the quasi-deviance')}"
        )


def _latent(record: Record) -> Iterator[str]:
    analysis, family = record.analysis, record.layout.linked
    if isinstance(family, LatentFamily) and analysis.result.has_estimates:
        yield family.method_sentence(analysis.response, analysis.result.given)
        yield General(
            "Variances were estimated by REML on the linearized model. With those held, "
            + _by_profile(record, "tests and limits", "the penalized deviance, on at most the df of the design")
        )
        if family.has_scale and family.sides(analysis.result.given).any():
            yield "Error df were those of the exact values, raised for the bounds' share in each error."


def _by_profile(record: Record, results: str, deviance: str) -> str:
    """End a sentence on what came from a profile. Comparisons that were too many for that are named."""
    if not (terms := list(dict.fromkeys(":".join(each.view.names) for each in record.told if each.by_wald))):
        return f"{results} came from the profile of {deviance}."
    return (
        f"F-tests came from {deviance}. The comparisons of {crossed(listing(terms))} were too many for that, so "
        "their tests and limits were Wald's."
    )


def _options(analysis: Analysis, summary: Summary) -> Iterator[str]:
    layout, options = analysis.result.layout, analysis.options
    if options.restricted:
        yield "Expected mean squares followed the restricted model."
    if layout.terms.structures and options.ddf == "kenward-roger" and _has_tests(summary):
        yield General("The Kenward-Roger adjustment left out second derivatives of the covariance.")
    if options.information == "observed" and summary["ddf"]:
        yield "The df used the observed information."
    if layout.slopes or layout.spec.at or len(layout.centres) < len(layout.covariates):
        centres = listing(f"{name} = {centre:.4g}" for name, centre in layout.centres.items())
        yield f"Other terms were tested, and means estimated, at {centres}."
    if options.unbounded and summary["ddf"]:
        yield "Variance components were allowed to be negative."


def _series(analysis: Analysis) -> list[str]:
    summary, series = analysis.response.summary, series_of(analysis.result.layout.data)
    if not (series and summary):
        return []
    each = " and ".join(series.whole.spec.heads(frozenset(series.factors)))
    curve = series.whole.spec.curve.only(summary.kind.options)
    sentences = [f"The curve of each {each or 'experiment'} gave one value: {summary.kind.method}."]
    if span := series.curves(analysis.response).span:
        sentences.append(f"Only {span}, which all groups shared, was used.")
    if curve.of_logs and summary.kind.over_doses:
        sentences.append(f"Doses were recorded as {DOSE_SCALES[curve.doses or '']}.")
    if curve.constrains:
        sentences += [f"Its {name} was fixed at {value:g}." for name, value in curve.fixed]
        among = f"The curves of each {':'.join(series.sharing)}" if series.sharing else "All curves"
        sentences += [f"{among} shared their {listing(curve.shared)}."] if curve.shared else []
    return sentences


def _planned(whole: Layout, layout: Layout) -> list[tuple[Term, int]]:
    units = [term for term in layout.terms.all if term.kind == "unit"]
    planned = ((term, _units(whole, term.heads)) for term in units if len(term.heads) == 1 or term is units[-1])
    # A crossing of units may be incomplete by design, so only its blank rows count as lost.
    return [(t, whole.part(t).count if t.heads[1:] else count) for t, count in planned]


def _losses(whole: Layout, layout: Layout, response: Response) -> list[str]:
    """Count the units that have no data. Those that the user excluded are told by `_exclusions`."""
    accounted, skipped = excluded_rows(whole.data, response), any(skipped_lines(whole.data.whole.table))
    accounted[layout.table_rows] = True
    losses = []
    for term, n in _planned(whole, layout):
        part = whole.part(term)
        if lost := (part.count if skipped else n) - int((part.sums(1.0 * accounted) > 0).sum()):
            losses.append(f"{lost:,} of the {units_counted(n, term.name)}")
    return losses


def _sizes(record: Record) -> list[str]:
    """Give the n of each treatment, as the legends do."""
    named: dict[str, list[str]] = {}
    for name, units in record.group_sizes.items():
        # The readings at one time are no group.
        if not (record.group_sizes.keys() - {name} and _followed(record.layout.terms, name)):
            named.setdefault(units.phrase, []).append(name)
    return [f"For {listing(names, 12)}, n = {phrase} a group." for phrase, names in named.items()]


def _tests(analysis: Analysis, summary: Summary) -> list[str]:
    terms = analysis.result.tested.layout.terms
    rows = [row for row in summary["anova"] if row["term"] not in (row["stratum"], LACK_OF_FIT)]
    errors: dict[str, list[str]] = {}
    for row in (row for row in rows if row["p"] is not None):
        df, denominator = f"{degrees(row['den_df'])} df", row["denominator"]
        epsilon = row.get("epsilon") or 1.0
        corrected = f", corrected to {degrees(epsilon * (row['den_df'] or 0))}" * (epsilon < 1)  # as legends give them
        df += corrected
        if "numerator" in row and denominator:
            how = (
                f"by the quasi-F ratio of {combination(row['numerator'])} to {combination(denominator)} "
                f"({degrees(row['num_df'])} and {df}, by Satterthwaite's method)"
            )
        elif denominator and len(denominator) > 1:
            how = f"against {combination(denominator)} (a quasi-F test on {df}, by Satterthwaite's method)"
        elif denominator:
            how = f"against {combination(denominator)} ({df})"
        else:
            how = f"on {degrees(row['den_df'])} error df{corrected}"
        errors.setdefault(how, []).append(row["term"])
    sentences = [
        f"The effects of {listing(names, 12)} were tested {how}."
        if names[1:]
        else f"The effect of {names[0]} was tested {how}."
        for how, names in errors.items()
    ]
    tested = {name for names in errors.values() for name in names}
    # Without sums of squares, random terms have a variance and never a test.
    testable = terms.all if table_method(summary).sums_of_squares else terms.fixed
    if untested := [term.name for term in testable[1:] if not term.is_stratum and term.name not in tested]:
        sentences.append(f"There was no valid F-test of {listing(untested, 12)}.")
    if summary["lenth"]:
        sentences.append("Effects without an error term were judged by Lenth's method.")
    return list(map(crossed, sentences))


def _shared_times(analysis: Analysis) -> Iterator[str]:
    if not (any(note.code == "shared-times" for note in analysis.notes) and analysis.result.has_estimates):
        return
    fixed = analysis.result.estimates.fixed
    yield from (each.gaps for each in fixed.shared)
    if fixed.kept:
        tested = [name for name in fixed.tested if analysis.shared_times(name)]
        what = f"The tests and means of {crossed(listing(tested, 12))}" if tested else "Marginal means"
        yield f"{what} were therefore taken over {fixed.shared_phrase}; the model was fitted to all the values."


def _corrections(analysis: Analysis, summary: Summary) -> list[str]:
    result = analysis.result.tested
    sentences = list(result.stopgaps)
    if not result.layout.terms.repeated:
        return sentences
    epsilons = [f"{r['epsilon']:.2f} for {crossed(r['term'])}" for r in summary["anova"] if (r.get("epsilon") or 1) < 1]
    used = listing(result.corrections)
    repeated = listing(result.layout.terms.repeated)
    sentences.append(General(f"To allow for the repeated measures of {repeated}, we used {used}."))
    if epsilons:
        sentences.append(f"Both df of a test were multiplied by epsilon: {listing(epsilons, 12)}.")
    return sentences
