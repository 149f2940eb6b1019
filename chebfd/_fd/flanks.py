"""Long steps for an excited state of a strongly repulsive problem.

The series in t is limited by the cloud's sharp edges, which move. But the flanks, beyond the outermost
zeros, are unique. So a step goes as far as the series converges between those zeros, and the flanks are
found afresh.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._linear.panels import Panels
from .._linear.solution import Solution, U
from .corrections import CorrectionSolver, TaylorTerms
from .footprint import Footprint, Guess, beside_zeros, crosses_zero, values_on
from .thomas_fermi import PHASE, SMOOTHNESS, Repulsion

_BESIDE_A_ZERO = 1e-3  # Of the largest u. If it is smaller beside some zero, that lies in a barrier.
_SETTLED = 1e-4  # Newton's next step squares this.
_MOST_STEPS = 10
_ROUGHEST = 1e-3  # As a step's tolerance. The zeros magnify its errors.
_LOST = 1e3  # In tolerances. Beside the core, a last term may be a little larger than in it.
_HOLDING = 1e-5  # Of λ. Taken from the linearisation's potential, it keeps the zeros from being thrown far.


class Core(NamedTuple):
    """The panels from a state's first zero to its last, and the relative size of each term on every panel."""

    first: int
    last: int
    local_sizes: Array  # (term, panel)
    sizes: list[float]  # Of each term in the core, with that of λ.

    def reach(self, terms: TaylorTerms, s: float, count: int, tolerance: float) -> tuple[float, float]:
        """The interval that goes halfway from the core to where so many terms fail to converge at s."""
        (lost,) = (self.local_sizes[count - 1] * s ** (count - 1) > _LOST * tolerance).nonzero()
        edges = terms.panels.edges
        before, after = lost[lost < self.first], lost[lost > self.last]
        lo = (edges[before[-1] + 1] + edges[self.first]) / 2 if len(before) else edges[0]
        hi = (edges[after[0]] + edges[self.last + 1]) / 2 if len(after) else edges[-1]
        return float(lo), float(hi)


def core_of(terms: TaylorTerms, zeros: int) -> Core | None:
    """None unless each of the zeros has a panel of its own, on which u is large."""
    count = len(terms.sizes)
    u = terms.y[0, :, U]
    height = abs(u).max()
    (at,) = (crosses_zero(u) & (abs(u).max(axis=1) > _BESIDE_A_ZERO * height)).nonzero()
    if len(at) != zeros:
        return None
    local_sizes = abs(terms.y[:count, :, U, 1::5]).max(axis=2) / height
    sizes = local_sizes[:, at[0] : at[-1] + 1].max(axis=1)
    sizes += abs(terms.eigenvalues[:count]) / (abs(terms.eigenvalues[0]) + terms.panels.mesh.unit)
    return Core(int(at[0]), int(at[-1]), local_sizes, sizes.tolist())


def with_new_flanks(
    guess: Solution,
    kept: tuple[float, float],
    t: float,
    repulsion: Repulsion,
    solver: CorrectionSolver,
    footprint: Footprint,
) -> Solution | None:
    """The guess on the interval that is `kept`, and beyond it the state that Newton's method finds.

    The zeros can shift at almost no cost, so the guess is put back after each step until the flanks rest.
    """
    inside = (kept[0] <= guess.panels.edges[:-1]) & (guess.panels.edges[1:] <= kept[1])
    u = guess.y[inside, U]

    def with_profile(panels: Panels) -> Array:
        y = repulsion.profile(panels, guess.eigenvalue, t)
        y *= np.sign(np.where(panels.edges[:-1] < kept[0], u[0, 1], u[-1, -2]))[:, None, None]
        return _with_core(Solution(panels, guess.eigenvalue, y), guess, kept).y

    cuts = np.union1d(beside_zeros(guess), kept)
    panels = footprint.panels(guess.eigenvalue, t, Guess(with_profile, SMOOTHNESS, PHASE, cuts))
    state = Solution(panels, guess.eigenvalue, with_profile(panels))
    change = 1.0
    for _ in range(_MOST_STEPS):
        tolerance = min(change / 100, _ROUGHEST)
        if (found := solver.newton_step(state, t, -_HOLDING * abs(state.eigenvalue), tolerance)) is None:
            return None
        before = state.y if found.solution.panels is state.panels else values_on(state, found.solution.panels)
        state = _with_core(found.solution._replace(y=found.solution.y.copy()), guess, kept)
        change = abs(state.y[:, U] - before[:, U]).max() / abs(before[:, U]).max()
        if not _SETTLED < change < 1:
            return found.solution if change <= _SETTLED else None
    return None


def _with_core(state: Solution, guess: Solution, kept: tuple[float, float]) -> Solution:
    edges = state.panels.edges
    first = int(edges[1:-1].searchsorted(kept[0], "right"))
    last = int(edges[1:-1].searchsorted(kept[1])) + 1
    state.y[first:last] = values_on(guess, replace(state.panels, edges=edges[first : last + 1]))
    return state
