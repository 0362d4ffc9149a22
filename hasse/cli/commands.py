"""Each command: a task, and the delivery of what it returns. All return their notes."""

import os
import re
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from hasse.cli.arguments import build_parser
from hasse.cli.terminal import emit, shows_unicode, tell, wants_colour
from hasse.errors import Note, Span, fault, info
from hasse.files import make_folder, open_descriptor, packaged, read_bytes, write_whole
from hasse.phrases import did_you_mean, listing
from hasse.render.document import Grid, Heading, Output, Paragraph
from hasse.render.formats import csv_text, formatted, text
from hasse.render.own_words import OwnWords
from hasse.render.plots.style import Style
from hasse.render.progress import fit_progress
from hasse.structure.skeleton import Skeleton
from hasse.tasks import designs
from hasse.tasks.designs import load
from hasse.tasks.options import CompareOptions, FigureOptions, FitOptions, PaperOptions, ReadOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hasse.planning.plans.sheet import Sheet
    from hasse.tasks.fits import Fits
    from hasse.tasks.projects import Project


def _options(args: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}


def _by_name(pairs: list[tuple[str, Any]] | None, flag: str) -> dict[str, Any]:
    names = [name for name, _ in pairs or ()]
    if twice := [name for name in names if names.count(name) > 1]:
        raise fault(f"{flag} is given twice for {twice[0]}", "keep one")
    return dict(pairs or ())


def _replacements(args: Namespace) -> ReadOptions:
    missing: dict[str, list[str]] = {}
    replaced: dict[str, dict[str, str]] = {}
    for column, mark in args.missing_in or ():
        missing.setdefault(column, []).append(mark)
    for place, value in _by_name(args.replace_in, "--replace-in").items():
        column, _, old = place.partition(":")
        if not old:
            raise fault(f"--replace-in {place}={value} names no column", "write it like this: signal:OVER=60000")
        replaced.setdefault(column.strip(), {})[old.strip()] = value
    everywhere = _by_name(args.replace, "--replace")
    return {"missing_in": missing or None, "replace": everywhere or None, "replace_in": replaced or None}


def _reading(args: Namespace) -> ReadOptions:
    options = _options(args, *ReadOptions.__annotations__)
    options["corrections"] = _by_name(args.corrections, "--correct") or None
    options |= _replacements(args)
    return cast(ReadOptions, options | {"columns": _by_name(args.columns, "--column") or None})


def _fitting(args: Namespace) -> FitOptions:
    options = _options(args, *FitOptions.__annotations__) | {"at": _by_name(args.at, "--at")}
    return cast(FitOptions, {**options, **_reading(args)})


def _noise(args: Namespace) -> dict[str, Any]:
    variances, correlations = _by_name(args.variance, "--variance"), _by_name(args.correlation, "--correlation")
    return {"variances": variances, "correlations": correlations} | _options(args, "dispersion", "size", "surviving")


def _inputs(args: Namespace) -> list[str]:
    paths = [path for name in ("design", "data", "pilot", "layout") if (path := getattr(args, name, None))]
    return paths + designs.joined_files(getattr(args, "with_", None))


def _refuse_to_replace(args: Namespace, *others: str) -> None:
    for path in filter(None, [args.output, *others]) if not getattr(args, "force", True) else ():
        if os.path.isfile(path) and open_descriptor(path) is None:
            raise fault(
                "this file exists, and may hold work", "use another name, or replace it with --force", Span(path)
            )


def _write(args: Namespace, content: str, for_people: bool = False) -> None:
    _refuse_to_replace(args)
    if args.output:
        write_whole(args.output, content, _inputs(args))
    else:
        emit(content, for_people)


def _deliver(args: Namespace, output: Output) -> list[Note]:
    colour = not args.output and wants_colour(sys.stdout)
    _write(args, formatted(output, args.format, colour, getattr(args, "details", False)), args.format == "text")
    tell(output.notes if args.format == "csv" else [])
    return output.notes


def _save(args: Namespace, figure: "Figure") -> None:
    from hasse.render.figures import save

    save(figure, args.plot, _inputs(args))


def _progress() -> AbstractContextManager[None]:
    return fit_progress(sys.stderr.isatty())


def _fit(args: Namespace) -> "Fits":
    from hasse.tasks.fits import Fits, analyses, with_permutations
    from hasse.tasks.loading import dataset

    with _progress():
        fitted = analyses(dataset(load(args.design), args.data, _reading(args)), args.response, _fitting(args))
    if args.command == "analyze":
        fitted = with_permutations(fitted, args.permutations, args.seed, sys.stderr.isatty())
    return Fits.of(fitted)


