"""How far from 0 the features of a complex problem can put an eigenvalue that has a low real part."""

import numpy as np

from .._base.types import Array
from .._kernels.matrices import TO_VALUES
from .._mesh.coefficients import G
from .._mesh.mesh import Mesh

_DEEPEST = 1e18  # In units. The cells serve no further out.


def deepest(mesh: Mesh, ceiling: float) -> float:
    """The largest |q / w| where its real part is below the ceiling, or the depth of a state at a point."""
    r, q, w = (mesh.series[:, :G] @ TO_VALUES).swapaxes(0, 1)
    with np.errstate(all="ignore"):
        levels = q / w
        sizes = np.where(np.isfinite(levels) & (levels.real < ceiling), abs(levels), 0).max(axis=1)
        if ((w == 0) & ((q * r).real < 0)).any():  # A well with no weight can put a state at any depth.
            return _DEEPEST * mesh.unit
        # A flux of c u at a point binds a state at about -c² r / w.
        strengths = _binding_strengths(mesh.links.matrices)
        for at, end, tail in zip((0, -1), (mesh.left, mesh.right), mesh.tails, strict=True):
            strengths[at] = abs(end.flux / end.u) if end.u and not tail else 0
        compliances = np.nan_to_num(abs(r / w), posinf=0)
        beside = np.maximum(np.append(compliances[:, 0], 0), np.append(0, compliances[:, -1]))
        bound = (strengths**2 * beside).max()
        # Panels that are narrower than a state of their depth, as at a cusp, bind like one delta.
        phases = 2 * mesh.half * np.sqrt(abs(q * r).max(axis=1))
        inner = _without_slopes(mesh, sizes.tolist())
        sizes, phases = sizes[inner], phases[inner]
        narrow = np.where(phases < 1, sizes, 0)
        in_wells = (sizes - narrow).max() + min(narrow.max(), (np.sqrt(narrow) * phases).sum() ** 2)
    return float(min(max(in_wells, bound), _DEEPEST * mesh.unit))


def _binding_strengths(matrices: Array) -> Array:
    """For each link, a bound on the ratio s of flux to u of a state that decays on both sides of it.

    That solves b s² + (a + d) s + c = 0. The larger root is no decay if b is a contact resistance.
    """
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    larger = abs((a + d) / b) + np.sqrt(abs(c / b))
    smaller = 2 * abs(c / (a + d))
    return np.asarray(np.where(((a + d) * b).real < 0, larger, np.fmin(smaller, larger)))


def _without_slopes(mesh: Mesh, sizes: list[float]) -> slice:
    """The panels apart from those whose sizes rise all the way to a singular end, which hold no state."""
    first, last = 0, len(sizes) - 1
    while mesh.tails[0] and first < last and (sizes[first] > sizes[first + 1] or not sizes[first]):
        first += 1
    while mesh.tails[1] and first < last and (sizes[last] > sizes[last - 1] or not sizes[last]):
        last -= 1
    return slice(first, last + 1)
