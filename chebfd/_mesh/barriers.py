"""Leaving out the middles of thick barriers, so that no work goes where u is below rounding."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.types import EPS, Array, Number
from .._inputs.ends import DIRICHLET
from .._kernels import COMPLEX, REAL
from .coefficients import R, W
from .mesh import Mesh


class Depths(NamedTuple):
    """The decay, as an exponent, that is kept of a barrier at each end and between wells."""

    left: float
    inner: float
    right: float


FOR_EIGENVALUES = Depths(22, 22, 22)  # An eigenvalue feels the square of u.
UNDERFLOW = 760.0
_TURN = 1e-6  # Of the argument of p or w, from one panel to the next.
INVISIBLE = 45.0  # u is then far below a rounding of its largest value.


def trimmed(mesh: Mesh, corners: Sequence[Number], depths: Depths, keep: Array | None = None) -> Mesh:
    """The mesh for every λ between the `corners`, with each barrier opaque beyond its depth.

    The panels of the mask `keep` count as no barrier.
    """
    is_complex = mesh.is_complex or any(isinstance(corner, complex) for corner in corners)
    kernels = COMPLEX if is_complex else REAL
    segments = kernels.Barriers()(mesh, np.array(corners, complex if is_complex else float))
    lo, hi, rate, panel, half_plane = segments
    if keep is not None:
        rate[keep[panel.astype(np.int64)]] = 0
    # Capped, so that one huge decay does not swallow the others in the sums.
    cap = 4 * max(depth for depth in depths if depth < math.inf)
    decay = np.zeros(len(lo) + 1)
    np.minimum(rate * (hi - lo), cap).cumsum(out=decay[1:])
    binding = _binding_points(mesh, lo, half_plane) if is_complex else mesh.interfaces
    spans = []
    for first, last in _stretches(binding, lo, rate, decay, min(depths)):
        opens_left = first == 0 and _decays_towards(mesh, -1)
        opens_right = last == len(lo) and not opens_left and _decays_towards(mesh, 1)
        depth = depths.left if opens_left else depths.right if opens_right else depths.inner
        start, end = float(lo[first]), float(hi[last - 1])
        if decay[last] - decay[first] < 1.1 * depth * (2 - opens_left - opens_right):
            continue
        if not opens_left:
            i = int(decay.searchsorted(decay[first] + depth)) - 1
            start = min(lo[i] + (decay[first] + depth - decay[i]) / rate[i] + 4 * EPS * abs(lo[i]), hi[i])
        if not opens_right:
            i = int(decay.searchsorted(decay[last] - depth, "right")) - 1
            end = max(hi[i] - (depth - decay[last] + decay[i + 1]) / rate[i] - 4 * EPS * abs(hi[i]), lo[i])
        if start < end:
            spans += [start, end]
    return _with_opaque(mesh, np.array(spans)) if spans else mesh


def _binding_points(mesh: Mesh, lo: Array, half_plane: Array) -> Array:
    """Where a state may be bound although solutions decay on both sides.

    That is at an interface; where p or w turns, as for a plasmon; and at the edge of a lossy well.
    """
    turns, _ = (abs(np.diff(np.angle(mesh.series[:, [R, W], 0]), axis=0)) > _TURN).nonzero()
    return np.concatenate([mesh.interfaces, mesh.edges[turns + 1], lo[1:][half_plane[1:] != half_plane[:-1]]])


def _stretches(binding: Array, lo: Array, rate: Array, decay: Array, least: float) -> list[tuple[int, int]]:
    """The runs of segments that are all barrier, hold no binding point, and decay by at least so much."""
    breaks = np.empty(len(lo) + 1, bool)
    breaks[0] = breaks[-1] = True
    breaks[1:-1] = (rate[1:] == 0) | (rate[:-1] == 0)
    breaks[lo.searchsorted(binding)] = True
    (at,) = breaks.nonzero()
    (thick,) = (decay[at[1:]] - decay[at[:-1]] > least).nonzero()
    return list(zip(at[thick].tolist(), at[thick + 1].tolist(), strict=True))


def _decays_towards(mesh: Mesh, side: int) -> bool:
    """Whether an end's condition holds no state of its own inside a barrier."""
    end = mesh.left if side < 0 else mesh.right
    if mesh.phase is not None or end.exterior is not None:
        return False
    if mesh.tails[side > 0] or not (end.u and end.flux):
        return True
    r = mesh.series[-(side > 0), R, 0]
    return bool(not (end.flux.imag or r.imag) and r.real >= 0 and side * (end.flux / end.u).real <= 0)


def _with_opaque(mesh: Mesh, spans: Array) -> Mesh:
    """With one opaque panel between each pair of positions."""
    mesh = mesh.refined(spans)
    firsts = mesh.edges.searchsorted(spans[::2], "right") - 1
    lasts = mesh.edges.searchsorted(spans[1::2])
    kept = np.ones(len(mesh.edges), bool)
    for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
        kept[first + 1 : last] = False
    (places,) = kept.nonzero()
    whole = mesh.keeping(places)
    opaque = places.searchsorted(firsts)
    whole.half[opaque] = 0
    whole.series[opaque] = 0
    whole.errors[opaque] = 0
    # A tail's state belongs to its horizon, whose scale may be far from that of the cut.
    left = DIRICHLET if mesh.tails[0] and whole.half[0] == 0 else mesh.left
    right = DIRICHLET if mesh.tails[1] and whole.half[-1] == 0 else mesh.right
    return whole._replace(left=left, right=right, is_solid=False)
