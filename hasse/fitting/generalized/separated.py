"""The fit when some groups are separated. Zeros say nothing of how units vary, so the other rows give the variances."""

from dataclasses import replace

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.partition import Partition
from hasse.errors import Note, warning
from hasse.families.linked import LinkedFamily
from hasse.fitting.anatomy.design_errors import Error, design_errors
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.generalized import iteration
from hasse.fitting.generalized.iteration import ExactFitError, Linearized, weighted_equations
from hasse.fitting.generalized.penalized import QuasiDeviance
from hasse.fitting.generalized.profile import Profile
from hasse.fitting.generalized.separation import described
from hasse.fitting.generalized.solutions import solve
from hasse.fitting.generalized.variances import Variances, variances_of
from hasse.fitting.mixed.covariance import RandomPart
from hasse.fitting.mixed.likelihood import Point
from hasse.fitting.mixed.ratios import ResidualVariance
from hasse.fitting.newton import conditioning
from hasse.phrases import listing

# Above this conditioning of the information, and this trace, a variance can be told from the others.
_IDENTIFIED = 1e-7

Parts = dict[str, Partition]


class Separated:
    def __init__(self, fixed: FixedPart, family: LinkedFamily, y: Floats, rows: Bools) -> None:
        self.fixed, self.family, self.y, self.rows = fixed, family, y, rows
        self.others = fixed.without(rows)
        self.residual_df = int(np.count_nonzero(~rows)) - self.others.rank
        self.choices: list[Note] = []  # on how the variances were chosen

    def variances(self, rows: Parts, above: Parts, residual: ResidualVariance, eta: Floats) -> Variances | None:
        """Return the variances from the rows that are not separated, or None if that fit does not converge.

        `rows` has the finest unit, if it has a variance.
        """
        if self.residual_df <= 0:
            return Variances()
        random = RandomPart(rows | self._identified(above))
        try:
            fit, self.choices = solve(self.others, random, residual, self.family, self.y, eta, self.rows)
        except ExactFitError:
            return Variances()
        return variances_of(fit.point) if fit else None

    def _identified(self, above: Parts) -> Parts:
        """Return the terms whose variances the other rows can tell apart.

        Blocks with one row left, say, cannot be told from the rows. The finer term then holds both variances.
        """
        kept: Parts = {}
        weights, ones = (~self.rows) * 1.0, np.ones(len(self.rows))
        for name in sorted(above, key=lambda name: -above[name].count):
            random = RandomPart(kept | {name: above[name]})
            equations = weighted_equations(
                self.others, self.others.white, random, ones, weights, iteration.PURE_CHANCE
            )[0]
            point = Point(equations, np.ones(len(random.names)))
            if point.traces.min() > _IDENTIFIED and conditioning(point.expected) > _IDENTIFIED:
                kept[name] = above[name]
        return kept

    def fit(self, parts: Parts, variances: Variances) -> tuple[Linearized, Profile]:
        """Return the fit of all the rows, padded, at these variances, and its profile."""
        fixed, finest = self.fixed, self.fixed.layout.terms.finest.name
        about_rows = variances.about_rows and variances.of(finest) > 0
        expanded = (name for name in parts if (about_rows or name != finest) and variances.of(name))
        random = RandomPart({name: parts[name] for name in expanded})
        sizes = np.array([variances.of(name) for name in random.names])
        # Where the rows' effects are among the others, a trace of kappa bounds the weights.
        kappa = 1 / iteration.LARGEST_WEIGHT if about_rows else variances.of(finest)
        raw = QuasiDeviance(fixed, random, self.y, sizes, variances.dispersion, kappa, self.family)
        profile = Profile(raw, self.rows, self.others.null)
        eta, random = profile.fit.eta(profile.best), RandomPart(parts)
        residual = ResidualVariance(
            variances.dispersion, known=True, beside_rows=finest in parts, about_rows=about_rows
        )
        working, weights = iteration.linearized(profile.fit.family, profile.fit.y, eta, residual)
        equations = weighted_equations(fixed, fixed.white, random, working, weights, residual)[0]
        point = Point(equations, np.array([variances.ratios.get(name, 0.0) for name in random.names]))
        return Linearized(point, profile.best.beta, eta, working), profile

    def errors(self, planned: dict[str, Error], strata: dict[str, str]) -> dict[str, Error]:
        """Return each term's error, with the df that the other rows leave.

        Wald tests rest on the other rows alone, and have their df. Tests by deviance keep the design's.
        """
        if self.residual_df <= 0:
            return planned
        left = design_errors(self.fixed.layout.among(~self.rows), self.fixed, strata)
        return {
            name: replace(error, df=error.df._replace(exact=left[name].df.exact or error.df.exact))
            for name, error in planned.items()
        }

    def notes(self, variances: Variances, wanted: list[str]) -> list[Note]:
        layout, terms = self.fixed.layout, self.fixed.layout.terms
        message = (
            f"{described(self.fixed, self.family, self.y, self.rows)} They stay in the analysis, and tests that use "
            f"them are by deviance. On the {self.family.link} scale, their means and the differences and ratios "
            "that use them have a bound but no true estimate: report the counts, and the limit that is given."
        )
        notes = [*self.choices, warning("separation", message, layout.data.table.span_of(layout.table_rows[self.rows]))]
        measured = [terms.by_name[name].factors for name in variances.ratios]
        unmeasured = [
            name
            for name in wanted
            if name not in variances.ratios and not any(self._holds(factors, name) for factors in measured)
        ]
        if unmeasured:
            message = (
                f"The other rows are too few to show how much {listing(unmeasured)} varies, so the tests take that as "
                "pure chance. If those units really differ, p is too small. --permutations gives a test that does not "
                "assume this."
            )
            notes.append(warning("pure-chance", message))
        return notes

    def _holds(self, factors: frozenset[str], name: str) -> bool:
        """Return whether the other rows are grouped alike by these factors and by this term."""
        layout, kept = self.fixed.layout, np.flatnonzero(~self.rows)
        first, second = layout.of(factors).take(kept), layout.part(layout.terms.by_name[name]).take(kept)
        return first.count == second.count and first.refines(second)
