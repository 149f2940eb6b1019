"""Anchors: the ends, interfaces and hints, where every coefficient gets a panel edge."""

from typing import Any

import numpy as np

from .._base.checks import real, rounding, sequence
from .._base.errors import ProblemError
from .._base.types import Array, Number
from .resolve import snap, union


def checked_hints(name: str, hints: Any) -> tuple[Number, ...]:
    """`breakpoints` or `singularities` as a tuple."""
    return (hints,) if type(hints) is not tuple and np.isscalar(hints) else sequence(name, hints)


def anchors_of(
    walls: list[float], breakpoints: tuple[Number, ...], singularities: tuple[Number, ...]
) -> Array:
    """In ascending order. `walls` are the domain's ends and any interfaces."""
    anchors = np.array(sorted(set(walls)))
    a, b = walls[:2]
    for name, hints in ("singularities", singularities), ("breakpoints", breakpoints):
        if hints:
            points = np.array(sorted({real(f"an entry of {name}", x) for x in hints}))
            if len(finite := anchors[np.isfinite(anchors)]):
                points = snap(points, finite.repeat(2), rounding(finite[0], finite[-1], len(hints)))
            if points[0] < a or points[-1] > b:
                outside = points[0] if points[0] < a else points[-1]
                raise ProblemError(f"{name} has x={outside}, outside the domain ({a}, {b}); remove it.")
            anchors = union(anchors, points)
    return anchors
