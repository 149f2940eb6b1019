"""One coefficient as a piecewise Chebyshev expansion."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import rounding
from .._base.errors import ProblemError
from .._base.limits import MAX_LAYERS
from .._base.types import EPS, TINY, Array
from .._chebyshev.gaps import Gap
from .._chebyshev.grid import DOUBLES
from .._chebyshev.pieces import Pieces
from .._chebyshev.piecewise import owners, restrict
from .._chebyshev.series import at_left, at_right
from .._inputs.coefficients import Layer, constant_value, is_constant, is_resolved
from .._inputs.sampling import Sampler, admit_constants
from .._kernels.matrices import NODES
from .._tracing.switches import sharp_points
from .features import locate, noise
from .fit import RESOLVED, SINGULAR_LEFT, SINGULAR_RIGHT, STEEP, UNRESOLVED, ErrorBudget, Fit, Fitter, Ladder
from .grading import NotIntegrableError, grade

__all__ = ["ErrorBudget", "NotIntegrableError", "Resolved", "resolve", "snap"]

MAX_SPLITS = 50_000
_MOST_PARTS_OF_A_RUNG = 64
_ORDINARY = ErrorBudget()
_MOST_RAGGED = 100  # A panel that scatters at the scale of `noise` would need hundreds of splits.


class RoughTailError(Exception):
    """Some stretches of a Ladder, outside its core, hold too many oscillations or too much noise."""

    def __init__(self, lo: Array, hi: Array) -> None:
        self.lo = lo
        self.hi = hi


class Resolved(NamedTuple):
    """A coefficient on panels, with the mean error on each, and what was learnt about its smoothness."""

    edges: Array
    series: Array
    errors: Array
    layer_edges: Array  # Where each stated layer begins and ends, after snapping.
    joints: Array  # Those, and the knots, steps, kinks and singularities.
    gaps: list[Gap]

    @property
    def graded(self) -> list[tuple[float, float]]:
        """Each point towards which the panels are graded, with the side (±1) on which they lie."""
        return [(gap.point, gap.side) for gap in self.gaps]

    @property
    def poles(self) -> list[float]:
        return [gap.point for gap in self.gaps if gap.unbounded]


def as_resolved(function: Pieces) -> Resolved:
    edges = function.edges
    errors = EPS / 2 * abs(function.series).sum(axis=1)
    for gap in function.gaps:
        errors[slice(*edges.searchsorted(sorted((gap.point, gap.edge))))] += gap.error
    joints = np.union1d(function.interfaces, [edges[0], edges[-1], *(gap.point for gap in function.gaps)])
    return Resolved(edges, function.series, errors, edges[[0, -1]], joints, list(function.gaps))


def as_pieces(resolved: Resolved) -> Pieces:
    return Pieces(DOUBLES, resolved.edges, resolved.series, None, np.empty(0), tuple(resolved.gaps))


class _Panels:
    """The panels accepted so far, in any order."""

    def __init__(self) -> None:
        self.batches: list[tuple[Array, Array, Array]] = []
        self.joints: list[Any] = []
        self.located: list[float] = []
        self.gaps: list[Gap] = []

    def add(self, lo: Array, series: Array, errors: Array) -> None:
        self.batches.append((lo, series, errors))

    def add_constants(self, lo: Array, values: Array, error: float = 0.0) -> None:
        series = np.zeros((len(lo), NODES), values.dtype)
        series[:, 0] = values
        self.add(lo, series, np.full(len(lo), error))

    def ordered(self) -> tuple[Array, Array, Array]:
        if len(self.batches) == 1:
            return self.batches[0]
        lo, series, errors = (np.concatenate(parts) for parts in zip(*self.batches, strict=True))
        order = np.argsort(lo)
        return lo[order], series[order], errors[order]


def snap(points: Array, anchors: Array, slack: float) -> Array:
    """Move ascending `points` onto any of the ascending `anchors` that they miss only by a rounding."""
    above = np.clip(np.searchsorted(anchors, points), 1, len(anchors) - 1)
    nearest = anchors[above - (points - anchors[above - 1] < anchors[above] - points)]
    gaps = np.diff(points, prepend=-math.inf, append=math.inf)
    room = np.minimum(gaps[:-1], gaps[1:]) / 4  # A thin layer is never squeezed out.
    room = np.minimum(room, 1e-10 * np.maximum(abs(anchors[above - 1]), abs(anchors[above])))
    return np.where(abs(nearest - points) <= np.minimum(slack, room), nearest, points)


def resolve(
    name: str, layers: list[Layer], anchors: Array, error_budget: ErrorBudget = _ORDINARY
) -> Resolved:
    """Resolve q, w, 1/p or any other function, with a panel edge at each of `anchors`.

    The anchors ascend and include the domain's ends.
    """
    a, b = float(anchors[0]), float(anchors[-1])
    layer_edges = np.array([a, *(float(layer.lo) for layer in layers[1:]), b])
    cuts = anchors
    typical = error_budget.ladder.core if error_budget.ladder else (a, b)
    if len(layers) > 1:
        layer_edges = snap(layer_edges, anchors, rounding(*typical, len(layers)))
        cuts = np.union1d(anchors, layer_edges)
    starts, panels = cuts.searchsorted(layer_edges).tolist(), _Panels()
    constant: list[int] = []
    values: list[complex] = []
    for (lo, hi, piece), first, last in zip(layers, starts, starts[1:], strict=False):
        if is_constant(piece):
            constant += range(first, last)
            values += [constant_value(name, piece)] * (last - first)
            continue
        edges = cuts[first : last + 1]
        if first == last:
            continue
        if is_resolved(piece):
            _adopt(Fitter(Sampler(name, piece, float(lo), float(hi)), b - a, error_budget), edges, panels)
            continue
        switches, peaks = sharp_points(piece, max(float(lo), a), min(float(hi), b))
        for points in filter(None, (switches, sorted(peaks))):
            _require_few(name, len(points))
            inner = snap(np.array(points), edges, rounding(*typical, len(points)))
            inner = inner[(edges[0] < inner) & (inner < edges[-1])]
            panels.joints += list(inner) if points is switches else []
            edges = np.union1d(edges, inner)
        _split(Fitter(Sampler(name, piece, float(lo), float(hi)), b - a, error_budget), edges, panels)
    if constant:
        lo = cuts.take(constant)
        panels.add_constants(lo, admit_constants(name, lo, np.array(values)))
    lo, series, errors = panels.ordered()
    edges = np.concatenate([lo, [b]])
    if steps := set(panels.located) - {0.0, *(gap.point for gap in panels.gaps)}:
        edges, series, errors = _with_slivers(edges, series, errors, np.array(sorted(steps)))
    joints = np.union1d(layer_edges, panels.joints) if panels.joints else layer_edges
    return Resolved(edges, series, errors, layer_edges, joints, panels.gaps)


def _with_slivers(edges: Array, series: Array, errors: Array, steps: Array) -> tuple[Array, Array, Array]:
    """A step that sampling found may lie a double or two away. A sliver of a panel after it has that error."""
    after = edges.searchsorted(steps)
    heights = abs(at_right(series[after - 1]) - at_left(series[after]))
    finer = np.union1d(edges, np.minimum(steps + 2 * np.spacing(abs(steps)), edges[after + 1]))
    errors = errors[owners(edges, finer)]
    errors[finer.searchsorted(steps)] += 2 * heights
    return finer, restrict(edges, series, finer), errors


def _require_few(name: str, count: int) -> None:
    if count > MAX_LAYERS:
        raise ProblemError(
            f"{name} has {count:,} knots or steps, past the limit of {MAX_LAYERS:,}; thin them."
        )


def _adopt(fitter: Fitter, cuts: Array, panels: _Panels) -> None:
    """Take a piece's own panels. Only what lies beyond them has to be sampled, and a p that vanishes."""
    piece: Any = fitter.sample.function
    lo, hi = cuts[0], cuts[-1]
    own: Resolved | None = piece._resolved(fitter.sample.name == "p")
    inner = (own or piece._resolved()).edges
    edges = np.union1d(cuts, inner[(lo < inner) & (inner < hi)])
    if own is None:
        _split(fitter, edges, panels)
        return
    panels.gaps += [
        gap for gap in own.gaps if lo <= min(gap.point, gap.edge) and max(gap.point, gap.edge) <= hi
    ]
    panels.joints += [x for x in own.joints.tolist() if lo < x < hi]
    covered = edges[(own.edges[0] <= edges) & (edges <= own.edges[-1])]
    if len(covered) > 1:
        series = restrict(own.edges, own.series, covered)
        panels.add(covered[:-1], series, own.errors[owners(own.edges, covered)])
    for beyond in edges[edges <= own.edges[0]], edges[edges >= own.edges[-1]]:
        _split(fitter, beyond, panels)


