"""A nonlinear eigenpair: the FD series for t N, restarted along the way from t = 0 to 1.

Each step stays well inside the series' radius of convergence, which keeps it on its branch.
"""

import math

from .._base.errors import ConvergenceError
from .._base.types import Number
from .._eigenvalues.counter import Start
from .._linear.solution import Solution, U, to_series
from .corrections import Correction, CorrectionSolver, TaylorTerms
from .nodal import filled, sign_changes

_PASSES = 40
# A step may be off by this much, since one Newton correction squares it.
_TOLERANCE = 1e-9
_SETTLED = 10 * _TOLERANCE
# Each attempt's damping, of either sign; whether it watches the zeros; and its most steps.
_ATTEMPTS = (
    (0.0, False, 120),
    (0.0, True, 400),
    (-1e-5, False, 400),
    (1e-5, False, 400),
    (-1e-5, True, 1500),
    (0.0, False, 1000),
)
_STRAYS = "its branch cannot be followed past the level of a well in which u is faint; lower the barrier"


def follow(linear: Solution, start: Start, solver: CorrectionSolver) -> Correction:
    """The eigenpair that grows out of `linear`.

    A soliton far from everything else can shift at almost no cost, so that rounding moves it. If that
    spoils the path, it is taken again with the linearisation shifted, which holds such a mode still.
    If the zeros change, it is taken again with an eye on them; such a path also knows best where it ends.
    """
    found = []
    failures: dict[bool, ConvergenceError] = {}
    zeros = None if linear.panels.mesh.has_jumps else sign_changes(linear)
    for damping, watchful, steps in _ATTEMPTS:
        if watchful and zeros is None:
            continue
        try:
            result = Branch(solver, start, damping, zeros if watchful else None)(linear, steps)
        except ConvergenceError as failure:
            failures[watchful] = failures.get(True, failure) if watchful else failure
            continue
        if zeros is None or not result.settled or sign_changes(result.solution) == zeros:
            if result.change <= _SETTLED:
                return result
            found.append(result)
    if not found:
        raise failures.get(True) or failures.get(False) or ConvergenceError(_STRAYS)
    return min(found, key=lambda result: result.change)


class Branch:
    """Follows a branch. The linearisation is shifted by `damping` times how far λ has moved.

    Each step is `stride` times as long as the series allows. If `zeros` is given, each must keep so many.
    """

    def __init__(
        self,
        solver: CorrectionSolver,
        start: Start,
        damping: float = 0.0,
        zeros: int | None = None,
        stride: float = 1.0,
    ) -> None:
        self.solver, self.start, self.damping, self.zeros, self.stride = solver, start, damping, zeros, stride

    def _tolerance(self, eigenvalue: Number) -> float:
        """Rounding mixes near eigenfunctions, which breaks a symmetry. What is no larger must not steer the
        path: it would turn a pitchfork into a bend, and lead onto the broken branch."""
        mixing = self.start.error / max(self.start.gap, abs(eigenvalue - self.start.value))
        return max(_TOLERANCE if self.zeros is None else 1e-6, 100 * mixing)

    def __call__(self, linear: Solution, steps: int) -> Correction:
        base, t, h, path = linear, 0.0, 1.0, []
        before = None if self.zeros is None else to_series(linear)
        for _ in range(steps):
            path.append((t, base.eigenvalue))
            series = self.solver.taylor_terms(base, t, h, _TOLERANCE, self._shift(base.eigenvalue))
            if series is None and t == 0:
                raise ConvergenceError(
                    f"N is not finite for every u up to {abs(linear.y[:, U]).max():.3g}, which its "
                    "eigenfunction reaches without N; reduce the amplitude"
                )
            if series is None or (step := self._step(series, t, h)) is None:
                break
            target, found = step
            if before is not None and sign_changes(found.solution) != self.zeros:
                if target - t > 1e-3 * target:
                    h = (target - t) / 2
                    continue
                guess = filled(before, found.solution)
                bent = guess and self._settle(self._correct(guess, target), target, 1.0)
                if bent is None or sign_changes((found := bent).solution) != self.zeros:
                    break
            if target == 1:
                return found
            before = before and found.series
            base, t, h = found.solution, target, min(4 * (target - t), 1 - target)
        raise ConvergenceError(
            f"its branch {_fate(path)} at t={t:.6g} on the way from the linear problem (t=0) to the full N "
            f"(t=1), where λ={base.eigenvalue:.6g} and max|u|={abs(base.y[:, U]).max():.3g}; weaken N or "
            "reduce the amplitude"
        )

    def _step(self, terms: TaylorTerms, t: float, h: float) -> tuple[float, Correction] | None:
        """Go as far towards t + h as the series allows. None if that is nowhere."""
        tolerance = self._tolerance(terms.eigenvalues[0])
        reach, count = _reach(terms.sizes, tolerance)
        s = reach if reach == 1 else reach * self.stride
        while s * h >= min(1e-7 * t, 1 - t) and s > 1e-6 * reach:
            target = 1.0 if s * h >= 1 - t else t + s * h
            first = self._correct(terms.at(s, count), target)
            if found := self._settle(first, target, max(1e-3, 10 * tolerance)):
                return target, found
            s /= 2
        return None

    def _correct(self, guess: Solution, t: float) -> Correction | None:
        return self.solver.newton_step(guess, t, self._shift(guess.eigenvalue))

    def _shift(self, eigenvalue: Number) -> float:
        return float(self.damping * abs(eigenvalue - self.start.value))

    def _settle(self, found: Correction | None, t: float, limit: float) -> Correction | None:
        """Newton's method from its first step. None if one exceeds `limit`, and so may leave the branch."""
        before = math.inf
        for iteration in range(_PASSES):
            if found is None or not found.change < limit:
                return None
            # With a shift the convergence is linear, and at the end it has to run its course.
            converged = found.change <= _SETTLED and not (self.damping and t == 1)
            # Each pass also gains some 15 digits where u is tiny, which its zeros there depend on.
            settled = found.settled or iteration == _PASSES - 1 or (t < 1 and self.zeros is None)
            if (converged or before / 4 < found.change < 1e-4) and settled:
                return found if converged else found._replace(error=found.error + 4 * abs(found.step))
            before, found = found.change, self._correct(found.solution, t)
        return None


def _fate(path: list[tuple[float, Number]]) -> str:
    """How a path of (t, λ) ends. Towards a fold, λ settles like the square root of the distance in t."""
    end, last = path[-1]
    far, near = (
        next((x for t, x in reversed(path) if end - t > gap * end), path[0][1]) for gap in (1e-2, 1e-4)
    )
    return "blows up" if abs(last - near) > abs(near - far) / 2 else "folds back"


def _reach(sizes: list[float], tolerance: float) -> tuple[float, int]:
    """The largest s ≤ 1 at which some three terms running are below the tolerance, and how many to sum."""
    if sizes[-1] + sizes[-2] < _TOLERANCE:
        return 1.0, len(sizes)
    radii = [
        (tolerance / (size + 1e-300)) ** (1 / j) for j, size in enumerate(sizes) if j and size < math.inf
    ]
    return (
        max((min(1.0, *radii[max(j - 3, 0) : j]), j + 1) for j in range(min(3, len(radii)), len(radii) + 1))
        if radii
        else (0.0, 1)
    )
