"""The commands' arguments and help."""

import argparse
import math
import re
import sys
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any, NoReturn

from hasse.errors import fault
from hasse.phrases import closest
from hasse.render.plots.style import CHOICES
from hasse.version import VERSION

_OATS = "oats.hasse oats.csv"
_FILE = {"bash": "_shtab_compgen_files", "zsh": "_files", "tcsh": "f"}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        fix = f"see `{self.prog} --help`"
        if choice := re.search(r"invalid choice: '?(.*?)'? \(choose from (.*)\)", message):
            near = closest(choice[1], re.findall(r"[\w-]+", choice[2]))
            fix = f"did you mean {near}?" if near else fix
        raise fault(message, fix)

    def _print_message(self, message: str, file: Any = None) -> None:
        """argparse would pass over a failure to write the help."""
        from hasse.cli.terminal import writing_to

        with writing_to(stream := file or sys.stderr):
            stream.write(message)


def number(text: str) -> float:
    try:
        if math.isfinite(value := float(text.replace("−", "-"))):
            return value
    except ValueError:
        pass
    has_unit = re.fullmatch(r"[-−0-9.]+ ?[^-0-9.,\s]+", text)
    fix = (
        "give the number without its unit, in the unit that the results show"
        if has_unit
        else "write decimals with a point"
    )
    raise argparse.ArgumentTypeError(f"{text} is not a number; {fix}")


def numbers(text: str) -> list[float]:
    return [number(part) for part in text.split(",")]


def one_or_more(text: str) -> float | list[float]:
    return numbers(text) if "," in text else number(text)


def whole_numbers(text: str) -> list[int]:
    if not re.fullmatch(r"[0-9]+(,[0-9]+)*", text):
        raise argparse.ArgumentTypeError(f"{text} is not a list of line numbers, such as 7,12")
    return [int(part) for part in text.split(",")]


def counts(text: str) -> list[int]:
    if not re.fullmatch(r"[0-9]{1,9}( *, *[0-9]{1,9})*", text):
        raise argparse.ArgumentTypeError(f"{text} is not a list of whole numbers, such as 3,1,2")
    return [int(part) for part in text.split(",")]


def names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _colours(text: str) -> list[str]:
    """A label may hold a comma, so only one that follows a colour parts two groups."""
    return text.split(",") if "=" not in text else re.findall(r"([^=]*=[^,]*|.+),?", text)


def _ends(text: str) -> list[float | None]:
    return [None if part.strip() in ("", "NA") else number(part) for part in text.split(",")]


def _pair(convert: Any) -> Any:
    def pair(text: str) -> tuple[str, Any]:
        name, _, value = text.rpartition("=")
        if not name:
            raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text}")
        return name.strip(), convert(value)

    return pair


def _text_pair(text: str) -> tuple[str, str]:
    """The sign in a bound such as <=5 does not part the two."""
    if (match := re.fullmatch(r"(.+?)=((?:[<>]=?)?[^=]+)", text)) is None:
        raise argparse.ArgumentTypeError(f"write two things with = between them, not {text}")
    return match[1].strip(), match[2].strip()


def _file(parser: Any, *flags: str, **details: Any) -> None:
    parser.add_argument(*flags, **details).complete = _FILE


