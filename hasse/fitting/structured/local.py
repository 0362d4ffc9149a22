"""What the likelihood asks of B, the block diagonal part of V. The symbols are those of `likelihood.py`.

`stacks.py` answers for many small blocks, and `pieces.py` for a few large ones. Rows are in the order of the answerer.
Arrays by parameter have a place for every parameter, unless they are said to be for the local ones.
"""

from typing import Protocol

from hasse.arrays import Floats, Matrix


class Local(Protocol):
    """B at given parameters."""

    log_det: float
    gram: Floats  # W'Y

    def solve(self, values: Floats) -> Floats:
        """B^-1 times them."""

    def solve_sparse(self, values: Matrix) -> Matrix: ...

    def moved(self, r: Floats) -> Floats:
        """V_i r, a row for each parameter."""

    def traces(self, f: Floats) -> Floats:
        """tr P V_i."""

    def information(self, f: Floats) -> Floats:
        """tr P V_i P V_j."""

    def curvature(self, f: Floats, r: Floats) -> Floats:
        """tr P V_ij - r'V_ij r, for the second derivatives V_ij."""

    def t_times(self, values: Floats) -> Floats:
        """T_i times them, for the local parameters."""

    def t_inner(self, values: Floats) -> Floats:
        """The sum of the elements of T_i times theirs, for the local parameters."""

    def middle(self, w: Floats, loads: Floats) -> Floats:
        """The sum of w_ij A'V_i B^-1 V_j A, for A = Y loads."""

    def diagonals(self, f: Floats) -> tuple[Floats, Floats]:
        """Of B^-1, and of Y F Y'."""


class Arranged(Protocol):
    """B and W, before there are parameters."""

    columns: Matrix  # W
    turn: Floats  # the columns of W after E, times this, are X
    largest: int  # the rows of a block

    def at(self, theta: Floats) -> Local:
        """Raises LinAlgError unless B is positive definite."""
