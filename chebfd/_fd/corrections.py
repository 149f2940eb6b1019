"""Series in t and Newton steps for the problem with t N. `_kernels/corrections.pxi` has the formulas."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.limits import MAX_BRANCH_PANELS, MAX_BRANCH_WORK
from .._base.refinement import KINKED_ROUNDS, Attempt, refine_until_resolved
from .._base.types import Array, Number
from .._chebyshev.piecewise import sample
from .._kernels.matrices import TO_COEFFICIENTS
from .._linear.panels import TIGHT, Panels, split
from .._linear.shooting import shoot
from .._linear.solution import Solution
from .._mesh.model import Model

if TYPE_CHECKING:
    from .._kernels import Linearisation

RANK = 14  # Of one series. More terms would lengthen a step by less than they cost.
TO_ROUNDING = 0.0  # As a tolerance.
_MOST_GROWTH = 64  # A guess that needs so many times the panels has gone astray.
_CALL_COST = 40  # In panels: that of the Python around a kernel.


class TaylorTerms(NamedTuple):
    """The terms in s of an eigenpair, and their sizes relative to the first."""

    panels: Panels
    eigenvalues: Array
    y: Array
    sizes: list[float]
    orientation: int

    def at(self, s: float, count: int) -> Solution:
        """The sum of the first so many."""
        kernels = self.panels.kernels(self.eigenvalues[0])
        return Solution(self.panels, *kernels.sum_terms(self.eigenvalues, self.y, count, s))


class Correction(NamedTuple):
    """A step of Newton's method. It has coefficients and an error only if it was resolved to rounding."""

    solution: Solution
    coefficients: Array
    step: Number  # In λ.
    change: float  # Its relative size.
    settled: bool  # Whether it was small on every panel, beside u there.
    error: float  # Of λ.
    orientation: int  # The sign of the linearisation's determinant, which changes at a fold or a crossing.


class BudgetError(ConvergenceError):
    """A branch needs more work or more panels than it is allowed."""


class _SingularError(Exception):
    """N overflows, or the linearisation is singular."""


class CorrectionSolver:
    """Expands and corrects the eigenpairs of one problem, on one thread.

    Each method gives None if the problem cannot be linearised there. `shift` times w is added to the
    linearisation's potential, and panels are split until the point's series decay to the `tolerance`.
    """

    def __init__(self, model: Model) -> None:
        assert model.tape is not None
        self.model = model
        self.rank = RANK if model.tape.analytic else 1
        self.latest: tuple[Panels, type, Linearisation] | None = None
        self.work_left = MAX_BRANCH_WORK
        self.most_panels = MAX_BRANCH_PANELS

    def without_n(self, panels: Panels, eigenvalue: Number) -> Solution:
        """The eigenpair at t = 0."""
        return shoot(panels, eigenvalue, self.model.normalisation, self._kernel(panels, eigenvalue))

    def begin(self, linear: Solution) -> None:
        """Allow a fresh budget, for the branch that starts from this eigenpair."""
        self.work_left = MAX_BRANCH_WORK + 200 * len(linear.y)
        self.most_panels = MAX_BRANCH_PANELS + 8 * len(linear.y)

    def taylor_terms(
        self, base: Solution, t: float, h: float, shift: float, tolerance: float, rank: int = RANK
    ) -> TaylorTerms | None:
        """The series from t to t + s h, until two terms running are below the tolerance."""
        # A point on the branch has been resolved already.
        if (found := self._linearised(base, t, shift, tolerance if rank == 1 else np.inf)) is None:
            return None
        base, kernel = found
        eigenvalues, y, sizes = kernel.taylor_terms(h, tolerance, rank)
        self.work_left -= len(base.y) * len(sizes) // 2
        return TaylorTerms(base.panels, eigenvalues, y, sizes, kernel.orientation)

    def newton_step(self, guess: Solution, t: float, shift: float, tolerance: float) -> Correction | None:
        if (found := self._linearised(guess, t, shift, tolerance)) is None:
            return None
        guess, kernel = found
        y, step, change, settled, error = kernel.newton_step()
        solution = Solution(guess.panels, guess.eigenvalue + step, y)
        return Correction(solution, kernel.coefficients, step, change, settled, error, kernel.orientation)

    def _kernel(self, panels: Panels, eigenvalue: Number) -> "Linearisation":
        kind = type(eigenvalue)
        if self.latest is None or self.latest[0] is not panels or self.latest[1] is not kind:
            model = self.model
            self.latest = None  # So that its memory is free first.
            kernel = panels.kernels(eigenvalue).Linearisation(
                panels, model.normalisation, model.tape, self.rank
            )
            self.latest = panels, kind, kernel
        return self.latest[2]

    def _linearised(
        self, point: Solution, t: float, shift: float, tolerance: float
    ) -> "tuple[Solution, Linearisation] | None":
        """The point on panels that resolve it, and the problem linearised there."""

        def attempt(point: Solution) -> "Attempt[tuple[Solution, Linearisation]]":
            self.work_left -= len(point.y) + _CALL_COST
            if self.work_left < 0:
                raise BudgetError(
                    f"it takes more steps than the limit of {MAX_BRANCH_WORK:,} on panels allows"
                )
            kernel = self._kernel(point.panels, point.eigenvalue)
            needed = kernel.move_to(point.eigenvalue, point.y, t, shift, TIGHT, tolerance)
            if not needed <= _MOST_GROWTH * len(point.y) + 1000:
                raise _SingularError
            if needed > self.most_panels:
                raise BudgetError(f"u and N(u) need more panels than the limit of {self.most_panels:,}")
            return Attempt((point, kernel), point.panels.edges, kernel.parts)

        try:
            return refine_until_resolved(point, attempt, _on_finer_panels, "The eigenfunction", KINKED_ROUNDS)
        except _SingularError:
            return None


def _on_finer_panels(point: Solution, found: "Attempt[tuple[Solution, Linearisation]]") -> Solution:
    finer = split(point.panels, found.parts)
    owner = np.arange(len(found.parts)).repeat(found.parts.astype(np.int64))
    # From the values, since a guess need not solve the equation that the kernel's series are integrals of.
    values = sample(point.panels.edges, point.y @ TO_COEFFICIENTS, finer.edges, owner)
    return Solution(finer, point.eigenvalue, np.ascontiguousarray(values.swapaxes(0, 1)))
