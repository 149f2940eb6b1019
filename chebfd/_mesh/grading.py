"""Graded splitting towards an endpoint singularity.

Panels shrink by 1/4 until doubles run out. The integral over the last gap is then extrapolated from
theirs, and the gap becomes two constant panels with that integral and the same centroid.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import EPS, Array
from .._chebyshev.gaps import Gap, first_moments, logarithmic_remainder, remainders, stay_level, two_constants
from .._kernels.matrices import MEANS
from .fit import Fit, Fitter

_FEWEST, _MOST = 6, 60  # Graded panels.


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


def _levels_off(fitter: Fitter, point: float, gap: float) -> bool:
    """Whether the function changes its law inside the gap, as a clipped or softened singularity does."""
    # Any nearer, the rounding of an argument such as x / L - c would pass for that.
    f = fitter.sample.probe(point + gap / np.array([1.0, 4, 16, 64, 256]))
    with np.errstate(all="ignore"):
        changes = np.diff(f)
        return not 0.75 < (changes[-1] / changes[-2]) / (changes[1] / changes[0]) < 1.33


def grade(fitter: Fitter, point: float, span: float) -> Grading | None:
    """Grade from `point` over at most the signed distance `span`.

    Returns None if doubles leave no room, or if the function follows no law as it nears the point.
    """
    outer = 2.0 ** math.floor(math.log2(abs(span)))
    innermost = max(4096 * math.ulp(point), outer * 4.0**-_MOST)
    side = math.copysign(1, span)
    # A formula such as x / (exp(x) - 1) gives out long before doubles do.
    nearest = innermost * 16.0 ** np.arange(max(math.log2(1e-12 * outer / innermost) // 4, 0) + 1)
    if (
        len(nearest) > 1
        and (lost := nearest[~np.isfinite(fitter.sample.probe(point + side * nearest))]).any()
    ):
        innermost = 4096 * lost[-1]
    levels = math.floor(math.log2(outer / innermost) / 2)
    if levels < _FEWEST:
        return None
    edges = point + side * innermost * 4.0 ** np.arange(levels, -1, -1)
    offsets = abs(edges - point)
    lo, hi = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
    fit, widths = fitter(lo, hi), hi - lo
    if (fit.misfit[-3:] > 0.1 * fit.scale[-3:]).all():
        return None
    masses = widths * (fit.series @ MEANS)
    slow_remainder = logarithmic_remainder(masses)
    if slow_remainder == math.inf or stay_level(masses, widths * fit.mean_misfit):
        raise NotIntegrableError(fitter.sample.name, float(point))
    unbounded = bool(fit.scale[-1] > 1.001 * fit.scale[-2] > 1.001**2 * fit.scale[-3])

    # Past this depth a constant does as well as any further panel.
    variations = widths * (abs(fit.series[:, 1:]).sum(axis=1) + fit.misfit) + abs(masses) * unbounded
    depth = max(1, int((np.cumsum(variations[::-1]) > EPS * fitter.negligible / 256).sum()) + 1)
    if depth <= levels:
        gap_edges, values = np.array([point, edges[depth]]), np.array([masses[depth - 1] / widths[depth - 1]])
        error = 8 * variations[depth - 1 :].sum()
    else:
        noise = widths * fit.mean_misfit
        moments = first_moments(fit.series, widths, (offsets[:-1] + offsets[1:]) / 2, side)
        mass, error, relied_on = remainders(masses, noise, EPS * fitter.negligible)
        moment = remainders(moments, noise * offsets[:-1], EPS * abs(moments[0]))[0]
        # The two-panel model errs in the second moment, and in the gap's effect on itself.
        length, bending = fitter.scales_at(point + span)
        reach = offsets / length
        model = abs(mass) * reach * (100 * reach + 0.1 * abs(mass) / bending)
        costs = model[relied_on:] + np.concatenate([[0.0], np.cumsum(noise[relied_on:])])
        depth = relied_on + int(np.flatnonzero(costs <= 1.1 * costs.min() + EPS * fitter.negligible)[-1])
        # Beside a pole of 1/p, or of w at a high index, u is far from linear across a gap.
        if fitter.sample.name != "q" or point in fitter.error_budget.poles:
            depth = levels
        error += model[depth]
        if slow_remainder is not None:
            error += 2 * abs(slow_remainder - abs(mass[-1])) + slow_remainder / levels
        if unbounded and _levels_off(fitter, point, side * innermost):
            error += abs(mass[-1])
        gap_edges, values = two_constants(point, edges[depth], mass[depth], moment[depth])
    order = slice(None, None, int(side))
    kept = Fit(*(part[:depth] for part in fit))
    gap = Gap(float(point), float(edges[depth]), float(edges[0]), error / offsets[depth], unbounded)
    return Grading(lo[:depth], hi[:depth], kept, gap_edges[order], values[order], gap)
