"""One coefficient as a piecewise Chebyshev expansion."""

import math
from collections.abc import Sequence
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
from .._inputs.sampling import Sampler, admit_constant, admit_constants
from .._kernels import REAL
from .._kernels.matrices import NODES, TO_VALUES
from .._tracing.switches import Landmarks, sharp_points
from .features import locate, noise
from .fit import RESOLVED, SINGULAR_LEFT, SINGULAR_RIGHT, STEEP, UNRESOLVED, ErrorBudget, Fit, Fitter, Ladder
from .grading import NotIntegrableError, grade

__all__ = ["ErrorBudget", "NotIntegrableError", "Resolved", "resolve", "snap", "union"]

MAX_SPLITS = 50_000
_MOST_PARTS_OF_A_RUNG = 64
_LITTLE_GAIN = 40  # Bisecting a smooth function soon divides its misfit by far more.
_MOST_STALLS = 3
_STEEP_MIDDLE = 50  # With a larger median, a function is small only at its zeros.
_CLEAN = 1e-3  # A larger scatter, relative to the function, is no noise that could be accepted.
_THIN = 1 / 16  # Of a layer's position.
_FAINT = 1e11  # Times a Ladder's noise: about a thousandth of the function's size.
snap = REAL.snap
union = REAL.union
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
    varies: bool  # Whether any panel has more than a constant.

    @property
    def graded(self) -> list[tuple[float, float]]:
        """Each point towards which the panels are graded, with the side (±1) on which they lie."""
        return [(gap.point, gap.side) for gap in self.gaps]

    @property
    def poles(self) -> list[float]:
        return [gap.point for gap in self.gaps if gap.unbounded] if self.gaps else []


def as_resolved(function: Pieces) -> Resolved:
    edges = function.edges
    errors = EPS / 2 * abs(function.series).sum(axis=1)
    for gap in function.gaps:
        errors[slice(*edges.searchsorted(sorted((gap.point, gap.edge))))] += gap.error
    joints = np.union1d(function.interfaces, [edges[0], edges[-1], *(gap.point for gap in function.gaps)])
    return Resolved(
        edges, function.series, errors, edges[[0, -1]], joints, list(function.gaps), _varies(function.series)
    )


def _varies(series: Array) -> bool:
    return bool(np.count_nonzero(series[:, 1:]))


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

    def add_resolved(self, lo: Array, fit: Fit) -> None:
        (done,) = (fit.verdict == RESOLVED).nonzero()
        if len(done) == len(lo):
            self.add(lo, fit.series, fit.mean_misfit)
        elif len(done):
            self.add(lo[done], fit.series.take(done, 0), fit.mean_misfit[done])

    def add_constants(self, lo: Array, values: Array, error: float = 0.0) -> None:
        series = np.zeros((len(lo), NODES), values.dtype)
        series[:, 0] = values
        self.add(lo, series, np.full(len(lo), error))

    def ordered(self) -> tuple[Array, Array, Array]:
        if len(self.batches) == 1:
            return self.batches[0]
        lo, series, errors = (np.concatenate(parts) for parts in zip(*self.batches, strict=True))
        order = lo.argsort()
        return lo[order], series.take(order, 0), errors[order]


def resolve(
    name: str, layers: list[Layer], anchors: Array, error_budget: ErrorBudget = _ORDINARY
) -> Resolved:
    """Resolve q, w, 1/p or any other function, with a panel edge at each of `anchors`.

    The anchors ascend and include the domain's ends.
    """
    if len(layers) == 1 and is_constant(layers[0].piece):
        return _uniform(name, layers[0].piece, anchors)
    a, b = anchors.item(0), anchors.item(-1)
    typical: tuple[float, float] = error_budget.ladder.core if error_budget.ladder else (a, b)
    layer_edges = anchors[:: len(anchors) - 1]
    cuts, starts = anchors, [0, len(anchors) - 1]
    if len(layers) > 1:
        stated = np.array([a, *(float(layer.lo) for layer in layers[1:]), b])
        layer_edges = snap(stated, anchors, rounding(*typical, len(layers)))
        cuts = union(anchors, layer_edges)
        starts = cuts.searchsorted(layer_edges).tolist()
    panels = _Panels()
    constant: list[int] = []
    values: list[complex] = []
    for i, (lo, hi, piece) in enumerate(layers):
        first, last = starts[i], starts[i + 1]
        if is_constant(piece):
            constant += range(first, last)
            values += [constant_value(name, piece)] * (last - first)
        elif first < last:
            fitter = Fitter(Sampler(name, piece, float(lo), float(hi)), b - a, error_budget)
            edges = cuts[first : last + 1]
            if is_resolved(piece):
                _adopt(fitter, edges, panels)
            else:
                marks = sharp_points(piece, max(float(lo), a), min(float(hi), b))
                _split(fitter, _with_marks(name, edges, marks, typical, panels), panels)
    if constant:
        lo = cuts.take(constant)
        panels.add_constants(lo, admit_constants(name, lo, np.array(values)))
    lo, series, errors = panels.ordered()
    edges = cuts if len(lo) == len(cuts) - 1 else np.concatenate([lo, [b]])
    if steps := panels.located and set(panels.located) - {0.0, *(gap.point for gap in panels.gaps)}:
        edges, series, errors = _with_slivers(edges, series, errors, np.array(sorted(steps)))
    joints = union(layer_edges, np.array(sorted(panels.joints))) if panels.joints else layer_edges
    return Resolved(edges, series, errors, layer_edges, joints, panels.gaps, _varies(series))