def _skeleton(args: Namespace) -> tuple[Skeleton, OwnWords]:
    spec = load(args.design)
    data = designs.optional_data(spec, args.data, _reading(args))
    return designs.skeleton(spec, data, args.restricted), designs.own_words(spec, data)


def check(args: Namespace) -> list[Note]:
    from hasse.render.check import check_output

    skeleton, words = _skeleton(args)
    return _deliver(args, words.output(check_output(skeleton)))


def draw(args: Namespace) -> list[Note]:
    from hasse.tasks.diagrams import Drawing

    skeleton, words = _skeleton(args)
    drawing = Drawing.of(skeleton, args.diagram, list(_inputs(args)), words)
    if args.output:
        drawing.save(args.output)
    else:
        emit(drawing.text(shows_unicode(), wants_colour(sys.stdout)), for_people=True)
    return []


def audit(args: Namespace) -> list[Note]:
    from hasse.tasks import audits
    from hasse.tasks.diagrams import Drawing

    audited = audits.audit(load(args.design), args.formula, args.data, _reading(args))
    if args.plot:
        Drawing([audited.diagram], list(_inputs(args))).save(args.plot)
    return _deliver(args, audits.printed(audited, args.format == "text" and shows_unicode()))


def _analyze_many(args: Namespace) -> list[Note]:
    from hasse.render.anova import many_output
    from hasse.tasks.loading import dataset
    from hasse.tasks.many import many

    data, full = dataset(load(args.design), args.data, _reading(args)), args.format == "json"
    results, notes = many(
        data, args.response, _fitting(args), jobs=args.jobs, progress=sys.stderr.isatty(), full=full,
        moderate="plain" if args.plain_prior else args.moderate, contrast=args.contrast,
    )  # fmt: skip
    output = OwnWords.of_data(data).output(many_output(results, notes))
    return _show(args, output, partial(_many_plot, results.table))


def _many_plot(table: Any, style: Style) -> "Figure":
    from hasse.tasks.figure_kinds import MANY

    return MANY.plot(table, style).figure()


def analyze(args: Namespace) -> list[Note]:
    one_by_one = args.effect_sizes or args.permutations is not None or args.seed is not None
    one_table = args.moderate or args.plain_prior or args.contrast
    if one_table and one_by_one:
        fix = "leave out --effect-sizes, --permutations and --seed"
        raise fault("--moderate and --contrast give one table of many responses", fix)
    patterns = any(re.search(r"[*?]", pattern) for pattern in args.response or ())
    if one_table or (patterns and not (one_by_one or args.plot or _figure(args))):
        return _analyze_many(args)
    fits = _fit(args)
    fits = fits.under(fits.request, args.effect_sizes)
    return _show(args, fits.output(), fits.overview)


def _figure(args: Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name, None) for name in FigureOptions.__annotations__}
    return {name: value for name, value in given.items() if value is not None}


def _show(args: Namespace, output: Output, draw: Callable[[Style], "Figure"]) -> list[Note]:
    if not args.plot:
        if _figure(args):
            raise fault("these choices are for a figure, and none was asked for", "add --plot FILE")
        return _deliver(args, output)
    _save(args, figure := draw(Style.of(_figure(args))))
    legend = str(getattr(figure, "caption", ""))
    blocks = [*output.blocks, Heading(f"Legend of {os.path.basename(args.plot)}", 3), Paragraph(legend)]
    return _deliver(args, replace(output, blocks=blocks, json={**output.json, "legend": legend}) if legend else output)


def means(args: Namespace) -> list[Note]:
    from hasse.inference.request import Request

    request = Request.of(vars(args))
    return _show(args, *_fit(args).under(request).shown_means(args.reaching))


def compare(args: Namespace) -> list[Note]:
    from hasse.inference.request import Request

    request = Request.of_table(vars(args), drawn=bool(args.plot))
    return _show(args, *_fit(args).under(request).shown_comparisons())


def curves(args: Namespace) -> list[Note]:
    from hasse.render.curves import curves_output
    from hasse.tasks.curves import Summarized
    from hasse.tasks.loading import dataset

    summarized = Summarized.of(dataset(load(args.design), args.data, _reading(args)), args.response)
    return _show(args, curves_output(summarized.tables()), summarized.figure)


def predict(args: Namespace) -> list[Note]:
    if args.term is None:  # The settings are then what to predict at, and do not move the centre of the fit.
        at, args.at = _by_name(args.at, "--at"), None
        return _show(args, *_fit(args).shown_new_runs(at, args.by))
    return _show(args, *_fit(args).shown_predictions(args.term, args.by))


