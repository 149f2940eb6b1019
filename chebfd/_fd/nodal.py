"""Without a jump, a branch keeps its number of zeros. That exposes a crossing too narrow for a series to see.

When λ passes a level of a well in which u is faint, the branch bends sharply and fills that well. A step
that goes straight on finds u still faint there, but with the other sign.
"""

import numpy as np

from .._chebyshev.piecewise import sample
from .._linear.solution import Series, Solution, U, V

_VISIBLE = 1e-250  # Of its largest value: below this, u is about to underflow.


def sign_changes(solution: Solution) -> int:
    panels = solution.panels
    u, v = solution.y[:, U], solution.y[:, V]
    # At a Dirichlet end, u is only a rounding of what the flux makes of it.
    clear = abs(u) > 1e-12 * panels.mesh.resistance * abs(v) + _VISIBLE * abs(u).max()
    negative = (u * panels.gain[:, None] < 0)[clear]
    return int(np.count_nonzero(negative[1:] != negative[:-1]))


def filled(before: Series, after: Solution) -> Solution | None:
    """A guess for the bent branch: `after`, with the faint part that changed sign put back and enlarged."""
    old = sample(*before, after.panels.edges).swapaxes(0, 1)
    heights = abs(old[:, U]).max(axis=1)
    flipped = (np.sign(old[:, U]) * np.sign(after.y[:, U]) < 0).mean(axis=1) > 0.5
    flipped &= (_VISIBLE * heights.max() < heights) & (heights < 1e-2 * heights.max())
    if not flipped.any():
        return None
    y = after.y.copy()
    y[flipped] = old[flipped] * (0.2 * heights.max() / heights[flipped].max())
    return after._replace(y=y)
