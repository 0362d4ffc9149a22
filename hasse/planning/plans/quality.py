"""What a built plan achieves: efficiency factors, or aliases."""

import itertools

from hasse.errors import Note, info, warning
from hasse.phrases import listing
from hasse.planning.construction.arrange import Placement, Plan
from hasse.planning.construction.fractions import Fraction, word
from hasse.planning.plans.sheet import Efficiency
from hasse.tolerances import NEGLIGIBLE

# Past this many terms, each is adjusted for the blocks alone.
_MOST_ADJUSTED = 64


def plan_quality(placement: Placement, plan: Plan, names: list[str]) -> tuple[list[Note], list[Efficiency]]:
    """Return the notes on a plan for the factors of these names, and the efficiency of each term."""
    rows = _efficiencies(placement, plan, names)
    blocks, subject = (
        listing(filter(None, placement.blocking.finest)),
        listing(names[: len(placement.sizes_to_place)], 4),
    )
    within = f" within {blocks}" if blocks else ""
    opening = f"The plan for {subject} {f'is {plan.kind}' if plan.kind else 'was found by search'}."
    if plan.bound is not None:
        (row,) = rows
        if not row["efficiency"]:
            message = f"No plan was found that compares all levels of {subject}{within}. Use more or larger blocks."
            return [warning("disconnected", message)], rows
        best = row["efficiency"] > plan.bound - NEGLIGIBLE
        limit = "which no plan of this size can beat" if best else f"against an upper bound of {plan.bound:.4f}"
        return [info("plan", f"{opening} Its efficiency factor{within} is {row['efficiency']:.4f}, {limit}.")], rows
    message = opening + _on_each_term(placement, rows, within)
    serious = any(not row["efficiency"] and (not blocks or ":" not in row["term"]) for row in rows)
    notes = [warning("confounded", message) if serious else info("plan", message)]
    return [*notes, *(_aliases(placement, plan.fraction, names) if plan.fraction else [])], rows


def _on_each_term(placement: Placement, rows: list[Efficiency], within: str) -> str:
    """Say which terms lose some of their information, which lose all, and which lose none."""
    partial = [f"{row['term']} {row['efficiency']:.4f}" for row in rows if 0 < row["efficiency"] < 1 - NEGLIGIBLE]
    lost = [row["term"] for row in rows if not row["efficiency"]]
    text = f" The efficiency factors{within} are {listing(partial, 12)}." if partial else ""
    if partial and not rows[1:]:
        text = f" Its efficiency factor{within} is {rows[0]['efficiency']:.4f}."
    if lost:
        text += f" {listing(lost, 12)} cannot be estimated{within}, in whole or in part."
    if len(partial) + len(lost) < len(rows):
        whole = "main effect" if all(len(term) == 1 for term in placement.terms) else "term"
        text += f" Every {'other ' if partial or lost else ''}{whole} has an efficiency of 1."
    return text


def _efficiencies(placement: Placement, plan: Plan, names: list[str]) -> list[Efficiency]:
    levels, rows = placement.with_placed(plan.levels), []
    adjusted = len(placement.terms) <= _MOST_ADJUSTED and not plan.orthogonal
    for term in placement.terms:
        rivals = [other for other in placement.terms if adjusted and len(other) <= len(term) and other != term]
        value = placement.blocking.efficiency(placement.columns(levels, [term]), placement.columns(levels, rivals))
        rows.append(
            Efficiency(
                term=":".join(names[i] for i in sorted(term, key=lambda i: i < len(placement.sizes_to_place))),
                efficiency=value,
                bound=plan.bound,
            )
        )
    return rows


def _aliases(placement: Placement, fraction: Fraction, names: list[str]) -> list[Note]:
    if fraction.columns is None:
        message = "Other interactions are partly aliased with these terms. Name any that matter in a `model` line."
        return [info("aliased", message)]
    factors = range(len(placement.sizes_to_place))
    short = [(i,) for i in factors] + list(itertools.combinations(factors, 2))
    sets: dict[int, list[str]] = {}
    for term in sorted({*short, *placement.terms}, key=lambda term: (len(term), term)):
        sets.setdefault(word(fraction.columns, term), []).append(":".join(names[i] for i in term))
    counts = (*fraction.words, 0, 0, 0)[:3]
    message = f"The defining words of length 3, 4 and 5 number {counts[0]}, {counts[1]} and {counts[2]}. "
    chains = [" = ".join(terms[:8] + ["..."] * (len(terms) > 8)) for terms in sets.values() if terms[1:]]
    if not chains:
        return [info("aliased", message + "No main effects or two-factor interactions are aliased with each other.")]
    return [info("aliased", message + f"Aliased: {'; '.join(chains[:64])}{'; ...' if chains[64:] else ''}.")]
