"""The forms that a coefficient can take, reduced to one: layers that are numbers or callables."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import real, rounding, scalar, sequence
from .._base.errors import ProblemError
from .._base.limits import MAX_LAYERS
from .._base.types import Array, Number

_INFINITIES = (math.inf, -math.inf)
_MOST_EXTRAPOLATED = 0.25  # Of a table's length, however few its intervals.


@dataclass(frozen=True, init=False, repr=False)
class Piecewise:
    """A coefficient given layer by layer: `pieces[i]` holds between `edges[i]` and `edges[i + 1]`.

    Each piece is a number, a callable of the global x, a Chebfun, a SciPy interpolant or a Piecewise.

    >>> Piecewise([0, 0.1, 0.3], [0.7, 0.04])
    Piecewise([0, 0.1, 0.3], [0.7, 0.04])
    """

    edges: tuple[Number, ...]
    pieces: tuple[Any, ...]

    def __init__(self, edges: Any, pieces: Any) -> None:
        if hasattr(pieces, "__len__") and len(pieces) > MAX_LAYERS:
            raise ProblemError(f"{len(pieces):,} layers are past the limit of {MAX_LAYERS:,}; merge some.")
        edges, pieces = sequence("edges", edges), sequence("pieces", pieces)
        if not pieces or len(edges) != len(pieces) + 1:
            raise ProblemError(
                f"Piecewise has {len(edges)} edges and {len(pieces)} pieces; "
                "give at least one piece, and one more edge than pieces."
            )
        positions = [float(edge) if is_infinite(edge) else real("Piecewise edge", edge) for edge in edges]
        for lo, hi in zip(positions, positions[1:], strict=False):  # noqa: RUF007
            if hi < lo:
                raise ProblemError(f"Piecewise edge {hi} follows {lo}; give the edges in ascending order.")
        object.__setattr__(self, "edges", edges)
        object.__setattr__(self, "pieces", pieces)

    def __repr__(self) -> str:
        if len(self.pieces) > 6:
            return f"<Piecewise: {len(self.pieces)} pieces on ({self.edges[0]}, {self.edges[-1]})>"
        return f"Piecewise({list(self.edges)}, {list(self.pieces)})"


def is_infinite(number: Any) -> bool:
    return not getattr(number, "ndim", 0) and number in _INFINITIES


def constant_value(name: str, piece: Any) -> complex:
    """A constant layer's value. Only p may be infinite, which makes 1/p zero."""
    return math.inf if name == "p" and piece == math.inf else scalar(name, piece)


class Layer(NamedTuple):
    """A number or a callable, and the edges between which the user stated it."""

    lo: Number
    hi: Number
    piece: Any


def layers(name: str, coefficient: Any, lo: Number, hi: Number) -> list[Layer]:
    """The layers of a coefficient that lie between `lo` and `hi`, in order."""
    if type(coefficient) is int or (isinstance(coefficient, float) and math.isfinite(coefficient)):
        return [Layer(lo, hi, coefficient)]
    if not isinstance(coefficient, Piecewise):
        if getattr(coefficient, "free_symbols", None):
            raise ProblemError(f"{name} is a SymPy expression; give sympy.lambdify(x, {coefficient}).")
        if not callable(coefficient) or hasattr(coefficient, "_mpf_"):
            if getattr(coefficient, "ndim", 0) or isinstance(coefficient, list | tuple):
                raise ProblemError(
                    f"{name} is an array, which has no positions; give Piecewise(edges, values), "
                    "or an interpolant such as scipy.interpolate.CubicSpline(x, values)."
                )
            constant_value(name, coefficient)
        elif isinstance(coefficient, np.vectorize) and coefficient.otypes is None:
            coefficient = coefficient.pyfunc  # It would cast every value to the type of the first.
        elif is_resolved(coefficient) or is_tabulated(coefficient):
            _require_covered(name, coefficient, float(lo), float(hi))
        return [Layer(lo, hi, coefficient)]
    edges = [float(edge) for edge in coefficient.edges]
    start, end = float(lo), float(hi)
    finite = [edge for edge in edges if math.isfinite(edge)] or [0.0]
    slack = rounding(finite[0], finite[-1], len(edges))
    if math.isfinite(end - start):
        slack = min(slack, rounding(start, end, len(edges)))
    if edges[0] > start + slack or edges[-1] < end - slack:
        raise ProblemError(
            f"{name} is given on ({edges[0]}, {edges[-1]}) but is needed on ({start}, {end}); "
            "extend its edges."
        )
    found: list[Layer] = []
    for i, piece in enumerate(coefficient.pieces):
        left, right = edges[i], edges[i + 1]
        overhangs = (left < start and right <= start + slack) or (right > end and left >= end - slack)
        if max(left, start) < min(right, end) and not overhangs:
            stated = (
                coefficient.edges[i] if left > start else lo,
                coefficient.edges[i + 1] if right < end else hi,
            )
            found += layers(name, piece, *stated)
    return found


def _require_covered(name: str, piece: Any, lo: float, hi: float) -> None:
    """Refuse to extrapolate a Chebfun; or a spline by more than one interval, unless it says how."""
    if is_resolved(piece):
        start, end = map(float, piece._domain)
        if lo < start - rounding(start, end) or hi > end + rounding(start, end):
            raise ProblemError(
                f"{name} is given on ({start}, {end}) but is needed on ({lo}, {hi}); make it one layer of a "
                "Piecewise."
            )
        return
    told = (
        hasattr(piece, "fill_value")
        or getattr(piece, "ext", False)
        or getattr(piece, "extrapolate", 0) == "periodic"
    )
    if told or len(points := knots(piece)) < 2:
        return
    # Data at the centres of cells fall short by half an interval.
    allowed = 0 if hasattr(piece, "breakpoints") else _MOST_EXTRAPOLATED * (points[-1] - points[0])
    before = min(points[1] - points[0], allowed)
    after = min(points[-1] - points[-2], allowed)
    slack = rounding(points[0], points[-1], len(points))
    if lo < points[0] - before - slack or hi > points[-1] + after + slack:
        raise ProblemError(
            f"{name} is tabulated on ({points[0]}, {points[-1]}) but is needed on ({lo}, {hi}); extend its "
            "data to cover that, or make it one layer of a Piecewise."
        )


def is_constant(piece: Any) -> bool:
    """Whether a layer's piece is a number. mpmath's constants, such as pi, are callable numbers."""
    return not callable(piece) or hasattr(piece, "_mpf_")


def is_resolved(piece: Any) -> bool:
    """Whether a piece brings its own panels, as an Expansion does."""
    return hasattr(piece, "_resolved")


def is_tabulated(piece: Any) -> bool:
    """Whether a piece is a Chebfun or a SciPy interpolant."""
    return _is_table(type(piece))  # type: ignore[arg-type]


@lru_cache(maxsize=64)
def _is_table(kind: type) -> bool:
    return any(base.__module__.startswith(("scipy.interpolate", "chebpy")) for base in kind.__mro__)


def knots(piece: Any) -> Array:
    """Where a Chebfun or a SciPy interpolant changes from one polynomial to the next."""
    if is_tabulated(piece):
        if hasattr(piece, "get_knots"):
            return np.unique(piece.get_knots())
        for attribute in ("breakpoints", "t", "x", "grid"):
            if isinstance(found := getattr(piece, attribute, None), np.ndarray | tuple):
                return np.unique(np.asarray(found[0] if isinstance(found, tuple) else found, float))
    return np.empty(0)
