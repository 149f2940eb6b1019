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
from .._types import EPS, Array, Number
from . import adomian
from .linearisation import Linearisation, eigenvalue_error, linearise, respond
from .recursion import Terms, corrections

_RANK = 20
# A step may be off by this much, since one Newton correction squares it.
_TOLERANCE = 1e-9
_SETTLED = 10 * _TOLERANCE
# The damping and the most steps of each attempt; the sign that suits is not known beforehand.
_ATTEMPTS = ((0.0, 120), (-1e-5, 400), (1e-5, 400), (0.0, 1000))


class _Point(NamedTuple):
    """A solution at some t, with N's expansion about it, and the linearisation."""

    solution: Solution
    taylor: Array
    system: Linearisation
    source: Array  # t times N, and times its gross size.
    slope: Array  # What N adds to the linearisation's potential.


# The last point of Newton's method, the solution, and the relative size of the last correction.
_Corrected = tuple[_Point, Solution, float]


class Found(NamedTuple):
    """An eigenpair, its series, its eigenvalue's error, and the relative size of the last correction."""

    solution: Solution
    series: Series
    error: float
    change: float


def follow(linear: Solution, tape: Tape, normalisation: Normalisation) -> Found:
    """The eigenpair that grows out of `linear`.

    A soliton far from everything else can shift at almost no cost, so that rounding moves it. If that
    spoils the path, it is taken again with the linearisation shifted, which holds such a mode still.
    """
    found, failures = [], []
    for damping, steps in _ATTEMPTS:
        try:
            found.append(Branch(tape, normalisation, damping=damping)(linear, steps))
            if found[-1].change <= _SETTLED:
                break
        except ConvergenceError as failure:
            failures.append(failure)
    if not found:
        raise failures[-1]
    return min(found, key=lambda result: result.change)


