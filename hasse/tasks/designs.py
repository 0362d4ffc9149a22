"""What can be done with a design, with or without data."""

from __future__ import annotations

import os
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hasse.errors import HasseError, Note, Problem, Span, fault, info, warning
from hasse.files import PathLike
from hasse.language.own_lines import for_all
from hasse.language.read import load_spec, parse_spec
from hasse.language.series import analysed
from hasse.language.spec import Spec
from hasse.phrases import as_name, as_term, listing
from hasse.remedies import write
from hasse.render.own_words import OwnWords
from hasse.render.progress import Progress
from hasse.structure.counts import check_counts
from hasse.structure.skeleton import Skeleton, planned_skeleton
from hasse.tasks.options import Data, Names, ReadOptions
from hasse.threads import few_threads

if TYPE_CHECKING:
    import pandas as pd

    from hasse.data.dataset import Dataset
    from hasse.fitting.analysis import Analysis
    from hasse.planning.plans.sheet import Sheet


def load(path: PathLike) -> Spec:
    if os.fspath(path).lower().endswith(".hasseproject"):
        fix = "give it to `hasse report` or `hasse app`, or take its files out with `hasse project FILE -o FOLDER`"
        raise fault("this is a whole project, and a design file is needed here", fix, Span(os.fspath(path)))
    check_counts(spec := load_spec(path))
    return spec


def parse(text: str) -> Spec:
    check_counts(spec := parse_spec(text))
    return spec


def inputs(spec: Spec, data: Data, options: ReadOptions) -> list[PathLike]:
    """List the files that no output may replace."""
    return [spec.file, *([data] if isinstance(data, str | os.PathLike) else []), *joined_files(options.get("with_"))]


def joined_files(tables: Any) -> list[str]:
    """List whatever paths the joined tables could be, with or without the name of a sheet."""
    given = tables if isinstance(tables, list | tuple) else [tables]
    paths = [os.fspath(each) for each in given if isinstance(each, str | os.PathLike)]
    return [*paths, *filter(None, (path.rpartition(":")[0] for path in paths))]


def optional_data(spec: Spec, data: Data, options: ReadOptions) -> Dataset | None:
    if data is not None:
        from hasse.tasks.loading import dataset

        with few_threads():
            return dataset(spec, data, options, measured=False)
    if given := [name for name, value in options.items() if name in ReadOptions.__annotations__ and _is_set(value)]:
        raise fault(f"{given[0]} is not an option here, unless it is for reading data", "leave it out, or give data")
    return None


def own_words(spec: Spec, data: Dataset | None) -> OwnWords:
    return OwnWords.of(spec) if data is None else OwnWords.of_data(data)


def _is_set(value: Any) -> bool:
    return hasattr(value, "columns") or bool(value)  # A frame has no truth value.


def skeleton(spec: Spec, data: Dataset | None, restricted: bool, fitted: Sequence[Analysis] = ()) -> Skeleton:
    """If any of `fitted` has the same rows, its work is used."""
    shown = planned_skeleton(analysed(spec), restricted) if data is None else _surveyed(data, restricted, fitted)
    if not spec.own_lines:
        return shown
    message = f"This is without the lines for {listing(spec.own_lines)}, which hold only in the analysis of each."
    return replace(shown, notes=(*shown.notes, info("own-lines", message)))


@few_threads()
def _surveyed(data: Dataset, restricted: bool, fitted: Sequence[Analysis]) -> Skeleton:
    from hasse.data.series.table import by_series
    from hasse.data.usable import checked_layout
    from hasse.fitting.anatomy.actual_skeleton import even_grid, survey

    layout, notes = checked_layout(by_series(data, data.spec.summarized_over))
    usual = (analysis for analysis in fitted if not analysis.result.layout.data.whole.spec.own_kinds)
    if alike := next((analysis for analysis in usual if analysis.result.layout.has_rows_of(layout)), None):
        surveyed = alike.skeleton(restricted)
    else:
        if layout.terms.structures:
            from hasse.fitting.structured.described import check_structures

            check_structures(layout)
        surveyed = survey(layout, restricted)
    return replace(surveyed, notes=(*notes, *surveyed.notes), grid=even_grid(layout))


