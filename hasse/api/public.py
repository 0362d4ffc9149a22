"""What makes a public call explain itself."""

import functools
import inspect
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, ParamSpec, TypeVar

from hasse.errors import fault
from hasse.phrases import did_you_mean
from hasse.tasks.options import ReadOptions
from hasse.threads import few_threads

P = ParamSpec("P")
T = TypeVar("T")


def public(shared: type | None = None, numeric: bool = True) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Answers a misspelt option with the nearest real one, and limits the threads of a `numeric` call.

    `shared` is the TypedDict of the call's `**options`.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        parameters = inspect.signature(function).parameters.values()
        known = [each.name for each in parameters if each.name != "self" and each.kind != each.VAR_KEYWORD]
        if shared:
            known += shared.__annotations__

        @functools.wraps(function)
        def call(*arguments: Any, **options: Any) -> T:
            if "with" in options and "with_" in known:  # The flag's own name, from a dict of options.
                options["with_"] = options.pop("with")
            for name in (name for name in options if name not in known):
                raise fault(f"{function.__name__} has no option called {name}", did_you_mean(name, known))
            with few_threads() if numeric else nullcontext():
                return function(*arguments, **options)

        if shared and function.__doc__:  # Python may run with docstrings stripped.
            call.__doc__ = _with_options(inspect.cleandoc(function.__doc__), shared)
        return call

    return decorate


def _with_options(doc: str, shared: type) -> str:
    before, heading, examples = doc.partition("\n\nExamples\n")
    kinds = dict.fromkeys([shared, ReadOptions] if "sheet" in shared.__annotations__ else [shared])
    options = "\n".join(inspect.cleandoc(kind.__doc__ or "") for kind in kinds)
    return f"{before}\n\nOther Parameters\n----------------\n{options}{heading}{examples}"