def _with_marks(
    name: str, edges: Array, marks: Landmarks, typical: tuple[float, float], panels: _Panels
) -> Array:
    """The edges, and those that a callable's code calls for. Its switches are noted as joints."""
    switches, peaks, seams, rounded = marks
    for points in filter(None, (switches, sorted([*peaks, *seams]))):
        _require_few(name, len(points))
        inner = snap(np.array(points), edges, rounding(*typical, len(points)))
        inner = inner[inner.searchsorted(edges.item(0), "right") : inner.searchsorted(edges.item(-1))]
        panels.joints += inner.tolist() if points is switches else []
        edges = union(edges, inner) if len(inner) else edges
    panels.located += _beside_thin_layers(edges, rounded)
    return edges


def _uniform(name: str, piece: Any, anchors: Array) -> Resolved:
    value = admit_constant(name, anchors.item(0), constant_value(name, piece))
    series = np.zeros((len(anchors) - 1, NODES), type(value))
    series[:, 0] = value
    ends = anchors[:: len(anchors) - 1]
    return Resolved(anchors, series, np.zeros(len(series)), ends, ends, [], False)


def _beside_thin_layers(edges: Array, steps: Sequence[float]) -> list[float]:
    """Those of the steps whose rounding is many roundings of a layer's width."""
    if not steps:
        return []
    widths = np.diff(edges)
    is_thin = np.minimum(widths[1:], widths[:-1]) < _THIN * abs(edges[1:-1])
    return sorted(set(edges[1:-1][is_thin].tolist()).intersection(steps))


