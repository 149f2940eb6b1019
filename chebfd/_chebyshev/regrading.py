"""Filling a gap anew, after an operation that its constants do not survive."""

import math

import numpy as np

from .._base.errors import ProblemError
from .._base.types import EPS, Array
from .gaps import Gap, first_moments, logarithmic_remainder, remainders, stay_level, two_constants
from .pieces import Pieces

_FEWEST_SHELLS = 5
_MOST_SHELLS = 24


def regraded(result: Pieces, operands: list[Pieces]) -> Pieces:
    """With each gap's integral and centroid extrapolated from the result's own graded pieces."""
    mass = abs(result.integrals()).sum()
    for i, gap in enumerate(result.gaps):
        # The constants err by about the gap's width times the operands' changes across it.
        changes = [_relative_change(own, gap) for own in operands if own.gaps]
        own_mass = abs(result.between(*sorted((gap.point, gap.edge))).integrals()).sum()
        if own_mass * math.prod(changes) > EPS * mass / 16 or min(changes) > 0.1:
            result, gap = _refilled(result, gap)
            result = result._replace(gaps=(*result.gaps[:i], gap, *result.gaps[i + 1 :]))
    return result


def _relative_change(function: Pieces, gap: Gap) -> float:
    """From the singular point to just beyond the gap."""
    edges = function.edges
    first, last = sorted(edges.searchsorted([gap.point, gap.edge]).tolist())
    means = function.series[max(first - (gap.side < 0), 0) : last + (gap.side > 0), 0]
    return float(abs(means - means[0]).max() / abs(means).max()) if means.any() else 0.0


def _refilled(function: Pieces, gap: Gap) -> tuple[Pieces, Gap]:
    width = abs(gap.edge - gap.point)
    count = min(math.floor(math.log2(abs(gap.reach - gap.point) / width) / 2 + 1e-9), _MOST_SHELLS)
    if count < _FEWEST_SHELLS:
        return function, gap
    offsets = width * 4.0 ** np.arange(count, -1, -1)
    masses, moments, sizes = _on_shells(function, gap, offsets)
    noise = EPS * sizes
    if stay_level(masses, noise) or logarithmic_remainder(masses) == math.inf:
        raise ProblemError(
            f"The result is not integrable at x={gap.point:.15g}: it grows about like 1/distance or faster. "
            "Restrict the domain, or soften a factor."
        )
    mass, error, _ = remainders(masses, noise, EPS * abs(masses[-1]))
    moment = remainders(moments, noise * offsets[:-1], EPS * abs(moments[-1]))[0]
    inner, values = two_constants(gap.point, gap.edge, mass[-1], moment[-1])
    order = slice(None, None, int(gap.side))
    constants = np.zeros((2, function.series.shape[1]), function.series.dtype)
    constants[:, 0] = values[order]
    first, last = function.edges.searchsorted(inner[order][[0, -1]])
    edges = np.concatenate([function.edges[:first], inner[order], function.edges[last + 1 :]])
    series = np.concatenate([function.series[:first], constants, function.series[last:]])
    unbounded = bool(4 * sizes[-1] > 1.001 * sizes[-2])
    return function._replace(edges=edges, series=series), gap._replace(
        error=error / width, unbounded=unbounded
    )


def _on_shells(function: Pieces, gap: Gap, offsets: Array) -> tuple[Array, Array, Array]:
    """Between each two of the falling offsets: the integral, the first moment, and the integral's size."""
    shells = np.sort(gap.point + gap.side * offsets)
    parts = np.union1d(shells, function.edges.clip(shells[0], shells[-1]))
    series = function.on(parts)
    widths = np.diff(parts)
    distances = abs(parts - gap.point)
    terms = (
        widths * (series @ function.grid.means),
        first_moments(series, widths, (distances[1:] + distances[:-1]) / 2, gap.side),
        widths * abs(series).sum(axis=1),
    )
    masses, moments, sizes = (
        np.add.reduceat(own, parts.searchsorted(shells[:-1]))[:: -int(gap.side)] for own in terms
    )
    return masses, moments, sizes