def diagnose(args: Namespace) -> list[Note]:
    return _show(args, *_fit(args).shown_diagnosis())


def power(args: Namespace) -> list[Note]:
    from hasse.render.power import power_output
    from hasse.tasks.power import answer_power, power_figure
    from hasse.tasks.reports import Report

    options = _options(
        args, "means", "difference", "f2", "eta2", "alpha", "solve", "power", "width", "pilot", "response", "upper"
    )
    options |= _options(args, "layout", "simulate", "seed", "jobs", "restricted", "ratio", "quasi_f", "within")
    options |= _noise(args) | {"costs": _by_name(args.cost, "--cost")}
    progress = sys.stderr.isatty()
    answered = answer_power(load(args.design), args.term, progress=progress, **options, **_reading(args))
    if args.plot:
        _save(args, power_figure(answered, progress))
    if args.report:
        planned = {"term": args.term, **options, **_reading(args)}
        Report(load(args.design), None, None, {}, None, planned).write(args.report)
    return _deliver(args, power_output(answered.study, answered.answer, answered.notes))


def _deliver_sheet(args: Namespace, sheet: "Sheet") -> list[Note]:
    frame = sheet.frame
    if args.format == "json":
        rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
        payload = {"seed": sheet.seed, "efficiencies": sheet.efficiencies, "rows": rows}
        return _deliver(args, Output([], payload, [], sheet.notes))
    if args.output:
        from hasse.render.sheets import write_sheet

        _refuse_to_replace(args)
        write_sheet(frame, args.output, _inputs(args))
    else:
        emit(csv_text(list(frame.columns), frame.itertuples(index=False, name=None)))
    tell(sheet.notes)
    return sheet.notes


def randomize(args: Namespace) -> list[Note]:
    from hasse.planning.plans.codes import blinded, coded

    spec = load(args.design)
    if args.blind and args.output and os.path.realpath(args.blind) == os.path.realpath(args.output):
        raise fault("the key and the sheet have the same name", "give each its own")
    _refuse_to_replace(args, args.blind)  # Before a long search, and before the map is drawn.
    sheet = designs.run_sheet(spec, args.data, args.seed, _reading(args), args.effort, sys.stderr.isatty())
    if args.plot:
        from hasse.render.plots.plan import plan_map

        _save(args, plan_map(spec, sheet.frame))
    if args.blind:
        from hasse.render.sheets import write_sheet

        sheet, key = blinded(spec, sheet)
        write_sheet(key, args.blind, _inputs(args))
    return _deliver_sheet(args, coded(spec, sheet) if args.codes and not args.blind else sheet)


def simulate(args: Namespace) -> list[Note]:
    spec, means = load(args.design), _by_name(args.means, "--means")
    return _deliver_sheet(
        args, designs.simulated(spec, args.data, means, seed=args.seed, reading=_reading(args), **_noise(args))
    )


def tidy(args: Namespace) -> list[Note]:
    from hasse.render.sheets import tidy_output, write_sheet

    frame, notes = designs.tidied(load(args.design), args.data, _reading(args))
    if args.format != "csv":
        return _deliver(args, tidy_output(frame, notes))
    if args.output:
        _refuse_to_replace(args)
        write_sheet(frame, args.output, _inputs(args), "Data")
    else:
        emit(csv_text(list(frame.columns), frame.itertuples(index=False, name=None)))
    tell(notes)
    return notes


def tables(args: Namespace) -> list[Note]:
    from hasse.tasks.sheet_tables import listed_tables, tables_output

    return _deliver(args, tables_output(*listed_tables(args.data, args.sheet, args.encoding)))


def infer(args: Namespace) -> list[Note]:
    from hasse.tasks import drafts

    answers = _by_name(args.answers, "--answer")
    _write(args, drafts.infer(args.data, args.response, args.units, args.treatments, answers, _reading(args)))
    return []


def export(args: Namespace) -> list[Note]:
    _write(args, designs.script(load(args.design), args.to, args.data, args.response, _reading(args)))
    return []


