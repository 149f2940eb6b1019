"""A problem split into a base with piecewise constant coefficients and the rest.

Everything here works on arrays of doubles and on arrays of multiple-precision numbers alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from .._chebyshev import TO_COEFFICIENTS, TO_VALUES, antiderivative, at_left, derivative
from .._mesh.mesh import Q, R, W
from .._types import Array, Number


class Grid(Protocol):
    """Transforms, along the last axis, between values at Lobatto nodes and Chebyshev coefficients."""

    def to_values(self, series: Array) -> Array: ...

    def to_coefficients(self, values: Array) -> Array: ...


class DoubleGrid:
    def to_values(self, series: Array) -> Array:
        return np.asarray(series @ TO_VALUES)

    def to_coefficients(self, values: Array) -> Array:
        return np.asarray(values @ TO_COEFFICIENTS)


@dataclass
class Splitting:
    """`series` holds r, q and w on each panel, and `base` their constants, with shape (3, panels, 1)."""

    grid: Grid
    half: Array
    links: Array
    series: Array
    base: Array

    @cached_property
    def values(self) -> Array:
        return self.grid.to_values(self.series)

    @cached_property
    def change(self) -> Array:
        return np.asarray(self.values - self.base)

    def flux_slope(self, j: int, eigenvalue: Array, u: Array, adomian: Array) -> Array:
        """The derivative of term j of the flux, from terms 0 to j of λ and u, and those of N(u)."""
        slope = self.base[Q] * u[j] - self.base[W] * np.tensordot(eigenvalue[j::-1], u[: j + 1], 1)
        if j:
            slope = slope + self.change[Q] * u[j - 1] + adomian[j - 1]
            slope = slope - self.change[W] * np.tensordot(eigenvalue[j - 1 :: -1], u[:j], 1)
        return np.asarray(slope)

    def _integral(self, series: Array, start: Array) -> Array:
        result: Array = antiderivative(series)[:, :-1] * self.half[:, None]
        result[:, 0] = start - at_left(result)
        return result

    def term_series(self, eigenvalue: Array, u: Array, v: Array, adomian: Array) -> Array:
        """The Chebyshev coefficients of every term of u.

        Integrating twice, and apart from r's constant term, keeps u'' right on the narrowest panels.
        """
        varying = self.series[R].copy()
        varying[:, 0] = 0
        varying, out, before = self.grid.to_values(varying), np.empty_like(u), u[0] * 0
        for j in range(len(u)):
            flux = self._integral(
                self.grid.to_coefficients(self.flux_slope(j, eigenvalue, u, adomian)), v[j, :, 0]
            )
            slope = self.base[R] * flux + (self.series[R, :, :1] - self.base[R]) * before
            if j:
                slope = slope + self.grid.to_coefficients(varying * v[j - 1])
            out[j], before = self._integral(slope, u[j, :, 0]), flux
        return out

    def residuals(
        self, eigenvalue: Number, series: Array, nonlinearity: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """The series of what an approximation leaves of the equation, and of its running integral.

        The integral also collects whatever the flux jumps by, beyond what the interfaces prescribe.
        """
        grid, half, (r, q, w) = self.grid, self.half[:, None], self.values
        first = derivative(series) / half
        u, flux = grid.to_values(series), grid.to_values(first) / r
        rest = (q - w * eigenvalue) * u + nonlinearity(u)
        bending = (grid.to_values(derivative(first)) - flux * grid.to_values(derivative(self.series[R]))) / (
            r * half
        )
        within = self._integral(grid.to_coefficients(rest), self.half * 0)
        _, _, c, d, _, jump = self.links[1:].T
        steps = within.sum(axis=1) + c * u[:, -1] + (d - 1) * flux[:, -1] + jump
        running = within - grid.to_coefficients(flux)
        running[:, 0] += np.cumsum(np.concatenate([flux[:1, 0], steps[:-1]]))
        return grid.to_coefficients(rest - bending), running
