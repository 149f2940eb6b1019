"""Eigenvalues of self-adjoint problems, by index. `_kernels/prufer.pxi` has the method."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array
from .._kernels import REAL
from .._mesh.coefficients import W
from .._mesh.mesh import Mesh
from .cells import Eigenvalues, build_cells

CLEARANCE = 1e-9  # A bound is moved by this share, so that rounding cannot put an eigenvalue on it.
_FAR_BELOW = 1e19  # In Weyl coefficients: further below zero than the highest index is above it.


class WeylLaw(NamedTuple):
    """λ ≈ level + coefficient (n + 1)²."""

    level: float
    coefficient: float


class PruferCounter:
    """The eigenvalues of a mesh without its jumps."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.cells = build_cells(mesh, REAL)
        self.weyl = WeylLaw(*self.cells.weyl_law())
        # Where w = 0, a negative q makes zeros that no λ removes.
        self.offset = 0
        if np.count_nonzero(mesh.series[:, W, 0]) < len(mesh.series):
            self.offset = self.count(-_FAR_BELOW * self.weyl.coefficient)

    def __reduce__(self) -> tuple[Any, ...]:
        return PruferCounter, (self.mesh,)

    def count(self, bound: float, side: int = 0) -> int:
        """The number of eigenvalues below `bound`, once that is moved a little to the given side (±1)."""
        bound += side * CLEARANCE * (abs(bound) + self.mesh.unit)
        turns = REAL.Prufer(self.cells, self.weyl).turns(bound)
        if not math.isfinite(turns):
            raise ConvergenceError(f"Counting overflows at λ={bound:g}; use a bound nearer the eigenvalues.")
        return max(math.ceil(turns) - self.offset, 0)

    def __call__(self, indices: Array) -> Eigenvalues:
        """The eigenvalues at ascending indices."""
        return Eigenvalues(*REAL.Prufer(self.cells, self.weyl).locate(indices + self.offset))
