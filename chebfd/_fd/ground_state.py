"""Short cuts to the nodeless state of a repulsive problem.

There is one positive state of each norm for every t. So whatever positive state Newton's method reaches from
the Thomas–Fermi guess is on the branch.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from .._base.errors import ConvergenceError
from .._eigenvalues.counter import Start
from .._kernels import REAL
from .._kernels.matrices import WEIGHTS
from .._linear.panels import lay
from .._linear.solution import Solution, U
from .._mesh.coefficients import G
from .continuation import Branch, Point
from .corrections import BudgetError, Correction, CorrectionSolver
from .footprint import Footprint, Guess, reaches_a_cut, sign_changes
from .newton import CONVERGED, settle
from .thomas_fermi import PHASE, SMOOTHNESS, Repulsion, repulsion_of

_STRONGER = [4.0**n for n in range(1, 25)]  # Values of t, at one of which the guess is good enough.
# Newton's method moves a cloud's edge by about its width a step. So once N shifts λ by so many gaps, and the
# edge is sharp, it is placed again, with the norm taken on panels that are graded towards it.
_SHARP = 1e6
_NORM_TOLERANCES = (1e-3, 1e-9)


class GroundState:
    """Each method gives None if its short cut is not known to be safe, or does not converge."""

    def __init__(
        self, linear: Solution, start: Start, solver: CorrectionSolver, footprint: Footprint
    ) -> None:
        self.linear = linear
        self.start = start
        self.solver = solver
        self.footprint = footprint
        self.repulsion = repulsion_of(solver.model, linear) if solver.model.mesh.phase in (None, 0) else None

    def directly(self) -> Correction | None:
        """From the guess at t = 1, if N moves λ past the next level. Otherwise the path is short."""
        if self.repulsion is None or not (shift := self._first_order_shift()) > self.start.gap:
            return None
        self.solver.begin(self.linear)
        with suppress(BudgetError):
            return self._checked(self._from_guess(self.repulsion, 1, shift))
        return None

    def from_above(self) -> Correction | None:
        """Down the branch from a t > 1. That avoids the corners near t = 0 where nearly equal wells fill."""
        if self.repulsion is None or not (shift := self._first_order_shift()) > 0:
            return None
        self.solver.begin(self.linear)
        with suppress(ConvergenceError):
            for t in _STRONGER:
                if (found := self._from_guess(self.repulsion, t, shift)) and _is_positive(found.solution):
                    branch = Branch(self.solver, self.footprint, self.linear, self.start, 0.0)
                    return self._checked(branch.follow(Point(found.solution, t)))
        return None

    def _first_order_shift(self) -> float:
        """The first correction to λ."""
        _, (_, norm), tape, _ = self.solver.model
        assert tape is not None
        panels, u = self.linear.panels, self.linear.y[:, U]
        return float(panels.half @ (panels.values[G] * tape(u) * u) @ WEIGHTS) / norm**2

    def _from_guess(self, repulsion: Repulsion, t: float, shift: float) -> Correction | None:
        solver, footprint = self.solver, self.footprint
        panels = footprint.cut.coarse or lay(footprint.mesh)
        for tolerance in _NORM_TOLERANCES if t * shift > _SHARP * self.start.gap else _NORM_TOLERANCES[:1]:
            guess = REAL.ThomasFermi(panels, repulsion.heights, t * repulsion.levels)
            eigenvalue = guess.eigenvalue(
                solver.model.normalisation.norm, self.start.value, 2 * t * shift, tolerance
            )
            if eigenvalue is None or not self.start.value < eigenvalue < footprint.continuum(t):
                return None
            profile = partial(repulsion.profile, eigenvalue=eigenvalue, t=t)
            panels = footprint.panels(eigenvalue, t, Guess(profile, SMOOTHNESS, PHASE))
        y = profile(panels)
        if not np.count_nonzero(y):
            return None
        found = settle(solver, Solution(panels, eigenvalue, y), t, doubt=np.inf, limit=10)
        if found and reaches_a_cut(found.solution) and found.solution.eigenvalue < footprint.continuum(t):
            return settle(solver, footprint.moved(found.solution, t), t, doubt=1e-3, limit=1e-2)
        return found

    def _checked(self, found: Correction | None) -> Correction | None:
        assert self.repulsion is not None
        if found is None or found.change > CONVERGED or not _is_positive(found.solution):
            return None
        u = found.solution.y[:, U]
        return found if u.item(u.argmax()) <= self.repulsion.heights.item(-1) else None


def _is_positive(state: Solution) -> bool:
    u = state.y[:, U]
    return not (sign_changes(state) or reaches_a_cut(state)) and bool(
        u.item(u.argmax()) > -u.item(u.argmin())
    )