def _split(fitter: Fitter, edges: Array, panels: _Panels) -> None:
    """Bisect, cut at features and grade towards singularities, until every panel is resolved."""
    lo, hi = edges[:-1].copy(), edges[1:].copy()
    # How many bisections in a row have gained little, and the misfit before the last of them.
    stalls, before = np.zeros(len(lo)), np.full(len(lo), math.inf)
    budget = MAX_SPLITS + 4 * len(lo)
    while len(lo):
        fit = fitter(lo, hi)
        if fitter.error_budget.ladder and np.count_nonzero(fit.verdict):
            _judge_on_ladder(fitter.error_budget.ladder, edges, lo, hi, fit)
        if not np.count_nonzero(fit.verdict):
            panels.add(lo, fit.series, fit.mean_misfit)
            return
        rough = fit.verdict >= UNRESOLVED
        if ladder := fitter.error_budget.ladder:
            rough &= (ladder.core[0] < hi) & (lo < ladder.core[1])
        if np.count_nonzero(rough) > _MOST_RAGGED:
            ragged = lo[rough][noise(fitter.sample, lo[rough], hi[rough]) > 1e-3 * fit.scale[rough]]
            if len(ragged) > _MOST_RAGGED:
                raise _unresolvable(fitter, ragged)
        stalls = np.where((fit.verdict == UNRESOLVED) & (fit.misfit > before / 40), stalls + 1, 0)
        cut = (lo + hi) / 2
        if stalls.max() >= 3:
            _diagnose(fitter, lo, hi, fit, np.flatnonzero(stalls >= 3), cut, panels)
            stalls[(stalls >= 3) & (cut == (lo + hi) / 2)] = 0
        extra = [
            _grade(fitter, lo[k], hi[k], fit, k, panels)
            for k in np.flatnonzero(fit.verdict > UNRESOLVED).tolist()
        ]
        done = fit.verdict == RESOLVED
        panels.add(lo[done], fit.series[done], fit.mean_misfit[done])
        halved = ~done & (fit.verdict <= UNRESOLVED)
        lo, hi, cut, stalls, before = lo[halved], hi[halved], cut[halved], stalls[halved], fit.misfit[halved]
        lo, hi = (
            np.concatenate([lo, cut, *(e[0] for e in extra)]),
            np.concatenate([cut, hi, *(e[1] for e in extra)]),
        )
        fresh = np.zeros(len(lo) - 2 * len(cut))
        stalls, before = np.concatenate([stalls, stalls, fresh]), np.concatenate([before, before, fresh])
        order = np.argsort(lo)
        lo, hi, stalls, before = lo[order], hi[order], stalls[order], before[order]
        budget -= len(lo) // 2
        if budget < 0:
            raise _unresolvable(fitter, lo)


