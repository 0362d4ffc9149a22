"""From the Ct of each well to the expression of each sample: −ΔCt (Livak and Schmittgen 2001).

The mean Ct of several references is the log of their geometric mean (Vandesompele et al. 2002). A well with no Ct is
either a failure or a sign of too little template, and the sample's other wells say which.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from hasse.arrays import Bools, Floats
from hasse.data.dataset import Dataset, Omission
from hasse.data.matching.columns import required
from hasse.data.matching.cycles import Cycles, read_cycles
from hasse.data.matching.responses import has_column
from hasse.data.partition import Partition
from hasse.errors import Note, fault, warning
from hasse.families.censored import Censored
from hasse.families.response import Response
from hasse.families.steps import DeltaCt
from hasse.language.series import series_spec
from hasse.phrases import as_name, counted, did_you_mean, listing
from hasse.remedies import write
from hasse.text import label_key

# About here one copy of the template is left. The run's last cycle would claim far more than a blank well shows.
_ONE_COPY = 35.0
# Within this many cycles of the limit, a well may get no template by chance.
_NEAR = 2.0
# Wells disagree if they span more cycles than this. Scarce templates are allowed twice as much.
_APART, _SCARCE = 1.0, 30.0
_MOST_NAMED = 4


class Assay(NamedTuple):
    """One gene in every sample."""

    gene: str
    ct: Floats  # the mean of each sample's wells; the limit where it is a bound, and NaN where it has no well
    bound: Bools  # no well of the sample gave a Ct
    limit: float
    wells: Bools  # its rows that are not blank
    notes: list[Note]
    omissions: list[Omission]  # its wells that do not count as they were read


@dataclass(frozen=True)
class Samples:
    """The `Summarizer` of a dataset with one row for each sample of RNA."""

    whole: Dataset
    part: Partition  # of its rows
    factors: tuple[str, ...]  # those that tell the samples apart
    _assays: dict[tuple[str, str], Assay] = field(default_factory=dict)
    _cycles: dict[str, Cycles] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Dataset, over: str) -> "Samples":
        factors = tuple(name for name in series_spec(data.spec, over).factors if name in data.parts)
        return cls(data, data.partition(factors), factors)

    def target(self, response: Response) -> Assay:
        return self._assay(response, response.gene)

    def references(self, response: Response) -> list[Assay]:
        return [self._assay(response, gene) for gene in _step(response).references]

    def measured(self, response: Response) -> Bools:
        return np.any([assay.wells for assay in (self.target(response), *self.references(response))], axis=0)

    def has_wells(self, response: Response) -> bool:
        """Tell whether any sample has several wells of the gene."""
        return bool(self.part.sums(self.target(response).wells * 1.0).max() > 1)

    def baseline(self, response: Response) -> Floats:
        """Return the mean Ct of each sample's references. The mean of only some would be off by their difference."""
        return np.mean([np.where(each.bound, np.nan, each.ct) for each in self.references(response)], axis=0)

    def bounds(self, response: Response) -> Bools:
        return self.target(response).bound & ~np.isnan(self.baseline(response))

    def values(self, response: Response) -> Floats:
        target = self.target(response)
        values = self.baseline(response) - target.ct
        if np.isnan(values).all() and target.wells.any():
            cause = f"no sample has a Ct both for {target.gene} and for {listing(_step(response).references)}"
            fix = "give a sample one name for all its genes; if they were on separate plates, do not declare the plates"
            raise fault(cause, fix, response.span)
        if response.family.width == 1:
            return values
        return np.column_stack([values, np.where(np.isnan(values), np.nan, -1.0 * target.bound)])

    def notes(self, response: Response) -> list[Note]:
        target, references = self.target(response), self.references(response)
        notes = [note for each in (target, *references) for note in each.notes]
        for each in references:
            for lacking, why in ((each.bound, "was undetermined in every well"), (np.isnan(each.ct), "has no Ct")):
                if lacking.any():
                    message = (
                        f"Left out {self._named(lacking, each.wells if each.bound is lacking else None)}, where the "
                        f"reference {each.gene} {why}. Without it, nothing says how much RNA there was."
                    )
                    notes.append(self._warning("no-reference", message, lacking[self.part.codes]))
        if (lost := np.isnan(target.ct) & ~np.isnan(self.baseline(response))).any():
            message = f"Left out {self._named(lost)}, with no Ct for {target.gene}."
            notes.append(self._warning("missing-data", message, lost[self.part.codes]))
        if (bounds := self.bounds(response)).any():
            message = (
                f"In every well of {self._named(bounds, target.wells)}, {target.gene} was undetermined. That is "
                f"analysed as a bound, a Ct above {target.limit:.3g}, since leaving out the lowest values would bias "
                'the fold change. If the limit is another, say so with a line such as `read replace "Undetermined" = '
                '">38"`.'
            )
            message += self._doubt(target, bounds)
            notes.append(self._warning("undetermined", message, bounds[self.part.codes] & target.wells))
        return notes

    def omissions(self, response: Response) -> Iterator[Omission]:
        assays, codes = [self.target(response), *self.references(response)], self.part.codes
        lacking = np.isnan(self.baseline(response))[codes]
        for each in assays:
            yield from (omission._replace(rows=omission.rows & ~(lacking & each.wells)) for omission in each.omissions)
            why = f"Left out: its sample has no Ct for {listing(_step(response).references, last='or')}, the reference"
            yield Omission(lacking & each.wells, why, response.column if _step(response).in_rows else each.gene)

    def _doubt(self, target: Assay, bounds: Bools) -> str:
        """Ask about a bound whose fellows all have plenty of the gene, since it widens every interval."""
        treatments = tuple(name for name in self.factors if name in self.whole.spec.treatments)
        groups, highest = self.whole.partition(treatments).take(self.part.first), np.full(len(bounds), np.nan)
        np.fmax.at(highest, groups.codes, np.where(target.bound, np.nan, target.ct))
        if not (lone := bounds & (highest[groups.codes] < target.limit - 2 * _NEAR)).any():
            return ""
        return (
            f" The gene was plentiful in the rest of the group of {self._named(lone)}. Did those reactions fail? If "
            "so, run them again or leave those wells blank."
        )

    def _assay(self, response: Response, gene: str) -> Assay:
        step, data = _step(response), self.whole
        column = response.column if step.in_rows else gene
        if column not in self._cycles:
            self._cycles[column] = read_cycles(data.table, required(data.spec, data.table, column, response.span))
        if (column, gene) not in self._assays:
            rows = np.ones(data.n, dtype=bool)
            if step.in_rows:
                labels = data.labels[step.over]
                rows = np.array([label_key(text) == label_key(gene) for text in labels.texts])[labels.codes]
            self._assays[column, gene] = self._averaged(gene, column, self._cycles[column], rows)
        return self._assays[column, gene]

    def _averaged(self, gene: str, column: str, cycles: Cycles, rows: Bools) -> Assay:
        seen, unseen, codes = rows & ~np.isnan(cycles.values), rows & cycles.undetermined, self.part.codes
        stated = cycles.limits[unseen & ~np.isnan(cycles.limits)]
        limit = float(stated.min() if stated.size else cycles.values[seen].max(initial=_ONE_COPY))
        detected = self._means(cycles.values, seen)
        failed = unseen & (detected < limit - _NEAR)[codes]
        filled = np.where(unseen, np.fmax(limit, detected)[codes], cycles.values)
        ct = self._means(filled, (seen | unseen) & ~failed)
        bound = np.isnan(detected) & ~np.isnan(ct)
        scarce, blank = unseen & ~failed & ~bound[codes], rows & ~seen & ~unseen & ~cycles.excluded
        notes = [
            *self._undetermined_notes(gene, failed, scarce, limit),
            *self._blank_notes(gene, column, blank),
            *self._disagreement_notes(gene, np.where(seen, cycles.values, np.nan), detected),
        ]
        omissions = [
            Omission(failed, "Left out as a failed reaction: the sample's other wells clearly had the gene", column),
            Omission(scarce, f"Counted as a Ct of {limit:.3g}: the sample's other wells were near that", column),
            Omission(unseen & bound[codes], f"Analysed as a Ct above {limit:.3g}", column),
            Omission(blank, "Left out: it has no Ct", column),
        ]
        return Assay(gene, ct, bound, limit, seen | unseen, notes, omissions)

    def _means(self, values: Floats, rows: Bools) -> Floats:
        with np.errstate(invalid="ignore"):
            return self.part.sums(np.where(rows, values, 0.0)) / self.part.sums(rows * 1.0)

    def _undetermined_notes(self, gene: str, failed: Bools, scarce: Bools, limit: float) -> Iterator[Note]:
        if failed.any():
            message = (
                f"In {self._wells(failed)}, {gene} was undetermined, but it was clearly there in the same sample's "
                "other wells. That is taken as a failed reaction, and the other wells are used."
            )
            yield self._warning("failed-well", message, failed)
        if scarce.any():
            message = (
                f"In {self._wells(scarce)}, {gene} was undetermined, and near the limit of detection in the same "
                f"sample's other wells. Each such well counts as a Ct of {limit:.3g}, so those samples are rough."
            )
            yield self._warning("undetermined", message, scarce)

    def _blank_notes(self, gene: str, column: str, blank: Bools) -> Iterator[Note]:
        if blank.any():
            line = f'read replace "" = "Undetermined" in {as_name(column)}'
            message = f"In {self._wells(blank)}, {gene} has no value. If a blank means that nothing amplified, "
            yield self._warning("no-ct", message + write(line, "add") + ".", blank)

    def _disagreement_notes(self, gene: str, values: Floats, means: Floats) -> Iterator[Note]:
        low, high = np.full((2, self.part.count), np.nan)
        np.fmin.at(low, self.part.codes, values)
        np.fmax.at(high, self.part.codes, values)
        if (apart := high - low > _APART * np.where(means > _SCARCE, 2, 1)).any():
            message = (
                f"The wells of {gene} differ by up to {np.max((high - low)[apart]):.1f} cycles in "
                f"{self._named(apart, ~np.isnan(values))}. All were averaged. Look at their amplification and melting "
                "curves, and leave a well out only if those show a fault."
            )
            yield self._warning("wells-disagree", message, apart[self.part.codes] & ~np.isnan(values))

    def _warning(self, code: str, message: str, rows: Bools) -> Note:
        return warning(code, message, self.whole.table.span_of(np.flatnonzero(rows)))

    def _wells(self, rows: Bools) -> str:
        return f"{counted(int(rows.sum()), 'well')} of {self._named(self.part.sums(rows * 1.0) > 0, rows)}"

    def _named(self, samples: Bools, rows: Bools | None = None) -> str:
        """Name some samples, and then say where these of their rows are."""
        data = self.whole
        heads = data.spec.heads(frozenset(self.factors))
        names = listing((data.describe(heads, row) for row in self.part.first[samples].tolist()), _MOST_NAMED)
        if rows is None:
            return names
        return f"{names}, at {data.table.where(np.flatnonzero(samples[self.part.codes] & rows), 9)}"


