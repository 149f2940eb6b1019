"""Guesses for a strongly repulsive problem, in which g ≥ 0 and N(u) / u increases.

There u is unique wherever it has no zero, and near the root of t g N(u) / u = λ w - q. So Newton's method
may start from that profile, and no path has to be followed for it.
"""

from typing import NamedTuple

import numpy as np

from .._base.types import EPS, Array
from .._kernels import REAL
from .._linear.panels import Panels
from .._linear.solution import Solution, U
from .._mesh.coefficients import G
from .._mesh.model import Model

_HEIGHTS = 2.0 ** np.linspace(-24, 1, 201)  # Of the largest u without N.
SMOOTHNESS = 1e-5  # Of a profile, which has a faint kink at each of those heights.
PHASE = (
    1.25  # Where u would turn by this without N, a cubic N lets a correction grow as far as a panel allows.
)


class Repulsion(NamedTuple):
    """N(u) / u has these levels at these heights of u."""

    heights: Array
    levels: Array

    def profile(self, panels: Panels, eigenvalue: float, t: float) -> Array:
        return REAL.ThomasFermi(panels, self.heights, t * self.levels).state(eigenvalue)


def repulsion_of(model: Model, linear: Solution) -> Repulsion | None:
    """None unless the problem is of that kind, as far as twice the height of this state without N."""
    mesh, (_, norm), tape, _ = model
    assert tape is not None
    if mesh.has_jumps or not norm:
        return None
    g = linear.panels.values[G]
    keeps_positive = not len(mesh.interfaces) or (
        (mesh.gain == 1).all() and mesh.links.matrices[:, 0, 1].min() >= 0
    )
    if not (keeps_positive and g.item(g.argmin()) >= -EPS * g.item(g.argmax())):
        return None
    sizes = abs(linear.y[:, U])
    heights = sizes.item(sizes.argmax()) * _HEIGHTS
    levels = tape(heights) / heights
    increases = levels[:-1] <= levels[1:] + 4 * EPS * abs(levels[1:])
    return Repulsion(heights, levels) if np.count_nonzero(increases) == len(increases) else None
