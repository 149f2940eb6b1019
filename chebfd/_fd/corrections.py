"""Series in t and Newton steps for the problem with t N. `_kernels/corrections.pxi` has the formulas."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array, Number
from .._chebyshev.piecewise import sample
from .._linear.panels import TIGHT, Panels, split
from .._linear.solution import Series, Solution
from .._mesh.model import Model
from .._mesh.refinement import Attempt, refine_until_resolved

if TYPE_CHECKING:
    from .._kernels import Linearisation

RANK = 20  # Of one series. More terms would lengthen a step by less than they cost.
_PHASE = 1.2 * TIGHT  # With some slack, so that panels cut for the linear problem serve while N is weak.
_MOST_GROWTH = 64  # A guess that needs so many times the panels has gone astray.


class TaylorTerms(NamedTuple):
    """The terms in s of an eigenpair, and their sizes relative to the first."""

    panels: Panels
    eigenvalues: Array
    y: Array
    sizes: list[float]

    def at(self, s: float, count: int) -> Solution:
        """The sum of the first so many."""
        kernels = self.panels.kernels(self.eigenvalues[0])
        return Solution(self.panels, *kernels.sum_terms(self.eigenvalues, self.y, count, s))


class Correction(NamedTuple):
    """A step of Newton's method. Before t = 1 the series is the guess's, and the error is left at zero."""

    solution: Solution
    series: Series
    step: Number  # In λ.
    change: float  # Its relative size.
    settled: bool  # Whether it was small on every panel, beside u there.
    error: float  # Of λ.


class _SingularError(ConvergenceError):
    """N overflows, or the linearisation is singular."""


class CorrectionSolver:
    """Expands and corrects eigenpairs of one problem, on one thread.

    Each method gives None if the problem cannot be linearised there. `shift` times w is added to the
    linearisation's potential.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.latest: tuple[Panels, type, Linearisation] | None = None

    def taylor_terms(
        self, base: Solution, t: float, h: float, tolerance: float, shift: float
    ) -> TaylorTerms | None:
        """The series from t to t + s h, until two terms running are below the tolerance."""
        if (found := self._linearised(base, t, shift)) is None:
            return None
        base, linearisation = found
        return TaylorTerms(base.panels, *linearisation.taylor_terms(h, tolerance))

    def newton_step(self, guess: Solution, t: float, shift: float) -> Correction | None:
        if (found := self._linearised(guess, t, shift)) is None:
            return None
        guess, linearisation = found
        y, step, change, settled, error = linearisation.newton_step()
        solution = Solution(guess.panels, guess.eigenvalue + step, y)
        series = Series(guess.panels.edges, linearisation.coefficients)
        return Correction(solution, series, step, change, settled, error)

    def _kernel(self, point: Solution) -> "Linearisation":
        panels, kind = point.panels, type(point.eigenvalue)
        if self.latest is None or self.latest[0] is not panels or self.latest[1] is not kind:
            kernels = panels.kernels(point.eigenvalue)
            self.latest = (
                panels,
                kind,
                kernels.Linearisation(panels, self.model.normalisation, self.model.tape, RANK),
            )
        return self.latest[2]

    def _linearised(self, point: Solution, t: float, shift: float) -> "tuple[Solution, Linearisation] | None":
        """The point on panels that resolve it, and the problem linearised there."""

        def attempt(point: Solution) -> "Attempt[tuple[Solution, Linearisation]]":
            kernel = self._kernel(point)
            needed = kernel.move_to(point.eigenvalue, point.y, t, shift, _PHASE)
            if not needed <= _MOST_GROWTH * len(point.y):
                raise _SingularError("")
            return Attempt((point, kernel), point.panels.edges, kernel.parts)

        try:
            return refine_until_resolved(point, attempt, _on_finer_panels, "The eigenfunction")
        except _SingularError:
            return None


def _on_finer_panels(point: Solution, found: "Attempt[tuple[Solution, Linearisation]]") -> Solution:
    finer = split(point.panels, found.parts)
    values = sample(point.panels.edges, found.result[1].coefficients, finer.edges)
    return Solution(finer, point.eigenvalue, np.ascontiguousarray(values.swapaxes(0, 1)))
