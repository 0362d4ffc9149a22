"""A design, and everything that can be done with it.

Heavy modules are imported where they are used, so that checking a design needs neither numpy nor
pandas. Methods that take data also take the options that settle how a file is read: sheet,
encoding, decimal, missing, skip_lines, case, columns and fill_down.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hasse.api.shown import Check, Diagram
from hasse.errors import Note, fault
from hasse.files import PathLike, write_whole
from hasse.language.read import load_spec, parse_spec
from hasse.language.spec import Spec
from hasse.structure.counts import check_counts
from hasse.structure.skeleton import Skeleton, planned_skeleton

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from matplotlib.figure import Figure

    from hasse.api.fit import Fit
    from hasse.data.dataset import Dataset
    from hasse.fitting.analysis import Analysis
    from hasse.inference.many import Many
    from hasse.planning.plans.sheet import Sheet
    from hasse.planning.power.answer import Study

Responses = str | Sequence[str] | None


def load(path: PathLike) -> Design:
    """Read a design file."""
    if not isinstance(path, str | os.PathLike):
        raise fault(f"load takes a path, not a {type(path).__name__}", "use hasse.parse for a design's text")
    return Design(load_spec(path))


def parse(text: str) -> Design:
    """Read a design from its text."""
    if not isinstance(text, str):
        raise fault(f"parse takes text, not a {type(text).__name__}", "use hasse.load for a file")
    return Design(parse_spec(text))


def infer(
    data: Any, response: Responses = None, units: Responses = None, treatments: Responses = None, **reading: Any
) -> str:
    """Draft the text of a design file from data, with a question in a comment at each guess."""
    from hasse.api.loading import reading_from
    from hasse.data.files.read import read_table
    from hasse.data.files.table import Sought
    from hasse.planning.drafting.design_text import infer as draft

    roles = [[names] if isinstance(names, str) else list(names or ()) for names in (response, units, treatments)]
    measured, labelled = (frozenset(name.casefold() for name in names) for names in (roles[0], roles[1] + roles[2]))
    return draft(read_table(data, Sought(labelled, measured, everything_as_text=True), reading_from(reading)), *roles)


class Design:
    """From `hasse.load` or `hasse.parse`."""

    def __init__(self, spec: Spec) -> None:
        check_counts(spec)
        self._spec = spec

    @property
    def title(self) -> str | None:
        return self._spec.title

    @property
    def text(self) -> str:
        return self._spec.text

    def __repr__(self) -> str:
        return self.text.strip()

    def _repr_svg_(self) -> str | None:
        diagram = self.diagram()
        return diagram._repr_svg_() if len(diagram.graph) <= 40 else None

    def _inputs(self, *sources: Any) -> list[PathLike]:
        return [self._spec.file, *(source for source in sources if isinstance(source, str | os.PathLike))]

    def _dataset(self, data: Any, reading: dict[str, Any]) -> Dataset:
        from hasse.api.loading import dataset

        return dataset(self._spec, data, reading)

    def _skeleton(self, data: Dataset | None, restricted: bool = False) -> Skeleton:
        if data is None:
            return planned_skeleton(self._spec, restricted)
        from hasse.data.layout import checked_layout
        from hasse.fitting.anatomy.actual_skeleton import survey

        layout, notes = checked_layout(data)
        return survey(layout, restricted, notes)

    def _optional(self, data: Any, reading: dict[str, Any]) -> Dataset | None:
        if data is None and (given := [name for name, value in reading.items() if value]):
            raise fault(
                f"{given[0]} is not an option here, unless it is for reading data", "leave it out, or give data"
            )
        return None if data is None else self._dataset(data, reading)

    def _analyses(self, data: Dataset, response: Responses, **options: Any) -> list[Analysis]:
        from hasse.data.matching.responses import select_responses
        from hasse.fitting.analysis import analyze
        from hasse.fitting.result import Options

        return analyze(data, select_responses(data, response), Options(**options))

    def check(self, data: Any = None, *, restricted: bool = False, **reading: Any) -> Check:
        """The df, strata and tests: as planned, or as they are in the data, which are validated."""
        return Check(self._skeleton(self._optional(data, reading), restricted))

    def skeleton(self, data: Any = None, *, restricted: bool = False, **reading: Any) -> pd.DataFrame:
        """The table of `check`."""
        return self.check(data, restricted=restricted, **reading).terms

    def diagram(
        self, kind: str = "experiment", data: Any = None, *, restricted: bool = False, **reading: Any
    ) -> Diagram:
        """The treatment, unit or experiment diagram, or all three."""
        return Diagram(self._skeleton(self._optional(data, reading), restricted), kind, self._inputs(data))

    def fit(
        self,
        data: Any,
        response: Responses = None,
        *,
        method: str = "auto",
        ss: int = 3,
        ddf: str = "kenward-roger",
        unbounded: bool = False,
        restricted: bool = False,
        quasi_f: str = "difference",
        **reading: Any,
    ) -> Fit:
        """Fit a path or a frame. `response` is a name, a glob or a list; by default the design's own."""
        from hasse.api.fit import Fit

        options = {"method": method, "ss": ss, "ddf": ddf, "unbounded": unbounded, "restricted": restricted}
        return Fit(self._analyses(self._dataset(data, reading), response, quasi_f=quasi_f, **options))

    def fit_many(
        self,
        data: Any,
        responses: Responses = None,
        *,
        jobs: int = 1,
        executor: Executor | None = None,
        progress: bool = False,
        **options: Any,
    ) -> pd.DataFrame:
        """One table, a row for each response and term, with Benjamini-Hochberg values `q` across responses.

        Takes the options of `fit`. A response that fails has one row, with the reason under `error`.
        """
        from hasse.api.frames import with_notes

        found, notes = self._many(data, responses, jobs, executor, progress, False, options)
        return with_notes(found.table, [*notes, *found.notes])

    def _many(
        self,
        data: Any,
        responses: Responses,
        jobs: int,
        executor: Executor | None,
        progress: bool,
        full: bool,
        options: dict[str, Any],
    ) -> tuple[Many, list[Note]]:
        from hasse.data.layout import Layout
        from hasse.data.matching.responses import select_responses
        from hasse.fitting.parallel import Workers
        from hasse.fitting.result import Options
        from hasse.inference.many import fit_many
        from hasse.render.progress import progress_bar
        from hasse.structure.remarks import unit_notes
        from hasse.structure.scope import scope_notes

        fitting, reading = _split_options(options)
        dataset = self._dataset(data, reading)
        with progress_bar(progress, "Fitting") as update:
            found = fit_many(
                dataset, select_responses(dataset, responses), Options(**fitting), Workers(jobs, executor, update), full
            )
        terms = Layout(dataset).terms
        return found, [*self._spec.notes, *dataset.notes, *scope_notes(terms), *unit_notes(terms)]

    def power(self, term: str, **options: Any) -> pd.Series:
        """The power of a term's or a named contrast's test, with the keys of the command's JSON.

        The effect: `means`, `difference`, `ratio`, `f2` or `eta2`. The noise: `variances` (by term), or `pilot` data
        with `response` and `upper`. The goal: `solve` (a unit, or "effect") or `costs` (by unit), with `power` or
        `width`. Also `alpha`, `restricted`, `quasi_f`, and for simulation `layout`, `simulate`, `seed`, `jobs`,
        `executor` and `progress`.
        """
        import pandas as pd

        from hasse.api.frames import with_notes

        answer, notes, _ = self._power(term, options)
        return with_notes(pd.Series(answer, dtype=object), notes)

    def plot_power(self, term: str, **options: Any) -> Figure:
        """Power against the count of a unit. Takes the options of `power`."""
        from hasse.api.power import power_figure

        answer, _, study = self._power(term, options)
        return power_figure(answer, study)

    def _power(self, term: str, options: dict[str, Any]) -> tuple[dict[str, Any], list[Note], Study]:
        from hasse.api.power import answer_power

        return answer_power(self._spec, term, **options)

    def _run_sheet(self, data: Any, seed: int | None, reading: dict[str, Any]) -> Sheet:
        from hasse.planning.plans.permute import permute
        from hasse.planning.plans.randomize import randomize

        plan = self._optional(data, reading)
        return randomize(self._spec, seed) if plan is None else permute(plan, seed)

    def randomize(self, data: Any = None, *, seed: int | None = None, **reading: Any) -> pd.DataFrame:
        """The run sheet; with data, a permutation of that systematic plan. `attrs["seed"]` has the seed."""
        return _sheet_frame(self._run_sheet(data, seed, reading))

    def _simulated(self, data: Any, means: Any, variances: Any, seed: int | None, reading: dict[str, Any]) -> Sheet:
        from hasse.planning.plans.simulate import simulate

        return simulate(self._spec, self._optional(data, reading), means or {}, variances or {}, seed)

    def simulate(
        self,
        data: Any = None,
        *,
        means: Mapping[str, Sequence[float]] | None = None,
        variances: Mapping[str, float] | None = None,
        seed: int | None = None,
        **reading: Any,
    ) -> pd.DataFrame:
        """A run sheet, or the given layout, filled with simulated responses."""
        return _sheet_frame(self._simulated(data, means, variances, seed, reading))

    def export(self, to: str, data: Any = None, *, response: Responses = None, **reading: Any) -> str:
        """The model for aov, lmer, sas or statsmodels; with data, a complete script."""
        from hasse.render.export.script import export

        dataset = self._optional(data, reading)
        return export(self._spec, self._analyses(dataset, response) if dataset else [], to)

    def report(self, path: PathLike, data: Any = None, *, response: Responses = None, **options: Any) -> list[Note]:
        """Write a self-contained HTML report, and return its notes. Takes the options of `fit`.

        Without data, or with a run sheet that is still empty, the report is the plan.
        """
        from hasse.data.matching.responses import has_values
        from hasse.render.report import report_html

        fitting, reading = _split_options(options)
        dataset = self._optional(data, reading)
        analyses = self._analyses(dataset, response, **fitting) if dataset and (response or has_values(dataset)) else []
        skeleton = self._skeleton(dataset, fitting.get("restricted", False))
        page, notes = report_html(skeleton, analyses, os.path.basename(dataset.table.file) if dataset else None)
        write_whole(path, page, self._inputs(data))
        return notes


def _split_options(options: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those for fitting, and the rest, which are for reading."""
    from hasse.fitting.result import Options

    fitting = {name: value for name, value in options.items() if name in Options.__dataclass_fields__}
    return fitting, {name: value for name, value in options.items() if name not in fitting}


def _sheet_frame(sheet: Sheet) -> pd.DataFrame:
    from hasse.api.frames import with_notes

    sheet.frame.attrs["seed"] = sheet.seed
    return with_notes(sheet.frame, sheet.notes)
