"""Filling a layout with responses from given means and variances."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hasse.arrays import Floats
from hasse.data.dataset import Dataset
from hasse.data.layout import Layout
from hasse.data.matching.match import covariate_columns
from hasse.data.matching.numbers import back_transformed
from hasse.data.partition import rank_within
from hasse.errors import Note, fault, info
from hasse.families.series import measured
from hasse.language.spec import Spec
from hasse.phrases import listing
from hasse.planning.plans.generalized import check_truth, linked, sized
from hasse.planning.plans.noise import Noise, Truth
from hasse.planning.plans.randomize import randomize
from hasse.planning.plans.sheet import Sheet, as_dataset, seeded, sheet_frame
from hasse.planning.power.scale import scale_notes
from hasse.structure.terms import factor_names, slope_names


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


def require_places(data: Dataset, option: str) -> None:
    """Covariates can be drawn at random, but positions cannot."""
    for name in (name for name, values in data.positions.items() if np.isnan(values).any()):
        fix = f"give a layout that has {name} in every row, {option}"
        raise fault(
            f"the errors are correlated over {name}, whose values are not known", fix, data.spec.correlation_span
        )


def simulate(
    spec: Spec, data: Dataset | None, means: Mapping[str, Sequence[float]], truth: Truth, seed: int | None
) -> Sheet:
    seed, _, notes = seeded(seed)
    spec = replace(spec, responses=tuple(map(measured, spec.responses)))
    exact = [r.column for r in spec.responses if r.family.simulated != r.family]
    notes += [info("simulated", f"Every value of {listing(exact)} is exact; none is a bound.")] if exact else []
    events = {r.event: r.family.happened[0] for r in spec.responses if r.family.happened}
    spec = replace(spec, responses=tuple(r._replace(family=r.family.simulated) for r in spec.responses_or_default))
    if data is None:
        frame = randomize(spec, seed).frame
        data = as_dataset(spec, frame)
    else:
        labelled = {name: np.array(list(map(str, x.names)), dtype=object)[x.codes] for name, x in data.labels.items()}
        frame = sheet_frame(spec, labelled | covariate_columns(spec, data.table))
        frame = frame.drop(columns=[spec.header(name) for name in spec.units - data.labels.keys()])
    require_places(data, "as DATA")
    rng = np.random.default_rng([seed, 1])
    slopes = {text: listed for text, listed in means.items() if slope_names(spec, text)}
    sloped = {named[1] for text in slopes if (named := slope_names(spec, text))} | {s.covariate for s in spec.slopes}
    drawn = []
    sloped = {spec.covariates[name].base for name in sloped}
    for name, values in ((name, data.covariates[name]) for name in spec.first_powers):
        if np.isnan(values).all():
            same = dict.fromkeys([name, *spec.powers_of(name)], rng.standard_normal(data.n))
            data = replace(data, covariates=data.covariates | same)
            frame[spec.header(spec.covariates[name].column)] = back_transformed(
                data.covariates[name], spec.covariates[name]
            )
            effect = "" if name in sloped else ", with no effect on the response"
            drawn.append(info("covariate", f"{name} was drawn as standard normal{effect}."))
        elif name in sloped and np.isnan(values).any():
            raise fault(f"{name} has a slope, but some rows have no value of it", "fill them in, or leave them out")
    layout = Layout(data)
    check_truth(spec.responses, truth)
    levels = {text: listed for text, listed in means.items() if text not in slopes}
    spread = max((max(listed) - min(listed) for listed in levels.values()), default=None)
    found = scale_notes([r for r in spec.responses if not r.linked], spread, 0.0, "Give the means on that scale.")
    if repeated := layout.terms.repeated:
        found.append(info("repeated-measures", f"The errors were drawn equally correlated over {listing(repeated)}."))
    for response in {response.column: response for response in spec.responses}.values():
        within = spec.closure(response.on or spec.units)
        family = response.linked
        noise, units = Noise(layout, truth, assume=True, generalized=bool(family)), layout.of(within)
        own = {text: linked(response, listed) for text, listed in levels.items()} if family else levels
        signals, centred = _signals(layout, own, family.usual_level if family else 0.0)
        y = noise.draw(rng, 1, within)[:, 0] + sum(values for names, values in signals.items() if within >= set(names))
        for text, listed in slopes.items():
            y += units.means(slope_signal(layout, text, np.array(listed, dtype=float)))[units.codes]
        if family:
            sizes = sized(data, response, truth.size).sizes.get(response.size or "", np.ones(data.n))
            dispersion = truth.dispersion or family.usual_dispersion
            drawn_once = family.sized(sizes[units.first]).draw(y[units.first], dispersion, rng)
            frame[spec.header(response.column)] = family.cells(drawn_once[units.codes])
            if response.second:
                frame[spec.header(response.second)] = sizes if np.any(sizes % 1) else sizes.astype(np.int64)
        else:
            frame[spec.header(response.column)] = back_transformed(y, response)
            if response.event:
                frame[spec.header(response.event)] = events.get(response.event, 1)
            if response.size:
                frame[spec.header(response.size)] = 0.0
                found.append(info("simulated", f"{response.size} is 0 throughout, so {response.column} is the change."))
        notes += noise.notes
        found += centred
    notes = [info("simulated", "These data are simulated."), *notes, *drawn, *found]
    return Sheet(frame, seed, list(dict.fromkeys(notes)))


def slope_signal(layout: Layout, text: str, slopes: Floats) -> Floats:
    """What a slope for each cell adds to the response. The lines keep their means at the covariate's centre."""
    names, x = slope_names(layout.spec, text) or ((), "")
    if not np.all(np.abs(slopes) < 1e50):
        raise fault(f"the slopes of {text} are not all finite", "give numbers")
    if not names and slopes.size != 1:
        raise fault(f"{x} has one slope, but {slopes.size} were given", f"for one in each group, name GROUP:{x}")
    return slopes.ravel()[cell_index(layout, names, slopes.size)] * (layout.covariates[x] - layout.centre(x))


def _signals(
    layout: Layout, means: Mapping[str, Sequence[float] | Floats], otherwise: float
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
    signals[()] = levels[0] if levels else otherwise
    return signals, [info("means-centred", message)] if levels and not np.allclose(levels, levels[0]) else []
