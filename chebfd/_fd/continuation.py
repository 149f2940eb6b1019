"""A nonlinear eigenpair: the FD series for t N, restarted along the way from t = 0 to 1.

Each step stays inside the series' radius of convergence. A bend that is too sharp for the series to see
changes the sign of the linearisation's determinant, or the number of zeros, and is gone round.
"""

import math
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, NoReturn

from .._base.errors import ConvergenceError
from .._base.types import Array, Number
from .._eigenvalues.counter import Start
from .._linear.solution import Solution, U
from .bends import round_the_bend
from .corrections import BudgetError, Correction, CorrectionSolver, TaylorTerms
from .flanks import core_of, with_new_flanks
from .footprint import Footprint, flipped_part, reaches_a_cut, sign_changes
from .newton import CONVERGED, ON_THE_WAY, settle
from .thomas_fermi import Repulsion, repulsion_of

_STEP_TOLERANCE = 1e-5  # The last terms of a step's series. Newton's method squares that.
_FIRST_ORDER_STEP = 0.1  # The relative change in a step, if N has no series.
_MOST_CORRECTION = 0.02  # A larger one may lead onto another branch.
_SHORT = 1e-3  # Of t: a step across a crossing is made at least this short.
_SLOW = 0.15  # Of t: with shorter steps than this, it pays to find the flanks afresh.
_STALLED = 1e-6  # Of t.
_BLOWN_UP = 1.5  # Growth of u, while t stays where it is to within a stall.
_LEAKED = 1e-7  # Of the distance to the continuum without N.
_LEAKING = 1e-4  # The same, for a branch that stalls there as its tail spreads.
# A soliton far from everything else can shift at almost no cost, so that rounding moves it. Adding one of
# these, times how far λ has moved, to the linearisation's potential holds such a mode still.
_DAMPINGS = (0.0, -1e-5, 1e-5)


class EndOfBranchError(ConvergenceError):
    """The branch is shown not to reach t = 1."""


class Point(NamedTuple):
    state: Solution
    t: float


def follow(linear: Solution, start: Start, solver: CorrectionSolver, footprint: Footprint) -> Correction:
    """The eigenpair that grows out of `linear`."""
    solver.begin(linear)
    found = []
    failures = []
    for damping in _DAMPINGS:
        try:
            result = Branch(solver, footprint, linear, start, damping).follow(Point(linear, 0.0))
        except ConvergenceError as failure:
            failures.append(failure)
            if isinstance(failure, EndOfBranchError | BudgetError):
                break
        else:
            if result.change > CONVERGED and not damping:
                result = _held_still(result, start, solver)
            if result.change <= CONVERGED:
                return result
            found.append(result)
    if not found:
        raise failures[-1] if isinstance(failures[-1], EndOfBranchError) else failures[0]
    return min(found, key=lambda result: result.change)


def _held_still(found: Correction, start: Start, solver: CorrectionSolver) -> Correction:
    """A state that rounding keeps moving, settled where it stands if a damping does that."""
    shift = _DAMPINGS[1] * abs(found.solution.eigenvalue - start.value)
    with suppress(BudgetError):
        held = settle(solver, found.solution, 1, doubt=found.change, limit=_MOST_CORRECTION, shift=shift)
        if held and held.change < found.change:
            return held
    return found


