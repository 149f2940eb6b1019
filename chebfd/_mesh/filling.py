"""The constants that fill the gap between graded panels and a singularity.

Its integral is extrapolated from the panels', and two constants get that integral and the same centroid.
Where the singularity is softened, so that the function is bounded, sampling the gap may be more accurate.
"""

import math
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import EPS, TINY, Array
from .._chebyshev.gaps import first_moments, remainders, two_constants
from .._kernels.matrices import MEANS, NODES
from .fit import Fit, Fitter

_SIDES = np.array([-1, 1])
_END_SLOPES = np.arange(float(NODES)) ** 2
_PROBED = 4.0 ** np.array([6, 5, 4, 1, 0, -1, -2, -3, -4])  # In widths of the gap.
# The least ratios of two growths that may belong to one singularity. A logarithm makes them drift by some
# hundredths, and at the innermost probes a rounding of the point shows.
_SAME_LAW, _SAME_LAW_INNERMOST = 0.9, 0.75
_UNSEEN = 10  # What lies past the innermost probe may hold so many times the last quarter's integral.
_SCATTER_TO_COARSENESS = 8192  # With an ordinary argument, the last panel scatters by less than its inverse.
_VARYING = np.sign(np.arange(float(NODES)))  # Picks all terms but the constant.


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
    mass: float  # A generous size for the gap's integral, from the same values.

    @property
    def is_bounded(self) -> bool:
        return 0 <= self.innermost < _SAME_LAW

    @property
    def is_steady(self) -> bool:
        """Whether the outer panels' law holds in the gap. A sum of powers only ever gets steeper."""
        weakens = min(self.at_edge, self.inside) < _SAME_LAW * self.outside
        change = self.innermost / self.at_edge if self.at_edge else 0
        return not weakens and _SAME_LAW_INNERMOST < change < 1 / _SAME_LAW_INNERMOST


def _growths(fitter: Fitter, point: float, gap: float) -> Growths:
    # Any nearer, the rounding of an argument such as x / L - c would show.
    distances = gap * _PROBED
    f = fitter.sample.probe(point + distances)
    steps = [inner - outer for outer, inner in pairwise(f.tolist())]
    growths = [(steps[k + 1] / steps[k]).real if steps[k] else 0.0 for k in (0, 4, 5, 6)]
    quarters = abs(f * distances).tolist()[4:]
    return Growths._make([*growths, 2 * sum(quarters) + _UNSEEN * quarters[-1]])


def _coarseness(fit: Fit) -> float:
    """How much coarser than x the argument is, as x / L - c is near 0. The last three panels show it."""
    scales, misfits = fit.scale[-3:].tolist(), fit.misfit[-3:].tolist()
    # The scatter of rounding grows fourfold with each panel. A kink shows in one alone.
    scatter = min(misfits[k] / (scales[k] + TINY) * 4 ** (2 - k) for k in range(3))
    return max(1.0, 2.0 ** math.frexp(_SCATTER_TO_COARSENESS * scatter)[1])


def fill(fitter: Fitter, levels: Levels, far: float) -> Filling:
    """`far` is a point at the outer end of the panels."""
    return _one_constant(levels, EPS * fitter.negligible) or _extrapolated(fitter, levels, far)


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


def _extrapolated(fitter: Fitter, levels: Levels, far: float) -> Filling:
    """Two constants, with the integral and the centroid that the panels foretell."""
    point, side, edges, fit, widths, masses, noise, slow_remainder, _ = levels
    negligible = EPS * fitter.negligible
    offsets = abs(edges - point)
    moments = first_moments(fit.series, widths, (offsets[:-1] + offsets[1:]) / 2, side)
    mass, error, depth = remainders(masses, noise, negligible)
    moment = remainders(moments, noise * offsets[:-1], EPS * abs(moments.item(0)))[0]
    if slow_remainder is not None:
        error += 2 * abs(slow_remainder - abs(mass[-1])) + slow_remainder / len(masses)
    growths = _growths(fitter, point, (edges.item(-1) - point) * _coarseness(fit))
    if not growths.is_steady:
        foretold = abs(mass[-1])
        error += 2 * (foretold + growths.mass)
        if foretold > growths.mass:  # A false wall would make u vanish there, and so hide its own error.
            mass -= mass[-1] * (1 - growths.mass / foretold)
    if growths.is_bounded:
        with suppress(ProblemError):  # The formula may give out in the gap.
            sampled = _with_sampled_gap(fitter, point, edges.item(-1), masses, moments)
            if sampled[-1] < error:
                (mass, moment, error), depth = sampled, len(masses)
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
    gap_edges, values = two_constants(point, edges.item(depth), mass.item(depth), moment.item(depth))
    return Filling(depth, gap_edges, values, error)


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
    # So may a step, which then moves some of this side's value.
    before, after = fitter.sample.probe(point + math.copysign(4 * math.ulp(point), edge - point) * _SIDES)
    error += 2 * math.ulp(point) * min(abs(after), abs(after - before))
    return masses[::-1].cumsum()[::-1], moments[::-1].cumsum()[::-1], error.item()


def _deepest_worthwhile(model: list[float], noise: list[float], negligible: float) -> int:
    """How many more panels to keep, each with its noise, given the error of a gap after each number."""
    costs = [own + before for own, before in zip(model, accumulate(noise, initial=0.0), strict=True)]
    allowed = 1.1 * min(costs) + negligible
    return max(count for count, cost in enumerate(costs) if cost <= allowed)
