"""The table within and between blocks, for treatments that are not orthogonal to the units."""

from dataclasses import replace

import numpy as np

from hasse.arrays import Floats
from hasse.data.layout import Layout
from hasse.errors import fault, info
from hasse.fitting.anatomy.orthogonal_pieces import Piece, by_row, sweep
from hasse.fitting.estimates import Estimates
from hasse.fitting.fixed.hypotheses import FixedPart
from hasse.fitting.fixed.ranks import sequential
from hasse.fitting.result import Options, Residuals
from hasse.fitting.strata.model import StrataTable
from hasse.structure.remarks import denominator_notes
from hasse.structure.skeleton import Line, declared_line, with_denominators


def _information_by_piece(fixed: FixedPart, pieces: list[Piece]) -> list[Floats]:
    """Return X'QX for each piece, where Q projects on the contrasts that no coarser piece holds."""
    information: list[Floats] = []
    for piece in pieces:
        above = [m for other, m in zip(pieces, information, strict=False) if piece.part.refines(other.part)]
        information.append(fixed.matrix.between(piece.part) - sum(above))
    return information


class Interblock(StrataTable):
    def __init__(self, layout: Layout, pieces: list[Piece], options: Options) -> None:
        """Lay out the table. `pieces` decompose the unit terms alone."""
        terms, self.pieces, self.fixed = layout.terms, pieces, FixedPart(layout)
        treatments = [term for term in terms.fixed[1:] if not term.is_stratum]
        information = _information_by_piece(self.fixed, pieces)
        self.steps: dict[str, dict[str, Floats]] = {}
        lines: list[Line] = []
        for stratum in terms.strata:
            in_stratum = [i for i, piece in enumerate(pieces) if piece.holders[0] is stratum]
            gram = sum((information[i] for i in in_stratum), np.zeros_like(self.fixed.gram))
            steps = sequential(gram, [self.fixed.columns[term.name] for term in treatments], self.fixed.scale)
            df = sum(pieces[i].df for i in in_stratum) - sum(map(len, steps))
            residual = declared_line(terms, stratum, df, options.restricted)
            # Between fixed units, a treatment's contrasts are mixed with their effects and have no test.
            ems = residual.ems if stratum.random else {}
            estimable = [(term, step) for term, step in zip(treatments, steps, strict=True) if len(step)]
            lines += [replace(residual, term=term, df=len(step), ems=ems) for term, step in estimable]
            lines.append(residual)
            self.steps[stratum.name] = {term.name: step for term, step in estimable}
        solved = with_denominators(lines)
        tested = {line.term.name for line in solved if line.denominator}
        message = (
            "Treatments have information in more than one stratum. Each row uses one stratum alone, after the "
            "rows above it there. --method reml combines the strata, and gives means and contrasts."
        )
        solved = tuple(replace(x, lacking=()) if x.term.name in tested else x for x in solved)
        notes = denominator_notes(
            terms, [line for line in solved if not line.term.is_stratum], options.quasi_f == "sum"
        )
        notes = [*self.fixed.notes(), info("non-orthogonal", message), *notes]
        super().__init__(layout, solved, notes, options.quasi_f)

    def _projections(self, values: Floats) -> dict[str, Floats]:
        by_stratum: dict[str, Floats] = {}
        for piece, effects in sweep(self.pieces, values):
            name = piece.holders[0].name
            by_stratum[name] = by_stratum.get(name, 0) + by_row(piece, effects)
        return {name: projection for name, projection in by_stratum.items() if name in self.steps}

    def _split(self, stratum: str, projection: Floats) -> tuple[dict[str, Floats], Floats]:
        """Return each treatment term's sums of squares in the stratum, and the residuals."""
        totals = self.fixed.matrix.transposed_times(projection)
        scores = {name: step @ totals for name, step in self.steps[stratum].items()}
        beta = sum((self.steps[stratum][name].T @ score for name, score in scores.items()), np.zeros_like(totals))
        residuals = projection - self._projections(self.fixed.matrix.times(beta))[stratum]
        return {name: np.sum(score**2, axis=0) for name, score in scores.items()}, residuals

    def sums_of_squares(self, values: Floats) -> Floats:
        by_stratum = {}
        for stratum, projection in self._projections(values).items():
            ss, residuals = self._split(stratum, projection)
            by_stratum[stratum] = ss | {stratum: np.sum(residuals**2, axis=0)}
        return np.array([by_stratum[line.stratum or ""][line.term.name] for line in self.lines])

    def estimates(self, y: Floats, ms: Floats) -> Estimates:
        cause = "in this layout each stratum has its own estimates of the treatment effects"
        raise fault(cause, "leave out --method strata, so that they are combined")

    def residuals(self, y: Floats) -> dict[str, Residuals]:
        by_stratum = {}
        for stratum, projection in self._projections(y[:, None]).items():
            if stratum in self.errors:
                residual = self._split(stratum, projection)[1][:, 0]
                part = self.layout.part(self.layout.terms.by_name[stratum])
                by_stratum[stratum] = Residuals(residual, part.means(y)[part.codes] - residual)
        return by_stratum
