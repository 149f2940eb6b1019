"""Going round a sharp bend of a branch, with t as an unknown. That tells a corner from a fold."""

from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._linear.solution import Solution, U
from .corrections import CorrectionSolver
from .footprint import values_on

_DISTANCES = (1e-3, 3e-3, 1e-2, 3e-2)  # From the bend, as shares of the largest u.
_MOST_STEPS = 20
_ROUGH = 1e-3  # The guess has kinks where the direction is cut off.
_FINE = 1e-12
_CONVERGED = 1e-8
_TURNED = 1e-8  # A relative fall in t that is no rounding.


class Bend(NamedTuple):
    """A point beyond the bend; or, if the branch folds back, the point of greatest t that was seen."""

    state: Solution
    t: float
    folds: bool


def round_the_bend(solver: CorrectionSolver, base: Solution, t: float, direction: Array) -> Bend | None:
    """Move u along `direction` by growing distances, and find the t for each. None if that fails."""
    direction = direction * (abs(base.y[:, U]).max() / abs(direction[:, U]).max())
    state, covered = base, 0.0
    furthest = Bend(base, t, True)
    for distance in _DISTANCES:
        along = (
            direction if state.panels is base.panels else values_on(base._replace(y=direction), state.panels)
        )
        found = _at_distance(solver, state._replace(y=state.y + (distance - covered) * along), t, along)
        if found is None:
            return Bend(state, t, False) if covered else None
        (state, t), covered = found, distance
        if t < furthest.t * (1 - _TURNED):
            return furthest
        if t > furthest.t:
            furthest = Bend(state, t, True)
        if t >= 1:
            break
    return Bend(state, t, False)


def _at_distance(
    solver: CorrectionSolver, guess: Solution, t: float, along: Array
) -> tuple[Solution, float] | None:
    """Newton's method in u, λ and t, which keeps the component of u along the direction."""
    tolerance = _ROUGH
    for _ in range(_MOST_STEPS):
        tangent = solver.taylor_terms(guess, t, t, 0.0, tolerance, rank=1)
        if tangent is None:
            return None
        if tangent.panels is not guess.panels:
            along = values_on(guess._replace(y=along), tangent.panels)
            guess = tangent.at(0, 1)
        if (found := solver.newton_step(guess, t, 0.0, tolerance)) is None:
            return None
        weights = along[:, U] * guess.panels.half[:, None]
        share = float(
            np.vdot(weights, guess.y[:, U] - found.solution.y[:, U]).real
            / np.vdot(weights, tangent.y[1, :, U]).real
        )
        y = found.solution.y + share * tangent.y[1]
        change = abs(y[:, U] - guess.y[:, U]).max() / abs(y[:, U]).max() + abs(share)
        if not change < 0.5:
            return None
        guess = Solution(guess.panels, found.solution.eigenvalue + share * tangent.eigenvalues[1].item(), y)
        t *= 1 + share
        if change < _CONVERGED and tolerance == _FINE:
            return guess, t
        tolerance = _FINE if change < _ROUGH**2 else _ROUGH
    return None
