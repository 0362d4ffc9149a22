"""Notes on the series that have no summary, a doubtful one, or one of fewer points."""

from dataclasses import dataclass

import numpy as np

from hasse.arrays import Bools, Ints
from hasse.data.partition import Partition
from hasse.data.series.axis import Axis
from hasse.data.series.summaries import BEYOND, FEW_DOSES, FLAT, LOST_END, OUTSIDE, LogisticFits
from hasse.errors import Caveat, Note, Span, info, warning
from hasse.families.response import Response
from hasse.families.summaries import SummaryKind
from hasse.phrases import as_name, listing
from hasse.remedies import reworded, skip_lines, write

_MOST_LISTED = 40  # lines in a message
_SELECTED = "If that comes from its treatment, the comparison is biased"
_ADVICE = {
    FLAT: f"{_SELECTED}: report that it had no response.",
    OUTSIDE: f"{_SELECTED}. Widen the doses; or if you know where the curve levels off, say so on a `curve` line.",
    BEYOND: f"{_SELECTED}, since the weakest or the strongest are left out. Report that, and widen the doses.",
    FEW_DOSES: "A control that serves several curves must be in the rows of each.",
}


def worded(reason: str, kind: SummaryKind) -> str:
    """Say of a curve why it has no summary."""
    return f"does not pass {kind.height:g} within the doses" if reason == BEYOND and kind.height else reason


@dataclass(frozen=True)
class Remarks:
    axis: Axis
    factors: tuple[str, ...]  # those that tell the series apart

    def describe(self, series: int) -> str:
        data = self.axis.data
        address = data.address(data.spec.heads(frozenset(self.factors)), int(self.axis.series.first[series]))
        return ", ".join(map(" ".join, address.items())) or "the experiment"

    def _named(self, series: Ints) -> str:
        names = listing([*(f"({self.describe(i)})" for i in series[:6].tolist()), *series[6:]], 6)
        return f"Each of the curves of {names}" if series[1:].size else f"The curve of {self.describe(series[0])}"

    def _span(self, series: Ints) -> Span:
        return self.axis.data.table.span_of(np.flatnonzero(np.isin(self.axis.series.codes, series)))

    def no_summary(self, series: Ints, reason: str, kind: SummaryKind, response: Response) -> Note:
        them = "them" if series[1:].size else "it"
        message = f"{self._named(series)} {worded(reason, kind)}, so there is no {kind.name} for {them}."
        caveat = Caveat(message) if reason == BEYOND else None
        if reason == LOST_END:
            message += f" {_SELECTED}. To keep every point, analyse the values themselves: "
            message += write(f"response {response.measured.written(as_name)}", instead_of=response.name) + "."
        elif reason in _ADVICE:
            message += f" {_ADVICE[reason]}"
        return warning("no-summary", message, self._span(series), caveat)

    def gaps(self, series: Ints, kind: SummaryKind) -> Note:
        return info("gaps", f"{self._named(series)} lacks some points. {kind.over_gaps}", self._span(series))

    def shortened(self, span: str, left_out: Bools) -> Note:
        caveat = Caveat(f"That is over {span}, which all groups share.")
        message = (
            "Some groups were followed for longer than others, which alone would make their curves differ. So every "
            f"curve was summarized over {span}, which all groups share."
        )
        return info("shared-span", message, self.axis.data.table.span_of(np.flatnonzero(left_out)), caveat)

    def lack_of_fit(self, fitted: LogisticFits, treatments: Partition) -> list[Note]:
        if not len(poor := np.flatnonzero(fitted.poor)):
            return []
        cause = f"{self._named(poor)} misses its points by more than replicates differ, so its EC50 may be far out."
        advice: str = "Look at the fitted curves; `hasse curves --plot` draws them. `auc` compares curves of any shape."
        if not np.isnan(fitted.turns).all():
            # The repeats of a treatment are all cut at one dose, so that their EC50s are of one thing.
            axis, last = self.axis, np.full(treatments.count, np.inf)
            np.fmin.at(last, treatments.codes, fitted.turns)
            advice = (
                f"The response turns back above {axis.name} {axis.label(int(np.argmax(axis.doses == last.min())))}, as "
                "when a drug is toxic or comes out of solution. For the EC50 of the first part, "
            )
            advice += self._leaving_out(axis.doses > last[treatments.codes][axis.series.codes]) + "."
        return [warning("lack-of-fit", f"{cause} " + advice, self._span(poor), Caveat(cause, fatal=True))]

    def _leaving_out(self, rows: Bools) -> str:
        table, words = self.axis.data.table, "leave out those doses of that treatment"
        lines = np.unique(table.lines[rows])
        if np.isin(table.lines[~rows], lines).any():  # The lines of a wide table or a plate hold other values too.
            return f"{words}, by clearing their cells in a copy of the file"
        flag = skip_lines(lines)
        return f"{words}: " + flag if len(lines) <= _MOST_LISTED else reworded(f"{words}, with --skip-line", flag)
