"""The paper's (4): a problem split into a base with piecewise constant coefficients, and t times the rest."""

from typing import NamedTuple

from .._base.types import Array
from .._chebyshev.grid import Grid
from .._inputs.interfaces import Links
from .._inputs.nonlinearity import Tape


class Splitting(NamedTuple):
    """On panels, in doubles or with more digits. Coefficients have the shape (R or Q or W, panel, ...)."""

    grid: Grid
    edges: Array
    half: Array  # Of each panel's width.
    links: Links
    measure: Array  # Quadrature weights for the inner product, apart from w.
    series: Array  # The whole coefficients.
    base: Array  # The base's constants, with a last axis of length 1.
    change: Array  # The rest, at the points.
    g: Array  # At the points.
    tape: Tape
