"""What a solution is between the end of its pieces and a singular end."""

import math

import numpy as np

from .._base.types import Array, Number
from .._chebyshev.outside import Outside, closed
from .._chebyshev.piecewise import evaluate, padded, restrict
from .._mesh.mesh import Mesh
from .._mesh.tails import Tail
from .solution import Series, U

_CONSTANT = 1e-9  # A function that changes by less than this share on the last stretch has reached its limit.
_FADED = 1e-13
_SHORT_OF_THE_CUT = 1 / 8  # Of the last piece. At the cut u has a false zero, and u² could round below 0.
_NARROW_GAP = 1e-9  # Of the way from the core to a finite end.


def completed(mesh: Mesh, series: Series, part: int) -> tuple[Array, Array, Outside | None]:
    """The edges and coefficients of u or the flux, and its constants beyond them if they fall short."""
    if not any(mesh.tails):
        return series.edges, series.coefficients[:, part], None
    edges, own, outside = with_limits(mesh, series, part)
    return closed(edges, own, outside, simple_zeros(mesh, edges, part))


def simple_zeros(mesh: Mesh, edges: Array, part: int) -> tuple[bool, bool]:
    """At which ends this is a u that has not faded, and falls to 0 with a finite slope."""
    left, right = mesh.tails
    return (
        part == U and left is not None and left.goes_like(1) and float(edges[0]) <= left.trusted,
        part == U and right is not None and right.goes_like(1) and float(edges[-1]) >= right.trusted,
    )


def with_limits(mesh: Mesh, series: Series, part: int) -> tuple[Array, Array, Outside]:
    """The pieces that can be trusted and are not zero, and the limits beyond them."""
    edges, own = series.edges, padded(series.coefficients[:, part])
    left, right = mesh.tails
    alive = np.flatnonzero(series.coefficients.any(axis=(1, 2)))
    first = max(alive[0], edges.searchsorted(left.trusted)) if left else 0
    last = min(alive[-1] + 1, edges.searchsorted(right.trusted, "right") - 1) if right else len(own)
    faded = left and first == alive[0] > 0, right and last == alive[-1] + 1 < len(own)
    edges, own = edges[first : last + 1], own[first:last]
    if any(faded):
        inner = edges.copy()
        inner[0] += _SHORT_OF_THE_CUT * (edges[1] - edges[0]) * bool(faded[0])
        inner[-1] -= _SHORT_OF_THE_CUT * (edges[-1] - edges[-2]) * bool(faded[1])
        edges, own = inner, restrict(edges, own, inner)
    limits = [
        0.0 if not tail or is_faded else _limit(tail, side, edges, own, part)
        for tail, side, is_faded in zip(mesh.tails, (-1, 1), faded, strict=True)
    ]
    return edges, own, Outside(*mesh.domain, *limits)


def _limit(tail: Tail, side: int, edges: Array, series: Array, part: int) -> Number | None:
    last = edges[-(side > 0)]
    gap = abs(tail.end - last)
    earlier = (last + tail.rungs[0]) / 2 if gap == math.inf else tail.end - 16 * side * gap
    at_last, before = evaluate(edges, series[None], np.array([last, earlier]).clip(edges[0], edges[-1]))[
        0
    ].tolist()
    is_narrow = gap <= _NARROW_GAP * abs(tail.end - tail.rungs[0]) < math.inf
    if abs(at_last - before) <= _CONSTANT * abs(at_last) or (is_narrow and part == U and tail.power == 0):
        return at_last
    if is_narrow and part != U and tail.flux_vanishes:
        return 0.0
    faded = _FADED if gap == math.inf else _FADED**0.5  # What is left of a finite domain is short.
    if abs(at_last) < abs(before) and (is_narrow or abs(at_last) <= faded * abs(series).max()):
        return 0.0
    return None
