"""Cells, on which transfer matrices are tabulated for every λ. `_kernels/cells.pxi` has the method."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.limits import MAX_CELLS
from .._base.types import Array, Number
from .._kernels import COMPLEX, REAL, Kernels
from .._mesh.mesh import Mesh

if TYPE_CHECKING:
    from .._kernels import Cells

_FEW_CELLS = 100
_FEW_PANELS = 4
LOST = "it cannot be located, since the problem's numbers or its jumps are out of all proportion; rescale it"


class Eigenvalues(NamedTuple):
    """Eigenvalues and their absolute errors. One that cannot be had is NaN, with an infinite error."""

    values: Array
    errors: Array

    def take(self, which: Any) -> "Eigenvalues":
        return Eigenvalues(self.values[which], self.errors[which])


def joined(parts: list[Eigenvalues]) -> Eigenvalues:
    return Eigenvalues(*map(np.concatenate, zip(*parts, strict=True)))


class WeylLaw(NamedTuple):
    """λ ≈ level + coefficient (n + 1)²."""

    level: Number
    coefficient: Number


def needs_trimming(mesh: Mesh, kernels: Kernels) -> bool:
    """Whether cells for every λ at once would cost more than finding out which of them matter."""
    if not math.isfinite(mesh.domain[1] - mesh.domain[0]) or mesh.continuum < math.inf:
        return True
    return kernels.extra_cells(mesh) > _FEW_CELLS + len(mesh.half)


def build_cells(mesh: Mesh, kernels: Kernels) -> "Cells":
    if kernels is COMPLEX and not mesh.is_complex and len(mesh.half) > _FEW_PANELS:
        return COMPLEX.Cells(mesh, MAX_CELLS, build_cells(mesh, REAL))
    if len(mesh.half) + kernels.extra_cells(mesh) <= MAX_CELLS:
        cells = kernels.Cells(mesh, MAX_CELLS)
        if cells.unfinished_panel < 0:
            return cells
    raise ConvergenceError(
        f"The coefficients vary so strongly where u is not small that the cells pass the limit of "
        f"{MAX_CELLS:,}; ask for lower eigenvalues, or shorten the domain."
    )
