"""Every call of the library. Each job runs in a worker, and gives plain data for the page to show."""

from hasse.app.jobs.data import (
    analysis,
    checks,
    comparison,
    figure,
    levels,
    menu,
    project_file,
    report,
    script,
    script_targets,
)
from hasse.app.jobs.design import Outline, audit, diagram_file, outline, warm_up
from hasse.app.jobs.paper import paper, paper_files
from hasse.app.jobs.parts import Part, Picture, TableExcerpt, figure_file
from hasse.app.jobs.plan import (
    BlindSheet,
    blind_sheet,
    pilot,
    power,
    power_curve,
    power_of_layout,
    reports_to,
    run_sheet,
    sheet_file,
)
from hasse.app.jobs.revision import revision
from hasse.app.jobs.sheets import Drafted, FoundTable, SheetOutline, drafted, sheet_cells

__all__ = [
    "BlindSheet", "blind_sheet", "pilot", "power_of_layout",
    "Drafted", "FoundTable", "Outline", "Part", "Picture", "SheetOutline", "TableExcerpt", "analysis", "checks",
    "comparison", "diagram_file", "drafted", "figure", "figure_file", "levels", "outline", "paper", "paper_files",
    "power", "power_curve", "project_file", "report", "reports_to", "run_sheet", "sheet_cells", "sheet_file", "warm_up",
    "audit", "menu", "revision", "script", "script_targets",
]  # fmt: skip
