"""A short cut to the nodeless state of a strongly repulsive problem.

If g ≥ 0 and N(u) / u increases, there is one positive state of each norm for every t. So whatever positive
state Newton's method reaches from the Thomas–Fermi guess is the end of the branch.
"""

import numpy as np

from .._base.types import EPS
from .._eigenvalues.counter import Start
from .._kernels import REAL
from .._linear.panels import lay
from .._linear.solution import Solution, U
from .._mesh.coefficients import G
from .corrections import BudgetError, Correction, CorrectionSolver
from .footprint import Footprint, sign_changes
from .newton import CONVERGED, settle

_HEIGHTS = 2.0 ** np.linspace(-24, 1, 201)  # Of the largest u without N.
_CUT_UNSEEN = 1e-16  # Of the largest u.


def ground_state(
    linear: Solution, start: Start, solver: CorrectionSolver, footprint: Footprint
) -> Correction | None:
    """None if the short cut is not known to be safe, is not worth taking, or does not converge."""
    mesh, (_, norm), tape, _ = solver.model
    panels = linear.panels
    assert tape is not None
    keeps_positive = not len(mesh.interfaces) or (
        (mesh.gain == 1).all() and mesh.links.matrices[:, 0, 1].min() >= 0
    )
    if not (
        norm
        and keeps_positive
        and mesh.phase in (None, 0)
        and panels.values[G].min() >= -EPS * panels.values[G].max()
    ):
        return None
    solver.begin(linear)
    u = linear.y[:, U]
    shift = float((panels.measure() * panels.values[G] * tape(u) * u).sum()) / norm**2
    heights = abs(u).max() * _HEIGHTS
    levels = tape(heights) / heights
    if not (shift > start.gap and (levels[:-1] <= levels[1:] + 4 * EPS * abs(levels[1:])).all()):
        return None

    coarse = REAL.ThomasFermi(footprint.cut.coarse or lay(mesh), heights, levels)
    eigenvalue = coarse.eigenvalue(norm, start.value, 2 * shift)
    if eigenvalue is None or not start.value < eigenvalue < footprint.continuum(1):
        return None
    panels = footprint.panels(eigenvalue, 1)
    y = REAL.ThomasFermi(panels, heights, levels).state(eigenvalue)
    if not y.any():
        return None
    try:
        found = settle(solver, Solution(panels, eigenvalue, y), 1, doubt=np.inf, limit=10)
        if found and _reaches_a_cut(found.solution) and found.solution.eigenvalue < footprint.continuum(1):
            found = settle(solver, footprint.moved(found.solution, 1), 1, doubt=1e-3, limit=1e-2)
    except BudgetError:
        return None
    if (
        found is None
        or found.change > CONVERGED
        or sign_changes(found.solution)
        or _reaches_a_cut(found.solution)
    ):
        return None
    return (
        found
        if 0 < found.solution.y[:, U].max() <= heights[-1] and found.solution.y[:, U].sum() > 0
        else None
    )


def _reaches_a_cut(state: Solution) -> bool:
    if state.panels.mesh.is_solid:
        return False
    opaque = state.panels.half == 0
    beside = np.append(opaque[1:], False) | np.append(False, opaque[:-1])
    return bool(abs(state.y[beside, U]).max(initial=0) > _CUT_UNSEEN * abs(state.y[:, U]).max())
