"""Names for the array types, and operations that serve one matrix or a stack of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# numpy's own annotations often give the wrong dtype, so these differ for the reader only.
Floats = NDArray[Any]
Ints = NDArray[Any]
Texts = NDArray[Any]
Bools = NDArray[np.bool_]
Matrix = Any  # a numpy array or a scipy.sparse array


# For a vector or matrix, or a stack of them along leading axes.


def turned(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def diagonals(matrices: Floats) -> Floats:
    return matrices.diagonal(axis1=-2, axis2=-1)


def outer(vectors: NDArray[Any]) -> NDArray[Any]:
    """Return the outer product of each vector with itself."""
    return vectors[..., :, None] * vectors[..., None, :]
