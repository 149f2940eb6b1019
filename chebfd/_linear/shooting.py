"""A linear problem's eigenfunctions at known eigenvalues. `_kernels/shooting.pxi` has the method."""

from typing import TYPE_CHECKING

from .._base.errors import ConvergenceError
from .._base.refinement import Attempt, refine_until_resolved
from .._base.types import Array, Number
from .._mesh.model import Normalisation
from .panels import Panels, split
from .solution import Solution

if TYPE_CHECKING:
    from .._kernels import Fundamental, Shooter


def _shooter(
    panels: Panels, eigenvalue: Number, normalisation: Normalisation, fundamental: "Fundamental | None" = None
) -> "Shooter":
    start = panels.mesh.left if normalisation.norm else normalisation.start.at(eigenvalue)
    return panels.kernels(eigenvalue).Shooter(panels, start, normalisation.norm, fundamental)


def shoot(
    panels: Panels, eigenvalue: Number, normalisation: Normalisation, fundamental: "Fundamental | None" = None
) -> Solution:
    """The eigenfunction on the given panels. A kernel on them, if given, is left with their solutions."""
    y = _shooter(panels, eigenvalue, normalisation, fundamental).values_at(eigenvalue)
    if y is None:
        raise overflow(eigenvalue)
    return Solution(panels, eigenvalue, y)


def eigenfunctions(
    panels: Panels, eigenvalues: Array, normalisation: Normalisation, with_flux: bool = False
) -> tuple[Panels, Array]:
    """The panels, halved until every eigenfunction's series decay, and each one's `Series.coefficients`."""

    def attempt(panels: Panels) -> "Attempt[tuple[Panels, Array]]":
        found = _shooter(panels, eigenvalues.item(0), normalisation).series_at(eigenvalues, with_flux)
        if isinstance(found, int):
            raise overflow(eigenvalues[found])
        series, parts = found
        return Attempt((panels, series), panels.edges, parts)

    subject = f"The eigenfunction at λ={eigenvalues.item(0):.6g}"
    return refine_until_resolved(panels, attempt, lambda own, found: split(own, found.parts), subject)


def overflow(eigenvalue: Number) -> ConvergenceError:
    return ConvergenceError(
        f"The eigenfunction at λ={eigenvalue:.6g} leaves the range of doubles; normalise it by norm, or "
        "move the left end nearer to where it is large."
    )
