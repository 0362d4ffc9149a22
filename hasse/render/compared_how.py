"""The sentences of the methods that say how means were compared. They are read from the comparisons that were made."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from hasse.inference.compare import Comparisons
from hasse.inference.record import Record
from hasse.phrases import crossed, listing
from hasse.render.differences import percent
from hasse.render.naming import level_name
from hasse.render.titles import response_heading


class General(str):
    """A sentence on a method that needs none of those around it, so that several experiments can share it."""


def comparison_sentences(records: Sequence[Record]) -> list[str]:
    def opening(alike: Sequence[Record]) -> list[str]:
        methods = listing(adjustments(alike))
        return [compared_sentence(alike, methods, alike[0].request.alpha)] if methods else []

    return [*_by_response(records, opening, by_method=_contested(records)), *choice_sentences(records)]


def _by_response(
    records: Sequence[Record], told: Callable[[Sequence[Record]], list[str]], by_method: bool = False
) -> list[str]:
    """Tell of each request. A sentence that does not hold for all the responses names those for which it does."""
    alike: dict[str, list[Record]] = {}
    for record in records:
        alike.setdefault(repr((record.request, by_method and adjustments([record]))), []).append(record)
    owners: dict[str, list[Record]] = {}
    for group in alike.values():
        for sentence in told(group):
            owners.setdefault(sentence, []).extend(group)
    return [text if len(some) == len(records) else _only_for(some, text) for text, some in owners.items()]


def _only_for(records: Sequence[Record], sentence: str) -> str:
    # A sentence may open with the name of a factor, which keeps its capital.
    ours = sentence.startswith(("Estimated marginal ", "Groups were ", "In those ", "For ", "The best "))
    return f"For {_names(records)}, {sentence[0].lower() if ours else sentence[0]}{sentence[1:]}"


def _names(records: Sequence[Record]) -> str:
    return listing((response_heading(each.layout.spec, each.analysis.response) for each in records), 26)


def _families(record: Record) -> list[Comparisons]:
    return [comparisons for comparisons in record.told if comparisons.rows[1:]]


def _contested(records: Sequence[Record]) -> bool:
    """Tell whether one term had different methods for different responses, as when one has variances by group."""
    titles: dict[tuple[str, ...], set[frozenset[str]]] = {}
    for families in map(_families, records):
        for names in {each.view.names for each in families}:
            own = frozenset(each.allowance.title for each in families if each.view.names == names)
            titles.setdefault(names, set()).add(own)
    return any(len(each) > 1 for each in titles.values())


def adjustments(records: Sequence[Record]) -> list[str]:
    """Name the ways in which p-values allowed for several comparisons."""
    if not _contested(records):
        return _methods([comparisons for record in records for comparisons in _families(record)])
    users: dict[str, list[Record]] = {}
    for record in records:
        for method in _methods(_families(record)):
            users.setdefault(method, []).append(record)
    return [method if some == list(records) else f"{method} (for {_names(some)})" for method, some in users.items()]


def compared_sentence(records: Sequence[Record], methods: str, alpha: float) -> str:
    of_hazards = any(comparisons.of_hazards for record in records for comparisons in record.told)
    what = "Groups" if of_hazards else "Estimated marginal means"
    return f"{what} were compared by {methods} at the {percent(alpha)} level."


def choice_sentences(records: Sequence[Record]) -> list[str]:
    """Say what was chosen about the comparisons, such as their control or their margins."""
    # The design's control serves every response, so to tell of it for some alone would deny it of the others.
    return _by_response(records, partial(_choice_sentences, chosen=any(each.request.chosen for each in records)))


def _choice_sentences(records: Sequence[Record], chosen: bool) -> list[str]:
    sentences = []
    if any(record.told for record in records) and records[0].request.weights == "observed":
        sentences.append(
            "In those means, though not in the F-tests, the levels of other factors were weighted by their numbers."
        )
    for record in records:
        overall = _overall(record)
        for each in record.told:
            sentences += (
                _pairs(each) if overall or any(each is shown for shown in (record.asked, *record.drawn)) else []
            )
            sentences += _choices(record, each) if chosen else []
        sentences += overall
    return list(dict.fromkeys(sentences))


def _methods(told: list[Comparisons]) -> list[str]:
    """Name each method once, with any wider families. Where there are several methods, say what each served."""
    names = []
    for title in (titles := dict.fromkeys(each.allowance.title for each in told)):
        served = [each for each in told if each.allowance.title == title]
        scopes = list(dict.fromkeys(each.allowance.scope for each in served))
        wider = crossed(listing(filter(None, scopes)))
        name = title if not wider else f"{title} (also {wider})" if "" in scopes else f"{title} {wider}"
        terms = listing(dict.fromkeys(" × ".join(each.view.names) for each in served))
        names.append(f"{name} for {terms}" if len(titles) > 1 else name)
    return names


def _overall(record: Record) -> list[str]:
    """Tell of comparisons that were asked for overall, where the findings compare at each level of a factor."""
    if (asked := record.asked) is None or asked.view.by:
        return []
    if not any(each.view.by and asked.view.factors < each.view.factors for each in record.told):
        return []
    names, lone = asked.view.names, ", in one comparison with no adjustment" * (not asked.rows[1:])
    return [f"{'The factor ' * names[0][0].islower()}{' × '.join(names)} was also compared overall{lone}."]


def _pairs(comparisons: Comparisons) -> Iterator[str]:
    """Say which groups were compared, where two factors leave that open."""
    (names, by), request = comparisons.view, comparisons.request
    if by:
        opening = "The factor " * names[0][0].islower()
        yield f"{opening}{' × '.join(names)} was compared at each level of {' × '.join(by)}."
    elif request.brackets == "all" and request.control is None and comparisons.adjustment.of_every_pair:
        yield f"Every combination of {listing(names)} was compared with every other."


def _choices(record: Record, comparisons: Comparisons) -> Iterator[str]:
    request, term = comparisons.request, " × ".join(comparisons.view.names)
    if request.control is not None:
        control = level_name(record.layout.spec, comparisons.rows[0]["second"])
        sided = "" if request.two_sided else f", in one-sided tests of whether they were {request.alternative}"
        yield f"For {term}, the other levels were compared with {control}{sided}."
    if not comparisons.adjustment.of_every_pair:
        yield f"The best level was taken to be that with the {request.best} mean."
    if request.within:
        counted = f"by {comparisons.allowance}" if request.adjust and comparisons.adjustment.adjusts else "unadjusted"
        yield (
            f"For {term}, equivalence within {request.within[0]:g} to {request.within[1]:g} was judged by two "
            f"one-sided tests ({counted}), with {percent(comparisons.interval_level)} intervals."
        )