def _judge_on_ladder(ladder: Ladder, cuts: Array, lo: Array, hi: Array, fit: Fit) -> None:
    """Accept what only relative accuracy rejects for ever, and give up on rough stretches of a tail."""
    stretch = cuts.searchsorted(lo, "right") - 1
    # A zero is steep at every scale.
    strict = ladder.negligible[ladder.edges.searchsorted(lo, "right") - 1] == 0
    at_a_zero = strict & (fit.verdict == STEEP) & (1000 * (hi - lo) < np.diff(cuts)[stretch])
    fit.verdict[at_a_zero | (fit.scale < TINY)] = RESOLVED
    outside = (hi <= ladder.core[0]) | (ladder.core[1] <= lo)
    fit.verdict[outside & (fit.verdict > UNRESOLVED)] = UNRESOLVED  # There, oscillations look like poles.
    (rough,) = (
        np.bincount(stretch[outside & (fit.verdict >= UNRESOLVED)]) >= _MOST_PARTS_OF_A_RUNG
    ).nonzero()
    if len(rough):
        raise RoughTailError(cuts[rough], cuts[rough + 1])


def _unresolvable(fitter: Fitter, lo: Array) -> ProblemError:
    return ProblemError(
        f"{fitter.sample.name} cannot be resolved near x={lo[len(lo) // 2]:.6g} with {MAX_SPLITS:,} panels: "
        "it is noisy, or oscillates or jumps too often. Smooth it, or give it as a Piecewise or a spline."
    )


