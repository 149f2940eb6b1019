"""A grid: Chebyshev points and transforms, with the arithmetic that they work in."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from .._base.types import EPS, Array, Number
from .._kernels import kernels_for, matrices
from .piecewise import restrict

TAIL_ROUNDINGS = 8  # The most that the last three terms of a resolved series add up to.


class Grid(Protocol):
    """Series of n terms, with values at ascending Lobatto points. Transforms act along the last axis."""

    n: int
    points: Array
    weights: Array  # Clenshaw–Curtis.
    means: Array  # Of each T_k.
    eps: Number  # The relative accuracy to which it resolves a function.

    def to_values(self, series: Array) -> Array: ...

    def to_coefficients(self, values: Array) -> Array: ...

    def number(self, x: Number) -> Number:
        """Any of the user's numbers in this arithmetic."""

    def apply(self, name: str, values: Array) -> Array:
        """The elementwise function that NumPy or SciPy knows by `name`."""

    def elementwise(self, ufunc: np.ufunc) -> Callable[..., Array]: ...

    def in_doubles(self, values: Array) -> Array: ...

    def widths(self, edges: Array) -> Array: ...

    def restrict(self, edges: Array, series: Array, parts: Array) -> Array:
        """A piecewise series on a refinement of some of its pieces."""

    def add(self, first: Array, second: Array) -> Array:
        """The sum of two series, without the terms that are only their rounding."""

    def resolved_series(self, values: Array) -> Array | None:
        """The series, if it is quickly seen that all of them decay."""

    def merged(self, edges: Array, series: Array, fixed: Array, floor: float) -> tuple[Array, Array]:
        """The same function, perhaps on fewer pieces. It keeps the ascending edges `fixed`.

        It is right to a rounding of its size on each piece, or of `floor` if that is larger.
        """


class DoubleGrid:
    n = matrices.NODES
    points = matrices.POINTS
    weights = matrices.WEIGHTS
    means = matrices.MEANS
    eps = EPS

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

    def elementwise(self, ufunc: np.ufunc) -> Callable[..., Array]:
        return ufunc

    def in_doubles(self, values: Array) -> Array:
        return values

    def widths(self, edges: Array) -> Array:
        return np.asarray(edges[1:] - edges[:-1])

    def restrict(self, edges: Array, series: Array, parts: Array) -> Array:
        return restrict(edges, series, parts)

    def add(self, first: Array, second: Array) -> Array:
        if first.dtype != second.dtype:
            first, second = first.astype(complex), second.astype(complex)
        return kernels_for(first).chopped_sum(first, second)

    def resolved_series(self, values: Array) -> Array | None:
        return kernels_for(values).resolved_series(values, TAIL_ROUNDINGS)

    def merged(self, edges: Array, series: Array, fixed: Array, floor: float) -> tuple[Array, Array]:
        return kernels_for(series).merged(edges, series, fixed, floor)


DOUBLES = DoubleGrid()
