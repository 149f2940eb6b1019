"""Names for the types that recur."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# An int, float, Fraction, NumPy scalar or mpmath number; mpmath's have no common base with the rest.
Number: TypeAlias = Any

EPS = float(np.finfo(float).eps)
TINY = 1e-280  # Close to underflow, with room for a rounding error of it.
