"""Parts of a design, written back as its statements for advice to offer."""

from hasse.families.response import Response
from hasse.families.series import CurveSummary
from hasse.phrases import as_name


def as_measure(measure: Response) -> str:
    """Write a plain or transformed column, with its name quoted if it needs that."""
    return measure._replace(column=as_name(measure.column)).name


def logged_line(response: Response) -> str | None:
    """Return the line for the log of this very response, if the language has one."""
    family = response.family
    if isinstance(family, CurveSummary) and not family.is_midpoint:
        return f"response log({family.kind}({as_measure(family.inner)} over {as_name(family.along)}))"
    return f"response log({as_name(response.column)})" if family.transformable else None
