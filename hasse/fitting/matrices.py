"""Operations on dense or sparse matrices, and on their diagonal blocks, that the REML fits share."""

import itertools

import numpy as np
from scipy import sparse

from hasse.arrays import Floats, Ints, Matrix, diagonals, turned

# From this many rows, LAPACK's inverse from the Cholesky factor beats numpy's.
_LARGE = 100


def dense(matrix: Matrix) -> Floats:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def compact(matrix: Matrix) -> Matrix:
    """Return the matrix dense or compressed, whichever multiplies faster."""
    if not sparse.issparse(matrix):
        return matrix
    size = matrix.shape[0] * matrix.shape[1]
    return matrix.toarray() if size < 5_000 or matrix.nnz > 0.15 * size else matrix.tocsr()


def thinned(matrix: Floats) -> Matrix:
    """Return a dense matrix compressed, if it is so large and so empty that this pays for a product or two."""
    return (
        sparse.csr_array(matrix) if matrix.size > 50_000 and np.count_nonzero(matrix) < 0.07 * matrix.size else matrix
    )


def scale_rows(weights: Floats, matrix: Matrix) -> Matrix:
    if not sparse.issparse(matrix):
        return weights[:, None] * matrix
    matrix = matrix.tocsr()
    data = matrix.data * np.repeat(weights, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def scale_both(weights: Floats, matrix: Matrix, in_place: bool = False) -> Matrix:
    """Scale both the rows and the columns of a symmetric matrix by the weights."""
    if sparse.issparse(matrix):
        return scale_rows(weights, scale_rows(weights, matrix).T)
    scaled = np.multiply(matrix, weights, out=matrix if in_place else None)
    scaled *= weights[:, None]
    return scaled


def take_rows(matrix: Matrix, rows: Ints) -> Matrix:
    """Return these rows of a matrix. For a narrow dense matrix, `take` is several times as quick as indexing."""
    return matrix[rows] if sparse.issparse(matrix) else matrix.take(rows, axis=0)


def inner(first: Matrix, second: Matrix) -> float:
    """Return the sum of elementwise products."""
    if sparse.issparse(first) or sparse.issparse(second):
        return float((first * second).sum())
    return float(np.einsum("ij,ij->", first, second))


def row_products(first: Matrix, second: Matrix) -> Floats:
    """Return the sum of the elementwise products in each row."""
    if sparse.issparse(first) or sparse.issparse(second):
        return np.ravel((first * second).sum(axis=1))
    return np.einsum("ij,ij->i", first, second)


def strips(size: int, width: int = 20) -> list[slice]:
    """Return slices of so few rows of a matrix that they stay in the processor's cache while they are transposed."""
    return [slice(start, start + width) for start in range(0, size, width)]


def paired_trace(weights: Floats, first: Matrix, second: Matrix) -> float:
    """Return tr(D A D B), for the diagonal matrix D of the weights."""
    if sparse.issparse(first) or len(weights) < _LARGE:
        return float(weights @ ((first * second.T) @ weights))
    tiles = itertools.product(strips(len(weights), 200), repeat=2)
    return float(sum(weights[a] @ (first[a, b] * second[b, a].T) @ weights[b] for a, b in tiles))


def with_transpose(matrix: Floats) -> Floats:
    """Add its transpose to a matrix in place, by tiles that stay in the processor's cache."""
    tiles = strips(len(matrix), 128)
    for i, rows in enumerate(tiles):
        for columns in tiles[: i + 1]:
            matrix[rows, columns] += matrix[columns, rows].T
            matrix[columns, rows] = matrix[rows, columns].T
    return matrix


def by_size(groups: Ints) -> list[Ints]:
    """Return, for each size of group, the items of those groups, one group to a row."""
    sizes, order = np.bincount(groups), np.argsort(groups, kind="stable")
    starts = np.cumsum(sizes) - sizes
    return [order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes[sizes > 0])]


def block_entries(members: list[Ints]) -> tuple[Ints, Ints]:
    """Return the rows and columns of the diagonal blocks of those groups, block after block."""
    rows = np.concatenate([np.repeat(groups, groups.shape[1]) for groups in members])
    return rows, np.concatenate([np.tile(groups, groups.shape[1]).ravel() for groups in members])


def inverted(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the inverse and log determinant of a positive definite matrix, or of each of a stack.

    The argument may be overwritten.
    """
    if (size := matrices.shape[-1]) < _LARGE:
        return np.linalg.inv(matrices), 2 * np.log(diagonals(np.linalg.cholesky(matrices))).sum(axis=-1)
    from scipy.linalg.lapack import dpotrf, dpotri

    matrices, log_dets = np.ascontiguousarray(matrices), []
    for matrix in matrices.reshape(-1, size, size):
        if dpotrf(matrix.T, lower=1, overwrite_a=1)[1]:
            raise np.linalg.LinAlgError
        log_dets.append(2 * np.log(matrix.diagonal()).sum())
        dpotri(matrix.T, lower=1, overwrite_c=1)
        with_transpose(matrix)[np.diag_indices(size)] /= 2
    return matrices, np.reshape(log_dets, matrices.shape[:-2])


def symmetric_roots(matrices: Floats, least: float = 0.0) -> Floats:
    """Return the symmetric root of each matrix of a stack.

    Eigenvalues below `least` times the largest count as zero.
    """
    values, vectors = np.linalg.eigh(matrices)
    return vectors * np.sqrt(np.where(values < max(least * values.max(), 0), 0, values))[:, None] @ turned(vectors)
