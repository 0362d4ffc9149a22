"""The entry point: exit codes, and no tracebacks."""

import atexit
import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext, suppress

from hasse import threads
from hasse.errors import NO_RESULT, HasseError, HasseWarning, warning

# These may need no numpy, which limiting the threads would load. Their tasks see to the threads if they do.
_LIGHT = ("check", "draw", "example", "completion", "app", "explain")
_SIGNED = (
    "--means", "--control", "--missing", "--replace", "--difference", "--within", "--reaching", "--x-limits",
    "--y-limits",
)  # fmt: skip
# New objects before the first search for garbage, which the libraries alone nearly make, and between later ones.
_AT_FIRST, _NEW_OBJECTS = 250_000, 50_000


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        _collect_seldom()
    try:
        return _run(list(sys.argv[1:] if argv is None else argv), own_process=argv is None)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        from hasse.cli.terminal import discard

        discard(sys.stdout)
        return 141


def _collect_seldom() -> None:
    """Spare the command's own process most searches for garbage, which among freshly loaded modules find none."""
    gc.set_threshold(_AT_FIRST)
    gc.callbacks.append(lambda *_: gc.set_threshold(_NEW_OBJECTS))
    atexit.register(gc.freeze)


def _run(argv: list[str], own_process: bool) -> int:
    from hasse.cli.arguments import build_parser
    from hasse.cli.terminal import complain, emit, tell

    parser, args = build_parser(), None
    try:
        if own_process:  # Checking an argument may load numpy.
            threads.limit_this_process(threads.wanted())
        args = parser.parse_args(_with_signed_values_attached(argv))
        if "command" not in args:
            parser.print_help()
            return 0
        from hasse.cli import commands

        limited = nullcontext() if own_process or args.command in _LIGHT else threads.few_threads()
        with warnings.catch_warnings(record=True) as caught, limited:
            warnings.simplefilter("always", HasseWarning)
            notes = getattr(commands, args.command)(args)
        pictures = [warning("picture", str(w.message)) for w in caught if w.category is HasseWarning]
        tell(pictures)
        if any(note.code == NO_RESULT for note in notes):
            return 1
        return int(args.strict and any(note.severity == "warning" for note in [*notes, *pictures]))
    except HasseError as error:
        complain(str(error))
        if getattr(args, "format", None) == "json":
            from hasse.render.formats import errors_json

            with suppress(HasseError):
                emit(errors_json(error.problems))
        return 2
    except MemoryError:
        complain("error: there is not enough memory for this\n  fix: analyse fewer responses or terms at once")
        return 2
    except BrokenPipeError:
        raise
    except Exception as error:
        if os.environ.get("HASSE_DEBUG"):
            raise
        complain(
            f"error: hasse itself failed ({type(error).__name__}: {error})\n  fix: please report it; "
            "HASSE_DEBUG=1 shows where"
        )
        return 3


def _with_signed_values_attached(argv: list[str]) -> list[str]:
    """argparse would take the value in `--means -1,1` for a flag."""
    joined: list[str] = []
    for word in argv:
        if joined and joined[-1] in _SIGNED and re.match(r"-[0-9.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
