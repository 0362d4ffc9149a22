"""From projects to a paper's files: the figure, its text, its statistics and its source data."""

import os
import zipfile
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hasse.errors import Note, Span, fault, info, warning
from hasse.files import PathLike, make_folder, write_whole
from hasse.phrases import counted, listing
from hasse.render.figures import image, on_white
from hasse.render.paper.figure import Composed, composed
from hasse.render.paper.legend import PaperLegend, paper_legend
from hasse.render.paper.options import FORMATS, PaperStyle
from hasse.render.paper.statistics import COMPARED_HEADER, TESTED_HEADER, compared_rows, tested_rows, unmarked_rows
from hasse.render.paper.text import Words, word_document
from hasse.render.paper_methods import paper_methods
from hasse.render.plots.style import SIZE
from hasse.render.sheets import UNDATED, workbook
from hasse.tasks import projects
from hasse.tasks.arguments import option_types
from hasse.tasks.options import PaperOptions
from hasse.tasks.panels import Panel
from hasse.tasks.projects import Project
from hasse.tasks.reports import known_options
from hasse.tasks.source_data import source_workbook

_MOST_PANELS = 26
_OF_PLACES = ("order", "rows", "widths")  # These count the panels of one project, and so hold for no other.


def gathered(given: Sequence[Project | PathLike], options: Mapping[str, Any]) -> Project:
    """Return one project of all the experiments. The options override those that were saved with the first."""
    if not given:
        raise fault("a paper needs at least one experiment", "give a project file for each panel")
    opened = [projects.checked(each) if isinstance(each, Project) else _opened(each) for each in given]
    saved = {name: value for name, value in opened[0].paper.items() if not (opened[1:] and name in _OF_PLACES)}
    chosen = saved | {name: value for name, value in options.items() if value is not None}
    experiments = [experiment for project in opened for experiment in project.experiments]
    return projects.combined(experiments, known_options(chosen, option_types(PaperOptions), "paper"))


def _opened(path: PathLike) -> Project:
    if os.path.exists(path) and not projects.is_project(path):
        fix = f"make one first, with: hasse project DESIGN DATA -o NAME{projects.ENDING}"
        raise fault("a paper is made of project files, and this is not one", fix, Span(os.fspath(path)))
    return projects.open_project(path)


