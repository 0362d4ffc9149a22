"""Groups with no events at all, or nothing else, whose mean has no finite estimate on the link scale.

Newton's method on the fixed effects alone finds them. It settles within a few steps for every other observation, but
moves these about one unit further at each.
"""

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.families.linked import LinkedFamily
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.fixed.ranks import whitening
from hasse.phrases import counted, listing

# By this step a separated group's weight is about 1e-8, which the equations can still resolve.
STEPS = 18
# Beside weights larger than this, they could not.
_LARGEST_WEIGHT = 1e4
SETTLED, _STILL_MOVING, LONGEST_STEP = 1e-7, 0.3, 5.0


def separated_rows(fixed: FixedPart, family: LinkedFamily, y: Floats) -> tuple[Bools, Floats]:
    """Return the separated rows, and the fixed effects' fit to the others."""
    separated, sides = np.zeros(len(y), dtype=bool), family.sides(y)
    eta = family.starting_eta(y)
    while not separated.all():
        eta = family.starting_eta(y)
        white = whitening(fixed.matrix.gram(np.where(separated, 0.0, 1.0)), fixed.scale)[0]
        for step in range(STEPS):
            working, weights = family.linearized(y, eta)
            weights = np.where(separated, 0, np.minimum(weights, _LARGEST_WEIGHT) if sides.any() else weights)
            # After the first step eta lies in the model, and only its change need be solved for.
            base = eta if step else 0
            score = white.T @ fixed.matrix.transposed_times(weights * (working - base))
            solved = np.linalg.lstsq(white.T @ fixed.matrix.gram(weights) @ white, score)[0]
            change = np.where(separated, 0, base + fixed.matrix.times(white @ solved) - eta)
            # A step away from what was observed may overshoot, by as much as its exponential.
            wrong = np.abs(change[sides * change <= 0]).max(initial=0)
            eta = eta + (change * LONGEST_STEP / wrong if step and wrong > LONGEST_STEP else change)
            if np.abs(change).max() < SETTLED:
                return separated, eta
        if not (moving := sides * change > _STILL_MOVING).any():
            break
        separated |= moving
    return separated, eta


def described(fixed: FixedPart, family: LinkedFamily, y: Floats, separated: Bools) -> str:
    """Return a sentence that names the largest groups that account for those rows."""
    layout, sides = fixed.layout, family.sides(y)
    left, groups = separated.copy(), []
    for term in layout.terms.fixed[1:]:
        part = layout.part(term)
        whole = np.abs(part.sums(sides * separated)) == part.sizes
        for level in np.flatnonzero(whole & (part.sums(left.astype(float)) > 0)):
            row = int(part.first[level])
            where = ", ".join(f"{name} {layout.label(name, row)}" for name in term.heads)
            groups.append(f"{where} has {family.ends.at(sides[row])}")
        left &= ~whole[part.codes]
    if left.any():
        rows = layout.table_rows[left]
        names = listing([term.name for term in layout.terms.fixed[1:]] + list(layout.covariates), 4)
        groups.append(f"{counted(len(rows), 'outcome')} ({layout.data.table.where(rows)}) follow exactly from {names}")
    return f"{listing(groups, 6)}."
