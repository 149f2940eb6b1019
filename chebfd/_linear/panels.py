"""Panels: the mesh cut finely enough that a solution at one λ is a short Chebyshev series on each."""

from typing import NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.limits import MAX_PANELS
from .._base.types import EPS, Array, Number
from .._chebyshev.piecewise import owners, sample
from .._kernels import COMPLEX, REAL, Kernels
from .._kernels.matrices import TO_COEFFICIENTS, WEIGHTS
from .._mesh.coefficients import Q, R, W
from .._mesh.mesh import Mesh

# The phase that half a panel may hold: for an eigenfunction, and for one that is multiplied by others.
LOOSE, TIGHT = 5.0, 2.5
_OPAQUE = 760  # A decay by exp(-760) underflows.


class Panels(NamedTuple):
    """A refinement of a mesh. Deep inside a barrier, where u underflows, a panel has `half` zero."""

    mesh: Mesh
    edges: Array
    half: Array  # Half the width.
    owner: Array  # The mesh's panel.
    values: Array  # (R or Q or W, panel, point)

    @property
    def gain(self) -> Array:
        return np.asarray(self.mesh.gain[self.owner])

    def measure(self) -> Array:
        """Quadrature weights for the inner product, apart from w."""
        return np.outer(self.half / self.gain**2, WEIGHTS)

    def kernels(self, eigenvalue: Number) -> Kernels:
        return COMPLEX if isinstance(eigenvalue, complex) else REAL


def lay(mesh: Mesh, edges: Array) -> Panels:
    """Panels between `edges`, which include the mesh's own."""
    half = (edges[1:] - edges[:-1]) / 2
    return Panels(mesh, edges, half, owners(mesh.edges, edges), sample(mesh.edges, mesh.series, edges))


def count_parts(panels: Panels, eigenvalue: Number, phase: float) -> tuple[Array, float]:
    """How many parts each panel needs for a linear problem's solutions at this λ, and their sum."""
    return panels.kernels(eigenvalue).count_parts(panels, eigenvalue, phase)


def split(panels: Panels, parts: Array) -> Panels:
    """Cut each panel into so many equal parts."""
    total = parts.sum()
    if total == len(parts):
        return panels
    if not total <= MAX_PANELS:
        raise ConvergenceError(
            f"The eigenfunction needs {total:,.0f} panels, past the limit of {MAX_PANELS:,}; ask for a "
            "lower index, or shorten the domain where q is huge."
        )
    cut = REAL.cut(panels, parts, int(total))
    if isinstance(cut, int):
        raise ConvergenceError(
            f"Near x={panels.edges[cut]:.15g} the eigenfunction changes within a rounding of x; cap q there, "
            "or shift the domain towards the origin."
        )
    mesh = panels.mesh
    edges, half, owner = cut
    return Panels(mesh, edges, half, owner, sample(mesh.edges, mesh.series, edges))


class Cutter:
    """Cuts a mesh into panels for a linear problem's solutions at any λ."""

    def __init__(self, mesh: Mesh) -> None:
        self.coarse = lay(mesh, mesh.edges)
        self.last = b"", self.coarse  # Neighbouring eigenvalues mostly need the same.

    def __call__(self, eigenvalue: Number, phase: float) -> Panels:
        parts, total = count_parts(self.coarse, eigenvalue, phase)
        if total > _OPAQUE:
            coarse = _skip_barriers(self.coarse, eigenvalue.real)
            return split(coarse, count_parts(coarse, eigenvalue, phase)[0])
        key, panels = self.last
        if key != parts.tobytes():
            panels = split(self.coarse, parts)
            self.last = parts.tobytes(), panels
        return panels

    def spanning(self, lo: float, hi: float, phase: float, most: int) -> Panels | None:
        """Panels for every λ from lo to hi, unless they are more than `most`, or many more than one needs."""
        if len(self.coarse.half) > most:
            return None
        low_parts, low_total = count_parts(self.coarse, lo, phase)
        high_parts, high_total = count_parts(self.coarse, hi, phase)
        parts = np.maximum(low_parts, high_parts)  # The need is convex in λ.
        if not parts.sum() <= min(most, 1.25 * min(low_total, high_total) + 8):
            return None
        return split(self.coarse, parts)


def _bounds(values: Array) -> tuple[Array, Array]:
    """Bounds on each panel's polynomial, which hold between the points too; 0 in place of a negative one."""
    series = values @ TO_COEFFICIENTS
    swing = abs(series[:, 1:]).sum(axis=1)
    return np.maximum(series[:, 0] - swing, 0), np.maximum(series[:, 0] + swing, 0)


def _skip_barriers(panels: Panels, eigenvalue: float) -> Panels:
    """Halve thick barriers until each has nearly one rate of decay, and leave out their middles."""
    while True:
        r = panels.values[R]
        g = panels.values[Q] - eigenvalue * panels.values[W]
        if not (r.max(axis=1) * g.max(axis=1) * panels.half**2 > _OPAQUE**2).any():
            return panels
        slowest, fastest = np.sqrt(np.multiply(_bounds(r), _bounds(g)))
        uneven = (fastest * panels.half > 2 * _OPAQUE) & (fastest > 2 * slowest)
        if not uneven.any():
            break
        panels = split(panels, 1.0 + uneven)
    thick = slowest * panels.half > 2 * _OPAQUE
    margins = _OPAQUE / slowest[thick] + 4 * EPS * abs(panels.edges).max()
    lo = panels.edges[:-1][thick] + margins
    hi = panels.edges[1:][thick] - margins
    panels = lay(panels.mesh, np.union1d(panels.edges, np.append(lo, hi)))
    panels.half[np.searchsorted(panels.edges, lo)] = 0
    return panels