def _diagnose(
    fitter: Fitter, lo: Array, hi: Array, fit: Fit, suspects: Array, cut: Array, panels: _Panels
) -> None:
    """Revise the verdict on stalled panels, or move their `cut` onto a feature."""
    scatter = noise(fitter.sample, lo[suspects], hi[suspects])
    clean = scatter <= 1e-3 * fit.scale[suspects]
    noisy = clean & (fit.misfit[suspects] <= 8 * scatter)
    for k, level in zip(suspects[noisy], scatter[noisy], strict=True):
        series = fit.series[k, 1:]
        series[abs(series) <= level] = 0
        fit.verdict[k], fit.mean_misfit[k] = RESOLVED, 2 * max(fit.misfit[k], level)
    featured = clean & ~noisy
    if ladder := fitter.error_budget.ladder:
        featured &= (ladder.core[0] < hi[suspects]) & (lo[suspects] < ladder.core[1])
    suspects, scatter = suspects[featured], scatter[featured]
    scatter = np.maximum(scatter, EPS / 64 * fitter.negligible / fitter.domain_length)
    for k, x in zip(suspects, locate(fitter.sample, lo[suspects], hi[suspects], scatter), strict=True):
        if lo[k] < x < hi[k]:
            cut[k] = x
            panels.joints.append(x)
            panels.located.append(x)
        elif not math.isnan(x):
            fit.verdict[k] = SINGULAR_LEFT if x <= lo[k] else SINGULAR_RIGHT


def _grade(fitter: Fitter, lo: float, hi: float, fit: Fit, k: int, panels: _Panels) -> tuple[Array, Array]:
    """Grade panel k towards its singular end, and return the parts of it that are still unresolved."""
    point, far = (lo, hi) if fit.verdict[k] == SINGULAR_LEFT else (hi, lo)
    grading = grade(fitter, point, (far - point) / 2)
    if grading is None:
        return np.array([lo, (lo + hi) / 2]), np.array([(lo + hi) / 2, hi])
    panels.joints.append(point)
    panels.gaps.append(grading.gap)
    panels.add_constants(grading.gap_edges[:-1], grading.gap_values, grading.gap.error)
    done = grading.fit.verdict == RESOLVED
    panels.add(grading.lo[done], grading.fit.series[done], grading.fit.mean_misfit[done])
    rest = (grading.hi[0], hi) if point == lo else (lo, grading.lo[0])
    return np.append(grading.lo[~done], rest[0]), np.append(grading.hi[~done], rest[1])
