"""One value for each series, such as a mouse's area under the curve. `data/series/` works them out."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from hasse.families.family import Cells
from hasse.families.normal import Normal
from hasse.families.response import Response

if TYPE_CHECKING:
    from hasse.arrays import Floats

# For each: the label of an axis, and how it is found.
SUMMARIES = {
    "auc": ("Area under the curve of {y}", "the area above zero, by trapezoids"),
    "slope": ("Slope of {y} on {x}", "the slope of a least-squares line"),
    "change": ("Change in {y}", "the last value less the first"),
    "peak": ("Peak {y}", "the highest value"),
    "ec50": ("EC50", "the log of the midpoint of a four-parameter logistic curve in log dose, fitted by least squares"),
}


@dataclass(frozen=True)
class CurveSummary(Normal):
    """The response's own transformation applies to the summaries, and that of `inner` to the values."""

    kind: str
    along: str
    inner: Response

    name = "summary of a curve"
    transformable = as_it_stands = False
    scripted = "the summary of each curve, as `hasse curves` gives it, after any transformation"

    @property
    def over(self) -> str:
        return self.along

    @property
    def is_midpoint(self) -> bool:
        return self.kind == "ec50"

    @property
    def bare(self) -> str:
        return f"{self.kind}({self.inner.name} over {self.along})"

    def read(self, cells: Cells, response: Response) -> "Floats":
        raise TypeError("a summary is read from the table of its series")

    def written(self, response: Response) -> str:
        return f"{response.transform}({self.bare})" if response.transform and not self.is_midpoint else self.bare

    def title(self, y: str, x: str) -> str:
        return SUMMARIES[self.kind][0].format(y=y, x=x)

    def ratio_noun(self, response: Response) -> str:
        return "EC50" if self.is_midpoint else "geometric mean"

    def back_sentence(self, response: Response) -> str:
        return "Back-transformed means are EC50s." if self.is_midpoint else super().back_sentence(response)


def summary_of(kind: str, inner: Response, over: str, transform: str | None = None) -> Response:
    family = CurveSummary(kind, over, inner._replace(span=None))
    return Response(inner.column, "log" if family.is_midpoint else transform, span=inner.span, family=family)


def measured(response: Response) -> Response:
    """The response of the rows themselves."""
    return response.family.inner._replace(span=response.span) if isinstance(response.family, CurveSummary) else response
