"""From a dataset to a fit of each response. Responses with the same missing values share a model."""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Floats
from hasse.data.dataset import Dataset
from hasse.data.layout import Kind, Layout, kind_of
from hasse.data.matching.cells import with_sizes
from hasse.data.matching.columns import missing_columns, required, response_columns
from hasse.data.matching.match import with_model_of
from hasse.data.matching.numbers import read_numbers
from hasse.data.matching.responses import read_response
from hasse.data.series.table import by_series
from hasse.data.usable import usable_rows
from hasse.errors import Note, raise_any
from hasse.families.response import Response
from hasse.fitting.choice import choose_model
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.model import Model
from hasse.fitting.reference_genes import reference_notes
from hasse.fitting.result import Options, Result
from hasse.fitting.surface_hint import with_surface_hint
from hasse.language.own_lines import for_response, kept_to_response
from hasse.structure.skeleton import Skeleton


@dataclass(frozen=True)
class Analysis:
    response: Response
    options: Options
    result: Result
    reason: str  # why this method
    notes: list[Note]  # those that concern this response

    @property
    def fixed(self) -> FixedPart | None:
        """The fixed part of all the rows, if the fit has already built it."""
        result = self.result
        at_hand = not (result.method.by_strata or result.on_link or result.on_means) and result.has_estimates
        return result.estimates.fixed if at_hand else None

    def shared_times(self, term: str) -> str:
        """Say over which times a term was tested, if it was not over all of them."""
        if not (any(note.code == "shared-times" for note in self.notes) and self.result.has_estimates):
            return ""
        fixed, row = self.result.estimates.fixed, self.result.row(term)
        tested = row is not None and row["p"] is not None and term in fixed.tested_over_shared(self.options.ss)
        return fixed.shared_phrase if tested else ""

    @property
    def numbers(self) -> Floats:
        """The response's values as they stand in its column, before any transformation."""
        data, response = self.result.layout.data, self.response
        if response.expression:
            return np.exp2(response.family.plain(self.result.given))
        return self.result.layout.pick(
            read_numbers(data.table, required(data.spec, data.table, response.column, response.span))
        )

    def own(self, notes: list[Note]) -> list[Note]:
        """Return notes on this fit, with advice that leaves the design's other responses as they are."""
        return kept_to_response(notes, self.result.layout.data.whole.spec, self.response)

    def skeleton(self, restricted: bool = False) -> Skeleton:
        from hasse.fitting.anatomy.actual_skeleton import survey

        return survey(self.result.layout, restricted, self.fixed)


def analyze(data: Dataset, responses: list[Response], options: Options) -> list[Analysis]:
    models: dict[tuple[bytes, Kind, str | None], tuple[Model, str]] = {}
    references: dict[tuple[str, tuple[str, ...]], list[Note]] = {}
    raise_any(missing_columns(data.spec, data.table, response_columns(responses)))
    whole, analyses = with_sizes(data, responses), []
    datasets = {over: by_series(whole, over) for over in {response.over for response in responses}}
    for response in responses:
        data, spec = datasets[response.over], for_response(whole.spec, response)
        if apart := spec is not whole.spec:
            data = by_series(with_model_of(spec, whole), response.over)
        values = read_response(data, response)
        present, notes = usable_rows(data, response, values)
        if step := response.expression:
            if (genes := (step.over, step.references)) not in references:
                references[genes] = reference_notes(data, response, options)
            notes += references[genes]
        if (key := (present.tobytes(), kind_of(response), response.name if apart else None)) not in models:
            models[key] = choose_model(Layout(data, present, response), options)
        model, reason = models[key]
        result = model.fit(model.layout.pick(values))
        response = response._replace(family=result.layout.family)  # It may now have a fitted shape.
        notes = with_surface_hint([*notes, *result.notes], result.layout)
        analyses.append(Analysis(response, options, result, reason, kept_to_response(notes, spec, response)))
    return analyses
