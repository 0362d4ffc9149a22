"""The sentences of the methods that say how means were compared. They are read from the comparisons that were made."""

from collections.abc import Iterator

from hasse.inference.compare import Allowance, Comparisons
from hasse.inference.record import Record
from hasse.phrases import listing
from hasse.render.differences import percent
from hasse.render.naming import level_name


def comparison_sentences(records: list[Record]) -> list[str]:
    told, request = [comparisons for record in records for comparisons in record.told], records[0].request
    sentences = []
    if methods := _methods([comparisons.allowance for comparisons in told if comparisons.rows[1:]]):
        how = f"by {listing(methods, last='or')} at the {percent(request.alpha)} level"
        sentences.append(f"Estimated marginal means were compared {how}.")
    if told and request.weights == "observed":
        sentences.append("In the means, the levels of other factors were weighted by their numbers of observations.")
    asked = (text for record in records if record.asked for text in _as_asked(record, record.asked))
    return [*sentences, *dict.fromkeys(asked)]


def _methods(allowances: list[Allowance]) -> list[str]:
    """Name each method once, though it may serve one term as it stands and another over all levels of a factor."""
    families: dict[str, list[tuple[str, ...]]] = {}
    for allowance in dict.fromkeys(allowances):
        families.setdefault(allowance.title, []).append(allowance.over)
    names = []
    for title, overs in families.items():
        wider = listing(f"over all levels of {':'.join(over)}" for over in overs if over)
        names.append(title if not wider else f"{title} (also {wider})" if () in overs else f"{title} {wider}")
    return names


def _as_asked(record: Record, comparisons: Comparisons) -> Iterator[str]:
    request, (names, by) = comparisons.request, comparisons.view
    if by:
        apart = "" if comparisons.allowance.over else ", with each as a family of its own"
        yield f"{':'.join(names)} was compared at each level of {':'.join(by)}{apart}."
    if request.control is not None:
        control = level_name(record.layout.spec, comparisons.rows[0]["second"])
        sided = "" if request.two_sided else f", in one-sided tests of whether they were {request.alternative}"
        yield f"The other levels were compared with {control}{sided}."
    if not comparisons.adjustment.of_every_pair:
        yield f"The best level was taken to be that with the {request.best} mean."
    if request.within:
        counted = f"by {comparisons.allowance}" if request.adjust and comparisons.adjustment.adjusts else "unadjusted"
        yield (
            f"Equivalence within {request.within[0]:g} to {request.within[1]:g} was judged by two one-sided tests "
            f"({counted}), with {percent(comparisons.interval_level)} intervals."
        )
