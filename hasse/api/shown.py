"""Results that print as their command does, and show themselves in a notebook."""

from __future__ import annotations

import shutil
from dataclasses import asdict, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hasse.errors import Note, fault
from hasse.files import PathLike, write_whole
from hasse.render.check import check_output
from hasse.render.diagram.terminal import draw_text
from hasse.render.document import Output
from hasse.render.formats import formatted, html_blocks
from hasse.structure.diagrams import KINDS, poset
from hasse.structure.skeleton import Share, Skeleton

if TYPE_CHECKING:
    import pandas as pd


class Shown:
    @property
    def _output(self) -> Output:
        raise NotImplementedError

    @property
    def notes(self) -> list[Note]:
        """What to know about this result; each note has a code, a severity and a message."""
        return list(dict.fromkeys(self._output.notes))

    def format(self, name: str = "text") -> str:
        """What the command prints with --format text, json, csv, markdown or latex."""
        return formatted(self._output, name)

    def __repr__(self) -> str:
        return self.format().rstrip()

    def _repr_html_(self) -> str:
        return html_blocks(self._output.blocks)


class Check(Shown):
    """The df, strata and tests of a design, from `Design.check`."""

    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton = skeleton

    @cached_property
    def _output(self) -> Output:
        return check_output(self._skeleton)

    @property
    def terms(self) -> pd.DataFrame:
        from hasse.api.frames import frame

        table = frame(self._output.tidy)
        small = (self._skeleton.terms.finest.levels or 0) < 2**53 and table["levels"].dtype != object
        return table.astype(dict.fromkeys(["levels", "df", "den_df"], "Int64")) if small else table

    @property
    def anatomy(self) -> pd.DataFrame:
        """Each treatment term's df and efficiency in each stratum; empty for an orthogonal layout."""
        from hasse.api.frames import frame

        return frame(map(asdict, self._skeleton.anatomy), [field.name for field in fields(Share)])


class Diagram:
    """A Hasse diagram, or all three side by side, from `Design.diagram`."""

    def __init__(self, skeleton: Skeleton, kind: str, inputs: list[PathLike]) -> None:
        self._posets = [poset(skeleton, each) for each in (KINDS if kind == "all" else [kind])]
        self._inputs = inputs

    @cached_property
    def graph(self) -> Any:
        """A networkx.DiGraph with edges from each term to those just below it."""
        if len(self._posets) > 1:
            raise fault("these are three diagrams, not one graph", 'ask for "treatment", "unit" or "experiment"')
        return self._posets[0].graph()

    @property
    def dot(self) -> str:
        from hasse.render.diagram.dot import dot_source

        return dot_source(self._posets)

    def save(self, path: PathLike) -> None:
        """Write SVG, PNG, PDF or DOT, as the name's ending says."""
        from hasse.render import figures
        from hasse.render.diagram.picture import draw_figure

        if figures.kind_of(path, (*figures.KINDS, "dot", "gv")) in figures.KINDS:
            figures.save(draw_figure(self._posets), path, self._inputs)
        else:
            write_whole(path, self.dot, self._inputs)

    def _text(self, unicode: bool = True, styled: bool = False) -> str:
        return draw_text(self._posets, shutil.get_terminal_size().columns, unicode, styled)

    def __repr__(self) -> str:
        return self._text().rstrip()

    def _repr_svg_(self) -> str:
        from hasse.render.diagram.picture import draw_figure
        from hasse.render.figures import image

        return image(draw_figure(self._posets), "svg").decode()
