"""What a piecewise function is between its pieces and the ends of its domain."""

from typing import NamedTuple

from .._base.errors import ProblemError
from .._base.types import Array, Number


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
            raise no_limit(x[beyond][0], edges)
        values[beyond] = constant


def no_limit(x: Number, edges: Array) -> ProblemError:
    return ProblemError(
        f"x={float(x):.15g} is beyond ({float(edges[0]):.6g}, {float(edges[-1]):.6g}), and the function has "
        "no limit on that side; stay within that interval."
    )
