"""The parameters of a covariance by name, and what to say when the data cannot settle them."""

from dataclasses import replace

import numpy as np

from hasse.data.layout import Layout
from hasse.errors import Note, info, warning
from hasse.fitting.matrices import row_products
from hasse.fitting.newton import conditioning, weakest_direction
from hasse.fitting.structured.component import Bounds
from hasse.fitting.structured.described import Association, Described, Variance
from hasse.fitting.structured.effects import Effects
from hasse.fitting.structured.likelihood import Point
from hasse.fitting.structured.order import simpler_for
from hasse.fitting.structured.search import chart_at
from hasse.phrases import listing
from hasse.tolerances import NEGLIGIBLE

# Below this conditioning of the information, some parameters cannot be told apart.
_UNIDENTIFIED = 1e-9
# A parameter with less weight than this in the undetermined direction is not to blame.
_INVOLVED = 0.05
# A correlation matrix with an eigenvalue below this is singular, for all that a search can tell.
_SINGULAR = 1e-6
# Halving a variance at its floor would still raise the log likelihood by about this much, if it has no maximum.
_UNBOUNDED = 0.1
# Error df among complete series, for each level, that keep the tests near their level.
_ENOUGH = 3


class Parameters:
    def __init__(self, layout: Layout, described: list[Described]) -> None:
        self.layout, self.terms = layout, layout.terms
        self.components = [each.component for each in described]
        self.offsets: dict[str, int] = {}
        self.variances: dict[str, list[Variance]] = {}
        self.associations: list[Association] = []
        self.count = 0
        for each in described:
            start = self.offsets[each.component.name] = self.count
            self.variances[each.component.name] = [replace(v, index=start + v.index) for v in each.variances]
            for a in each.associations:
                between = a.between and (start + a.between[0], start + a.between[1])
                self.associations.append(replace(a, index=start + a.index, between=between))
            self.count += each.component.count
        self.idle = np.zeros(self.count, dtype=bool)  # correlations that no series informs, and no test needs
        if isinstance(finest := self.components[-1], Effects) and finest.d > 1:
            self.idle[self.offsets[finest.name] + finest.index[finest.unpaired]] = True
        self.names = {v.index: f"the variance of {v.name}" for of_term in self.variances.values() for v in of_term}
        self.names |= {a.index: f"the correlation {'of' if a.between else 'over'} {a.name}" for a in self.associations}

    def _listed(self, indices: np.ndarray) -> str:
        return listing((self.names[i] for i in np.flatnonzero(indices).tolist()), 4)

    def _no_tests(self, code: str, cause: str) -> Note:
        return warning(code, f"{cause}, so there are no tests. " + simpler_for(self.layout))

    def unmeasured(self, start: Point) -> Note | None:
        """Return a note if some parameters touch no residual, as with the variance of a group of one."""
        reach = row_products(start.moved, start.moved)
        whole = np.diag(start.forms[0])
        lacking = (reach <= NEGLIGIBLE**2 * reach.max()) | (np.diag(start.average) <= NEGLIGIBLE * whole)
        if not (lacking := lacking & ~self.idle).any():
            return None
        cause = f"Too few units, or units that do not differ, leave nothing to estimate {self._listed(lacking)} from"
        return self._no_tests("too-few-units", cause)

    def tangled(self, point: Point, bounds: Bounds) -> Note | None:
        chart = chart_at(point, bounds)
        if conditioning(information := chart.turned(point.expected)) > _UNIDENTIFIED:
            return None
        direction = chart.change @ np.divide(*weakest_direction(information))
        weights = np.abs(direction) * np.sqrt(np.abs(np.diag(point.expected)))
        names = self._listed(weights >= _INVOLVED * weights.max())
        return self._no_tests("not-identifiable", f"In this layout {names} cannot be told apart")

    def degenerate(self, point: Point, bounds: Bounds) -> Note | None:
        """Return a note if the likelihood grows without limit, because some residuals can be fitted exactly."""
        vanishing = bounds.positive & (point.theta <= bounds.least) & (point.theta * point.score < -_UNBOUNDED)
        if vanishing.any():
            return self._no_tests("too-few-units", f"The fit leaves no variation at all for {self._listed(vanishing)}")
        if isinstance(finest := self.components[-1], Effects) and finest.d > 1:
            matrices = finest.completed(point.theta[self.offsets[finest.name] :])
            scales = np.diagonal(matrices, axis1=1, axis2=2)
            if conditioning(matrices).min() < _SINGULAR or scales.min() < NEGLIGIBLE * scales.max():
                cause = (
                    f"The {finest.units.count:,} series are too few, or too nearly alike at some level, for the "
                    f"{finest.count} parameters of an unstructured covariance"
                )
                return self._no_tests("too-few-units", cause)
        return None

    def idle_notes(self) -> list[Note]:
        if not self.idle.any():
            return []
        message = f"No series has both levels, so {self._listed(self.idle)} has no estimate. The tests do not need it."
        return [info("covariance", message)]

    def small_sample_notes(self, layout: Layout) -> list[Note]:
        """Return a warning if few series are complete under an unstructured covariance.

        Kenward and Roger's test is exact on complete series, but too liberal on a few that have gaps.
        """
        finest = self.components[-1]
        if not (isinstance(finest, Effects) and finest.d > 2) or (finest.units.sizes == finest.d).all():
            return []
        between = self.terms.structures[finest.name].series & layout.spec.treatments
        whole = int(np.sum(finest.units.sizes == finest.d))
        if whole - layout.of(between).count >= _ENOUGH * finest.d * finest.groups.count:
            return []
        message = (
            f"Only {whole} series are complete, which is few for an unstructured covariance of {finest.d} levels. "
            "Tests with several df may then reject up to twice as often as they should. "
        ) + simpler_for(self.layout)
        return [warning("small-sample", message)]

    def boundary_notes(self, point: Point, bounds: Bounds) -> list[Note]:
        theta, boundaries = point.theta, []
        at_limit = (theta <= bounds.least) | (theta >= bounds.most)
        if (floored := at_limit & bounds.positive).any():
            boundaries.append(f"{self._listed(floored)} is as good as zero")
        boundaries += [
            f"{self.names[a.index]} is at its limit, {round(theta[a.index]):.0f}"
            for a in self.associations
            if at_limit[a.index]
        ]
        for index in bounds.matrices:
            if conditioning(theta[index]) < _SINGULAR and theta[index].any():
                named = np.isin(np.arange(len(theta)), np.diag(index))
                boundaries.append(f"the effects behind {self._listed(named)} are perfectly correlated")
        if not boundaries:
            return []
        message = (
            f"The fit is at a boundary: {listing(boundaries, 4)}. The data cannot settle so rich a covariance, and the "
            "tests are approximate. "
        ) + simpler_for(self.layout)
        return [warning("boundary", message)]
