"""Arguments held to their annotations: each is of its type, is read as that without loss, or is refused."""

import functools
import importlib
import numbers
import os
import re
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from hasse.errors import fault
from hasse.phrases import listing

_NUMBER = re.compile(r"\s*[-+]?([0-9]{1,40}\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?\s*")


class _UnfitError(Exception):
    """A value cannot be read as a type."""


class _Executor:
    """Stands for anything that can `submit`, since a Dask client is no Executor."""


_WORDS = {
    bool: "True or False", int: "a whole number", float: "a number", str: "text", bytes: "bytes",
    os.PathLike: "a path", Callable: "a function", _Executor: "a concurrent.futures.Executor or a Dask Client",
}  # fmt: skip


class _LateNames(dict[str, Any]):
    """The names that modules import only for their annotations."""

    def __missing__(self, name: str) -> Any:
        if name != "pd":
            raise KeyError(name)
        return importlib.import_module("pandas")


@functools.cache
def resolved(annotation: Any, module: str) -> Any:
    return (
        eval(annotation, vars(sys.modules[module]), _LateNames(Executor=_Executor))
        if isinstance(annotation, str)
        else annotation
    )


@functools.cache
def option_types(options: type) -> dict[str, Any]:
    return get_type_hints(options, localns={"Executor": _Executor})


def allows_none(hint: Any) -> bool:
    return hint is Any or NoneType in _choices(hint)


def conformed(name: str, value: Any, hint: Any) -> Any:
    try:
        return _read(value, hint)
    except _UnfitError:
        shown = reprlib.repr(value) if type(value).__module__ == "builtins" else f"this {type(value).__name__}"
        raise fault(f"{name} cannot be {shown}", f"give {_described(hint)}") from None


def _choices(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _described(hint: Any) -> str:
    def one(choice: Any) -> str:
        kind, inner = get_origin(choice) or choice, get_args(choice)
        if kind in (Sequence, list, Mapping, dict):
            outer = "a list" if kind in (Sequence, list) else "a dict"
            return outer if inner[-1] is Any else f"{outer} (each value {_described(inner[-1])})"
        if kind is tuple:
            return f"a tuple of {listing(map(_described, inner))}"
        return _WORDS.get(kind) or f"an object of the class {kind.__name__.lstrip('_')}"

    return listing([one(choice) for choice in _choices(hint) if choice is not NoneType], last="or")


def _read(value: Any, hint: Any, inside: bool = False) -> Any:
    """Inside a list or a dict, a number may stand for a label."""
    if getattr(value, "ndim", None) == 0 and type(value).__module__ == "numpy" and hint is not Any:
        value = value.item()
    if hint is Any or type(value) in _choices(hint):
        return value
    for choice in _choices(hint):
        with suppress(_UnfitError):
            kind, inner = get_origin(choice) or choice, get_args(choice)
            if kind in (Sequence, list, tuple, Mapping, dict):
                return _collection(value, kind, inner)
            return _number(value, kind) if kind in (bool, int, float) else _single(value, kind, inside)
    raise _UnfitError


def _number(value: Any, kind: type) -> Any:
    if isinstance(value, str) and kind is not bool and _NUMBER.fullmatch(value):
        value = int(value) if value.strip().lstrip("+-").isdecimal() else float(value)
    if isinstance(value, bool | complex) or not isinstance(value, numbers.Number):
        raise _UnfitError
    exact: Any = value
    if kind is float:
        return exact if isinstance(exact, int) else float(exact)
    with suppress(ValueError, OverflowError):
        if kind(exact) == exact:
            return kind(exact)
    raise _UnfitError


def _single(value: Any, kind: Any, inside: bool) -> Any:
    if kind is str and inside and isinstance(value, numbers.Real):
        return str(value)
    if kind is bytes and isinstance(value, str | bytearray | memoryview):
        return value.encode() if isinstance(value, str) else bytes(value)
    if hasattr(value, "submit") if kind is _Executor else isinstance(value, kind):
        return value
    raise _UnfitError


def _collection(value: Any, kind: Any, inner: tuple[Any, ...]) -> Any:
    if isinstance(value, str | bytes) or not isinstance(value, Iterable) or hasattr(value, "columns"):
        raise _UnfitError
    if kind in (Mapping, dict):
        if not hasattr(value, "items"):
            raise _UnfitError
        return {_read(key, inner[0], True): _read(each, inner[1], True) for key, each in value.items()}
    # A set has no order to give its numbers.
    if isinstance(value, Mapping) or (isinstance(value, Set) and inner[0] is float):
        raise _UnfitError
    items = list(
        value.ravel() if inner[0] is float and hasattr(value, "ravel") and getattr(value, "ndim", 1) > 1 else value
    )
    if kind is not tuple:
        return [_read(each, inner[0], True) for each in items]
    if len(items) != len(inner):
        raise _UnfitError
    return tuple(map(_read, items, inner))
