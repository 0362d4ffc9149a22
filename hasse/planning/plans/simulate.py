"""Filling a layout with responses from given means and variances."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hasse.arrays import Floats
from hasse.data.dataset import Dataset
from hasse.data.layout import Layout
from hasse.data.matching.match import covariate_columns
from hasse.data.matching.numbers import back_transformed
from hasse.data.partition import Partition, rank_within
from hasse.errors import Note, fault, info, warning
from hasse.language.spec import Spec
from hasse.phrases import listing
from hasse.planning.plans.randomize import randomize
from hasse.planning.plans.sheet import Sheet, as_dataset, seeded, sheet_frame
from hasse.planning.power.scale import scale_notes
from hasse.structure.terms import Term, Terms, factor_names


def resolve_variances(terms: Terms, given: Mapping[str, float]) -> dict[str, float]:
    """By the names of random terms. Terms that group the observations alike add up."""
    found: dict[str, float] = {}
    for text, value in given.items():
        term = terms.find(text)
        if not term.random:
            fix = f"the random terms are {listing(t.name for t in terms.random)}"
            raise fault(f"{term.name} is fixed, so it has no variance", fix)
        if not 0 <= value < 1e100:
            raise fault(f"the variance of {term.name} cannot be {value:g}", "give the square of a standard deviation")
        found[term.name] = found.get(term.name, 0.0) + value
    return found


def cell_order(spec: Spec, names: tuple[str, ...]) -> list[str]:
    """The axes along which means are listed: parents before their children, and the last fastest."""
    return list(dict.fromkeys(n for name in names for n in spec.top_down if n in spec.lineage[name]))


def cell_index(layout: Layout, names: tuple[str, ...], given: int) -> np.ndarray:
    """Each observation's place in a list of `given` means."""
    index, size = np.zeros(layout.n, dtype=int), 1
    for name in cell_order(layout.spec, names):
        factor, part = layout.spec.factors[name], layout.joined((name,))
        if factor.labels:
            rank = layout.pick(layout.data.labels[name].codes)
        else:
            rank = rank_within(part.parent(layout.joined(factor.parents)))[part.codes]
        count = factor.count or int(rank.max()) + 1
        index, size = index * count + rank, size * count
    check_length(":".join(names), size, given)
    return index


def check_length(term: str, size: int, given: int) -> None:
    if given != size:
        fix = "give one for each level, in order" + (", the last factor varying fastest" if ":" in term else "")
        raise fault(f"{term} has {size} levels, but there are {given} means", fix)


def noise_parts(layout: Layout, variances: Mapping[str, float]) -> dict[Term, tuple[Partition, float]]:
    """An implied term with no variance takes no draws, so a seed gives the same data with and without it."""
    terms = layout.terms
    drawn = [term for term in terms.random if term.name not in terms.implied or variances.get(term.name)]
    return {term: (layout.part(term), variances.get(term.name, 0.0)) for term in drawn}


def draw_noise(parts: Sequence[tuple[Partition, float]], rng: np.random.Generator, n: int, count: int) -> Floats:
    """Rows by `count` simulated experiments."""
    noise = np.zeros((n, count))
    for part, variance in parts:
        # In order of first appearance, so that the draws do not depend on how labels sort.
        noise += (
            math.sqrt(variance)
            * rng.standard_normal((part.count, count))[np.argsort(np.argsort(part.first))[part.codes]]
        )
    return noise


def simulate(
    spec: Spec,
    data: Dataset | None,
    means: Mapping[str, Sequence[float]],
    variances: Mapping[str, float],
    seed: int | None,
) -> Sheet:
    seed, _, notes = seeded(seed)
    spec = replace(spec, responses=spec.responses_or_default)
    if data is None:
        frame = randomize(spec, seed).frame
        data = as_dataset(spec, frame)
    else:
        labelled = {name: np.array(list(map(str, x.names)), dtype=object)[x.codes] for name, x in data.labels.items()}
        frame = sheet_frame(spec, labelled | covariate_columns(spec, data.table))
        frame = frame.drop(columns=[spec.header(name) for name in spec.units - data.labels.keys()])
    layout = Layout(data)
    known = resolve_variances(layout.terms, variances)
    if absent := [term.name for term in layout.terms.random if term.name not in known]:
        known |= {name: float(name == layout.terms.finest.name) for name in absent}
        notes.append(
            warning(
                "variance-assumed", f"No variance was given, so took {listing(f'{n} = {known[n]:g}' for n in absent)}."
            )
        )
    signals, found = _signals(layout, means)
    spread = max((max(listed) - min(listed) for listed in means.values()), default=None)
    found += scale_notes(spec.responses, spread, 0.0, "Give the means on that scale.")
    if repeated := layout.terms.repeated:
        found.append(info("repeated-measures", f"The errors were drawn equally correlated over {listing(repeated)}."))
    rng = np.random.default_rng([seed, 1])
    for name, values in data.covariates.items():
        if np.isnan(values).all():
            covariate, drawn = spec.covariates[name], rng.standard_normal(data.n)
            frame[spec.header(covariate.column)] = back_transformed(drawn, covariate)
            notes.append(info("covariate", f"{name} was drawn as standard normal, with no effect on the response."))
    for response in {response.column: response for response in spec.responses}.values():
        within = spec.closure(response.on or spec.units)
        parts = [part for term, part in noise_parts(layout, known).items() if within.issuperset(term.heads)]
        y = draw_noise(parts, rng, data.n, 1)[:, 0] + sum(
            values for names, values in signals.items() if within >= set(names)
        )
        frame[spec.header(response.column)] = back_transformed(y, response)
    return Sheet(frame, seed, [info("simulated", "These data are simulated."), *notes, *found])


def _signals(
    layout: Layout, means: Mapping[str, Sequence[float]]
) -> tuple[dict[tuple[str, ...], Floats | float], list[Note]]:
    """The first term's means set the overall level; each term adds its deviations."""
    signals: dict[tuple[str, ...], Floats | float] = {}
    levels = []
    for text, listed in means.items():
        names, values = factor_names(layout.spec, text), np.array(listed, dtype=float)
        if not np.all(np.abs(values) < 1e50):
            raise fault(f"the means of {text} are not all finite", "give numbers")
        if any(set(cell_order(layout.spec, names)) & set(cell_order(layout.spec, other)) for other in signals):
            raise fault(
                f"the means of {text} overlap with those of another term", "give the means of the finer term alone"
            )
        signals[names] = values[cell_index(layout, names, len(values))] - values.mean()
        levels.append(values.mean())
    message = (
        "The terms' means have different averages. The first sets the overall level; the others add their deviations."
    )
    signals[()] = levels[0] if levels else 0.0
    return signals, [info("means-centred", message)] if levels and not np.allclose(levels, levels[0]) else []
