"""1/p, q, w and g resolved together, each to the accuracy that the others call for."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._base.types import EPS, TINY, Array
from .._chebyshev.piecewise import integrals, owners, restrict
from .._inputs.coefficients import Layer
from .._kernels import kernels_for
from .._kernels.matrices import NODES, TO_VALUES
from .fit import CANCELLING, ErrorBudget, Ladder
from .resolve import Resolved, resolve, union

R, Q, W, G, SHAPE, SKEW = range(6)  # The rows of a Mesh's series; and two more of its errors.
_HIGH_MODE_SHARE = 1e-6  # High modes feel the relative error of w and 1/p, even where these are small.

Stated = dict[str, list[Layer]]  # By name: p, q and w, and g if there is a nonlinearity.


class Coefficients(NamedTuple):
    r: Resolved  # 1/p
    q: Resolved
    w: Resolved
    g: Resolved | None

    @property
    def rows(self) -> tuple[Resolved, ...]:
        return (self.r, self.q, self.w) if self.g is None else (self.r, self.q, self.w, self.g)

    def compact(self) -> "Coefficients":
        """For keeping beside the Mesh: layers that are all constant have only their first term."""
        return Coefficients._make(
            own._replace(series=own.series[:, :1].copy()) if own and not own.varies else own for own in self
        )


def resolve_coefficients(layers: Stated, anchors: Array) -> Coefficients:
    """Each snaps onto the layers of those before it."""
    share = _HIGH_MODE_SHARE
    while True:
        r = resolve("p", layers["p"], anchors, ErrorBudget(share))
        with_r = _with_layers(anchors, r)
        w = resolve("w", layers["w"], with_r, ErrorBudget(share, poles=tuple(r.poles)))
        if not (r.varies and w.varies):
            break
        needed = _HIGH_MODE_SHARE * _overlap(r, w) + 1e-10 * TINY
        if share < 1e3 * needed:
            break
        share = needed
    # A mass of q counts for little beside the stiffness of the whole domain.
    resistance = kernels_for(r.series).size_integrals(r.edges, r.series[:, None], -math.inf, math.inf)[0]
    stiffness = 1 / (resistance + TINY)
    with_w = _with_layers(with_r, w)
    q = resolve("q", layers["q"], with_w, ErrorBudget(1.0, stiffness, tuple(r.poles)))
    if "g" not in layers:
        return Coefficients(r, q, w, None)
    g = resolve("g", layers["g"], _with_layers(with_w, q), ErrorBudget(share, poles=tuple(r.poles)))
    return Coefficients(r, q, w, g)


def resolve_on_ladder(layers: Stated, ladder: Ladder, level: float) -> Coefficients:
    """As `resolve_coefficients`, stretch by stretch. `level` is the size of q / w in the core."""
    relative = ErrorBudget(_HIGH_MODE_SHARE, ladder=ladder)
    r = resolve("p", layers["p"], ladder.edges, relative)
    with_r = _with_layers(ladder.edges, r)
    relative = relative._replace(poles=tuple(r.poles))
    w = resolve("w", layers["w"], with_r, relative)
    with_w = _with_layers(with_r, w)

    # An error in q counts beside each stretch's stiffness, and beside the rounding of the core's level.
    resistances = np.add.reduceat(abs(integrals(r.edges, r.series)), r.edges.searchsorted(ladder.edges[:-1]))
    least_w = np.minimum.reduceat(abs(w.series[:, 0]), w.edges.searchsorted(ladder.edges[:-1]))
    ladder = ladder._replace(negligible=CANCELLING / (resistances + TINY), floors=level * least_w)
    q = resolve("q", layers["q"], with_w, relative._replace(share=1.0, ladder=ladder))
    return Coefficients(r, q, w, resolve("g", layers["g"], with_w, relative) if "g" in layers else None)


def _with_layers(anchors: Array, coefficient: Resolved) -> Array:
    return union(anchors, coefficient.layer_edges) if len(coefficient.layer_edges) > 2 else anchors


def _overlap(r: Resolved, w: Resolved) -> float:
    """(∫ sqrt(r w))² / (∫ r ∫ w). Where this is small, each function matters most where it is least."""
    edges = union(r.edges, w.edges)
    first, second = (abs(integrals(edges, restrict(own.edges, own.series, edges))) for own in (r, w))
    return float(np.sqrt(first / first.sum() * second / second.sum()).sum() ** 2) if second.any() else 1.0


def is_negative_somewhere(w: Resolved) -> bool:
    """Whether a real function is, by more than its errors."""
    if not w.varies and min(w.series[:, 0].tolist()) >= 0:
        return False
    noise = 16 * w.errors + 64 * EPS * abs(w.series).sum(axis=1)
    return bool(((w.series @ TO_VALUES).min(axis=1) < -noise).any())


def on_common_panels(coefficients: Coefficients, core: tuple[float, float]) -> tuple[Array, Array, Array]:
    """A Mesh's edges, series and errors."""
    rows = coefficients.rows
    edges = coefficients.q.edges
    for own in rows:
        if len(own.edges) > 2 and own.edges is not edges:
            edges = union(edges, own.edges)
    dtype = complex if "c" in [own.series.dtype.kind for own in rows] else float
    series = np.empty((len(edges) - 1, len(rows), NODES), dtype)
    errors = np.zeros((len(edges) - 1, SKEW + 1))
    for i, own in enumerate(rows):
        if len(own.edges) == len(edges) or (len(own.edges) == 2 and not own.varies):
            series[:, i] = own.series
            errors[:, i] = own.errors
        else:
            owner = owners(own.edges, edges)
            series[:, i] = restrict(own.edges, own.series, edges, owner)
            errors[:, i] = own.errors[owner]
    varies = coefficients.r.varies
    if varies or coefficients.w.graded:
        resistance, _, capacity, _ = kernels_for(series).size_integrals(edges, series, *core)
        if varies and dtype is float:  # Where 1/p vanishes, rounding must not take it to zero or below.
            least = np.minimum(errors[:, R], EPS * resistance / (edges[-1] - edges[0]))
            series[:, R, 0] = np.maximum(series[:, R, 0], least)
        for point, side in (
            {*coefficients.r.graded, *coefficients.w.graded} if capacity and resistance else ()
        ):
            _add_gap_errors(edges, series, errors, point, int(side), (resistance, 1 / resistance, capacity))
    return edges, series, errors


def _add_gap_errors(
    edges: Array, series: Array, errors: Array, point: float, side: int, natural: tuple[float, ...]
) -> None:
    """A gap has the right integrals of 1/p, q and w, but not their order unless they are proportional."""
    first = int(edges.searchsorted(point)) - (side < 0)
    near = (k for k in range(first, first + 5 * side, side) if 0 <= k < len(series))
    gap = list(itertools.takewhile(lambda k: series[k, R, 0] and not series[k, [R, W], 1:].any(), near))
    means = abs(series[gap, :G, 0])
    shares = np.diff(edges)[gap] @ means / natural
    for i in (Q, W):
        if (ratios := means[:, i] / means[:, R]).any():
            doubt = 10 * (1 - ratios.min() / ratios.max())
            if i == W:
                errors[gap, SHAPE] = min(doubt, 1)
            if means[:, R].min() < means[:, R].max():  # Otherwise the centroid has seen to the first order.
                errors[gap, SKEW] = errors[gap, SHAPE]
                errors[gap, i] += means[:, i] * min(doubt * shares[R], 1)
                errors[gap, R] += means[:, R] * min(doubt * shares[i], 1)
