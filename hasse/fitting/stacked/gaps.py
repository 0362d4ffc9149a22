"""Which patterns of missing values leave a model as it is, so that a weight of zero can stand for them.

Lost rows can change the terms, their strata, what is estimable, and the method. Each of those is checked.
"""

from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats, turned
from hasse.data.layout import Layout
from hasse.fitting.choice import unbalanced_method
from hasse.fitting.fixed.columns import centre_points
from hasse.fitting.methods import Method
from hasse.fitting.stacked.likelihood import Columns
from hasse.fitting.stacked.normal import NormalStack
from hasse.structure.terms import Terms

# A contrast must keep this share of its information, far above where a single fit would count it as lost.
_KEPT = 1e-5
# A contrast with less than this share of its information in a stratum has none there.
_ABSENT = 1e-10


class Gaps:
    def __init__(self, stack: NormalStack) -> None:
        self.stack, self.layout, self.fixed = stack, stack.model.layout, stack.model.fixed

    @property
    def possible(self) -> bool:
        """Whether any gaps can be stacked.

        Separate slopes make each test depend on the centre of the rows that are there.
        """
        fixed, layout = self.fixed, self.layout
        return not (fixed.null.size or fixed.aliases or fixed.effects.centred or layout.slopes or layout.on)

    def methods(self, present: Bools) -> list[Method | None]:
        """Return the method of each pattern, or None if the stack cannot fit it. `present` is patterns by rows."""
        kept = self._keep_ranks(present * 1.0)
        return [self._method(pattern) if ranks else None for pattern, ranks in zip(present, kept, strict=True)]

    def _method(self, present: Bools) -> Method | None:
        rows = np.zeros(self.layout.data.n, dtype=bool)
        rows[self.layout.table_rows[present]] = True
        layout = Layout(self.layout.data, rows)
        if _shape(layout.terms) != self._own_shape or centre_points(layout)[0]:
            return None
        return unbalanced_method(layout, self.stack.model.options)

    @cached_property
    def _own_shape(self) -> tuple[object, ...]:
        return _shape(self.layout.terms)

    @cached_property
    def _strata(self) -> list[Columns]:
        """The columns of X, and then what varies of them within each stratum's levels, each set made orthonormal."""
        x = self.stack.columns.x
        strata = [Columns([], x)]
        for part in map(self.layout.part, self.layout.terms.strata[:-1]):
            within = x - part.means(x)[part.codes]
            shares, directions = np.linalg.eigh(within.T @ within)
            if (varying := shares > _ABSENT).any():
                strata.append(Columns([part], within @ (directions[:, varying] / np.sqrt(shares[varying]))))
        return strata

    def _keep_ranks(self, weights: Floats) -> Bools:
        """Mark the patterns that keep the rank of X in every stratum.

        Fewer rows can only add to a null space, so an equal rank means that every set of terms keeps its df.
        """
        kept = np.ones(len(weights), dtype=bool)
        for columns in self._strata:
            products = columns.weighted(weights)
            information = products.gram - turned(products.link) @ (
                products.link / np.maximum(products.mass, 1)[:, :, None]
            )
            # No eigenvalue is above 1, so most patterns pass on the determinant, which costs far less.
            doubtful = np.linalg.det(information) < _KEPT
            kept[doubtful] &= np.linalg.eigvalsh(information[doubtful])[:, 0] > _KEPT
        return kept


def _shape(terms: Terms) -> tuple[object, ...]:
    lines = [(term.name, term.factors, term.kind, term.random, term.random or term.levels) for term in terms.all]
    return lines, terms.implied, terms.repeated, terms.structures
