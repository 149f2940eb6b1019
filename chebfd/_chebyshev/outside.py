"""What a piecewise function is between its pieces and the ends of its domain."""

import math
from typing import NamedTuple

import numpy as np

from .._base.checks import rounding
from .._base.errors import ProblemError
from .._base.types import Array, Number
from .series import at_left, at_right


class Outside(NamedTuple):
    """The domain's ends, which may be infinite, and the constant beyond the pieces on each side.

    A constant is None where the function has no limit. On a side where the pieces reach the end it is unused.
    """

    lo: Number
    hi: Number
    left: Number | None
    right: Number | None


def fill_outside(values: Array, x: Array, edges: Array, outside: Outside) -> None:
    """Put the constants in `values` wherever the flat array x lies beyond the edges."""
    for beyond, constant in (x < edges[0], outside.left), (x > edges[-1], outside.right):
        if not beyond.any():
            continue
        if constant is None:
            raise BeyondPiecesError(x[beyond][0], edges[0], edges[-1])
        values[beyond] = constant


class BeyondPiecesError(ProblemError):
    """A function is asked for at x, where it has neither pieces nor a limit."""

    def __init__(self, x: Number, lo: Number, hi: Number) -> None:
        super().__init__(float(x), float(lo), float(hi))

    def __str__(self) -> str:
        return (
            "x={:.15g} is beyond ({:.6g}, {:.6g}), and the function has no limit on that side; stay within "
            "that interval."
        ).format(*self.args)


def closed(
    edges: Array, series: Array, outside: Outside, sloping: tuple[bool, bool] = (False, False)
) -> tuple[Array, Array, Outside | None]:
    """With a piece up to each finite end at which the function has a limit: level, or else sloping to it."""
    if edges[0] > outside.lo > -math.inf and outside.left is not None:
        inner = at_left(series[0]).item() if sloping[0] else outside.left
        edges = np.append(outside.lo, edges)
        series = np.vstack([_line(outside.left, inner, series), series])
    if edges[-1] < outside.hi < math.inf and outside.right is not None:
        inner = at_right(series[-1]).item() if sloping[1] else outside.right
        edges = np.append(edges, outside.hi)
        series = np.vstack([series, _line(inner, outside.right, series)])
    return edges, series, None if (edges[0], edges[-1]) == (outside.lo, outside.hi) else outside


def _line(left: Number, right: Number, like: Array) -> Array:
    series = constant_like((left + right) / 2, like)
    series[1] += (right - left) / 2
    return series


def constant_like(value: Number, like: Array) -> Array:
    series = like[0] * 0
    series[0] += value
    return np.asarray(series)


def require_same_domain(first: tuple[float, float], second: tuple[float, float]) -> None:
    slack = rounding(*first)
    if not all(one == other or abs(one - other) <= slack for one, other in zip(first, second, strict=True)):
        raise ProblemError(
            f"The functions have unlike domains, {first} and {second}; restrict them to a common one."
        )
