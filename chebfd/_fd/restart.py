"""A nonlinear eigenpair: the FD series for t N, restarted along the way from t = 0 to 1.

Each step stays well inside the series' radius of convergence, so it cannot leave its branch.
"""

from typing import NamedTuple

import numpy as np

from .._chebyshev import sample
from .._errors import ConvergenceError
from .._fundamental import Series, Solution, to_series
from .._mesh.mesh import W
from .._mesh.panels import TIGHT, count_parts, split
from .._problem.nonlinearity import Tape
from .._problem.problem import Normalisation
from .._types import Array
from . import adomian
from .linearisation import Linearisation, eigenvalue_error, linearise, respond
from .recursion import Terms, corrections

_RANK = 20
_STEPS = 3000
# A step may be off by this much, since one Newton correction squares it.
STEP_TOLERANCE = 1e-9


class _Point(NamedTuple):
    """A solution at some t, with N's expansion about it, the linearisation, and t (N, its gross size)."""

    solution: Solution
    taylor: Array
    system: Linearisation
    source: Array


class Branch:
    """Follows the branches of one nonlinear problem."""

    def __init__(self, tape: Tape, normalisation: Normalisation, tolerance: float = STEP_TOLERANCE) -> None:
        self.tape, self.normalisation, self.tolerance = tape, normalisation, tolerance

    def __call__(self, linear: Solution) -> tuple[Solution, Series, float]:
        """The eigenpair that grows out of `linear`, its series, and its eigenvalue's error."""
        with np.errstate(all="ignore"):
            point, t, h = self._linearised(linear, 0.0), 0.0, 1.0
            for _ in range(_STEPS):
                if point is None:
                    break
                terms = corrections(
                    point.system, point.solution, self.tape, point.taylor, t, h, self.tolerance
                )
                base, point, s = point.solution, None, _reach(terms.sizes, self.tolerance)
                while point is None and (s * h > 1e-7 * t or s * h == 1 - t) and s > 1e-200:
                    target = 1.0 if s * h >= 1 - t else t + s * h
                    if corrected := self._correct(_sum(base, terms, s), target):
                        point, solution, doubt = corrected
                        if target == 1:
                            error = eigenvalue_error(point.system, solution, point.source[1]) + doubt
                            return solution, to_series(solution, point.source)[0], error
                        point = point._replace(
                            solution=solution, taylor=adomian.begin(self.tape, solution.y[0], _RANK)
                        )
                        t, h = target, min(4 * s * h, 1 - target)
                    s /= 2
        raise ConvergenceError(self._diagnosis(linear, base if t else linear, t))

    def _linearised(self, solution: Solution, t: float) -> _Point | None:
        """Refine the panels until they suit the solution, and linearise. None if that cannot be done."""
        for _ in range(12):
            panels, eigenvalue, y = solution
            taylor = adomian.begin(self.tape, y[0], 1 if t else _RANK)
            value, slope = taylor[self.tape.output, :2].reshape(y.shape)
            source = np.empty_like(y)
            source[0], source[1] = value, self.tape.gross(taylor[:, 0]).reshape(value.shape)
            g = panels.potential(eigenvalue) + t * slope
            if not np.isfinite(g).all():
                return None
            source *= t
            series, parts, _ = to_series(solution, source)
            total = count_parts(panels, g, 1.2 * TIGHT, parts)
            if total == len(parts):
                system = linearise(solution, g, self.normalisation)
                return system and _Point(solution, taylor, system, source)
            if total > 64 * len(parts):
                return None
            panels = split(panels, parts, total)
            solution = Solution(panels, eigenvalue, sample(*series, panels.edges))
        return None

    def _correct(self, solution: Solution, t: float) -> tuple[_Point, Solution, float] | None:
        """Newton's method: the last point, the solution, and any doubt that remains about its λ.

        None if the start was so far off that the result could lie on another branch.
        """
        norm, before = self.normalisation.norm, np.inf
        for iteration in range(12):
            if (point := self._linearised(solution, t)) is None:
                return None
            panels, eigenvalue, old = point.solution
            y = np.zeros_like(old)
            y[1] = point.source[0] - t * point.taylor[self.tape.output, 1].reshape(old[0].shape) * old[0]
            integral = (
                norm**2 + (panels.measure() * panels.values[W] * old[0] ** 2).sum()
                if norm
                else 0 * eigenvalue
            )
            shift = respond(point.system, y[0], y[1], 1.0, integral)
            heights, moves = abs(y[0]).max(axis=1), abs(y[0] - old[0]).max(axis=1)
            change = moves.max() / heights.max() + abs(shift) / (abs(eigenvalue) + panels.mesh.unit)
            if not change < 1e-3:
                return None
            solution = Solution(panels, eigenvalue + shift, y)
            stalled, before = change > before / 4, change
            # Each pass also gains some 15 digits where u is tiny, which its zeros there depend on.
            settled = t < 1 or iteration == 11 or (moves <= 1e-3 * heights + 1e-280).all()
            if (change <= 10 * STEP_TOLERANCE or stalled) and settled:
                if heights[panels.half == 0].max(initial=0) > 1e-200 * heights.max():
                    return None
                return point, solution, 4 * abs(shift) if change > 10 * STEP_TOLERANCE else 0.0
        return None

    def _diagnosis(self, linear: Solution, last: Solution, t: float) -> str:
        size, growth = (
            abs(last.y[0]).max(),
            abs(last.eigenvalue) / (abs(linear.eigenvalue) + linear.panels.mesh.unit),
        )
        with np.errstate(all="ignore"):
            if not np.isfinite(self.tape(last.y[0])).all():
                return f"N is not finite for every u of its eigenfunction, which reaches {size:.3g}; reduce the amplitude"
        fate = "blows up" if growth > 1e3 or size > 1e2 * abs(linear.y[0]).max() else "folds back"
        return (
            f"its branch {fate} at t={t:.6g} on the way from the linear problem (t=0) to the full N (t=1), "
            f"where λ={last.eigenvalue:.6g} and max|u|={size:.3g}; weaken N or reduce the amplitude"
        )


def _reach(sizes: Array, tolerance: float) -> float:
    """The largest s ≤ 1 at which the last terms are below the tolerance."""
    finite = sizes[np.isfinite(sizes)].tolist()
    if len(finite) == len(sizes) and finite[-1] + finite[-2] < tolerance:
        return 1.0
    ranks = range(max(len(finite) - 3, 1), len(finite))
    return min([1.0, *((tolerance / finite[j]) ** (1 / j) for j in ranks if finite[j])]) if ranks else 0.0


def _sum(base: Solution, terms: Terms, s: float) -> Solution:
    count = int(np.isfinite(terms.sizes).sum())
    powers, y = s ** np.arange(count), np.empty_like(base.y)
    y.reshape(2, -1)[:] = powers @ terms.u[:count], powers @ terms.v[:count]
    return Solution(base.panels, (powers @ terms.eigenvalue[:count]).item(), y)
