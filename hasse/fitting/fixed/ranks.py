"""Ranks and orthonormal bases from cross-product matrices."""

from collections.abc import Iterable

import numpy as np

from hasse.arrays import Floats, Ints

# A direction that keeps less than this share of its squared length counts as dependent.
TOLERANCE = 1e-9


def lengths(gram: Floats) -> Floats:
    squares = np.diag(gram)
    return np.sqrt(np.where(squares > TOLERANCE**2 * squares.max(initial=0), squares, 1.0))


def whitening(gram: Floats, scale: Floats | None = None) -> tuple[Floats, Floats]:
    """Return W with W' gram W = I on the range of `gram`, and a basis of its null space."""
    scale = lengths(gram) if scale is None else scale
    scaled = gram / (scale[:, None] * scale)
    try:
        inverse = np.linalg.inv(np.linalg.cholesky(scaled)).T
        if np.vdot(inverse, inverse) < 1e-2 / TOLERANCE:
            return inverse / scale[:, None], np.empty((len(gram), 0))
    except np.linalg.LinAlgError:
        pass  # Singular, which the eigenvalues sort out.
    values, vectors = np.linalg.eigh(scaled)
    kept = values > TOLERANCE
    vectors = vectors / scale[:, None]
    return vectors[:, kept] / np.sqrt(values[kept]), vectors[:, ~kept]


def sequential(gram: Floats, groups: Iterable[Ints], scale: Floats) -> list[Floats]:
    """Orthogonalize the columns of X group by group, by Gram-Schmidt on `gram`, which is X'X.

    Return for each group a matrix H (rank by columns) such that X H' is an orthonormal basis of what
    the group adds to the groups before it. Its sum of squares is |H X'y|^2.
    """
    basis = np.zeros_like(gram)
    rank, steps = 0, []
    for columns in groups:
        overlap = basis[:rank] @ gram[:, columns]
        white, _ = whitening(gram[:, columns][columns] - overlap.T @ overlap, scale[columns])
        rows = -(overlap @ white).T @ basis[:rank]
        rows[:, columns] += white.T
        basis[rank : rank + len(rows)] = rows
        rank += len(rows)
        steps.append(rows)
    return steps


def row_basis(rows: Floats) -> Floats:
    """Return orthonormal rows that span the same space."""
    if not rows.size:
        return rows
    _, values, basis = np.linalg.svd(rows, full_matrices=False)
    return basis[values > TOLERANCE * values[0]]
