"""Each command: a call of the library, and the delivery of what it returns. All return their notes."""

import os
import re
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hasse.api.design import infer as draft_design
from hasse.api.design import load
from hasse.cli.terminal import emit, shows_unicode, tell, wants_colour
from hasse.errors import Note, Span, fault, info
from hasse.files import open_descriptor, packaged, read_bytes, write_whole
from hasse.phrases import did_you_mean, listing
from hasse.render.document import Grid, Output, Paragraph
from hasse.render.formats import csv_text, formatted, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hasse.api.fit import Fit
    from hasse.planning.plans.sheet import Sheet


def _options(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}


def _by_name(pairs: list[tuple[str, Any]] | None, flag: str) -> dict[str, Any]:
    names = [name for name, _ in pairs or ()]
    if twice := [name for name in names if names.count(name) > 1]:
        raise fault(f"{flag} is given twice for {twice[0]}", "keep one")
    return dict(pairs or ())


def _reading(args: Namespace) -> dict[str, Any]:
    options = _options(args, "sheet", "encoding", "decimal", "missing", "skip_lines", "case", "fill_down")
    return options | {"columns": _by_name(args.columns, "--column")}


def _fitting(args: Namespace) -> dict[str, Any]:
    return _options(args, "method", "ss", "ddf", "unbounded", "restricted", "quasi_f") | _reading(args)


def _inputs(args: Namespace) -> list[str]:
    return [path for name in ("design", "data", "pilot", "layout") if (path := getattr(args, name, None))]


def _write(args: Namespace, content: str, for_people: bool = False) -> None:
    if not args.output:
        emit(content, for_people)
    elif not getattr(args, "force", True) and os.path.isfile(args.output) and open_descriptor(args.output) is None:
        raise fault(
            "this file exists, and may hold work", "use another name, or replace it with --force", Span(args.output)
        )
    else:
        write_whole(args.output, content, _inputs(args))


def _deliver(args: Namespace, output: Output) -> list[Note]:
    _write(args, formatted(output, args.format, not args.output and wants_colour(sys.stdout)), args.format == "text")
    tell(output.notes if args.format == "csv" else [])
    return output.notes


def _save(args: Namespace, figure: "Figure") -> None:
    from hasse.render.figures import save

    save(figure, args.plot, _inputs(args))


def _fit(args: Namespace) -> "Fit":
    return load(args.design).fit(args.data, args.response, **_fitting(args))


def check(args: Namespace) -> list[Note]:
    return _deliver(args, load(args.design).check(args.data, restricted=args.restricted, **_reading(args))._output)


def draw(args: Namespace) -> list[Note]:
    diagram = load(args.design).diagram(args.diagram, args.data, restricted=args.restricted, **_reading(args))
    if args.output:
        diagram.save(args.output)
    else:
        emit(diagram._text(shows_unicode(), wants_colour(sys.stdout)), for_people=True)
    return []


def analyze(args: Namespace) -> list[Note]:
    if any(re.search(r"[*?]", pattern) for pattern in args.response or ()) and not (args.plot or args.effect_sizes):
        from hasse.render.anova import many_output

        design, full = load(args.design), args.format == "json"
        found = design._many(args.data, args.response, args.jobs, None, sys.stderr.isatty(), full, _fitting(args))
        return _deliver(args, many_output(*found))
    fit = _fit(args)
    if args.plot:
        _save(args, fit.plot_effects())
    if args.effect_sizes:
        from hasse.inference.summary import summarize
        from hasse.render.anova import analysis_output

        summaries = [summarize(checks.analysis, checks, sizes=True) for checks in fit._checks.values()]
        return _deliver(args, analysis_output(fit._data.spec, summaries, fit._shared_notes))
    return _deliver(args, fit._output)


def means(args: Namespace) -> list[Note]:
    from hasse.render.inference import means_output

    fit = _fit(args)
    names, by = fit._names(args.term), fit._names(args.by)
    found = {name: each.means(names, by, args.level, args.weights) for name, each in fit._checks.items()}
    if args.plot and (by or names[1:]):
        along, lines = (args.term, args.by) if by else (names[-1], ":".join(names[:-1]))
        _save(args, fit.plot_interaction(along, lines, level=args.level, weights=args.weights))
    elif args.plot:
        _save(args, fit.plot_means(args.term, level=args.level, weights=args.weights))
    return _deliver(args, means_output(found, args.level, fit._warnings))