@cache
def build_parser() -> Parser:
    parser = Parser(
        prog="hasse",
        description="Hasse diagrams, error strata and analysis of variance from a description of the experiment.",
        epilog=f"example:\n  hasse example oats\n  hasse analyze {_OATS}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"hasse {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, summary: str, example: str, *inputs: str, aliases: tuple[str, ...] = ()) -> Any:
        sub = commands.add_parser(
            name, aliases=aliases, help=summary, description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example:\n  hasse {name} {example}", formatter_class=parser.formatter_class, allow_abbrev=False,
        )  # fmt: skip
        sub.set_defaults(command=name, strict=False)
        if "design" in inputs:
            _file(sub, "design", metavar="DESIGN", help="the design file")
        if "data" in inputs or "data?" in inputs:
            optional = {"nargs": "?"} if "data?" in inputs else {}
            _file(
                sub,
                "data",
                metavar="DATA",
                help="a text table, spreadsheet or Parquet file; - for standard input",
                **optional,
            )
        if "term" in inputs or "term?" in inputs:
            about = "a factor, or several joined by colons; with a covariate, the slopes"
            # With nargs="?", argparse would refuse a TERM that follows an option.
            sub.add_argument("term", metavar="TERM", help=about).required = "term" in inputs
        return sub

    sub = command("check", "show df, strata and tests, and validate any data", "oats.hasse", "design", "data?")
    _restricted(sub)
    _tables(sub)
    _reading(sub)

    sub = command("draw", "draw the Hasse diagrams", "oats.hasse --diagram all -o oats.svg", "design", "data?")
    sub.add_argument("--diagram", choices=["treatment", "unit", "experiment", "all"], default="experiment")
    _file(
        sub,
        "-o",
        "--output",
        metavar="FILE",
        help="an .svg, .png, .pdf, .tex or .dot file; without it, draw in the terminal",
    )
    _strict(sub)
    _restricted(sub)
    _reading(sub)

    sub = command("analyze", "fit the data and test each term", _OATS, "design", "data", aliases=("analyse",))
    sub.add_argument("--effect-sizes", action="store_true", help="add omega2, partial eta2 and their limits")
    sub.add_argument("--permutations", type=int, metavar="N", help="add randomization tests, from at most N shuffles")
    sub.add_argument("--seed", type=int, metavar="S", help="for those; without it, a seed is picked and reported")
    sub.add_argument(
        "--moderate", action="store_true", help="for many responses: let each borrow from the others' errors"
    )
    sub.add_argument(
        "--plain-prior", action="store_true", help="moderate with no allowance for unequal groups, a floor or a trend"
    )
    sub.add_argument("--contrast", metavar="TERM=A-B", help="for many responses: estimate this, or a named contrast")
    _plot(sub, "the main figure; for three or more two-level factors, the half-normal plot")
    _figure(sub)
    _jobs(sub)
    _fitting(sub)
    _tables(sub)
    _reading(sub)

    sub = command("means", "estimate marginal means", f"{_OATS} Nitrogen --by Variety", "design", "data", "term")
    sub.add_argument(
        "--reaching", type=number, metavar="MEAN", help="for a term such as Drug:dose, the dose that gives this mean"
    )
    _margins(sub)
    _plot(sub, "the means over the data; with --by, an interaction plot or a time course")
    _figure(sub)
    _fitting(sub)
    _tables(sub)
    _reading(sub)

    sub = command(
        "compare", "compare means, with letter groups", f"{_OATS} Nitrogen --control 0", "design", "data", "term"
    )
    _comparing(sub, "each; with --plot, all")
    _plot(sub, "the groups and their comparisons over the data")
    _figure(sub)
    _fitting(sub)
    _tables(sub)
    _reading(sub)

    summary = "set someone else's model beside the design"
    sub = command("audit", summary, f'{_OATS} --formula "yield ~ Block + Variety*Nitrogen"', "design", "data?")
    sub.add_argument("--formula", required=True, metavar="TEXT", help="that of R's lm, aov or lmer, or the whole call")
    _plot(sub, "the diagram, with the missing terms marked", ".svg, .png, .pdf, .tex or .dot")
    _tables(sub)
    _reading(sub)

    summary = "list the area, slope or EC50 of each curve"
    sub = command("curves", summary, "potency.hasse potency.csv --plot curves.png", "design", "data")
    _plot(sub, "the curves over the data")
    _figure(sub)
    _response(sub)
    _tables(sub)
    _reading(sub)

    summary = "predict the effects of a random term's levels; or, with --at and no TERM, new runs"
    sub = command("predict", summary, f"{_OATS} Block", "design", "data", "term?")
    sub.add_argument("--by", metavar="TERM", help="at each level of this term, such as each line at each site")
    _plot(sub, "the predictions in order; with --by, as a map")
    _figure(sub)
    _fitting(sub)
    _tables(sub)
    _reading(sub)

    sub = command(
        "diagnose", "check the assumptions, and compare covariances", f"{_OATS} --plot residuals.png", "design", "data"
    )
    _plot(sub, "residuals of each stratum, correlation by lag, and a field's variogram and map")
    _fitting(sub)
    _tables(sub)
    _reading(sub)

    example = "mice.hasse Drug --difference 2 --variance Mouse=1.5 --variance Sample=2 --solve Mouse"
    sub = command(
        "power", "find the power of a term or contrast, or the counts that reach it", example, "design", "term"
    )
    _power(sub)
    _plot(sub, "power curves")
    _file(sub, "--report", metavar="FILE.html", help="also write the plan, with this calculation")
    _jobs(sub)
    _restricted(sub)
    _quasi_f(sub)
    _tables(sub)
    _reading(sub)

    sub = command(
        "randomize",
        "write the run sheet; with DATA, permute that plan",
        "oats.hasse --seed 1 -o sheet.csv",
        "design",
        "data?",
        aliases=("randomise",),
    )
    sub.add_argument("--effort", type=number, metavar="X", help="search X times as long for a plan (default: 1)")
    sub.add_argument("--codes", action="store_true", help="add a unique code for each animal, plot or dish")
    _file(sub, "--blind", metavar="KEY", help="give codes in place of the treatments, and write those to this file")
    _plot(sub, "the plan as a map of the field or plate")
    _sheet(sub)
    _reading(sub)

    example = "mice.hasse --means Drug=10,10,11,12 --variance Mouse=1.5 --variance Sample=2 --seed 1"
    sub = command("simulate", "fill a layout with simulated responses", example, "design", "data?")
    sub.add_argument(
        "--means", type=_pair(numbers), action="append", metavar="TERM=M1,M2,...", help="the true means, in level order"
    )
    _variances(sub)
    _sheet(sub)
    _reading(sub)

    sub = command("tidy", "write the long table that the design reads", _OATS, "design", "data")
    sub.add_argument("--format", choices=["csv", "text", "json", "markdown", "latex", "html"], default="csv")
    _output(sub, protected=True)
    _strict(sub)
    _reading(sub)

    sub = command("tables", "list the tables of a workbook", "oats.csv", "data")
    sub.add_argument("--sheet", metavar="NAME", help="only this sheet, by name or number")
    sub.add_argument("--encoding", metavar="NAME", help="a text file's code page, such as cp1250")
    _tables(sub)

    sub = command("infer", "draft a design file from data", "oats.csv --response yield --units block", "data")
    for flag, what in (
        ("--response", "responses"),
        ("--units", "units; block:variety names one with no column"),
        ("--treatments", "treatments"),
    ):
        sub.add_argument(flag, type=names, action="extend", metavar="A,B", help=f"the columns that are {what}")
    sub.add_argument(
        "--answer",
        dest="answers",
        type=_pair(str),
        action="append",
        metavar="QUESTION=N",
        help="answer one of the draft's questions, as its comment shows",
    )
    _output(sub, protected=True)
    _reading(sub)

    sub = command(
        "export",
        "print the model for another program; with DATA, a whole script",
        f"{_OATS} --to lmer",
        "design",
        "data?",
    )
    sub.add_argument("--to", choices=["aov", "lmer", "nlme", "sas", "statsmodels"], required=True)
    _response(sub)
    _output(sub)
    _reading(sub)

    summary = "write the report of a design and data, or of a project file; without data, the plan"
    sub = command("report", summary, f"{_OATS} -o oats.html", "design", "data?")
    _file(
        sub, "-o", "--output", metavar="FILE", required=True, help="a page (.html), or a workbook of its tables (.xlsx)"
    )
    sub.add_argument("--panel", metavar="LETTER", help="which experiment, of a project that has several")
    _strict(sub)
    _main_figure(sub)
    _fitting(sub)
    _reading(sub)

    summary = "save a design, its data and these choices as one file; or, given one, take its files out"
    sub = command("project", summary, f"{_OATS} -o oats.hasseproject", "design", "data?")
    _file(sub, "-o", "--output", metavar="FILE", required=True, help="the project file, or the folder for its files")
    sub.add_argument("--force", action="store_true", help="replace what exists")
    _main_figure(sub)
    _fitting(sub)
    _reading(sub)

    summary = "make a paper's figure from projects, with its legend, methods, statistics and source data"
    _paper(command("paper", summary, "cells.hasseproject mice.hasseproject -o figure-1"))

    sub = command("example", "list the worked examples, or copy one here", "oats")
    sub.add_argument("name", nargs="?", metavar="NAME")
    _file(sub, "-o", "--output", metavar="FOLDER", default=".", help="where to copy it")

    sub = command("app", "design, plan and analyse an experiment in the browser", _OATS)
    _file(sub, "design", metavar="DESIGN", nargs="?", help="a design or project file to open; it is never changed")
    _file(sub, "data", metavar="DATA", nargs="?", help="a table to open; it may also be given alone")
    sub.add_argument("--no-browser", action="store_true", help="only print the address")
    sub.add_argument("--port", type=int, default=0, metavar="N", help="on this computer (default: any that is free)")

    sub = command("explain", "say what a note's code or a term means", "unit-interaction")
    sub.add_argument("name", nargs="*", metavar="CODE", help="as in a note's brackets; leave it out to list them")

    sub = command("completion", "print a script for shell completion", "bash > ~/.hasse-completion.bash")
    sub.add_argument("shell", choices=["bash", "zsh", "tcsh"])
    return parser


def _paper(sub: Any) -> None:
    _file(sub, "projects", nargs="+", metavar="PROJECT", help="each of their experiments becomes a panel")
    what = "the folder for the files; or a project file, to save them as one with these choices"
    _file(sub, "-o", "--output", metavar="FOLDER", required=True, help=what)
    sub.add_argument("--force", action="store_true", help="replace files that may hold work")
    _strict(sub)
    group = sub.add_argument_group("the figure")
    group.add_argument("--order", type=counts, metavar="3,1,2", help="put these panels first, counting from 1")
    group.add_argument("--rows", type=counts, metavar="3,2", help="the number of panels in each row")
    group.add_argument("--widths", type=numbers, metavar="1,1,2", help="each panel's share of its row")
    group.add_argument("--width", type=number, metavar="MM", help="default: 183")
    group.add_argument("--height", type=number, metavar="MM", help="default: what the panels need")
    group.add_argument("--font-size", type=number, metavar="PT", help="default: 7, or less to fit a page")
    group.add_argument("--capitals", action="store_true", default=None, help="letter the panels A, B, C")
    group.add_argument("--marks", choices=CHOICES["marks"], help="one kind for every panel")
    group.add_argument("--grey", action="store_true", default=None, help="do without colour")
    what = "of the groups in every panel, as in vehicle=grey,drug=#d55e00"
    group.add_argument("--colours", type=_colours, action="extend", metavar="LABEL=COLOUR", help=what)
    what = "also write the figure as svg, tiff or eps"
    group.add_argument("--formats", type=names, action="extend", metavar="KIND", help=what)
    group.add_argument("--dpi", type=number, metavar="N", help="of the PNG and any TIFF (default: 300)")


def _within(sub: Any, what: str) -> None:
    sub.add_argument("--within", type=numbers, metavar="LOW,HIGH", help=what)


def _restricted(sub: Any) -> None:
    sub.add_argument("--restricted", action="store_true", help="use the restricted mixed model")


def _quasi_f(sub: Any) -> None:
    sub.add_argument(
        "--quasi-f",
        choices=["auto", "difference", "sum"],
        default="auto",
        help="sum moves subtracted mean squares to the numerator; auto does so where they would leave almost no df",
    )


def _strict(sub: Any) -> None:
    sub.add_argument("--strict", action="store_true", help="exit with 1 if any note is a warning")


def _output(sub: Any, protected: bool = False) -> None:
    _file(sub, "-o", "--output", metavar="FILE", help="write here, not to standard output")
    if protected:
        sub.add_argument("--force", action="store_true", help="replace FILE if it exists")


def _tables(sub: Any) -> None:
    group = sub.add_argument_group("output")
    group.add_argument("--format", choices=["text", "json", "csv", "markdown", "latex", "html"], default="text")
    group.add_argument("--details", action="store_true", help="add the method, and the notes that change nothing")
    _output(group)
    _strict(group)


def _sheet(sub: Any) -> None:
    sub.add_argument("--seed", type=int, metavar="N", help="without it, a seed is picked and reported")
    sub.add_argument("--format", choices=["csv", "json"], default="csv")
    _output(sub, protected=True)
    _strict(sub)


def _plot(sub: Any, what: str, kinds: str = ".svg, .png, .pdf, .tiff or .eps") -> None:
    _file(sub, "--plot", metavar="FILE", help=f"draw {what} ({kinds})")


class _Adjustments(Collection[str]):
    """The names in their table, which is slow to import and so is read only when one is given or listed."""

    def __iter__(self) -> Iterator[str]:
        from hasse.inference.adjustments import ADJUSTMENTS

        return iter(ADJUSTMENTS)

    def __contains__(self, name: object) -> bool:
        return name in list(iter(self))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _comparing(sub: Any, family: str) -> None:
    """Add the options of a request. `family` says which is the default."""
    group = sub.add_argument_group("comparisons")
    # The choices are set afterwards, since `add_argument` would read them.
    group.add_argument("--adjust", metavar="METHOD", help="%(choices)s (default: tukey)").choices = _Adjustments()
    group.add_argument("--control", metavar="LABEL", help="compare each level with this one (default method: dunnett)")
    group.add_argument("--alternative", choices=["two-sided", "greater", "less"], help="than the control")
    group.add_argument("--best", choices=["largest", "smallest"], help="for --adjust hsu")
    what = f"adjust within each level of --by, or over all (default: {family})"
    group.add_argument("--family", choices=["each", "all"], help=what)
    what = "for two factors: compare within each level of --by, across its levels, both ways, or all pairs of groups"
    group.add_argument("--brackets", choices=["within", "across", "both", "all"], help=what)
    _within(group, "test equivalence within these margins: ratios on a log or logit scale, and else differences")
    _margins(group)


def _main_figure(sub: Any) -> None:
    what = "what the findings and the first figure compare"
    _figure(sub).add_argument("--figure", dest="figure_term", metavar="TERM", help=what)
    _comparing(sub, "all")


def _figure(sub: Any) -> Any:
    group = sub.add_argument_group("the figure")
    for name, what in (
        ("style", "what stands behind each group's points"),
        ("error", "the error bars; an SD or SEM is over the experimental units"),
        ("marks", "how comparisons are shown"),
        ("show", "curves along a time or a dose, or the groups side by side"),
    ):
        group.add_argument(f"--{name}", choices=CHOICES[name], help=what)
    group.add_argument("--pair", dest="pairs", type=names, action="append", metavar="A,B", help="mark this comparison")
    group.add_argument("--order", type=names, metavar="A,B,C", help="put these groups first")
    for flag, what in (
        ("--join", "join the same experiment, block or subject"),
        ("--differences", "add a panel of the differences"),
        ("--relative", "show values over their control's; the tests stay as they are"),
        ("--at-risk", "add the numbers at risk under survival curves"),
        ("--grey", "do without colour"),
    ):
        group.add_argument(flag, action="store_true", default=None, help=what)
    what = "two factors, or several responses, in one plot (default: where it is legible)"
    group.add_argument("--side-by-side", action=argparse.BooleanOptionalAction, help=what)
    what = "each subject's own line under a time course (default: drawn)"
    group.add_argument("--subjects", action=argparse.BooleanOptionalAction, help=what)
    group.add_argument("--log-axis", action=argparse.BooleanOptionalAction, help="default: if the response is a log")
    what = "of the groups, in order or by label, as in grey,#d55e00 or vehicle=grey"
    group.add_argument("--colours", type=_colours, action="extend", metavar="A,B", help=what)
    for axis in "xy":
        group.add_argument(f"--{axis}-title", metavar="TEXT")
        group.add_argument(f"--{axis}-limits", type=_ends, metavar="LOW,HIGH", help="a blank keeps that end")
    group.add_argument("--width", type=number, metavar="MM", help="default: 89, or up to 183 for many groups")
    group.add_argument("--height", type=number, metavar="MM")
    group.add_argument("--font-size", type=number, metavar="PT", help="default: 8")
    group.add_argument("--dpi", type=number, metavar="N", help="of a PNG or TIFF (default: 300)")
    return group


def _jobs(sub: Any) -> None:
    sub.add_argument("--jobs", type=int, default=1, metavar="N", help="processes for many REML fits")


def _response(sub: Any) -> None:
    sub.add_argument(
        "--response", action="append", metavar="GLOB", help="these responses or columns, not the design's list"
    )


def _variances(sub: Any) -> None:
    for flag, metavar, what in (
        ("--variance", "TERM=V", "a variance component, or a list for its groups or times; repeat for each"),
        ("--correlation", "NAME=R", "over a factor or column, or of a random slope"),
    ):
        sub.add_argument(flag, type=_pair(one_or_more), action="append", metavar=metavar, help=what)
    sub.add_argument(
        "--dispersion", type=number, metavar="X", help="of counts or proportions (default: 1, pure chance)"
    )
    what = "for survival, the share of the first level that is alive at the end (default: 0)"
    sub.add_argument("--surviving", type=number, metavar="SHARE", help=what)
    sub.add_argument("--size", type=number, metavar="N", help="the exposure or the number of trials in every row")


def _margins(sub: Any) -> None:
    sub.add_argument("--by", metavar="TERM", help="separately at each level of this term")
    sub.add_argument("--level", type=number, help="of the intervals (default: 0.95)")
    sub.add_argument("--weights", choices=["equal", "observed"], help="for the factors averaged over")


def _fitting(sub: Any) -> None:
    group = sub.add_argument_group("fitting")
    _response(group)
    methods = ["auto", "strata", "least-squares", "reml", "unit-means", "pseudo-likelihood", "penalized-likelihood"]
    methods.append("log-rank")
    group.add_argument("--method", choices=methods, default="auto")
    group.add_argument("--ss", type=int, choices=[1, 2, 3], default=3, help="the type of hypothesis (default: 3)")
    group.add_argument("--ddf", choices=["kenward-roger", "satterthwaite"], default="kenward-roger", help="for REML")
    group.add_argument(
        "--information", choices=["expected", "observed"], default="expected", help="for REML; observed gives SAS's df"
    )
    group.add_argument(
        "--at",
        type=_pair(number),
        action="append",
        metavar="X=V",
        help="test and give means at this value of a covariate, or of a treatment of a surface",
    )
    group.add_argument("--unbounded", action="store_true", help="let REML variances be negative")
    _quasi_f(group)
    _restricted(group)


def _reading(sub: Any) -> None:
    group = sub.add_argument_group("reading data")
    group.add_argument("--sheet", metavar="NAME", help="a spreadsheet's sheet, by name or number")
    group.add_argument("--sheets-as", metavar="FACTOR", help="stack the sheets, with their names as its labels")
    group.add_argument("--sheets", type=names, action="extend", metavar="A,B", help="the sheets to stack")
    group.add_argument("--range", metavar="B4:E25", help="read these cells alone")
    _file(
        group,
        "--with",
        dest="with_",
        action="append",
        metavar="FILE",
        help="add the columns of this table or plate map; also SHEET, or FILE:SHEET",
    )
    group.add_argument(
        "--responses-in-rows", action="store_true", default=None, help="each row is a response, each column a sample"
    )
    group.add_argument("--encoding", metavar="NAME", help="a text file's code page, such as cp1250")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--missing", action="append", metavar="TEXT", help="another mark of a missing value")
    group.add_argument(
        "--missing-in", type=_text_pair, action="append", metavar="COLUMN=TEXT", help="the same, in one column alone"
    )
    group.add_argument(
        "--replace",
        type=_text_pair,
        action="append",
        metavar="TEXT=VALUE",
        help="the value or bound that it stands for",
    )
    group.add_argument(
        "--replace-in",
        type=_text_pair,
        action="append",
        metavar="COLUMN:TEXT=VALUE",
        help="the same, in one column alone",
    )
    group.add_argument(
        "--skip-line", dest="skip_lines", type=whole_numbers, action="extend", metavar="N,N", help="lines to leave out"
    )
    group.add_argument(
        "--correct", dest="corrections", type=_pair(str), action="append", metavar="CELL=VALUE",
        help="read this value in place of a cell, such as B7 or 7:weight; NA excludes it",
    )  # fmt: skip
    group.add_argument("--fill-down", action="store_true", default=None, help="a blank label repeats the one above")
    group.add_argument("--case", choices=["merge", "keep"], help="for labels that differ only in letter case")
    group.add_argument(
        "--column",
        dest="columns",
        type=_pair(lambda text: whole_numbers(text)[0]),
        action="append",
        metavar="NAME=N",
        help="take NAME from column N",
    )


def _power(sub: Any) -> None:
    group = sub.add_argument_group("the effect (one of)")
    group.add_argument("--means", type=numbers, metavar="M1,M2,...", help="the true means, in level order")
    group.add_argument("--difference", type=number, metavar="D", help="two levels this far apart, the rest midway")
    group.add_argument("--ratio", type=number, metavar="R", help="the same as a ratio, for a log or logit response")
    group.add_argument("--f2", type=number, metavar="X", help="the effects' variance over that of a unit's mean")
    group.add_argument("--eta2", type=number, metavar="X", help="f2 / (1 + f2)")
    group = sub.add_argument_group("the noise")
    _variances(group)
    _file(group, "--pilot", metavar="DATA", help="estimate the variances from these data")
    group.add_argument("--response", metavar="NAME", help="the response, if there are several")
    group.add_argument(
        "--upper",
        type=number,
        nargs="?",
        const=0.8,
        metavar="LEVEL",
        help="use their upper limits (default level: 0.8)",
    )
    group = sub.add_argument_group("the goal")
    group.add_argument("--alpha", type=number, default=0.05, help="the test's level (default: 0.05)")
    group.add_argument("--solve", metavar="UNIT", help="find this unit's count; or `effect`, the smallest detectable")
    group.add_argument(
        "--cost", type=_pair(number), action="append", metavar="UNIT=C", help="find the cheapest counts of these units"
    )
    group.add_argument("--power", type=number, default=0.8, help="the power to reach (default: 0.8)")
    group.add_argument("--width", type=number, metavar="W", help="reach this width of a difference's interval instead")
    _within(group, "plan a test of equivalence; the true difference is none, unless it is given")
    group = sub.add_argument_group("simulation")
    _file(group, "--layout", metavar="DATA", help="a plan of your own, in place of one that hasse builds")
    group.add_argument("--simulate", type=int, metavar="N", help="simulate N experiments (default, where needed: 1000)")
    group.add_argument("--seed", type=int, default=1, metavar="N")
