"""What the app's Analyse tab must know of a fit beyond its public members. None of this is public."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from hasse.errors import HasseError, Note
from hasse.tasks.figure_menu import Chosen as Chosen
from hasse.tasks.figure_menu import FigureMenu as FigureMenu
from hasse.tasks.figure_menu import figure_menu as _figure_menu
from hasse.tasks.figure_menu import up_to_date, usable_plot
from hasse.threads import few_threads

if TYPE_CHECKING:
    from hasse.api.compared import Compared
    from hasse.api.design import Design
    from hasse.api.fit import Fit
    from hasse.tasks.options import ReadOptions


def figure_menu(fit: "Fit", chosen: Chosen) -> FigureMenu:
    with few_threads():
        return _figure_menu(fit._fits, chosen)


def usable_figure(compared: "Compared", style: Chosen) -> tuple[Any, tuple[str, ...]]:
    """Draw the main figure. Return it with the choices that its kind has no use for."""
    with few_threads():
        plot, unused = usable_plot(compared._fits, style)
        return plot.figure(), unused


def current_choices(compared: "Compared", chosen: Chosen) -> tuple[dict[str, Any], list[Note]]:
    """Return a figure's choices without the levels that are gone, and notes on whatever is outdated."""
    with few_threads():
        return up_to_date(compared._fits, chosen)


def figure_bytes(figure: Any, kind: str) -> bytes:
    """Return the file that the command would write, at the figure's own resolution."""
    from hasse.render.figures import image

    return image(figure, kind)


def comparison_warnings(compared: "Compared") -> list[Note]:
    """Return the warnings of the comparisons that the findings tell of, and of those that the figure shows."""
    from hasse.render.anova import labelled_notes
    from hasse.render.findings import bearing

    notes = {}
    for name, record in compared._fits.records.items():
        notes[name] = bearing([note for each in record.told for note in each.notes])
        with suppress(HasseError):  # There may be nothing to compare.
            shown = record.compared(record.view).notes if record.analysis.result.has_estimates else []
            notes[name] += [note for note in shown if note.severity == "warning"]
    return labelled_notes([], {name: list(dict.fromkeys(each)) for name, each in notes.items()})


def skipped_lines(design: "Design | None", reading: "ReadOptions") -> tuple[int, ...]:
    """Return the lines that are left out, by an option or by the design."""
    from hasse.tasks.loading import reading_from

    return tuple(reading_from(reading, design._spec if design else None).skip_lines)


def is_total(text: str) -> bool:
    """Tell whether a cell heads a summary, as Mean does."""
    from hasse.data.matching import summary_words

    return summary_words.is_total(text)


def corrected_places(design: "Design", reading: "ReadOptions") -> list[str]:
    from hasse.tasks.loading import reading_from

    return list(reading_from(reading, design._spec).corrections)


def sheet_read(design: "Design") -> str | None:
    return design._spec.reading.get("sheet")


def scripts(fit: "Fit") -> dict[str, str]:
    """Return the script for each program that the exporter does not refuse."""
    from hasse.render.export.script import TARGETS, export

    written = {}
    for target in TARGETS:
        with suppress(HasseError):
            written[target] = export(fit._fits.data.spec, list(fit._fits.analyses.values()), target)
    return written
