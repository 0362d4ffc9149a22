"""Sphinx's settings."""

import inspect
import json
import re
from typing import Any

from pygments.lexer import RegexLexer
from pygments.token import Comment, Keyword, Name, Number, String, Text
from sphinx.application import Sphinx

import hasse
from hasse.files import packaged
from hasse.tasks.options import ReadOptions

project, release = "hasse", hasse.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
myst_enable_extensions = ["deflist", "colon_fence"]
smartquotes = False  # It would turn the -- of a flag into a dash.
default_role = "literal"
autodoc_typehints, autodoc_member_order, napoleon_use_rtype = "none", "bysource", False
html_theme, html_title = "furo", f"hasse {release}"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_show_search_summary = False  # A page opened from the disk cannot fetch them.
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False

_TOKENS = {
    "comment": Comment,
    "string": String,
    "keyword": Keyword,
    "storage": Keyword,
    "constant": Number,
    "support": Name.Builtin,
}
_PATTERNS = json.loads((packaged("grammar") / "hasse.tmLanguage.json").read_text(encoding="utf-8"))["patterns"]
_READING = inspect.cleandoc(ReadOptions.__doc__ or "").splitlines()


class DesignLexer(RegexLexer):
    """From the grammar that editors use."""

    flags = re.IGNORECASE | re.MULTILINE
    tokens = {
        "root": [
            *((p["match"].removeprefix("(?i)"), _TOKENS.get(p["name"].split(".")[0], Text)) for p in _PATTERNS),
            (r"\w+|[\s\S]", Text),
        ]
    }


def shorten_reading(app: Sphinx, what: str, name: str, member: Any, options: Any, lines: list[str]) -> None:
    """Every call that takes data lists the same options, which the page has once."""
    if _READING[0] in lines:
        start = lines.index(_READING[0])
        lines[start : start + len(_READING)] = ["**reading", "    See :ref:`reading`."]


def setup(app: Sphinx) -> None:
    app.add_lexer("hasse", DesignLexer)
    app.connect("autodoc-process-docstring", shorten_reading, priority=0)
