"""A grid: Chebyshev points and transforms, with the arithmetic that they work in."""

from typing import Protocol

import numpy as np

from .._base.types import Array, Number
from .._kernels import matrices


class Grid(Protocol):
    """Series of n terms, with values at ascending Lobatto points. Transforms act along the last axis."""

    n: int
    points: Array
    weights: Array  # Clenshaw–Curtis.
    means: Array  # Of each T_k.

    def to_values(self, series: Array) -> Array: ...

    def to_coefficients(self, values: Array) -> Array: ...

    def number(self, x: Number) -> Number:
        """Any of the user's numbers in this arithmetic."""

    def apply(self, name: str, values: Array) -> Array:
        """The elementwise function that NumPy or SciPy knows by `name`."""


class DoubleGrid:
    n = matrices.NODES
    points = matrices.POINTS
    weights = matrices.WEIGHTS
    means = matrices.MEANS

    def to_values(self, series: Array) -> Array:
        return np.asarray(series @ matrices.TO_VALUES)

    def to_coefficients(self, values: Array) -> Array:
        return np.asarray(values @ matrices.TO_COEFFICIENTS)

    def number(self, x: Number) -> Number:
        return float(x)

    def apply(self, name: str, values: Array) -> Array:
        if hasattr(np, name):
            return np.asarray(getattr(np, name)(values))
        from scipy import special

        return np.asarray(getattr(special, name)(values))


DOUBLES = DoubleGrid()
