"""A short cut to the nodeless state of a strongly repulsive problem.

If g ≥ 0 and N(u) / u increases, there is one positive state of each norm for every t. So whatever positive
state Newton's method reaches from the Thomas–Fermi guess is the end of the branch.
"""

import numpy as np

from .._base.types import EPS, Array
from .._eigenvalues.counter import Start
from .._linear.panels import Panels, lay
from .._linear.solution import Solution, U
from .._mesh.coefficients import G, Q, W
from .corrections import BudgetError, Correction, CorrectionSolver
from .footprint import Footprint, sign_changes
from .newton import CONVERGED, settle

_HEIGHTS = 2.0 ** np.linspace(-24, 1, 201)  # Of the largest u without N.
_LEVELS = 2.0 ** np.arange(-40, 1.5)  # Of the first-order shift of λ.
_FINE = np.linspace(0, 1, 9)
_CUT_UNSEEN = 1e-16  # Of the largest u.


class ThomasFermi:
    """u from g N(u) / u = λ w - q, which leaves out the derivatives."""

    def __init__(self, heights: Array, levels: Array) -> None:
        self.squares = np.append(0, heights**2)
        self.levels = np.append(levels[0], levels)

    def density(self, panels: Panels, eigenvalues: Array) -> Array:
        """u² for each λ."""
        q, w, g = panels.values[[Q, W, G]]
        levels = np.divide(
            eigenvalues[:, None, None] * w - q,
            g,
            where=g > 0,
            out=np.full((len(eigenvalues), *g.shape), -np.inf),
        )
        return np.asarray(np.interp(levels, self.levels, self.squares, left=0))

    def eigenvalue(self, panels: Panels, norm: float, candidates: Array) -> float | None:
        """The λ at which the guess has the norm, if it is among the ascending candidates."""
        measure = (panels.measure() * panels.values[W]).ravel()
        for _ in range(2):
            masses = self.density(panels, candidates).reshape(len(candidates), -1) @ measure
            above = int(masses.searchsorted(norm**2))
            if not 0 < above < len(masses):
                return None
            found = float(np.interp(norm**2, masses, candidates))
            candidates = candidates[above - 1] + _FINE * (candidates[above] - candidates[above - 1])
        return found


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
    if not (shift > start.gap and (np.diff(levels) >= -4 * EPS * abs(levels[1:])).all()):
        return None

    guess = ThomasFermi(heights, levels)
    candidates = start.value + np.append(-mesh.level, shift * _LEVELS)
    eigenvalue = guess.eigenvalue(footprint.cut.coarse or lay(mesh), norm, candidates)
    if eigenvalue is None or not start.value < eigenvalue < footprint.continuum(1):
        return None
    panels = footprint.panels(eigenvalue, 1)
    y = np.zeros((len(panels.half), *linear.y.shape[1:]))
    y[:, U] = np.sqrt(guess.density(panels, np.array([eigenvalue]))[0])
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
    opaque = state.panels.half == 0
    beside = np.append(opaque[1:], False) | np.append(False, opaque[:-1])
    return bool(abs(state.y[beside, U]).max(initial=0) > _CUT_UNSEEN * abs(state.y[:, U]).max())