class Branch:
    """One attempt to follow a branch."""

    def __init__(
        self, solver: CorrectionSolver, footprint: Footprint, linear: Solution, start: Start, damping: float
    ) -> None:
        self.solver = solver
        self.footprint = footprint
        self.linear = linear
        self.start = start
        self.damping = damping
        self.zeros = None if linear.panels.mesh.has_jumps else sign_changes(linear)

    def follow(self, point: Point) -> Correction:
        """From a point on the branch to t = 1."""
        self.point = self.resting = point
        try:
            h = 1 - point.t
            while True:
                before = self.point.t
                if (found := self._advance(h)) and self.point.t == 1:
                    return found
                self._require_alive()
                h = math.copysign(
                    min(4 * abs(self.point.t - before), abs(1 - self.point.t)), 1 - self.point.t
                )
        except BudgetError as error:
            self._stop(f"cannot be followed further, since {error},", BudgetError)

    def _advance(self, h: float) -> Correction | None:
        """Move the point by as much of h as is safe, and return the last Newton step; or round a bend."""
        base, t = self.point
        terms = self.solver.taylor_terms(base, t, h, self._shift(base.eigenvalue), ON_THE_WAY)
        if terms is None:
            if t == 0:
                raise EndOfBranchError(
                    f"N is not finite for every u up to {abs(base.y[:, U]).max():.3g}, which its "
                    "eigenfunction reaches without N; reduce the amplitude"
                )
            self._stop("reaches a point where N is not finite or the linearisation is singular")
        s, count = _reach(terms.sizes, _STEP_TOLERANCE)
        if s < 1 and 0 < s * h < _SLOW * t and (found := self._stride(terms, h, s)):
            return found
        while s * abs(h) >= min(_STALLED * t, abs(1 - t)) and s > 1e-200:
            target = 1.0 if s * abs(h) >= abs(1 - t) else t + s * h
            found = self._corrected(terms, s, count, target)
            if found and not self._is_crossing(terms, found):
                self.point = Point(found.solution, target)
                return found
            if found and s * abs(h) <= _SHORT * t:
                if (faint := flipped_part(base, found.solution)) is not None:
                    self._bend(base, faint)
                    return None
                if self._is_symmetric_crossing(terms, found, s):
                    self.point = Point(found.solution, target)
                    return found
            s /= 2
        self._bend(terms.at(0, 1), terms.y[1] * math.copysign(1, h))
        return None

    @cached_property
    def _repulsion(self) -> Repulsion | None:
        model = self.solver.model
        assert model.tape is not None
        is_eligible = self.zeros and model.tape.is_odd and model.mesh.phase is None
        return repulsion_of(model, self.linear) if is_eligible else None

    def _stride(self, terms: TaylorTerms, h: float, usual: float) -> Correction | None:
        """Move the point as far as the series converges between its zeros, if that is much further."""
        if self._repulsion is None or (core := core_of(terms, self.zeros or 0)) is None:
            return None
        t = self.point.t
        s, count = _reach(core.sizes, _STEP_TOLERANCE)
        target = 1.0 if s * h >= 1 - t else t + s * h
        guess = terms.at(s, count)
        if s < 2 * usual or not guess.eigenvalue < self.footprint.continuum(target):
            return None
        kept = core.reach(terms, s, count, _STEP_TOLERANCE)
        whole = with_new_flanks(guess, kept, target, self._repulsion, self.solver, self.footprint)
        found = whole and settle(self.solver, whole, target, doubt=_STEP_TOLERANCE, limit=_MOST_CORRECTION)
        if not found or self._is_crossing(terms, found) or reaches_a_cut(found.solution):
            return None
        self.point = Point(found.solution, target)
        return found

    def _corrected(self, terms: TaylorTerms, s: float, count: int, target: float) -> Correction | None:
        guess = terms.at(s, count)
        if not guess.eigenvalue.real < self.footprint.continuum(target):
            return None
        moved = self.footprint.moved(guess, target)
        doubt = terms.sizes[count - 1] * s ** (count - 1) + 1e-3 * (moved is not guess)
        shift = self._shift(guess.eigenvalue)
        found = settle(self.solver, moved, target, doubt=doubt, limit=_MOST_CORRECTION, shift=shift)
        return found if found and found.solution.eigenvalue.real < self.footprint.continuum(target) else None

    def _keeps_zeros(self, state: Solution) -> bool:
        return self.zeros is None or sign_changes(state) == self.zeros

    def _is_crossing(self, terms: TaylorTerms, found: Correction) -> bool:
        """Whether a step has passed a point at which the branch meets, or nearly meets, another."""
        is_real = not isinstance(found.solution.eigenvalue, complex)
        turned = is_real and not self.damping and found.orientation != terms.orientation
        return turned or (found.settled and not self._keeps_zeros(found.solution))

    def _is_symmetric_crossing(self, terms: TaylorTerms, found: Correction, s: float) -> bool:
        """Whether the series shows no bend beyond what rounding makes, which must not steer the path."""
        mixing = self.start.error / max(self.start.gap, abs(found.solution.eigenvalue - self.start.value))
        is_straight = self.solver.rank == 1 or s <= _reach(terms.sizes, max(ON_THE_WAY, 100 * mixing))[0]
        return is_straight and self._keeps_zeros(found.solution)

    def _bend(self, base: Solution, direction: Array) -> None:
        bend = round_the_bend(self.solver, base, self.point.t, direction) if self.point.t else None
        if bend is None or not self._keeps_zeros(bend.state):
            self._require_bound(_LEAKING)
            self._stop("cannot be told from a neighbour, or Newton's method fails to converge,")
        self.point = Point(bend.state, bend.t)
        if bend.folds:
            self._stop("folds back", EndOfBranchError)

    def _require_alive(self) -> None:
        state, t = self.point
        self._require_bound(_LEAKED)
        if abs(t - self.resting.t) > 10 * _STALLED * t:
            self.resting = self.point
        elif abs(state.y[:, U]).max() > _BLOWN_UP * abs(self.resting.state.y[:, U]).max():
            self._stop("blows up", EndOfBranchError)

    def _require_bound(self, share: float) -> None:
        """Stop if no more than this share is left of the binding without N."""
        continuum = self.footprint.continuum(self.point.t)
        if continuum == math.inf:
            return
        binding = self.footprint.continuum(0) - self.start.value
        if continuum - self.point.state.eigenvalue < share * binding:
            self._stop(f"leaks into the continuum, which starts at {continuum:.6g},", EndOfBranchError)

    def _shift(self, eigenvalue: Number) -> float:
        return float(self.damping * abs(eigenvalue - self.start.value))

    def _stop(self, fate: str, kind: type[ConvergenceError] = ConvergenceError) -> NoReturn:
        state, t = self.point
        raise kind(
            f"its branch {fate} at t={t:.6g} on the way from the linear problem (t=0) to the full N (t=1), "
            f"where λ={state.eigenvalue:.6g} and max|u|={abs(state.y[:, U]).max():.3g}; weaken N or reduce "
            "the amplitude"
        ) from None


def _reach(sizes: list[float], tolerance: float) -> tuple[float, int]:
    """The largest s ≤ 1 at which some three terms running are below the tolerance, and how many to sum."""
    if sizes[-1] + sizes[-2] < ON_THE_WAY:
        return 1.0, len(sizes)
    if len(sizes) == 2 and sizes[1] < math.inf:
        return min(1.0, _FIRST_ORDER_STEP / (sizes[1] + 1e-300)), 2
    radii = [
        (tolerance / (size + 1e-300)) ** (1 / j) for j, size in enumerate(sizes) if j and size < math.inf
    ]
    counts = range(min(3, len(radii)), len(radii) + 1)
    return max((min(1.0, *radii[max(j - 3, 0) : j]), j + 1) for j in counts) if radii else (0.0, 1)
