"""Names for the array types used in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# numpy's own annotations often give the wrong dtype, so these two differ for the reader only.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[np.bool_]
Matrix = Any  # a numpy array or a scipy.sparse array
