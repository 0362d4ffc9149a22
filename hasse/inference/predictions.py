"""Predicted effects of the levels of random terms, and the heritability of random treatments."""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Floats, Ints
from hasse.data.layout import Layout
from hasse.errors import Note, fault, info
from hasse.fitting.result import Options, Predictor, Result, number
from hasse.inference.margins import as_slope
from hasse.inference.rows import PredictionRow
from hasse.phrases import listing
from hasse.structure.terms import Structure, Term, slope_names
from hasse.text import natural_order


@dataclass(frozen=True)
class Predicted:
    rows: list[PredictionRow]
    heritability: dict[str, float]
    notes: list[Note]
    term: Term | None = None  # if one was named


def predictor_of(result: Result) -> Predictor | None:
    """Return the predictor of a fit by REML, whatever the method, so that the effects shrink."""
    if result.method.predicted_effects:
        return result.predictor
    from hasse.fitting.mixed.model import Reml

    return Reml(result.layout, Options()).fit(result.y).predictor


def random_treatments(result: Result) -> list[Term]:
    return [term for term in result.layout.terms.random if term.kind == "treatment" and len(term.heads) == 1]


def heritabilities(result: Result) -> dict[str, float]:
    terms = random_treatments(result)
    return _heritabilities(predictor_of(result), terms) if terms else {}


def _heritabilities(predictor: Predictor | None, terms: list[Term]) -> dict[str, float]:
    return {term.name: h for term in terms if predictor and (h := predictor.heritability(term.name)) is not None}


def predictions(result: Result, text: str | None = None, errors: bool = True) -> Predicted:
    """Return the predicted effects of the term named, or of all random terms above the finest."""
    if result.method.of_hazards:
        from hasse.fitting.survival.model import without_means

        raise without_means("predicted effects of units")
    layout, predictor = result.layout, predictor_of(result)
    terms = list(layout.terms.random[:-1])
    if text is not None and (slope := slope_names(layout.spec, text)):
        return _slopes(result, ":".join(slope[0]), slope[1])
    if text is not None:
        if (wanted := layout.terms.find(text)) not in terms:
            fix = f"name {listing((term.name for term in terms), last='or')}" if terms else "declare a random factor"
            kind = "the finest unit" if wanted.random else "fixed; `hasse means` gives its means"
            raise fault(f"{wanted.name} has no predicted effects, because it is {kind}", fix)
        if not (
            predictor and predictor.heritability(wanted.name) is not None or wanted.name in layout.terms.structures
        ):
            raise fault(
                f"{wanted.name} has no variance in this fit, so its effects cannot be predicted",
                "see the notes of `hasse analyze`",
            )
        terms = [wanted]
    rows: list[PredictionRow] = []
    for term in terms if predictor else ():
        order, first = natural_order(levels := level_names(layout, term.heads)), layout.part(term).first
        codes = {name: layout.joined((name,)).codes[first] for name in term.factors}
        above = [other for other in layout.terms.random if other.factors < term.factors]
        means = fixed_means(result, codes) + summed(predictor, {x.name: layout.part(x).codes[first] for x in above})
        for name, prediction in predictor.predict(term.name, errors).items() if predictor else ():
            base = means if name == term.name else np.full(len(first), np.nan)
            effects, se = prediction.effects.tolist(), prediction.se.tolist()
            rows += [
                {
                    "term": name,
                    "level": levels[i],
                    "estimate": effects[i],
                    "se": number(se[i]),
                    "mean": number(base[i] + effects[i]),
                }
                for i in order
            ]
    message = (
        "Predicted effects are shrunk toward zero, the more so the less is known of a level. Their standard errors "
        "take the variances as known."
    )
    treatments = [term for term in random_treatments(result) if term in terms]
    named = None if text is None else terms[0]
    return Predicted(rows, _heritabilities(predictor, treatments), [info("predictions", message)], named)


def _slopes(result: Result, text: str, covariate: str) -> Predicted:
    """Return the predicted random slopes.

    The `mean` of each level is its own slope: that of its treatments, plus its effect.
    """
    layout = result.layout
    term = layout.terms.find(text) if text else layout.terms.all[0]
    if covariate not in layout.terms.structures.get(term.name, Structure()).slopes:
        fix = (
            f"add `+ {term.name}:{covariate}` to the `model` line"
            if term.random
            else "use `hasse means` for its slopes"
        )
        raise fault(f"the design has no random slope {text}:{covariate}", fix)
    predicted, fixed, first = predictions(result, term.name), result.estimates.fixed, layout.part(term).first
    known = fixed.effects.observed(first, [name for name in fixed.effects.factors if name in term.factors])
    slopes = as_slope(fixed, fixed.mean_rows(known, len(first)), covariate) @ result.estimates.beta
    usual = dict(zip(level_names(layout, term.heads), slopes.tolist(), strict=True))
    rows = [row for row in predicted.rows if row["term"] == f"{term.name}:{covariate}"]
    return Predicted([row | {"mean": usual[row["level"]] + row["estimate"]} for row in rows], {}, predicted.notes, term)


def level_names(layout: Layout, names: tuple[str, ...]) -> list[str]:
    firsts = layout.joined(names).first.tolist()
    return [":".join(layout.data.address(names, layout.table_row(row)).values()) for row in firsts]


def summed(predictor: Predictor | None, levels: dict[str, Ints]) -> Floats | float:
    """Return the sums of the predicted effects of one level of each term. A level of -1 has no data, and so none."""
    each = ((predictor.predict(term, False).get(term), codes) for term, codes in levels.items() if predictor)
    return sum((np.append(predicted.effects, 0.0)[codes] for predicted, codes in each if predicted), 0.0)


def fixed_means(result: Result, codes: dict[str, Ints]) -> Floats:
    """Return the fixed part at these levels, over those of the other fixed factors.

    Where empty cells leave the overall mean open, that of the observations stands for it.
    """
    count = len(next(iter(codes.values())))
    if not result.has_estimates:
        return np.full(count, np.nan)
    fixed = result.estimates.fixed
    known = {name: codes[name] for name in fixed.effects.factors if name in codes}
    rows = fixed.mean_rows(known, count if known else 1)
    if not (known or fixed.estimable(rows)[0]):
        rows = fixed.gram[:1] / fixed.layout.n
    return np.broadcast_to(np.where(fixed.estimable(rows), rows @ result.estimates.beta, np.nan), count)
