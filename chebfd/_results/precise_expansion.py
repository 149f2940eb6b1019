"""An Expansion with many digits."""

from contextlib import AbstractContextManager
from fractions import Fraction
from typing import Any, Self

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
from .._chebyshev.pieces import Pieces, mapped
from .._chebyshev.precise_grid import clenshaw, sized
from .._chebyshev.roots import extrema
from .._chebyshev.series import at_left, derivative
from .._inputs.coefficients import is_infinite
from .._kernels.matrices import NODES
from .._tracing.tracer import Tracer
from .arithmetic import Arithmetic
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
        self._exact_outside = mapped(outside, number)
        rounded_outside = mapped(outside, lambda limit: doubles(np.array([number(limit)])).item())
        super().__init__(*_rounded(edges, series), interfaces, name, rounded_outside)

    def __getstate__(self) -> dict[str, Any]:
        # FLINT's numbers do not pickle, but mpmath's carry the same bits.
        limits = self._exact_outside and np.array(mapped(self._exact_outside, to_mpmath), object)
        return freeze(
            self.__dict__ | {"_precise": self.coefficients, "_exact_outside": None, "_limits": limits}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._precise = numbers(self._precise)
        if (limits := self.__dict__.pop("_limits")) is not None:
            self._exact_outside = mapped(Outside(*limits), number)

    def _precision(self) -> AbstractContextManager[None]:
        return precision(self._bits)

    def _pieces_for(self, leader: Arithmetic) -> Pieces:
        if not isinstance(leader, PreciseExpansion):
            return super()._pieces_for(leader)
        count = leader._precise.shape[1]
        grid = sized(count, leader._bits)
        return Pieces(grid, self._exact_edges, self._padded(count), self._exact_outside, self._interfaces, ())

    def _padded(self, count: int) -> Array:
        """Its series with so many terms, or as many of them."""
        series = np.full((len(self._precise), count), arb(0))
        series[:, : self._precise.shape[1]] = self._precise[:, :count]
        return series

    def _with(self, pieces: Pieces, name: str = "f") -> Self:
        return type(self)(pieces.edges, pieces.series, self._bits, pieces.interfaces, name, pieces.outside)

    def _number(self, x: Any) -> Number:
        super()._number(x)
        return number(x)

    def _kinks(self) -> Array:
        return np.fromiter(map(fraction, self.roots()), object)

    def _position(self, x: Number) -> Number:
        super()._position(x)
        return self._inside(x) if self._outside is None else fraction(x)

    def _export(self, number: Number) -> Number:
        return to_mpmath(number)

    @property
    def breakpoints(self) -> Array:
        with precision(4 * self._bits):
            return np.asarray(to_mpmath(self._exact_edges))

    @property
    def coefficients(self) -> Array:
        return np.asarray(to_mpmath(self._precise))

    def _inside(self, x: Number) -> Fraction:
        if is_infinite(x):
            return Fraction(self._exact_edges[-int(x > 0)])
        with precision(4 * self._bits):
            return min(max(fraction(x), self._exact_edges[0]), self._exact_edges[-1])

    def _locate(self, x: Fraction, right: bool = True) -> tuple[int, Number]:
        """The piece and the local coordinate of a position."""
        edges = self._exact_edges
        k = int(np.searchsorted(edges[1:-1], np.array(x), "right" if right else "left"))
        return k, number(2 * (x - edges[k]) / (edges[k + 1] - edges[k]) - 1)

    def __call__(self, x: Any, side: str = "right") -> Any:
        if isinstance(x, Tracer):
            return x.through(super().__call__, self._edges)
        points = positions(x, *self._domain)
        shape, right = points.shape, is_right(side)
        with precision(self._bits):
            places = (self._locate(self._inside(point), right) for point in np.array(x, object).flat)
            values = np.fromiter((clenshaw(self._precise[k], t) for k, t in places), object)
            if self._exact_outside is not None:
                fill_outside(values, points.ravel(), self._edges, self._exact_outside)
            return to_mpmath(values).reshape(shape)[()]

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
        rounded = Expansion(self._edges, self._series, self._interfaces, outside=self._outside)
        with precision(self._bits):
            return np.asarray(
                to_mpmath(np.fromiter((self._newton(x, 0)[0] for x in rounded.roots()), object))
            )

    def norm(self, ord: float = 2) -> Number:
        rounded = self._rounded()
        estimate, series = rounded.norm(ord), self._precise
        if self._outside is not None or ord == 2 or (ord == 1 and self._series.dtype.kind != "c"):
            with precision(self._bits):
                return self._norm_by_algebra(ord)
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
            grid = sized(2 * series.shape[1], self._bits)
            moduli = abs(grid.to_values(np.hstack([series, 0 * series])))
            if largest(grid.to_coefficients(moduli)[:, -2:]) > arb(2) ** (50 - self._bits) * estimate:
                raise ConvergenceError(
                    "The modulus of this complex function is too rough for its L1 norm to have these "
                    "digits; use doubles."
                )
            return to_mpmath((moduli @ grid.weights) @ numbers(np.diff(self._exact_edges) / 2))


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