def _choices(args: Namespace) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options that differ from the defaults, and those of the figure."""
    usual = vars(build_parser().parse_args([args.command, "-o", "", ""]))
    given = {**_fitting(args), "response": args.response}
    options = {name: value for name, value in given.items() if value not in (None, {}, usual[name])}
    compared = {"term": args.figure_term} | _options(args, "by", *CompareOptions.__annotations__)
    return options, _figure(args) | {name: value for name, value in compared.items() if value is not None}


def _saved_project(args: Namespace) -> "Project":
    from hasse.tasks.projects import open_project

    if args.data or any(_choices(args)):
        raise fault("a project has its own data and choices", "leave out the others, or change it in `hasse app`")
    return open_project(args.design)


def report(args: Namespace) -> list[Note]:
    from hasse.tasks import projects
    from hasse.tasks.reports import Report

    if not args.output.lower().endswith((".html", ".htm", ".xlsx")):
        raise fault("a report is an HTML file", "end its name in .html, or in .xlsx for its tables", Span(args.output))
    with _progress():
        if projects.is_project(args.design):
            notes = projects.report(_saved_project(args), args.output, [args.design], args.panel)
        elif args.panel:
            raise fault("only a project file has panels", "leave out --panel")
        else:
            options, figure = _fitting(args), _choices(args)[1]
            notes = Report(load(args.design), args.data, args.response, options, figure, None).write(args.output)
    # The report has the means at each level of an interaction too.
    tell([note for note in notes if note.severity == "warning" and note.code != "interaction"])
    return notes


def project(args: Namespace) -> list[Note]:
    from hasse.cli.projects import gathered
    from hasse.data.files.sources import Source
    from hasse.tasks import projects

    if projects.is_project(args.design):
        return _unpack(args, _saved_project(args))
    if not projects.is_project(args.output):
        raise fault("this is no name for a project file", f"end it in {projects.ENDING}", Span(args.output))
    _refuse_to_replace(args)
    spec, data = load(args.design), Source.of(args.data) if args.data else None
    designs.optional_data(spec, data, _reading(args))  # It is saved only if it opens.
    saved = gathered(spec.text, data, *_choices(args))
    with _progress():
        projects.check_choices(saved)
    write_whole(args.output, projects.packed(saved), _inputs(args))
    return []


def paper(args: Namespace) -> list[Note]:
    from hasse.tasks.paper import write

    with _progress():
        notes = write(args.projects, args.output, _options(args, *PaperOptions.__annotations__), args.force)
    tell(notes)
    return notes


def _unpack(args: Namespace, saved: "Project") -> list[Note]:
    from hasse.cli.projects import as_files
    from hasse.tasks.unpacking import COMMANDS

    files = as_files(saved)
    copies = {Path(args.output, name): content for name, content in files.items()}
    _copy(copies, args.output, args.force, "the project's")
    choices = f" For the project's results, run the commands of {COMMANDS} in that folder: they have its choices."
    tell([info("example", f"Wrote {listing(copies, len(copies))}.{choices if COMMANDS in files else ''}")])
    return []


def _copy(copies: dict[Path, bytes], folder: str, force: bool, source: str) -> None:
    for path, content in copies.items():
        if not force and os.path.exists(path) and read_bytes(path) != content:
            raise fault(
                f"this file exists and differs from {source}",
                "move it, or copy elsewhere with -o FOLDER",
                Span(str(path)),
            )
    make_folder(folder)
    for path, content in copies.items():
        make_folder(path.parent)
        write_whole(path, content)


def example(args: Namespace) -> list[Note]:
    known = {path.stem: path for path in sorted(packaged("examples").glob("*.hasse"))}
    if args.name is None:
        rows = [[name, load(path).title or ""] for name, path in known.items()]
        emit(text([Grid(["Name", "Design"], "ll", rows), Paragraph("Copy one here with: hasse example NAME")]), True)
        return []
    if args.name not in known:
        raise fault(
            f"there is no example called {args.name}", did_you_mean(args.name, known, "`hasse example` lists them")
        )
    sources = [known[args.name], known[args.name].with_suffix(".csv")]
    copies = {Path(args.output, source.name): read_bytes(source) for source in sources}
    _copy(copies, args.output, False, "the example")
    tell([info("example", f"Wrote {listing(copies)}. Try: hasse analyze {' '.join(map(str, copies))}")])
    return []


def app(args: Namespace) -> list[Note]:
    from hasse.app.server import serve

    serve(args.design, args.data, args.port, not args.no_browser)
    return []


def explain(args: Namespace) -> list[Note]:
    from hasse.render import explanations

    topics: dict[str, Any] = {**explanations.note_entries(), "Terms": explanations.glossary()}
    listed = [f"{topic}: {', '.join(names)}." for topic, names in topics.items()]
    paragraphs = explanations.explanation(" ".join(args.name)) if args.name else listed
    emit(formatted(Output(list(map(Paragraph, paragraphs)), {}, []), "text"))
    return []


def completion(args: Namespace) -> list[Note]:
    import shtab

    emit(shtab.complete(build_parser(), args.shell) + "\n")
    return []
