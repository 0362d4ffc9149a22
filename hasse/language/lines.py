"""Parts of a design, written back as its statements for advice to offer."""

from collections.abc import Iterable, Mapping

from hasse.families.response import Response
from hasse.language.spec import Factor, Wide
from hasse.phrases import as_label, as_name, as_string, as_term


def as_measure(measure: Response) -> str:
    """Write a response or a covariate, with its names quoted if they need that."""
    return measure.written(as_name)


def logged_line(response: Response) -> str | None:
    """Return the line for the log of this very response, if the language has one."""
    if (summary := response.summary) and not summary.kind.scale:
        return f"response log({as_measure(response.untransformed)})"
    return f"response log({as_name(response.column)})" if response.transformable else None


def count_line(factor: Factor, count: int) -> str:
    """Return a factor's line with this count. Its kind and its nesting stay as they are."""
    return _factor_line(factor, str(count), "per")


def labels_line(factor: Factor, labels: Iterable[str]) -> str:
    return _factor_line(factor, ", ".join(map(as_label, labels)), "in")


def _factor_line(factor: Factor, levels: str, nested: str) -> str:
    mark = "" if factor.random == factor.is_unit else "random " if factor.random else "fixed "
    nesting = f" {nested} {as_term(factor.parents)}" if factor.parents else ""
    return f"{mark}{factor.kind} {as_name(factor.name)}: {levels}{nesting}"


def wider_line(wide: Wide, added: Mapping[str, str]) -> str:
    """Return the `wide` line of one factor with further columns, which are given with their labels."""
    labelled = {column: labels[0] for column, labels in zip(wide.columns, wide.labels, strict=True)} | dict(added)
    columns = ", ".join(f"{as_string(column)} = {as_label(label)}" for column, label in labelled.items())
    return f"wide {as_name(wide.value)} by {as_term(wide.factors)}: {columns}"