class Paper:
    """A project's experiments, fitted and lettered. Every file is written from the plots as they were drawn."""

    def __init__(self, project: Project) -> None:
        every = projects.in_order(project)
        experiments = [each for each in every if each.data] or every
        self.planned = len(every) - len(experiments)
        if len(experiments) > _MOST_PANELS:
            cause = f"a figure can have {_MOST_PANELS} panels, and these are {len(experiments)} experiments"
            raise fault(cause, "divide them among several figures")
        options = known_options(project.paper, option_types(PaperOptions), "paper")
        self.style = PaperStyle.of(options, len(experiments))
        letters = (projects.letter(place) for place in range(len(experiments)))
        self.panels = [
            Panel.of(letter.upper() if self.style.capitals else letter, experiment).marked(self.style.shared.marks)
            for letter, experiment in zip(letters, experiments, strict=True)
        ]

    @cached_property
    def drawn(self) -> Composed:
        with on_white():
            return composed({panel.letter: (panel.plot, panel.style) for panel in self.panels}, self.style)

    @property
    def legend(self) -> PaperLegend:
        return paper_legend({letter: plot.caption for letter, plot in self.drawn.plots.items()})

    @property
    def notes(self) -> list[Note]:
        notes = [*(note for panel in self.panels for note in (*panel.warnings, *panel.set_aside)), *self.drawn.notes]
        if sized := [panel.letter for panel in self.panels if set(panel.style.chosen) & set(SIZE)]:
            cause = (
                f"The size, type or resolution chosen for panel {listing(sized, 26)} gave way to the whole figure's."
            )
            notes.append(info("panel-size", cause))
        if shared := [panel.letter for panel in self.panels if panel.project.figures and len(panel.fits.records) > 1]:
            cause = (
                f"The responses of panel {listing(shared, 26)} are drawn together, without the choices made for each."
            )
            notes.append(info("panel-size", f"{cause} To use those, give each response a panel of its own."))
        for letter, plot in self.drawn.plots.items():
            if plot.left_out:
                cause = f"Panel {letter} leaves out {listing(plot.left_out, 12)}, for needing another kind of figure."
                notes.append(info("panel-size", f"{cause} To show all, give each response a panel of its own."))
        marks = self.style.shared.marks
        if own := [x.letter for x in self.panels if marks != "auto" and x.style.marks not in (marks, "none")]:
            cause = f"The marks that were chosen do not suit panel {listing(own, 26)}, which keeps its own."
            notes.append(info("panel-size", cause))
        if self.planned:
            left = f"{counted(self.planned, 'experiment')} with no data yet"
            notes.append(warning("no-data-yet", f"The figure leaves out {left}."))
        return notes

    def files(self, further_formats: Sequence[str] = ()) -> dict[str, bytes]:
        plots, panels = self.drawn.plots, self.panels
        compared, tested = compared_rows(plots), tested_rows(plots)
        records = {panel.letter: list(panel.fits.records.values()) for panel in panels}
        words = Words(
            self.legend,
            {panel.letter: panel.findings for panel in panels},
            paper_methods(records),
            compared,
            tested,
            [note for note in self.notes if note.severity == "warning"],
        )
        tables = {
            "Comparisons": pd.DataFrame(compared, columns=COMPARED_HEADER, dtype=object),
            "Overall tests": pd.DataFrame(tested, columns=TESTED_HEADER, dtype=object),
        }
        if unmarked := unmarked_rows(records, compared):
            tables["Not marked"] = pd.DataFrame(unmarked, columns=COMPARED_HEADER, dtype=object)
        kinds = dict.fromkeys([*self.style.formats, *further_formats])
        with on_white():
            pictures = {f"figure.{kind}": image(self.drawn.figure, kind) for kind in kinds}
        return pictures | {
            "text.docx": word_document(words),
            "statistics.xlsx": workbook(tables, to_read=True),
            "source-data.xlsx": source_workbook([(panel, plots[panel.letter]) for panel in panels]),
        }


def write(given: Sequence[Project | PathLike], output: PathLike, options: Mapping[str, Any], force: bool) -> list[Note]:
    """Write the files into a folder or, if the name is that of a project, save the experiments as one."""
    project, folder = gathered(given, options), Path(output)
    paper = Paper(project)
    if projects.is_project(output):
        folder, files = folder.parent, {folder.name: projects.packed(project)}
    else:
        # A picture that an earlier run left would no longer agree with the rest.
        files = paper.files([kind for kind in FORMATS if (folder / f"figure.{kind}").is_file()])
    notes, paths = paper.notes, {folder / name: content for name, content in files.items()}
    if not force:
        _keep_work(list(paths))
    make_folder(folder)
    for path, content in paths.items():
        write_whole(path, content, [each for each in given if not isinstance(each, Project)])
    return [*notes, info("example", f"Wrote {listing(paths, len(paths))}.")]


def _keep_work(paths: list[Path]) -> None:
    """Replace only the files of an earlier paper, and none of its documents that someone has saved since."""
    there = [path for path in paths if path.is_file()]
    documents = [path for path in there if path.suffix in (".docx", ".xlsx")]
    for path in (path for path in documents or there if not _is_as_written(path)):
        cause = "this file exists, and may hold work" + " that was added after hasse wrote it" * bool(documents)
        raise fault(cause, "move it, use another name, or replace it with --force", Span(str(path)))


def _is_as_written(path: Path) -> bool:
    """Word and Excel date a file when they save it, and hasse gives every one the same date."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("docProps/core.xml") as properties:
            return f">{UNDATED.isoformat()}Z</dcterms:modified>".encode() in properties.read(10_000)
    except (zipfile.BadZipFile, KeyError, OSError):
        return False
