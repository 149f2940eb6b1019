"""Cells, on which transfer matrices are tabulated for every λ. `_kernels/cells.pxi` has the method."""

from typing import TYPE_CHECKING, NamedTuple

from .._base.errors import ConvergenceError
from .._base.limits import MAX_CELLS
from .._base.types import Array
from .._kernels import Kernels
from .._mesh.mesh import Mesh

if TYPE_CHECKING:
    from .._kernels import Cells


class Eigenvalues(NamedTuple):
    """Eigenvalues and their absolute errors. One that cannot be had has an infinite error."""

    values: Array
    errors: Array


def build_cells(mesh: Mesh, kernels: Kernels) -> "Cells":
    cells = kernels.Cells(mesh, MAX_CELLS)
    if cells.unfinished_panel >= 0:
        raise ConvergenceError(
            f"The coefficients vary so strongly near x={mesh.edges[cells.unfinished_panel]:.6g} that more "
            f"than {MAX_CELLS:,} cells are needed; shorten the domain, or cap q where it is huge."
        )
    return cells
