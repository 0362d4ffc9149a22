"""What all matplotlib figures share: style, fonts, and saving. pyplot is never used."""

import io
import logging
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from hasse.errors import HasseWarning, Span, fault, printable
from hasse.files import PathLike, write_whole
from hasse.render.print_formats import eps, tiff

KINDS = ("svg", "png", "pdf", "tiff", "tif", "eps")
_DPI, _MOST_PIXELS = 300, 12_000  # along a side
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a label with two $ signs is not a formula
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9.5,
    "axes.formatter.use_mathtext": False,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "hasse",
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
}
_PRINT: dict[Any, Any] = {"axes.titlesize": "medium", "axes.linewidth": 0.6, "legend.fontsize": "medium"}
_PRINT |= {f"{axis}tick.major.width": 0.6 for axis in "xy"}
_KEPT: list[Any] = ["font.size", "font.family", *_PRINT]
_UNDATED = {"svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]), "pdf": {"CreationDate": None}}


class ShownFigure(Figure):
    """A figure that has a legend to paste, and shows itself in a notebook."""

    caption = ""  # what its points, lines and bars are
    resolution: float | None = None  # in dots an inch, if one was chosen
    _saving = False

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.choices: dict[str, Any] = {}  # the options that it takes, and their values
        self._style: dict[Any, Any] = {key: matplotlib.rcParams[key] for key in _KEPT}

    def savefig(self, fname: Any, **options: Any) -> None:
        named = isinstance(fname, str | os.PathLike)
        kind = (options.get("format") or (os.path.splitext(fname)[1][1:] if named else "") or "png").lower()
        if options.get("dpi") is None:
            options["dpi"] = _resolution(self, kind, self.resolution)
        # Ticks are made as it is drawn, and their labels too must stay text.
        with styled(), matplotlib.rc_context(self._style), self._being_saved():
            if kind not in ("tiff", "tif", "eps") or "pil_kwargs" in options:
                super().savefig(fname, **options)
                return
            content = _for_print(self, kind, options)
        if named:
            write_whole(fname, content)
        else:
            fname.write(content)

    @contextmanager
    def _being_saved(self) -> Iterator[None]:
        self._saving = True
        try:
            yield
        finally:
            self._saving = False

    def draw(self, renderer: Any) -> None:
        """To save a figure, matplotlib draws it once for the layout, and again without. The first need draw nothing."""
        if self._saving and self.axes and isinstance(engine := self.get_layout_engine(), ConstrainedLayoutEngine):
            with suppress(ValueError):  # as matplotlib does
                engine.execute(self)
        else:
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return image(self, "png", min(110, _resolution(self, "png", None)))


@contextmanager
def styled(texts: Iterable[str] = (), points: float | None = None) -> Iterator[None]:
    """Draw in hasse's style, with fonts that have these texts. A size of font marks a figure that is for print."""
    fonts, lacking = _fonts(frozenset("".join(texts)))
    style = _STYLE
    if points:
        fonts, style = [*_journal_font(), *fonts], _STYLE | _PRINT | {"font.size": points}
    if lacking:
        message = f"No installed font has {lacking[:40]}; PNG and PDF will show boxes. Use SVG, or install Noto."
        warnings.warn(printable(message), HasseWarning, stacklevel=3)
    # A fallback font often lacks bold or italic, which matplotlib would report for every label.
    logger = logging.getLogger("matplotlib.font_manager")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with matplotlib.rc_context(style | {"font.family": [*fonts, "sans-serif"]}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            yield
    finally:
        logger.setLevel(level)


def ink() -> str:
    """Return black, or what the caller's style has in its place."""
    return matplotlib.rcParams["text.color"]


@contextmanager
def on_white() -> Iterator[None]:
    """Use matplotlib's own style, whatever the caller's, for pictures that go on a white page."""
    with matplotlib.style.context("default"):
        yield


@lru_cache(maxsize=1)
def _journal_font() -> list[str]:
    """Most journals ask for Arial or Helvetica. Liberation Sans has the widths of both."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    wanted: list[str] = ["Arial", "Helvetica", "Liberation Sans"]
    return [name for name in wanted if name in installed][:1]


@lru_cache(maxsize=16)
def _fonts(characters: frozenset[str]) -> tuple[list[str], str]:
    """Return matplotlib's font and any others that these characters need, and then the characters that no font has."""
    names, lacking = ["DejaVu Sans"], {ord(c) for c in characters if c.isprintable() and not c.isascii()}
    paths = [(names[0], str(font_manager.findfont(names[0])))] if lacking else []
    for name, path in paths and paths + sorted((f.name, f.fname) for f in font_manager.fontManager.ttflist):
        if not lacking or "Last Resort" in name:
            continue
        try:
            covered = lacking & font_manager.get_font(path).get_charmap().keys()
        except (OSError, RuntimeError):
            continue  # A font that cannot be opened is no use.
        if covered and name not in names:
            names.append(name)
        lacking -= covered
    return names, "".join(map(chr, sorted(lacking)))


def _resolution(figure: Figure, kind: str, stated: float | None) -> float:
    """Return the dots an inch. A huge figure has fewer than usual, but a stated number is kept or refused."""
    most = _MOST_PIXELS / max(figure.get_size_inches())
    if stated and stated > most and kind in ("png", "tiff", "tif"):
        cause = f"at {stated:g} dpi this figure would be over {_MOST_PIXELS:,} pixels long"
        raise fault(cause, f"use at most {int(most)} dpi, or a smaller size, or PDF")
    return min(stated or _DPI, most)


def _for_print(figure: Figure, kind: str, options: dict[str, Any]) -> bytes:
    save = partial(Figure.savefig, figure, **options)
    return (
        eps(save, figure) if kind == "eps" else tiff(save, figure.dpi if options["dpi"] == "figure" else options["dpi"])
    )


def image(figure: Figure, kind: str, dpi: float | None = None) -> bytes:
    """Return the content of a file, at this resolution or else at the figure's own."""
    buffer, dpi = io.BytesIO(), _resolution(figure, kind, dpi or getattr(figure, "resolution", None))
    if kind in ("tiff", "tif", "eps") and not isinstance(figure, ShownFigure):
        return _for_print(figure, kind, {"dpi": dpi})
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    if kind == "svg":
        svg = buffer.getvalue().replace(b"'Liberation Sans', ", b"Arial, 'Liberation Sans', ")
        return svg.replace(b"'DejaVu Sans', ", b"'DejaVu Sans', Verdana, ")
    return buffer.getvalue()


def inline_svg(figure: Figure, prefix: str) -> str:
    """Return SVG for a page that holds several. It has no XML prologue, and its ids have a prefix."""
    svg = image(figure, "svg").decode()
    svg = re.sub(r"<style[^>]*>.*?</style>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    return re.sub(r"<[^>]+>", lambda tag: re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}-", tag[0]), svg)


def kind_of(path: PathLike, kinds: tuple[str, ...] = KINDS) -> str:
    kind = os.path.splitext(path)[1].lower().lstrip(".")
    if kind not in kinds:
        raise fault(
            "the name does not say what kind of picture to write",
            f"end it in .{', .'.join(kinds)}",
            Span(os.fspath(path)),
        )
    return kind


def save(figure: Figure, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    write_whole(path, image(figure, kind_of(path)), inputs)
