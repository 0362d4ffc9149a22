"""The pages that come from the code: docstrings, the parser, the glossary and the note codes."""

import argparse
import inspect
from collections import Counter

import hasse
from hasse.cli.arguments import build_parser
from hasse.render.explanations import glossary, note_entries
from hasse.tasks.options import ReadOptions

_UNNAMED = ("positional arguments", "options")


def api() -> str:
    def heading(text: str) -> str:
        return f"{text}\n{'-' * len(text)}"

    members = {name: getattr(hasse, name) for name in hasse.__all__}
    parts = ["API reference\n=============", "See :doc:`python` for an introduction.", heading("Functions")]
    parts += [f".. autofunction:: hasse.{name}" for name, member in members.items() if inspect.isfunction(member)]
    for name in (
        "Design",
        "Fit",
        *sorted(n for n, m in members.items() if inspect.isclass(m) and n not in ("Design", "Fit")),
    ):
        # Only a project is made by calling its class.
        shown = name if name == "Project" else f"{name}()"
        parts += [
            heading(name),
            f".. autoclass:: hasse.{shown}\n   :members:\n   :inherited-members: dict, BaseException",
        ]
    described = inspect.cleandoc(ReadOptions.__doc__ or "").replace("with_", "with\\_")
    return "\n\n".join([*parts, ".. _reading:", heading("Reading options"), described]) + "\n"


def _option(action: argparse.Action) -> str:
    value = action.metavar or ("|".join(map(str, action.choices)) if action.choices else action.dest.upper())
    name = ", ".join(action.option_strings)
    shown = f"[{value}]" if action.nargs == "?" else "" if action.nargs == 0 else value
    default = "" if action.default is None else f"The default is {action.default}."
    return f"`{f'{name} {shown}'.strip()}`\n: {(action.help or default or 'One of these.').replace('%%', '%')}"


def commands() -> str:
    (listed,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    parsers = {parser.prog: parser for parser in listed.choices.values()}  # An alias shares its parser.
    groups = {
        prog: [
            (group.title or "", options)
            for group in parser._action_groups
            if (options := "\n\n".join(_option(a) for a in group._group_actions if a.dest != "help"))
        ]
        for prog, parser in parsers.items()
    }
    uses = Counter(group for own in groups.values() for group in own)
    # Where a title has several versions, the commonest is the shared one.
    shared = dict(group for group, count in uses.most_common()[::-1] if count > 2 and group[0] not in _UNNAMED)
    parts = ["# Command reference", "[Commands](commands.md) describes their output."]
    for prog, parser in parsers.items():
        example = (parser.epilog or "").split("\n", 1)[1].strip()
        parts += [f"## {prog}", parser.description or "", f"```sh\n{example}\n```"]
        parts += [options for title, options in groups[prog] if shared.get(title) != options]
        if common := [title for title, options in groups[prog] if shared.get(title) == options]:
            parts.append(
                "More options: " + ", ".join(f"[{t}](#options-for-{t.replace(' ', '-')})" for t in common) + "."
            )
    for title, options in shared.items():
        parts += [f"## Options for {title}", options]
    return "\n\n".join(parts) + "\n"


def terms() -> str:
    parts = ["# Glossary", "`hasse explain TERM` prints the same text."]
    parts += [f"## {term}\n\n{text}" for term, text in glossary().items()]
    return "\n\n".join(parts) + "\n"


def notes() -> str:
    parts = ["# Note codes", "Each note has a code in brackets. `hasse explain CODE` prints the same text."]
    for topic, entries in note_entries().items():
        parts.append(f"## {topic}")
        for code, paragraphs in entries.items():
            parts += [f"### `{code}`", "\n".join("- **{}:**{}".format(*text.split(":", 1)) for text in paragraphs)]
    return "\n\n".join(parts) + "\n"
