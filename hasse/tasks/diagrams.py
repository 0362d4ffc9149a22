"""One Hasse diagram or all three, in each form."""

import shutil

from hasse.files import PathLike, write_whole
from hasse.render.diagram.terminal import draw_text
from hasse.render.own_words import OwnWords
from hasse.structure.diagrams import KINDS, Poset, poset
from hasse.structure.skeleton import Skeleton


class Drawing:
    def __init__(self, posets: list[Poset], inputs: list[PathLike], words: OwnWords | None = None) -> None:
        """`words` are for the forms that people read. DOT and the graph are for programs."""
        self.posets, self.inputs = posets, inputs
        self._shown = list(map(words.poset, posets)) if words else posets

    @classmethod
    def of(cls, skeleton: Skeleton, kind: str, inputs: list[PathLike], words: OwnWords) -> "Drawing":
        return cls([poset(skeleton, each) for each in (KINDS if kind == "all" else [kind])], inputs, words)

    def in_own_words(self, words: OwnWords) -> "Drawing":
        return Drawing(list(map(words.poset, self.posets)), self.inputs)

    def text(self, unicode: bool = True, styled: bool = False) -> str:
        return draw_text(self._shown, shutil.get_terminal_size().columns, unicode, styled)

    def dot(self) -> str:
        from hasse.render.diagram.dot import dot_source

        return dot_source(self.posets)

    def svg(self) -> str:
        from hasse.render.diagram.picture import draw_figure
        from hasse.render.figures import image

        return image(draw_figure(self._shown), "svg").decode()

    def save(self, path: PathLike) -> None:
        from hasse.render import figures
        from hasse.render.diagram.picture import draw_figure
        from hasse.render.diagram.tikz import tikz_source

        kind = figures.kind_of(path, (*figures.KINDS, "tex", "dot", "gv"))
        if kind in figures.KINDS:
            figures.save(draw_figure(self._shown), path, self.inputs)
        else:
            write_whole(path, tikz_source(self._shown) if kind == "tex" else self.dot(), self.inputs)