def _step(response: Response) -> DeltaCt:
    step = response.expression
    assert step is not None
    return step


def samples_of(data: Dataset) -> Samples | None:
    """Return the samples that a dataset's rows stand for, if they do."""
    return data.series if isinstance(data.series, Samples) else None


def with_genes(data: Dataset) -> Dataset:
    """Give each gene in the rows a response of its own, and bounds to any gene that a sample lacks altogether."""
    if data.spec.summarized:  # A plan for a simulation has a row for each sample, and no wells.
        return data
    responses, samples = [], dict[str, Samples]()
    for response in data.spec.responses:
        if not ((step := response.expression) and has_column(data, response)):
            responses.append(response)
            continue
        if step.over not in samples:
            samples[step.over] = Samples.of(data, step.over)
        for each in _of_each_gene(data, response) if step.in_rows and not step.target else [response]:
            responses.append(each._replace(family=Censored()) if samples[step.over].bounds(each).any() else each)
    return replace(data, spec=replace(data.spec, responses=tuple(responses))) if samples else data


def _of_each_gene(data: Dataset, response: Response) -> list[Response]:
    step = _step(response)
    labels = data.labels[step.over]
    genes = {label_key(labels.texts[code]): labels.texts[code] for code in np.unique(labels.codes).tolist()}
    for name in (name for name in step.references if label_key(name) not in genes):
        fix = did_you_mean(name, genes.values())
        raise fault(f"no row of {data.table.file} has the reference gene {name}", fix, response.span)
    references = set(map(label_key, step.references))
    if not (targets := [gene for key, gene in genes.items() if key not in references]):
        raise fault(f"every {step.over} is a reference", "take the genes of interest off that line", response.span)
    spec = data.spec
    known = [*genes.values(), *spec.factors, *spec.measured, *spec.derived, *(each.name for each in spec.responses)]
    for name in (name for name in spec.titles if name not in known):
        raise fault(f"{name} has a label, but is no gene or column", did_you_mean(name, known), response.span)
    return [response.with_expression(replace(step, target=gene)) for gene in targets]