def _with_slivers(edges: Array, series: Array, errors: Array, steps: Array) -> tuple[Array, Array, Array]:
    """A step that was searched for may lie a double or two away. A sliver after it has that error."""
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
    ladder = fitter.error_budget.ladder
    lo, hi = edges[:-1], edges[1:]
    # For each panel: how many bisections in a row have gained little, and the misfit before the last of them.
    history = None
    budget = MAX_SPLITS + 4 * len(lo)
    while len(lo):
        fit = fitter(lo, hi)
        if ladder and (np.count_nonzero(fit.verdict) or min(fit.scale.tolist()) < TINY):
            _judge_on_ladder(ladder, edges, lo, hi, fit)
        if not fitter.error_budget.at_zeros and np.count_nonzero(fit.verdict):
            steep = fit.verdict == STEEP
            middles = np.sort(abs(fit.series[steep] @ TO_VALUES))[:, NODES // 2]
            fit.verdict[steep] *= _STEEP_MIDDLE * middles < fit.scale[steep]
        if not np.count_nonzero(fit.verdict):
            panels.add(lo, fit.series, fit.mean_misfit)
            return
        if len(lo) > _MOST_RAGGED:
            _require_not_ragged(fitter, lo, hi, fit)
        cut = (lo + hi) / 2
        stalls = np.zeros(len(lo))
        if history is not None:
            stalls = (history[0] + 1) * (
                (fit.verdict == UNRESOLVED) & (fit.misfit * _LITTLE_GAIN > history[1])
            )
            if len(suspects := (stalls >= _MOST_STALLS).nonzero()[0]):
                _diagnose(fitter, lo, hi, fit, suspects, cut, panels)
                stalls[suspects] *= cut[suspects] != (lo + hi)[suspects] / 2
        singular = (fit.verdict > UNRESOLVED).nonzero()[0].tolist()
        rest = [part for k in singular for part in _grade(fitter, lo.item(k), hi.item(k), fit, k, panels)]
        panels.add_resolved(lo, fit)
        pending = REAL.subdivide(lo, cut, hi, fit.verdict, stalls, fit.misfit, fit.scale, history is None)
        if rest:
            columns = sorted([*pending.T.tolist(), *([start, end, 0.0, 0.0] for start, end in rest)])
            pending = np.array(columns).T.copy()
        lo, hi, history = pending[0], pending[1], pending[2:]
        budget -= len(lo) // 2
        if budget < 0:
            raise _unresolvable(fitter, lo)


def _require_not_ragged(fitter: Fitter, lo: Array, hi: Array, fit: Fit) -> None:
    rough = fit.verdict >= UNRESOLVED
    if ladder := fitter.error_budget.ladder:
        rough &= (ladder.core[0] < hi) & (lo < ladder.core[1])
    if np.count_nonzero(rough) > _MOST_RAGGED:
        ragged = lo[rough][noise(fitter.sample, lo[rough], hi[rough]) > _CLEAN * fit.scale[rough]]
        if len(ragged) > _MOST_RAGGED:
            raise _unresolvable(fitter, ragged)


def _judge_on_ladder(ladder: Ladder, cuts: Array, lo: Array, hi: Array, fit: Fit) -> None:
    """Accept what only relative accuracy rejects for ever, and give up on rough stretches of a tail."""
    fit.series[fit.scale < TINY] = 0  # It is about to underflow, and has no reciprocal.
    if ladder.noise:
        _accept_faint_noise(ladder.noise, fit)
    is_ordinary = len(lo) < _MOST_PARTS_OF_A_RUNG and max(fit.verdict.tolist()) <= UNRESOLVED
    if is_ordinary and np.count_nonzero(ladder.negligible) == len(ladder.negligible):
        return
    stretch = cuts.searchsorted(lo, "right") - 1
    # A zero is steep at every scale.
    strict = ladder.negligible[ladder.edges.searchsorted(lo, "right") - 1] == 0
    at_a_zero = strict & (fit.verdict == STEEP) & (1000 * (hi - lo) < np.diff(cuts)[stretch])
    underflows = (fit.scale < TINY) & (fit.misfit < TINY / EPS)  # Between the points too.
    fit.verdict[at_a_zero | underflows] = RESOLVED
    outside = (hi <= ladder.core[0]) | (ladder.core[1] <= lo)
    fit.verdict[outside & (fit.verdict > UNRESOLVED)] = UNRESOLVED  # There, oscillations look like poles.
    (rough,) = (
        np.bincount(stretch[outside & (fit.verdict >= UNRESOLVED)]) >= _MOST_PARTS_OF_A_RUNG
    ).nonzero()
    if len(rough):
        raise RoughTailError(cuts[rough], cuts[rough + 1])


def _accept_faint_noise(level: float, fit: Fit) -> None:
    """Where a tail is what remains of terms that cancel, it has their rounding and no relative accuracy."""
    # Otherwise it may be smooth, and merely steep.
    is_level = (8 * abs(fit.series[:, 0]) > fit.scale) | (2 * fit.misfit > fit.scale)
    is_faint = fit.scale < _FAINT * level
    noisy = (fit.verdict >= UNRESOLVED) & is_level & is_faint & (fit.misfit <= level)
    fit.verdict[noisy] = RESOLVED
    fit.series[noisy, 1:] *= abs(fit.series[noisy, 1:]) > fit.misfit[noisy, None] / 4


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
    clean = scatter <= _CLEAN * fit.scale[suspects]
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


def _grade(
    fitter: Fitter, lo: float, hi: float, fit: Fit, k: int, panels: _Panels
) -> list[tuple[float, float]]:
    """Grade panel k towards its singular end, and return the parts of it that are still unresolved."""
    point, far = (lo, hi) if fit.verdict.item(k) == SINGULAR_LEFT else (hi, lo)
    grading = grade(fitter, point, (far - point) / 2)
    if grading is None:
        return [(lo, (lo + hi) / 2), ((lo + hi) / 2, hi)]
    panels.joints.append(point)
    panels.gaps.append(grading.gap)
    panels.add_constants(grading.gap_edges[:-1], grading.gap_values, grading.gap.error)
    panels.add_resolved(grading.lo, grading.fit)
    unresolved = [(grading.lo.item(i), grading.hi.item(i)) for i in grading.fit.verdict.nonzero()[0].tolist()]
    return [*unresolved, (grading.gap.reach, hi) if point == lo else (lo, grading.gap.reach)]
