"""Blocks as LaTeX that needs no package, and that pdflatex, XeLaTeX and LuaLaTeX all compile."""

import re
import unicodedata
from collections.abc import Sequence

from hasse.errors import Note, printable, width
from hasse.render.document import Block, Details, Grid, Heading, Picture, indentation

_TEXT = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}", "‰": r"\textperthousand{}",
}  # fmt: skip
_MATH = {
    "≥": r"\geq", "≤": r"\leq", "≠": r"\neq", "≈": r"\approx", "±": r"\pm", "×": r"\times", "÷": r"\div", "−": "-",
    "·": r"\cdot", "∞": r"\infty", "→": r"\rightarrow", "←": r"\leftarrow", "↑": r"\uparrow", "↓": r"\downarrow",
    "°": r"^\circ", "′": "'", "″": "''", "∆": r"\Delta", "µ": r"\mu", "Ω": r"\Omega", "√": r"\surd", "∼": r"\sim",
    "ς": r"\varsigma", "ο": "o", "℃": r"^\circ\mathrm{C}",
}  # fmt: skip
# Greek capitals that look like Latin ones have no command of their own.
_MATH |= {greek: rf"\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)}
_KNOWN_TO_LATEX = "ßæÆœŒøØłŁı¡¿§¶©®™£€–—‘’“”…½¼¾"
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
# A tabular cannot break across pages, so a long table is cut into several.
_ROWS = 40
# The widest table, in characters, that fits the page of an article at each size.
_SIZES = {68: "", 78: r"\small", 86: r"\footnotesize", 98: r"\scriptsize"}


def latex_block(block: Block) -> str:
    if isinstance(block, Heading):
        return rf"\par\medskip\noindent\textbf{{{_safe(block.text)}}}"
    if isinstance(block, Grid):
        starts = range(0, max(len(block.rows), 1), _ROWS)
        return "\n\n".join(_tabular(block, block.rows[start : start + _ROWS]) for start in starts)
    if isinstance(block, Details):
        return ""
    words = str(block) if isinstance(block, Note) else block.caption if isinstance(block, Picture) else block.text
    return r"\smallskip\noindent " + _safe(words)


def _tabular(grid: Grid, rows: Sequence[Sequence[str]]) -> str:
    span = rf"\multicolumn{{{len(grid.align)}}}{{l}}"
    lines = [rf"{span}{{\textit{{{_safe(row[0])}}}}}" if len(row) == 1 else " & ".join(map(_safe, row)) for row in rows]
    columns = zip(*(row for row in (grid.headers, *rows) if len(row) == len(grid.headers)), strict=True)
    characters = sum(max(map(width, column)) + 2 for column in columns)
    size = next((size for most, size in _SIZES.items() if characters <= most), r"\tiny")
    opening = rf"{{{size}\setlength{{\tabcolsep}}{{0.45em}}" if size else ""
    head = [rf"\medskip\noindent{opening}\begin{{tabular}}{{{grid.align}}}", r"\hline"]
    head += [" & ".join(map(_safe, grid.headers)) + r" \\", r"\hline"]
    return "\n".join([*head, *(line + r" \\" for line in lines), r"\hline", r"\end{tabular}" + ("}" if size else "")])


def _safe(words: str) -> str:
    depth, rest = indentation(printable(words))
    escaped = "".join(map(_character, rest))
    return r"\quad " * depth + re.sub(r"^-(?=[0-9])", "$-$", re.sub("-(?=-)", "-{}", escaped))


def _character(c: str) -> str:
    if c in _TEXT or c.isascii() or c in _KNOWN_TO_LATEX:
        return _TEXT.get(c, c)
    if c in _MATH:
        return f"${_MATH[c]}$"
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(c, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if "Α" <= c <= "ω":
            return f"$\\{name.capitalize() if greek[1] == 'CAPITAL' else name}$"
    if position := re.match("<(super|sub)>", unicodedata.decomposition(c)):
        return rf"\text{position[1]}script{{{''.join(map(_character, unicodedata.normalize('NFKC', c)))}}}"
    letter, *accents = list(unicodedata.normalize("NFD", c))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return rf"\{_ACCENTS[accents[0]]}{{{letter}}}"
    # pdflatex has no font for it, so it gets the code point, which keeps different labels different.
    return rf"\ifdefined\Umathchar {c}\else{{[}}U+{ord(c):04X}{{]}}\fi{{}}"
