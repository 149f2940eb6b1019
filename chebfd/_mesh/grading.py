"""Graded splitting towards an endpoint singularity.

Panels shrink by 1/4 until doubles run out. The integral over the last gap is then extrapolated from
theirs, and the gap becomes two constant panels with that integral and the same centroid. Where the
singularity is softened at about the gap's width, that integral is sampled.
"""

import math
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import EPS, TINY, Array
from .._chebyshev.gaps import Gap, first_moments, logarithmic_remainder, remainders, stay_level, two_constants
from .._kernels.matrices import MEANS, NODES
from .fit import Fit, Fitter

_FEWEST, _MOST = 6, 60  # Graded panels.
_QUARTERS = 0.25 ** np.arange(_MOST + 1)
_END_SLOPES = np.arange(float(NODES)) ** 2
_PROBED = 4.0 ** np.array([6, 5, 4, 1, 0, -1, -2, -3, -4])  # In widths of the gap.
_SAME_LAW = 0.75  # The least ratio of two growths that may belong to one singularity.
_SCATTER_TO_COARSENESS = 8192  # With an ordinary argument, the last panel scatters by less than its inverse.
_VARYING = np.sign(np.arange(float(NODES)))  # Picks all terms but the constant.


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


class Levels(NamedTuple):
    """All the panels that doubles have room for, from the outermost to the innermost."""

    point: float
    side: float
    edges: Array
    fit: Fit
    widths: Array
    masses: Array  # The function's integrals,
    noise: Array  # and their errors.
    slow_remainder: float | None  # What the gap holds, if the masses fall only like a power of their number.
    unbounded: bool


class Filling(NamedTuple):
    """Constants on the gap that is left after `depth` panels, from the point outwards."""

    depth: int
    edges: Array
    values: Array
    error: float  # Of their integral.


class Growths(NamedTuple):
    """The factors by which a function's differences grow from one quarter of the distance to the next.

    For a power they are the same everywhere.
    """

    outside: float  # Of the gap.
    at_edge: float
    inside: float
    innermost: float

    @property
    def is_softened(self) -> bool:
        """Whether the function has left the outer panels' law, and is bounded in the gap."""
        return all(0 <= own < _SAME_LAW * min(self.outside, 1) for own in (self.inside, self.innermost))

    @property
    def changes_inside(self) -> bool:
        return not (self.at_edge and _SAME_LAW < self.innermost / self.at_edge < 1 / _SAME_LAW)


def _growths(fitter: Fitter, point: float, gap: float) -> Growths:
    # Any nearer, the rounding of an argument such as x / L - c would show.
    f = fitter.sample.probe(point + gap * _PROBED).tolist()
    steps = [inner - outer for outer, inner in pairwise(f)]
    return Growths._make((steps[k + 1] / steps[k]).real if steps[k] else 0.0 for k in (0, 4, 5, 6))


def _coarseness(scales: list[float], misfits: list[float]) -> float:
    """How much coarser than x the argument is, as x / L - c is near 0. The last three panels show it."""
    # The scatter of rounding grows fourfold with each panel. A kink shows in one alone.
    scatter = min(misfits[k] / (scales[k] + TINY) * 4 ** (2 - k) for k in range(3))
    return max(1.0, 2.0 ** math.frexp(_SCATTER_TO_COARSENESS * scatter)[1])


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

    filling = _one_constant(levels, EPS * fitter.negligible)
    if filling is None:
        growths = _growths(fitter, point, side * innermost * _coarseness(scales, misfits))
        filling = _extrapolated(fitter, levels, growths, point + span)
    depth, gap_edges, values, error = filling
    order = slice(None, None, int(side))
    kept = fit if depth == count else Fit(*(part[:depth] for part in fit))
    edge = edges.item(depth)
    gap = Gap(float(point), edge, edges.item(0), error / abs(edge - point), unbounded)
    return Grading(lo[:depth], hi[:depth], kept, gap_edges[order], values[order], gap)


def _one_constant(levels: Levels, negligible: float) -> Filling | None:
    """From the depth at which a constant does as well as any further panel, if there is one."""
    variations = levels.widths * (abs(levels.fit.series).dot(_VARYING) + levels.fit.misfit)
    if levels.unbounded:
        variations += abs(levels.masses)
    if variations.item(-1) > negligible / 256:
        return None
    last = int(np.count_nonzero(variations[::-1].cumsum() > negligible / 256))
    edges = np.array([levels.point, levels.edges[last + 1]])
    mean = levels.masses[last] / levels.widths[last]
    return Filling(last + 1, edges, np.array([mean]), 8 * variations[last:].sum())


def _extrapolated(fitter: Fitter, levels: Levels, growths: Growths, far: float) -> Filling:
    """Two constants, with the integral and the centroid that the panels foretell."""
    point, side, edges, fit, widths, masses, noise, slow_remainder, unbounded = levels
    negligible = EPS * fitter.negligible
    offsets = abs(edges - point)
    moments = first_moments(fit.series, widths, (offsets[:-1] + offsets[1:]) / 2, side)
    is_softened = growths.is_softened
    if is_softened:
        mass, moment, error = _with_sampled_gap(fitter, point, edges.item(-1), masses, moments)
        depth = len(masses)
    else:
        mass, error, depth = remainders(masses, noise, negligible)
        moment = remainders(moments, noise * offsets[:-1], EPS * abs(moments.item(0)))[0]
    # The two-panel model errs in the second moment, and in the gap's effect on itself.
    length, bending = fitter.scales_at(far)
    reach, sizes = offsets / length, abs(mass)
    model = (sizes * reach * (100 * reach + 0.1 * sizes / bending)).tolist()
    # Beside a pole of 1/p, or of w at a high index, u is far from linear across a gap.
    if fitter.sample.name != "q" or point in fitter.error_budget.poles:
        depth = len(masses)
    else:
        depth += _deepest_worthwhile(model[depth:], noise[depth:].tolist(), negligible)
    error += model[depth]
    if slow_remainder is not None:
        error += 2 * abs(slow_remainder - sizes[-1]) + slow_remainder / len(masses)
    if unbounded and growths.changes_inside and not is_softened:
        error += sizes[-1]
    return Filling(
        depth, *two_constants(point, edges.item(depth), mass.item(depth), moment.item(depth)), error
    )


def _with_sampled_gap(
    fitter: Fitter, point: float, edge: float, masses: Array, moments: Array
) -> tuple[Array, Array, float]:
    """The integral and the first moment from each panel on, and the error of the gap's own."""
    lo, hi = np.sort([[point], [edge]], axis=0)
    fit, width = fitter(lo, hi), hi - lo
    masses = np.append(masses, width * fit.series.dot(MEANS))
    moments = np.append(moments, first_moments(fit.series, width, width / 2, math.copysign(1, edge - point)))
    slope = 2 * abs(fit.series).dot(_END_SLOPES) / width
    # A clip's kink may lie a rounding from the point.
    error = width * fit.misfit + slope * math.ulp(point) ** 2
    return masses[::-1].cumsum()[::-1], moments[::-1].cumsum()[::-1], error.item()


def _deepest_worthwhile(model: list[float], noise: list[float], negligible: float) -> int:
    """How many more panels to keep, each with its noise, given the error of a gap after each number."""
    costs = [own + before for own, before in zip(model, accumulate(noise, initial=0.0), strict=True)]
    allowed = 1.1 * min(costs) + negligible
    return max(count for count, cost in enumerate(costs) if cost <= allowed)