def run_sheet(
    spec: Spec,
    data: Data,
    seed: int | None,
    reading: ReadOptions,
    effort: float | None = None,
    progress: Progress = False,
) -> Sheet:
    from hasse.planning.construction.interchange import Effort
    from hasse.planning.plans.permute import permute
    from hasse.planning.plans.randomize import randomize
    from hasse.render.progress import progress_bar

    seed, notes = _seed(spec, seed)
    notes += _not_yet_randomized(spec)
    if data is not None and effort is not None and not spec.phases:
        raise fault("effort goes into building a plan, and DATA is one already", "leave out one of the two")
    plan = _first_phase(spec, data, reading) if spec.phases else optional_data(spec, data, reading)
    if plan is not None and not spec.phases:
        sheet = permute(plan, seed)
    else:
        with progress_bar(progress, "Searching") as update:
            sheet = randomize(spec, seed, Effort(1.0 if effort is None else effort, update, effort is not None), plan)
    return replace(sheet, notes=[*notes, *sheet.notes])


def _not_yet_randomized(spec: Spec) -> list[Note]:
    notes = []
    for factor in (factor for factor in spec.factors.values() if not factor.at_random):
        message = (
            f"The design says that {factor.name} is not assigned at random, but this sheet deals it out at random. "
            "So that the methods are true if you follow the sheet, "
        )
        line = write(f"randomize {as_name(factor.name)} on {as_term(factor.carrier)}")
        notes.append(warning("not-randomized", message + line + "."))
    return notes


def _seed(spec: Spec, given: int | None) -> tuple[int, list[Note]]:
    if given is not None:
        other = warning("seed", f"This is not the sheet of the design's own seed, {spec.seed}.")
        return given, [] if spec.seed in (None, given) else [other]
    if spec.seed is not None:
        return spec.seed, []
    drawn = secrets.randbelow(1_000_000)
    message = f"The seed was {drawn}. To get this sheet again, pass --seed {drawn}, or " + write(f"seed {drawn}", "add")
    return drawn, [info("seed", message + ".")]


def _first_phase(spec: Spec, data: Data, reading: ReadOptions) -> Dataset | None:
    from hasse.planning.plans.given_phase import phase_spec

    first = replace(phase_spec(spec, spec.phases[0]), covariates={}, correlation=None)
    try:
        return optional_data(first, data, reading)
    except HasseError as error:
        if data is None:
            raise
        cause = "with several phases, DATA is the layout of the first alone, and this is not one"
        fix = f"give a table with one row for each {first.name_of(first.closure(first.units))}, or leave out DATA"
        raise HasseError(Problem(cause, fix, spec.allocations[0].span), *error.problems) from None


def simulated(
    spec: Spec, data: Data, means: Mapping[str, Sequence[float]], seed: int | None, reading: ReadOptions, **truth: Any
) -> Sheet:
    """`truth` has the variances, correlations, dispersion and size."""
    from hasse.planning.plans.noise import Truth
    from hasse.planning.plans.simulate import simulate

    spec = for_all(spec, list(spec.responses), "a simulation")
    return simulate(spec, optional_data(spec, data, reading), means, Truth(**truth), seed)


def script(spec: Spec, to: str, data: Data, response: Names, reading: ReadOptions) -> str:
    from hasse.render.export.script import export
    from hasse.tasks.fits import analyses

    dataset = optional_data(spec, data, reading)
    fitted = analyses(dataset, response, {}) if dataset else []
    return export(for_all(spec, [each.response for each in fitted] or list(spec.responses), "a script"), fitted, to)


def tidied(spec: Spec, data: Data, reading: ReadOptions) -> tuple[pd.DataFrame, list[Note]]:
    from hasse.data.tables.reading.tidy import tidy_frame
    from hasse.tasks.loading import dataset

    matched = dataset(spec, data, reading)
    return tidy_frame(matched), list(matched.notes)


def cells(spec: Spec | None, data: Data, reading: ReadOptions) -> pd.DataFrame:
    from hasse.data.files.table import cell_text
    from hasse.tasks.loading import any_table, table_as_written

    table = table_as_written(spec, data, reading) if spec else any_table(data, reading)
    texts = table.frame.astype(object).map(cell_text)
    return texts.set_axis(table.headers, axis=1).set_axis(table.lines).rename_axis(table.noun)
