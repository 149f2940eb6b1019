"""1/p, q and w resolved together, each to the accuracy that the others call for."""

import itertools
from typing import NamedTuple

import numpy as np

from .._base.types import EPS, TINY, Array
from .._chebyshev.piecewise import integrals, owners, restrict
from .._inputs.coefficients import Layer
from .._kernels.matrices import MEANS, NODES
from .fit import ErrorBudget
from .resolve import Resolved, resolve

R, Q, W = range(3)
_HIGH_MODE_SHARE = 1e-6  # High modes feel the relative error of w and 1/p, even where these are small.


class Coefficients(NamedTuple):
    r: Resolved  # 1/p
    q: Resolved
    w: Resolved


def resolve_coefficients(layers: dict[str, list[Layer]], anchors: Array) -> Coefficients:
    """Each snaps onto the layers of those before it."""
    share = _HIGH_MODE_SHARE
    while True:
        r = resolve("p", layers["p"], anchors, ErrorBudget(share))
        with_r = _with_layers(anchors, r)
        w = resolve("w", layers["w"], with_r, ErrorBudget(share, poles=tuple(r.poles)))
        if not (np.count_nonzero(r.series[:, 1:]) and np.count_nonzero(w.series[:, 1:])):
            break
        needed = _HIGH_MODE_SHARE * _overlap(r, w) + 1e-10 * TINY
        if share < 1e3 * needed:
            break
        share = needed
    # A mass of q counts for little beside the stiffness of the whole domain.
    stiffness = 1 / sum(abs(integrals(r.edges, r.series)).tolist())
    q = resolve("q", layers["q"], _with_layers(with_r, w), ErrorBudget(1.0, stiffness, tuple(r.poles)))
    return Coefficients(r, q, w)


def _with_layers(anchors: Array, coefficient: Resolved) -> Array:
    return np.union1d(anchors, coefficient.layer_edges) if len(coefficient.layer_edges) > 2 else anchors


def _overlap(r: Resolved, w: Resolved) -> float:
    """(∫ sqrt(r w))² / (∫ r ∫ w). Where this is small, each function matters most where it is least."""
    edges = np.union1d(r.edges, w.edges)
    first, second = (abs(integrals(edges, restrict(own.edges, own.series, edges))) for own in (r, w))
    return float(np.sqrt(first / first.sum() * second / second.sum()).sum() ** 2) if second.any() else 1.0


def on_common_panels(coefficients: Coefficients) -> tuple[Array, Array, Array]:
    """A Mesh's edges, series and errors."""
    edges = np.array(sorted({x for coefficient in coefficients for x in coefficient.edges.tolist()}))
    series = np.empty((len(edges) - 1, 3, NODES), np.result_type(*(own.series for own in coefficients)))
    errors = np.empty((len(edges) - 1, 3))
    for i, own in enumerate(coefficients):
        if len(own.edges) == len(edges):
            series[:, i] = own.series
            errors[:, i] = own.errors
        else:
            series[:, i] = restrict(own.edges, own.series, edges)
            errors[:, i] = own.errors[owners(own.edges, edges)]
    if np.count_nonzero(coefficients.r.series[:, 1:]):
        resistance, _, capacity = abs(np.diff(edges) @ (series @ MEANS))
        # Where 1/p vanishes, rounding must not take it to zero or below.
        least = np.minimum(errors[:, R], EPS * resistance / (edges[-1] - edges[0]))
        if series.dtype.kind == "f":
            series[:, R, 0] = np.maximum(series[:, R, 0], least)
        for point, side in coefficients.r.graded if capacity else ():
            _add_gap_errors(edges, series, errors, point, int(side), (resistance, 1 / resistance, capacity))
    return edges, series, errors


def _add_gap_errors(
    edges: Array, series: Array, errors: Array, point: float, side: int, natural: tuple[float, ...]
) -> None:
    """A gap has the right integrals of 1/p, q and w, but not their order unless they are proportional."""
    first = int(edges.searchsorted(point)) - (side < 0)
    near = (k for k in range(first, first + 5 * side, side) if 0 <= k < len(series))
    gap = list(itertools.takewhile(lambda k: not series[k, R, 1:].any(), near))
    means = abs(series[gap, :, 0])
    shares = np.diff(edges)[gap] @ means / natural
    for i in (Q, W):
        if (ratios := means[:, i] / means[:, R]).any():
            doubt = 10 * (1 - ratios.min() / ratios.max())
            errors[gap, i] += means[:, i] * min(doubt * shares[R], 1)
            errors[gap, R] += means[:, R] * min(doubt * shares[i], 1)