def compare(args: Namespace) -> list[Note]:
    from hasse.inference.compare import Request
    from hasse.render.inference import compare_output

    request = Request(**_options(args, "adjust", "control", "alternative", "best", "level", "weights"))
    fit = _fit(args)
    found = fit._comparisons(args.term, args.by, request)
    if args.plot:
        from hasse.render.plots import means_plot

        own = found[fit._only.response.name]
        _save(args, means_plot(fit._only, own.means, own.letters, args.level))
    return _deliver(args, compare_output(found, request, fit._warnings))


def diagnose(args: Namespace) -> list[Note]:
    from hasse.inference.diagnose import diagnose as run_checks
    from hasse.render.inference import diagnose_output

    fit = _fit(args)
    if args.plot:
        _save(args, fit.plot_residuals())
    return _deliver(args, diagnose_output({a.response.name: run_checks(a) for a in fit._analyses}, fit._warnings))


def power(args: Namespace) -> list[Note]:
    from hasse.api.power import power_figure
    from hasse.render.power import power_output

    options = _options(
        args, "means", "difference", "f2", "eta2", "alpha", "solve", "power", "width", "pilot", "response", "upper"
    )
    options |= _options(args, "layout", "simulate", "seed", "jobs", "restricted", "ratio", "quasi_f") | _reading(args)
    options |= {"variances": _by_name(args.variance, "--variance"), "costs": _by_name(args.cost, "--cost")}
    answer, notes, study = load(args.design)._power(args.term, options | {"progress": sys.stderr.isatty()})
    if args.plot:
        _save(args, power_figure(answer, study))
    return _deliver(args, power_output(study.spec, answer, notes))


def _deliver_sheet(args: Namespace, sheet: "Sheet") -> list[Note]:
    frame = sheet.frame
    if args.format == "json":
        rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
        return _deliver(args, Output([], {"seed": sheet.seed, "rows": rows}, [], sheet.notes))
    content = csv_text(list(frame.columns), frame.itertuples(index=False, name=None))
    # Without the mark, Excel would misread accents.
    _write(args, ("\ufeff" if args.output and not content.isascii() else "") + content)
    tell(sheet.notes)
    return sheet.notes


def randomize(args: Namespace) -> list[Note]:
    return _deliver_sheet(args, load(args.design)._run_sheet(args.data, args.seed, _reading(args)))


def simulate(args: Namespace) -> list[Note]:
    given = _by_name(args.means, "--means"), _by_name(args.variance, "--variance")
    return _deliver_sheet(args, load(args.design)._simulated(args.data, *given, args.seed, _reading(args)))


def infer(args: Namespace) -> list[Note]:
    _write(args, draft_design(args.data, args.response, args.units, args.treatments, **_reading(args)))
    return []


def export(args: Namespace) -> list[Note]:
    _write(args, load(args.design).export(args.to, args.data, response=args.response, **_reading(args)))
    return []


def report(args: Namespace) -> list[Note]:
    if not args.output.lower().endswith((".html", ".htm")):
        raise fault("a report is an HTML file", "end its name in .html", Span(args.output))
    notes = load(args.design).report(args.output, args.data, response=args.response, **_fitting(args))
    tell([note for note in notes if note.severity == "warning"])
    return notes


def example(args: Namespace) -> list[Note]:
    designs = {path.stem: path for path in sorted(packaged("examples").glob("*.hasse"))}
    if args.name is None:
        rows = [[name, load(path).title or ""] for name, path in designs.items()]
        emit(text([Grid(["Name", "Design"], "ll", rows), Paragraph("Copy one here with: hasse example NAME")]), True)
        return []
    if args.name not in designs:
        raise fault(
            f"there is no example called {args.name}", did_you_mean(args.name, designs, "`hasse example` lists them")
        )
    sources = [designs[args.name], designs[args.name].with_suffix(".csv")]
    copies = {Path(args.output, source.name): read_bytes(source) for source in sources}
    for path, content in copies.items():
        if path.exists() and read_bytes(path) != content:
            raise fault(
                "this file exists and differs from the example",
                "move it, or copy elsewhere with -o FOLDER",
                Span(str(path)),
            )
    try:
        Path(args.output).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise fault(f"cannot make this folder: {error.strerror}", "name another", Span(args.output)) from None
    for path, content in copies.items():
        write_whole(path, content)
    tell([info("example", f"Wrote {listing(copies)}. Try: hasse analyze {' '.join(map(str, copies))}")])
    return []


def completion(args: Namespace) -> list[Note]:
    import shtab

    from hasse.cli.arguments import build_parser

    emit(shtab.complete(build_parser(), args.shell) + "\n")
    return []
