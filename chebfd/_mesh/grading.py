"""Graded splitting towards an endpoint singularity: panels shrink by 1/4 until doubles run out."""

import math
from typing import NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import Array
from .._chebyshev.gaps import Gap, logarithmic_remainder, stay_level
from .._kernels.matrices import MEANS
from .filling import Levels, fill
from .fit import Fit, Fitter

_FEWEST, _MOST = 6, 60  # Graded panels.
_QUARTERS = 0.25 ** np.arange(_MOST + 1)


class NotIntegrableError(ProblemError):
    """The coefficient `name`, or for p its reciprocal, has no integral up to `point`."""

    def __init__(self, name: str, point: float) -> None:
        super().__init__(name, point)
        self.name = name
        self.point = point

    def __str__(self) -> str:
        return (
            f"{'1/p' if self.name == 'p' else self.name} is not integrable at x={self.point:.15g}: it grows "
            "about like 1/distance or faster. End the domain there, or soften it."
        )


class Grading(NamedTuple):
    """Graded panels with their fit, and the gap's panels with their values."""

    lo: Array
    hi: Array
    fit: Fit
    gap_edges: Array
    gap_values: Array
    gap: Gap


def _innermost(fitter: Fitter, point: float, side: float, outer: float) -> float:
    """The least distance from the point at which the function can be sampled."""
    innermost = max(4096 * math.ulp(point), outer * 4.0**-_MOST)
    # A formula such as x / (exp(x) - 1) gives out long before doubles do.
    count = math.floor(math.log2(1e-12 * outer / innermost) / 4) + 1
    if count < 2:
        return innermost
    nearest = innermost / _QUARTERS[: 2 * count : 2]
    lost = nearest[~np.isfinite(fitter.sample.probe(point + side * nearest))]
    return 4096 * lost.item(-1) if len(lost) else innermost


def grade(fitter: Fitter, point: float, span: float) -> Grading | None:
    """Grade from `point` over at most the signed distance `span`.

    Returns None if doubles leave no room, or if the function follows no law as it nears the point.
    """
    outer = 2.0 ** math.floor(math.log2(abs(span)))
    side = math.copysign(1, span)
    innermost = _innermost(fitter, point, side, outer)
    count = math.floor(math.log2(outer / innermost) / 2)
    if count < _FEWEST:
        return None
    edges = point + side * innermost / _QUARTERS[count::-1]
    lo, hi = (edges[1:], edges[:-1]) if side > 0 else (edges[:-1], edges[1:])
    fit, widths = fitter(lo, hi), hi - lo
    scales, misfits = fit.scale[-3:].tolist(), fit.misfit[-3:].tolist()
    if all(misfit > 0.1 * scale for misfit, scale in zip(misfits, scales, strict=True)):
        return None
    masses, noise = widths * fit.series.dot(MEANS), widths * fit.mean_misfit
    slow_remainder = logarithmic_remainder(masses)
    if slow_remainder == math.inf or stay_level(masses, noise):
        raise NotIntegrableError(fitter.sample.name, float(point))
    unbounded = scales[2] > 1.001 * scales[1] > 1.001**2 * scales[0]
    levels = Levels(point, side, edges, fit, widths, masses, noise, slow_remainder, unbounded)
    depth, gap_edges, values, error = fill(fitter, levels, point + span)
    order = slice(None, None, int(side))
    kept = fit if depth == count else Fit(*(part[:depth] for part in fit))
    edge = edges.item(depth)
    gap = Gap(float(point), edge, edges.item(0), error / abs(edge - point), unbounded)
    return Grading(lo[:depth], hi[:depth], kept, gap_edges[order], values[order], gap)
