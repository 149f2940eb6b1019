"""A mirror-symmetric problem, solved on its left half. That gives index n the parity of n."""

import math

import numpy as np

from .._base.checks import rounding
from .._base.types import EPS
from .._inputs.ends import End
from .._kernels import REAL
from .._kernels.matrices import NODES
from .._linear.solution import Series, without_narrow
from .._mesh.coefficients import W
from .._mesh.mesh import Mesh
from .._mesh.model import Model
from .._mesh.resolve import snap

_REFLECTION = np.outer([1, -1], (-1.0) ** np.arange(NODES))  # Of the series of an even u, and of its flux.


def is_symmetric(mesh: Mesh) -> bool:
    """About `mesh.middle`, to within the coefficients' errors."""
    if mesh.has_jumps or mesh.phase is not None or not math.isfinite(mesh.middle):
        return False
    if any(mesh.tails):
        ends_match = all(mesh.tails)
    else:
        ends_match = mesh.left.u == mesh.right.u and (not mesh.left.u or mesh.left.flux == -mesh.right.flux)
    return ends_match and REAL.is_mirrored(mesh) and _interfaces_match(mesh)


def _interfaces_match(mesh: Mesh) -> bool:
    positions = mesh.interfaces
    if not len(positions):
        return True
    if (abs(positions + positions[::-1] - 2 * mesh.middle) > rounding(positions[0], positions[-1], 8)).any():
        return False
    at = mesh.edges.searchsorted(positions)
    matrices = mesh.links.matrices[at]
    images = matrices[::-1, ::-1, ::-1].swapaxes(1, 2)  # [[d, b], [c, a]]
    is_mass = np.append(mesh.edges[1:] == mesh.edges[:-1], False)[at]
    masses = is_mass * np.append(mesh.half * mesh.series[:, W, 0], 0)[at]
    pairs = (mesh.gain, 1), (matrices, images), (masses, masses[::-1])
    return all(np.allclose(first, second, rtol=8 * EPS, atol=0) for first, second in pairs)


def left_half(model: Model, odd: bool) -> Model:
    """The problem whose eigenpair n is the left half of the whole one's 2n, or if `odd`, 2n + 1."""
    mesh = model.mesh
    middle = float(snap(np.array([mesh.middle]), mesh.edges, rounding(mesh.middle, mesh.middle, 8))[0])
    whole = mesh.refined(np.array([middle]))
    first, last = whole.edges.searchsorted(middle), whole.edges.searchsorted(middle, "right") - 1
    (a, b), (c, d) = whole.links.matrices[first].tolist()
    half = whole.keeping(np.arange(last + 1))
    half.half[first:] /= 2  # A mass in the middle is shared.
    half.links.matrices[first] = (1, 0), (0, 1)
    # The link in the middle takes (u, v) to (-u, v) or to (u, -v).
    right = (End(1.0, -(a + 1) / b) if b else End(0.0, 1.0)) if odd else End(1.0, -c / (d + 1))
    half = half._replace(
        right=right,
        domain=(mesh.domain[0], middle),
        tails=(mesh.tails[0], None),
        interfaces=mesh.interfaces[mesh.interfaces <= middle],
    )
    norm = model.normalisation.norm
    return model._replace(mesh=half, normalisation=model.normalisation._replace(norm=norm / math.sqrt(2)))


def mirrored(series: Series, mesh: Mesh, odd: bool) -> Series:
    """The eigenfunction of the whole mesh, from its left half."""
    middle = series.edges[-1]
    images = np.minimum(2 * middle - series.edges[-2::-1], mesh.edges[-1])
    for exact in mesh.interfaces.tolist():
        if exact > middle:
            images[abs(images - exact).argmin()] = exact
    if not any(mesh.tails) or not np.count_nonzero(series.coefficients[0]):
        images[-1] = mesh.edges[-1]
    right = series.coefficients[::-1] * (-_REFLECTION if odd else _REFLECTION)
    edges = np.concatenate([series.edges, images])
    return without_narrow(edges, np.concatenate([series.coefficients, right]))
