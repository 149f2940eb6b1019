"""Panels: the mesh cut finely enough that a solution at one λ is a short Chebyshev series on each."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.errors import ConvergenceError
from .._base.limits import MAX_PANELS
from .._base.types import Array, Number
from .._chebyshev.piecewise import sample
from .._kernels import COMPLEX, REAL, Kernels
from .._kernels.matrices import WEIGHTS
from .._mesh.barriers import INVISIBLE, UNDERFLOW, Depths, trimmed
from .._mesh.mesh import Mesh

# The phase that half a panel may hold: for an eigenfunction, and for one that is multiplied by others.
LOOSE, TIGHT = 5.0, 2.5
_REAL_PHASES = (None, 0, math.pi)
_FEW_PANELS = 300  # They cannot hold a barrier in which u underflows.


@dataclass(eq=False)
class Panels:
    """A refinement of a mesh."""

    mesh: Mesh
    edges: Array
    half: Array  # As a Mesh has it.
    owner: Array  # The mesh's panel.

    @cached_property
    def values(self) -> Array:
        """The coefficients, with the shape (R or Q or W and perhaps G, panel, point)."""
        return sample(self.mesh.edges, self.mesh.series, self.edges, self.owner)

    @property
    def gain(self) -> Array:
        return np.asarray(self.mesh.gain[self.owner])

    def measure(self) -> Array:
        """Quadrature weights for the inner product, apart from w."""
        return np.outer(self.half / self.gain**2, WEIGHTS)

    def kernels(self, eigenvalue: Number) -> Kernels:
        is_complex = isinstance(eigenvalue, complex) or self.mesh.is_complex
        return COMPLEX if is_complex or self.mesh.phase not in _REAL_PHASES else REAL


def lay(mesh: Mesh) -> Panels:
    """The mesh's own panels."""
    return Panels(mesh, mesh.edges, mesh.half, np.arange(len(mesh.half)))


def count_parts(panels: Panels, eigenvalue: Number, phase: float) -> tuple[Array, float]:
    """How many parts each panel needs for a linear problem's solutions at this λ, and their sum."""
    return panels.kernels(eigenvalue).count_parts(panels, [eigenvalue], phase)


def split(panels: Panels, parts: Array) -> Panels:
    """Cut each panel into so many equal parts."""
    total = sum(parts.tolist())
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
    return Panels(panels.mesh, *cut)


class Cutter:
    """Cuts a mesh into panels for a linear problem's solutions at any λ."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.coarse = None if any(mesh.tails) else lay(mesh)
        self.last = b"", self.coarse  # Neighbouring eigenvalues mostly need the same.
        left, right = (INVISIBLE if tail else UNDERFLOW for tail in mesh.tails)
        self.depths = Depths(left, UNDERFLOW, right)

    def whole(self, eigenvalue: Number, phase: float, most: float) -> Panels | None:
        """Panels with no barrier left out, unless that adds more than `most` to the mesh's own."""
        if self.coarse is None or self.mesh.at(eigenvalue) is not self.mesh:
            return None
        parts, total = count_parts(self.coarse, eigenvalue, phase)
        if not total <= len(parts) + most:
            return None
        key, panels = self.last
        if key != parts.tobytes():
            panels = split(self.coarse, parts)
            self.last = parts.tobytes(), panels
        return panels

    def __call__(self, eigenvalue: Number, phase: float) -> Panels:
        if panels := self.whole(eigenvalue, phase, _FEW_PANELS):
            return panels
        coarse = lay(trimmed(self.mesh.at(eigenvalue), [eigenvalue], self.depths))
        return split(coarse, count_parts(coarse, eigenvalue, phase)[0])

    def shared(self, eigenvalues: Array, phase: float, most: int) -> Panels | None:
        """Panels for all these λ, unless they are more than `most`, or many more than one needs."""
        first = eigenvalues.item(0)
        if self.coarse is None or len(self.coarse.half) > most or self.mesh.at(first) is not self.mesh:
            return None
        parts, least = self.coarse.kernels(first).count_parts(self.coarse, eigenvalues.tolist(), phase)
        if not sum(parts.tolist()) <= min(most, 1.25 * least + 8):
            return None
        return split(self.coarse, parts)