class Branch:
    """Follows a branch. The linearisation is shifted by `damping` times how far λ has moved."""

    def __init__(
        self, tape: Tape, normalisation: Normalisation, tolerance: float = _TOLERANCE, damping: float = 0.0
    ) -> None:
        self.tape, self.normalisation, self.tolerance, self.damping = tape, normalisation, tolerance, damping
        self.shift = 0.0

    def __call__(self, linear: Solution, steps: int) -> Found:
        with np.errstate(all="ignore"):
            if (point := self._linearised(linear, 0.0, _RANK)) is None:
                raise ConvergenceError(
                    f"N is not finite for every u up to {abs(linear.y[0]).max():.3g}, which its "
                    "eigenfunction reaches without N; reduce the amplitude"
                )
            t, h, path = 0.0, 1.0, []
            for _ in range(steps):
                base = point.solution
                path.append((t, base.eigenvalue))
                if (step := self._step(point, t, h, linear.eigenvalue)) is None:
                    break
                target, (point, solution, change) = step
                if target == 1:
                    return self._finish(point, solution, change)
                if (point := self._linearised(solution, target, _RANK)) is None:
                    break
                t, h = target, min(4 * (target - t), 1 - target)
        raise ConvergenceError(
            f"its branch {_fate(path)} at t={t:.6g} on the way from the linear problem (t=0) to the full N "
            f"(t=1), where λ={base.eigenvalue:.6g} and max|u|={abs(base.y[0]).max():.3g}; weaken N or "
            "reduce the amplitude"
        )

    def _step(self, point: _Point, t: float, h: float, start: Number) -> tuple[float, _Corrected] | None:
        """Go as far towards t + h as the series allows. None if that is nowhere."""
        terms = corrections(point.system, point.solution, self.tape, point.taylor, t, h, self.tolerance)
        s = reach = _reach(terms.sizes, self.tolerance)
        while s * h >= min(1e-7 * t, 1 - t) and s > 1e-6 * reach:
            target = 1.0 if s * h >= 1 - t else t + s * h
            guess = _sum(point.solution, terms, s)
            self.shift = self.damping * abs(guess.eigenvalue - start)
            if corrected := self._correct(guess, target):
                return target, corrected
            s /= 2
        return None

    def _finish(self, point: _Point, solution: Solution, change: float) -> Found:
        error = eigenvalue_error(point.system, solution, point.source[1])
        if change > _SETTLED or self.damping:
            error += 4 * abs(solution.eigenvalue - point.solution.eigenvalue)
        point.source[0] += point.slope * (solution.y[0] - point.solution.y[0])
        return Found(solution, to_series(solution, point.source)[0], error, change)

    def _linearised(self, solution: Solution, t: float, rank: int = 1) -> _Point | None:
        """Refine the panels until they suit the solution, and linearise. None if that cannot be done."""
        for _ in range(12):
            panels, eigenvalue, y = solution
            taylor = adomian.begin(self.tape, y[0], rank)
            value, slope = taylor[self.tape.output, :2].reshape(y.shape)
            source = np.empty_like(y)
            source[0], source[1] = value, self.tape.gross(taylor[:, 0]).reshape(value.shape)
            source *= t
            slope = t * slope + self.shift * panels.values[W] if self.shift else t * slope
            if not np.isfinite(g := panels.potential(eigenvalue) + slope).all():
                return None
            series, parts, total = to_series(solution, source)
            if total > len(parts):  # Where u is tiny, the last step's error may be all that there is.
                sizes = abs(series.coefficients)
                parts[(sizes[:, :, -2:] <= EPS * sizes.max(axis=(0, 2))[:, None]).all(axis=(1, 2))] = 1
            total = count_parts(panels, g, 1.2 * TIGHT, parts)
            if total == len(parts):
                system = linearise(solution, g, self.normalisation)
                return system and _Point(solution, taylor, system, source, slope)
            if total > 64 * len(parts):
                return None
            panels = split(panels, parts, total)
            solution = Solution(panels, eigenvalue, sample(*series, panels.edges))
        return None

    def _correct(self, solution: Solution, t: float) -> _Corrected | None:
        """Newton's method. None if the start was so far off that the result could lie on another branch."""
        norm, before = self.normalisation.norm, np.inf
        for iteration in range(12):
            if (point := self._linearised(solution, t)) is None:
                return None
            panels, eigenvalue, old = point.solution
            y, integral = np.zeros(old.shape, old.dtype), 0 * eigenvalue
            y[1] = point.source[0] - point.slope * old[0]
            if norm:
                integral = norm**2 + (panels.measure() * panels.values[W] * old[0] ** 2).sum()
            shift = respond(point.system, y[0], y[1], 1.0, integral)
            heights, moves = abs(y[0]).max(axis=1), abs(y[0] - old[0]).max(axis=1)
            change = moves.max() / heights.max() + abs(shift) / (abs(eigenvalue) + panels.mesh.unit)
            if not change < 1e-3:
                return None
            solution = Solution(panels, eigenvalue + shift, y)
            stalled, before = change > before / 4, change
            # Each pass also gains some 15 digits where u is tiny, which its zeros there depend on.
            settled = t < 1 or iteration == 11 or (moves <= 1e-3 * heights + 1e-280).all()
            if (stalled or (change <= _SETTLED and not (self.damping and t == 1))) and settled:
                skipped = not panels.half.all() and heights[panels.half == 0].max() > 1e-200 * heights.max()
                return None if skipped else (point, solution, change)
        return None


def _fate(path: list[tuple[float, Number]]) -> str:
    """How a path of (t, λ) ends. Towards a fold, λ settles like the square root of the distance in t."""
    end, last = path[-1]
    far, near = (
        next((x for t, x in reversed(path) if end - t > gap * end), path[0][1]) for gap in (1e-2, 1e-4)
    )
    return "blows up" if abs(last - near) > abs(near - far) / 2 else "folds back"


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
