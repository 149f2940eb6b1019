"""A zero at an end. A series has no relative accuracy beside it, but the quotient by its factor does."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial.chebyshev import chebmul, chebpow, chebval

from .._base.types import EPS, Array
from .._kernels.matrices import POINTS, TO_COEFFICIENTS
from .gaps import Gap
from .piecewise import evaluate

if TYPE_CHECKING:
    from .pieces import Pieces

_HIGHEST_ORDER = 6  # Rounding hides a higher one.
_ROUNDINGS = 16
_SMALL = 1 / 256  # Of a series' size. A larger value has lost few digits to it.
_SHRUNK = 0.4  # Of a series' size. The rounding of a larger part still passes for a zero.
_SHELLS = 4.0 ** np.arange(-60, 1)  # Of a piece's width.


@cache
def _multiplication(length: int, order: int) -> tuple[Array, Array]:
    """The matrix that multiplies a series by s^order to give one of this length, and its pseudo-inverse."""
    factor = chebpow([0.5, 0.5], order)
    products = np.zeros((length, length - order))
    for k, unit in enumerate(np.eye(length - order)):
        products[: k + order + 1, k] = chebmul(factor, unit)
    return products, np.linalg.pinv(products)


def divided_out(series: Array, side: int) -> tuple[int, Array]:
    """k and h such that the series is s^k h(2s - 1), with s = 0 at that end (±1) and 1 at the other."""
    series = np.trim_zeros(series * (-side) ** np.arange(len(series)), "b")
    found: tuple[int, Array] = 0, series
    for order in range(1, min(len(series), _HIGHEST_ORDER + 1)):
        products, inverse = _multiplication(len(series), order)
        quotient: Array = inverse @ series
        quotient = quotient + inverse @ (series - products @ quotient)  # The inverse adds its own rounding.
        if abs(products @ quotient - series).max() > _ROUNDINGS * EPS * abs(series).sum():
            break
        found = order, quotient
    return found


def _values_at(shares: Array, order: int, quotient: Array) -> Array:
    """Those of a series that has been `divided_out`, at these s."""
    return np.asarray(shares**order * chebval(2 * shares - 1, quotient))


def _vanishes(series: Array, side: int) -> bool:
    return bool(abs(series @ side ** np.arange(len(series))) < _ROUNDINGS * EPS * abs(series).sum())


def keep_zero_at_origin(found: Array, parts: Array, edges: Array, series: Array) -> None:
    """Mend the series `found` on `parts`: a short part at a zero has the rounding of its whole piece."""
    side, end, inner = (-1, 0, 1) if edges[0] == 0 else (1, -1, -2)
    if series.dtype == object or edges[end] or parts[end] or parts[inner] == edges[inner]:
        return
    if abs(found[end]).sum() > _SHRUNK * abs(series[end]).sum() or not _vanishes(series[end], side):
        return
    order, quotient = divided_out(series[end], side)
    shares = parts[inner] / edges[inner] * (1 - side * POINTS) / 2
    found[end] = _values_at(shares, order, quotient) @ TO_COEFFICIENTS
    found[end, order + len(quotient) :] = 0


def sharpen_at_origin(values: Array, x: Array, edges: Array, series: Array) -> None:
    """Beside a zero at an end at 0, give the values at x their relative accuracy, so that u(x) / x has it."""
    side = -1 if edges[0] == 0 else 1
    piece, inner = (series[0], edges[1]) if side < 0 else (series[-1], edges[-2])
    if not _vanishes(piece, side):
        return
    share = np.minimum(abs(x), abs(inner)) / abs(inner)
    small = (abs(values) < _SMALL * abs(piece).sum()) & (share > 0) & (share < 1 / 2)
    if small.any():
        order, quotient = divided_out(piece, side)
        near = np.flatnonzero(small & (share**order < _SMALL))
        share = share[near]
        values[near] = share**order * evaluate(np.array([0.0, 1]), quotient[None, None], share)[0]


def graded_at_origin(function: "Pieces") -> "Pieces":
    """Graded towards an end at 0 where it vanishes, so that a root of it keeps its relative accuracy."""
    edges, series, grid = function.edges, function.series, function.grid
    if series.dtype == object or (edges[0] and edges[-1]) or any(gap.point == 0 for gap in function.gaps):
        return function
    side = -1 if edges[0] == 0 else 1
    order, quotient = divided_out(series[-(side > 0)], side)
    if not order:
        return function
    shares = _SHELLS[:-1, None] + np.outer(np.diff(_SHELLS), (1 - side * grid.points) / 2)
    shells = grid.to_coefficients(_values_at(shares, order, quotient))
    shells = np.vstack([np.zeros_like(shells[0]), shells])
    shells[0, 0] = _SHELLS[0] ** order * chebval(-1, quotient) / (order + 1)
    cuts = np.append(0, edges[-2 if side > 0 else 1] * _SHELLS)
    gaps = (*function.gaps, Gap(0.0, cuts[1], cuts[-1], abs(shells[0, 0]), False))
    if side < 0:
        return function._replace(
            edges=np.append(cuts, edges[2:]), series=np.vstack([shells, series[1:]]), gaps=gaps
        )
    return function._replace(
        edges=np.append(edges[:-2], cuts[::-1]), series=np.vstack([series[:-1], shells[::-1]]), gaps=gaps
    )
