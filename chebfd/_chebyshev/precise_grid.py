"""Chebyshev series of any length, in FLINT's numbers. Use a grid only at the precision it was made for."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq

from .._base.errors import ProblemError
from .._base.types import Array, Number
from .multiprecision import UFUNCS, doubles, function, number, numbers

_GUARD_BITS = 40  # The twelve digits that `shape_for` adds.


def _matrix(rows: Array) -> Any:
    entries = rows.ravel().tolist()
    kind = acb_mat if any(type(x) is acb for x in entries) else arb_mat
    return kind(rows.size // rows.shape[-1], rows.shape[-1], entries).mid()


def _times(rows: Array, matrix: Any) -> Array:
    entries = (_matrix(rows) * matrix).mid().entries()
    return np.fromiter(entries, object, len(entries)).reshape(*rows.shape[:-1], -1)


def _cosines(numerators: Array, denominator: int) -> Array:
    """cos(π numerators / denominator)."""
    table = np.fromiter((arb.cos_pi_fmpq(fmpq(i, denominator)).mid() for i in range(2 * denominator)), object)
    return np.asarray(table[numerators % (2 * denominator)])


def clenshaw(series: Array, t: Number) -> Number:
    """One series at a point, or at an array of them."""
    b1 = b2 = 0 * t
    twice = 2 * t
    for c in series[:0:-1]:
        b1, b2 = twice * b1 - b2 + c, b1
    return t * b1 - b2 + series[0]


class PreciseGrid:
    """Series of n terms, with values at ascending Lobatto nodes, or for sampling at inner nodes."""

    def __init__(self, n: int, bits: int) -> None:
        self.n, self.bits, self._degrees = n, bits, np.arange(n)
        self.points = _cosines(n - 1 - self._degrees, n - 1)
        self.inner_points = _cosines(2 * (n - self._degrees) - 1, 2 * n)
        self._at_nodes = _cosines(np.outer(np.arange(n + 1), n - 1 - self._degrees), n - 1)
        self._values = _matrix(self._at_nodes[:n])
        halved = np.array([0.5, *[1.0] * (n - 2), 0.5])
        self._coefficients = _matrix(self._at_nodes[:n].T * np.outer(halved, halved)) * (arb(2) / (n - 1))
        self.means = np.array([arb(1 - k % 2) / (1 - k * k or 1) for k in range(n)])
        self.eps = arb(2) ** (_GUARD_BITS - bits)
        self.weights = 2 * _times(self.means, self._coefficients.transpose())

    @cached_property
    def _from_inner(self) -> Any:
        rows = _cosines(np.outer(2 * (self.n - self._degrees) - 1, self._degrees), 2 * self.n)
        rows[:, 0] /= 2
        return _matrix(rows) * (arb(2) / self.n)

    @cached_property
    def _from_left(self) -> Any:
        # The integral of T_k from -1 is T_(k+1) / (2k + 2) - T_(k-1) / (2k - 2).
        rises, k = self._at_nodes - self._at_nodes[:, :1], self._degrees[:, None].astype(object)
        rows = rises[1:] / (2 * k + 2)
        rows[0] *= 2
        rows[2:] -= rises[1:-2] / (2 * k[2:] - 2)
        return (self._coefficients * _matrix(rows)).mid()

    @cached_property
    def from_left_in_doubles(self) -> Array:
        return np.array([float(x) for x in self._from_left.entries()]).reshape(self.n, self.n)

    def to_values(self, series: Array) -> Array:
        return _times(series, self._values)

    def to_coefficients(self, values: Array) -> Array:
        return _times(values, self._coefficients)

    def number(self, x: Number) -> Number:
        return number(x)

    def apply(self, name: str, values: Array) -> Array:
        return np.asarray(np.frompyfunc(lambda x: function(name, x), 1, 1)(values))

    def elementwise(self, ufunc: np.ufunc) -> Callable[..., Array]:
        if ufunc.__name__ not in UFUNCS:
            raise ProblemError(f"{ufunc.__name__} has no form with more digits; omit digits.")
        operation = UFUNCS[ufunc.__name__]
        each: Callable[..., Array] = np.frompyfunc(lambda *x: number(operation(*x)).mid(), ufunc.nin, 1)
        return each

    def in_doubles(self, values: Array) -> Array:
        return doubles(values)

    def widths(self, edges: Array) -> Array:
        return np.asarray(numbers(edges[1:] - edges[:-1]))

    def restrict(self, edges: Array, series: Array, parts: Array) -> Array:
        owner = edges[1:-1].searchsorted(parts[:-1], "right")
        rows = series[owner]
        for i, (k, lo, hi) in enumerate(zip(owner, parts[:-1], parts[1:], strict=True)):
            if (lo, hi) != (edges[k], edges[k + 1]) and any(term != 0 for term in rows[i, 1:]):
                start, end = (number(2 * (x - edges[k]) / (edges[k + 1] - edges[k]) - 1) for x in (lo, hi))
                rows[i] = self.to_coefficients(
                    clenshaw(rows[i], (self.points + 1) * ((end - start) / 2) + start)
                )
        return np.asarray(rows)

    def add(self, first: Array, second: Array) -> Array:
        return np.asarray(first + second)

    def resolved_series(self, values: Array) -> None:
        return None

    def merged(self, edges: Array, series: Array, fixed: Array, floor: float) -> tuple[Array, Array]:
        return edges, series

    def fit(self, inner_values: Array) -> Array:
        return _times(inner_values, self._from_inner)

    def from_left(self, values: Array) -> Array:
        """The values of the integral from -1."""
        return _times(values, self._from_left)


@lru_cache(maxsize=4)
def sized(n: int, bits: int) -> PreciseGrid:
    return PreciseGrid(n, bits)


def shape_for(digits: int) -> tuple[int, int]:
    """The terms and bits for so many digits. Beside a singularity, terms fall by 3 + √8, or 0.77 digits."""
    return math.ceil(1.35 * digits) + 6, math.ceil((digits + 12) * math.log2(10))
