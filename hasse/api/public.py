"""What makes a public call explain itself."""

import functools
import inspect
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, ParamSpec, TypeVar

from hasse.errors import fault
from hasse.phrases import did_you_mean
from hasse.tasks.arguments import allows_none, conformed, option_types, resolved
from hasse.tasks.options import ReadOptions
from hasse.threads import few_threads

P = ParamSpec("P")
T = TypeVar("T")


def public(shared: type | None = None, numeric: bool = True) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make a call answer a misspelt option with the nearest real one, and hold each argument to its annotation.

    The threads of a `numeric` call are limited. `shared` is the TypedDict of the call's `**options`.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(function)
        parameters = signature.parameters.values()
        known = [each.name for each in parameters if each.name != "self" and each.kind != each.VAR_KEYWORD]
        if shared:
            known += shared.__annotations__

        @functools.wraps(function)
        def call(*arguments: Any, **options: Any) -> T:
            if "with" in options and "with_" in known:  # The flag's own name, from a dict of options.
                options["with_"] = options.pop("with")
            for name in (name for name in options if name not in known):
                raise fault(f"{function.__name__} has no option called {name}", did_you_mean(name, known))
            _conform(bound := signature.bind(*arguments, **options), function.__module__, shared)
            with few_threads() if numeric else nullcontext():
                return function(*bound.args, **bound.kwargs)

        if shared and function.__doc__:  # Python may run with docstrings stripped.
            call.__doc__ = _with_options(inspect.cleandoc(function.__doc__), shared)
        return call

    return decorate


def _conform(bound: inspect.BoundArguments, module: str, shared: type | None) -> None:
    """Hold each argument to its annotation, taking None for the default of any option."""
    for name, value in list(bound.arguments.items()):
        parameter = bound.signature.parameters[name]
        if shared and parameter.kind == parameter.VAR_KEYWORD:
            types = option_types(shared)
            given = {key: x for key, x in value.items() if x is not None or allows_none(types[key])}
            bound.arguments[name] = {key: conformed(key, x, types[key]) for key, x in given.items()}
        elif value is None and parameter.default is not parameter.empty:
            bound.arguments[name] = parameter.default
        elif parameter.annotation is not parameter.empty:
            bound.arguments[name] = conformed(name, value, resolved(parameter.annotation, module))


def _with_options(doc: str, shared: type) -> str:
    before, heading, examples = doc.partition("\n\nExamples\n")
    kinds = dict.fromkeys([shared, ReadOptions] if "sheet" in shared.__annotations__ else [shared])
    options = "\n".join(inspect.cleandoc(kind.__doc__ or "") for kind in kinds)
    return f"{before}\n\nOther Parameters\n----------------\n{options}{heading}{examples}"
