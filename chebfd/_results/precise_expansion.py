"""An Expansion with many digits."""

from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb

from .._base.errors import ConvergenceError
from .._base.types import Array, Number
from .._chebyshev.multiprecision import (
    doubles,
    fraction,
    largest,
    midpoints,
    number,
    numbers,
    precision,
    to_mpmath,
)
from .._chebyshev.outside import Outside, fill_outside
from .._chebyshev.precise_grid import clenshaw, sized
from .._chebyshev.roots import extrema
from .._chebyshev.series import antiderivative, at_left, derivative
from .._kernels.matrices import NODES
from .expansion import Expansion, is_right, positions
from .pickling import KeepsDigits, freeze


class PreciseExpansion(KeepsDigits, Expansion):
    """Takes and gives mpmath numbers. As an Expansion it is its own rounding to doubles, which draws it
    and finds its zeros and peaks for Newton's method to finish."""

    def __init__(
        self,
        edges: Array,
        series: Array,
        bits: int,
        interfaces: Array,
        name: str = "u",
        outside: Outside | None = None,
    ) -> None:
        self._exact_edges, self._precise, self._bits = edges, midpoints(series), bits
        super().__init__(*_rounded(edges, series), interfaces, name, outside)

    def __getstate__(self) -> dict[str, Any]:
        # FLINT's numbers do not pickle, but mpmath's carry the same bits.
        return freeze(self.__dict__ | {"_precise": self.coefficients})

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._precise = numbers(self._precise)

    def _like(self, edges: Array, series: Array, name: str) -> "PreciseExpansion":
        inside = (float(edges[0]) < self._interfaces) & (self._interfaces < float(edges[-1]))
        return PreciseExpansion(edges, series, self._bits, self._interfaces[inside], name)

    @property
    def breakpoints(self) -> Array:
        with precision(4 * self._bits):
            return np.asarray(to_mpmath(self._exact_edges))

    @property
    def coefficients(self) -> Array:
        return np.asarray(to_mpmath(self._precise))

    def _inside(self, x: Number) -> Fraction:
        with precision(4 * self._bits):
            return min(max(fraction(x), self._exact_edges[0]), self._exact_edges[-1])

    def _locate(self, x: Fraction, right: bool = True) -> tuple[int, Number]:
        """The piece and the local coordinate of a position."""
        edges = self._exact_edges
        k = int(np.searchsorted(edges[1:-1], np.array(x), "right" if right else "left"))
        return k, number(2 * (x - edges[k]) / (edges[k + 1] - edges[k]) - 1)

    def __call__(self, x: Any, side: str = "right") -> Any:
        ends = self._edges[[0, -1]] if self._outside is None else self._outside[:2]
        points = positions(x, *map(float, ends))
        shape, right = points.shape, is_right(side)
        with precision(self._bits):
            places = (self._locate(self._inside(point), right) for point in np.array(x, object).flat)
            values = np.fromiter((clenshaw(self._precise[k], t) for k, t in places), object)
            if self._outside is not None:
                fill_outside(values, points.ravel(), self._edges, self._outside)
            return to_mpmath(values).reshape(shape)[()]

    def derivative(self) -> "PreciseExpansion":
        with precision(self._bits):
            series = derivative(self._precise) * numbers(2 / np.diff(self._exact_edges))[:, None]
            return self._like(self._exact_edges, series, f"{self._name}'")

    def _on(self, parts: Array) -> Array:
        """The series on each of `parts`, which lie within pieces."""
        grid, rows = sized(self._precise.shape[1], self._bits), []
        for lo, hi in zip(parts[:-1], parts[1:], strict=True):  # noqa: RUF007
            (k, start), (_, end) = self._locate(lo), self._locate(hi, False)
            whole = lo == self._exact_edges[k] and hi == self._exact_edges[k + 1]
            t = (grid.points + 1) * ((end - start) / 2) + start
            rows.append(self._precise[k] if whole else grid.to_coefficients(clenshaw(self._precise[k], t)))
        return np.array(rows)

    def restrict(self, a: Number, b: Number) -> "PreciseExpansion":
        self._within(a, b)
        lo, hi, edges = self._inside(a), self._inside(b), self._exact_edges
        parts = np.array([lo, *edges[(lo < edges) & (edges < hi)], hi])
        with precision(self._bits):
            return self._like(parts, self._on(parts), self._name)

    def _newton(self, guess: float, order: int) -> tuple[Fraction, Number]:
        """A nearby zero (order 0) or turning point (order 1) of the modulus, and the value there."""
        x = self._inside(guess)
        for _ in range(self._bits // 4):
            k, t = self._locate(x)
            series = [self._precise[k]]
            for _ in range(order + 1):
                series.append(derivative(series[-1]))
            f, slope, *rest = (number(clenshaw(c, t)).mid() for c in series)
            step = (_dot(f, slope) / (_dot(slope, slope) + sum(_dot(f, bend) for bend in rest))).mid()
            width = self._exact_edges[k + 1] - self._exact_edges[k]
            if not arb(2) ** (20 - self._bits) < abs(step) < 1e-3:
                break
            x = self._inside(x - fraction(step) * width / 2)
        return x, f

    def roots(self) -> Array:
        rounded = Expansion(self._edges, self._series, self._interfaces)
        with precision(self._bits):
            return np.asarray(
                to_mpmath(np.fromiter((self._newton(x, 0)[0] for x in rounded.roots()), object))
            )

    def norm(self, ord: float = 2) -> Number:
        rounded = Expansion(self._edges, self._series, self._interfaces)
        estimate, series = rounded.norm(ord), self._precise
        with precision(self._bits):
            if ord == np.inf:
                x, values = rounded._curve()
                near = abs(values).max(axis=1) >= 0.9 * estimate
                turning = (
                    extrema(x[near, 0], x[near, -1], abs(values[near] / estimate) ** 2) if estimate else ()
                )
                ends = [*series.sum(axis=1), *at_left(series)]
                return to_mpmath(
                    largest(numbers(np.array([*ends, *(self._newton(x, 1)[1] for x in turning)])))
                )
            if ord == 1 and self._series.dtype.kind != "c":
                parts = np.union1d(self._exact_edges, np.fromiter(map(fraction, self.roots()), object))
                integrals = antiderivative(self._on(parts))[:, 1::2].sum(axis=1)
                return to_mpmath(abs(integrals) @ numbers(np.diff(parts)))
            grid = sized(2 * series.shape[1], self._bits)
            powers = abs(grid.to_values(np.hstack([series, 0 * series]))) ** int(ord)
            if (
                ord == 1
                and largest(grid.to_coefficients(powers)[:, -2:]) > arb(2) ** (50 - self._bits) * estimate
            ):
                raise ConvergenceError(
                    "The modulus of this complex function is too rough for its L1 norm to have these "
                    "digits; use doubles."
                )
            total = (powers @ grid.weights) @ numbers(np.diff(self._exact_edges) / 2)
            return to_mpmath(total.mid().root(int(ord)))


def _dot(a: Number, b: Number) -> Number:
    return a.real * b.real + a.imag * b.imag


def _rounded(edges: Array, series: Array) -> tuple[Array, Array]:
    """The pieces that doubles can tell apart, with N terms each."""
    rounded = edges.astype(float)
    kept = np.diff(rounded) > 0
    leading = doubles(series[kept, :NODES])
    return np.unique(rounded), np.pad(leading, ((0, 0), (0, NODES - leading.shape[1])))


def max_norm(edges: Array, series: Array) -> Number:
    """The max norm of a piecewise series, to the digits of a double, whatever its size."""
    if (scale := largest(numbers(series[:, :4]))) == 0:
        return to_mpmath(0)
    return to_mpmath(scale * Expansion(*_rounded(edges, series[:, :NODES] / scale), np.empty(0)).norm(np.inf))
