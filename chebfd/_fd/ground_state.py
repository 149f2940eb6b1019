"""A short cut to the nodeless state of a strongly repulsive problem.

There is one positive state of each norm for every t. So whatever positive state Newton's method reaches from
the Thomas–Fermi guess is the end of the branch.
"""

from functools import partial

import numpy as np

from .._eigenvalues.counter import Start
from .._kernels import REAL
from .._linear.panels import lay
from .._linear.solution import Solution, U
from .._mesh.coefficients import G
from .corrections import BudgetError, Correction, CorrectionSolver
from .footprint import Footprint, Guess, reaches_a_cut, sign_changes
from .newton import CONVERGED, settle
from .thomas_fermi import SMOOTHNESS, repulsion_of


def ground_state(
    linear: Solution, start: Start, solver: CorrectionSolver, footprint: Footprint
) -> Correction | None:
    """None if the short cut is not known to be safe, is not worth taking, or does not converge."""
    mesh, (_, norm), tape, _ = solver.model
    panels = linear.panels
    assert tape is not None
    if mesh.phase not in (None, 0) or (repulsion := repulsion_of(solver.model, linear)) is None:
        return None
    solver.begin(linear)
    u = linear.y[:, U]
    shift = float((panels.measure() * panels.values[G] * tape(u) * u).sum()) / norm**2
    if not shift > start.gap:
        return None

    coarse = REAL.ThomasFermi(footprint.cut.coarse or lay(mesh), *repulsion)
    eigenvalue = coarse.eigenvalue(norm, start.value, 2 * shift)
    if eigenvalue is None or not start.value < eigenvalue < footprint.continuum(1):
        return None
    profile = partial(repulsion.profile, eigenvalue=eigenvalue, t=1)
    panels = footprint.panels(eigenvalue, 1, Guess(profile, SMOOTHNESS))
    y = profile(panels)
    if not y.any():
        return None
    try:
        found = settle(solver, Solution(panels, eigenvalue, y), 1, doubt=np.inf, limit=10)
        if found and reaches_a_cut(found.solution) and found.solution.eigenvalue < footprint.continuum(1):
            found = settle(solver, footprint.moved(found.solution, 1), 1, doubt=1e-3, limit=1e-2)
    except BudgetError:
        return None
    if (
        found is None
        or found.change > CONVERGED
        or sign_changes(found.solution)
        or reaches_a_cut(found.solution)
    ):
        return None
    return (
        found
        if 0 < found.solution.y[:, U].max() <= repulsion.heights[-1] and found.solution.y[:, U].sum() > 0
        else None
    )
