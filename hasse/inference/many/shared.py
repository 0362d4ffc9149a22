"""What many responses show together that no one of them could: a floor, and groups that vary unequally."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.dataset import Dataset
from hasse.data.layout import Layout
from hasse.data.matching.responses import Responses
from hasse.errors import HasseError
from hasse.inference.many.floors import Floor, find_floor, varies, zeros_of_reads
from hasse.inference.many.group_variances import CONSTANT, evenly_spread, sample_of, variance_ratios
from hasse.inference.many.moderate import FEWEST
from hasse.inference.many.patterns import Pattern, described_rows
from hasse.inference.many.strata import Stratum, tested_strata
from hasse.language.spec import Contrast
from hasse.phrases import listing
from hasse.structure.skeleton import declared_lines


@dataclass(frozen=True)
class Spread:
    """How the groups of one stratum vary."""

    stratum: Stratum
    values: Floats  # rows by responses, without those at a floor
    ratios: Floats | None  # of the groups' variances, if they differ

    @cached_property
    def means(self) -> Floats:
        """The means, as responses by units."""
        return self.stratum.means(self.values)

    @property
    def constant(self) -> Bools:
        """For each group, whether its units are alike in every response."""
        groups = self.stratum.groups
        if self.ratios is None:
            return np.zeros(groups.count, dtype=bool)
        means = sample_of(self.means).T
        alike = [varies(means[groups.codes == k]).mean() < 0.5 for k in range(groups.count)]
        return np.asarray((self.ratios <= CONSTANT) & alike)

    @property
    def constant_names(self) -> str:
        return listing([self.stratum.group_names[k] for k in np.flatnonzero(self.constant)], 3)

    @property
    def extremes(self) -> str:
        """In words, the groups that vary most and least, of those that vary. It is empty if there are not two."""
        if self.ratios is None or np.sum(~self.constant) < 2:
            return ""
        ratios, names = np.where(self.constant, np.nan, self.ratios), self.stratum.group_names
        most, least = np.nanargmax(ratios), np.nanargmin(ratios)
        times = np.sqrt(ratios[most] / ratios[least])
        amount = f"{times:.3g} times" if times < 100 else "far above"
        return f"Across the responses, the SD of {names[most]} is {amount} that of {names[least]}"


@dataclass(frozen=True)
class Shared:
    names: list[str] = field(default_factory=list)
    values: Floats = field(default_factory=lambda: np.empty((0, 0)))  # rows by responses, without those at a floor
    floor: Floor | None = None
    spreads: list[Spread] = field(default_factory=list)
    zeros: Bools | None = None  # rows by responses, if they look like few reads


def shared_by(
    data: Dataset, responses: Responses, values: Floats, patterns: list[Pattern], ss: int,
    errors: dict[str, str] | None = None, contrast: Contrast | None = None,
) -> Shared:  # fmt: skip
    """Return what the plain measurements show together.

    Without `errors`, each term has the error that the design gives it.
    """
    plain = np.zeros(len(responses), dtype=bool)
    for pattern in patterns:
        plain[pattern.members] = pattern.plain
    if plain.sum() < FEWEST:
        return Shared()
    rows, names = described_rows(data), responses.names
    if not (plain.all() and rows.all()):
        values, names = values[rows][:, plain], [names[i] for i in np.flatnonzero(plain)]
    if floor := find_floor(values):
        values = np.where(floor.where, np.nan, values)
    strata = []
    with suppress(HasseError):  # The table's own rows say what is wrong with the layout.
        layout = Layout(data, rows)
        if not layout.terms.structures:
            strata = tested_strata(layout, errors or _declared_errors(layout), ss, contrast)
        # Repeated measures have errors of their own.
        strata = [stratum for stratum in strata if stratum.below or not layout.terms.repeated]
    some = np.ascontiguousarray(evenly_spread(values.T).T)
    spreads = [Spread(stratum, values, variance_ratios(stratum, stratum.means(some))) for stratum in strata]
    return Shared(names, values, floor, spreads, None if floor else zeros_of_reads(values))


def _declared_errors(layout: Layout) -> dict[str, str]:
    lines = declared_lines(layout.terms).items()
    return {
        name: next(iter(line.denominator)) for name, line in lines if line.denominator and len(line.denominator) == 1
    }
