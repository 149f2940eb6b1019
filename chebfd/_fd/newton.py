"""Newton's method for the problem with t N, from a good guess."""

import math

from .._linear.solution import Solution
from .corrections import TO_ROUNDING, Correction, CorrectionSolver

CONVERGED = 1e-8  # After a step of this size, the next would be rounding.
ON_THE_WAY = 1e-9  # The tolerance of the series before t = 1.
_CONVERGED_ON_THE_WAY = 1e-6
_SMOOTH = 1e-4  # After a step of this size, no roughness of the guess is left.
_MOST_STEPS = 40  # Each gains some 15 digits where u is tiny, which its zeros there depend on.


def settle(
    solver: CorrectionSolver, guess: Solution, t: float, *, doubt: float, limit: float, shift: float = 0.0
) -> Correction | None:
    """The eigenpair near a guess that is off by about `doubt`. None if steps exceed `limit`, or stall."""
    before = earlier = math.inf
    for step in range(_MOST_STEPS):
        is_final = t == 1 and doubt < _SMOOTH
        tolerance = TO_ROUNDING if is_final else min(max(ON_THE_WAY, doubt / 10), 1.0)
        found = solver.newton_step(guess, t, shift, tolerance)
        if found is None or not found.change < limit:
            return None
        if (is_final or t != 1) and (found.settled or step == _MOST_STEPS - 1):
            # With a shift the convergence is linear, and at the end it has to run its course.
            if found.change <= (CONVERGED if t == 1 else _CONVERGED_ON_THE_WAY) and not (shift and t == 1):
                return found
            # A soliton that shifts easily takes one step to settle from the square of the guess's error.
            if earlier / 16 < found.change < _SMOOTH:
                return found._replace(error=found.error + 4 * abs(found.step))
        earlier, before = before, found.change if is_final or t != 1 else math.inf
        guess, doubt = found.solution, found.change
    return None
