"""A solution on panels, as values and as series."""

from typing import NamedTuple

import numpy as np

from .._base.types import EPS, Array, Number
from .._inputs.interfaces import Links
from .panels import Panels

U, V = range(2)  # The parts of a solution: u, and the flux.


class Solution(NamedTuple):
    """An eigenvalue, and its eigenfunction at the points."""

    panels: Panels
    eigenvalue: Number
    y: Array  # (panel, U or V, point)


class Series(NamedTuple):
    edges: Array
    coefficients: Array  # (panel, U or V, degree). There may be fewer than NODES terms, and no V.


def to_series(solution: Solution) -> Series:
    """A linear problem's solution as series."""
    panels, eigenvalue, y = solution
    return on_the_line(panels, panels.kernels(eigenvalue).Fundamental(panels).series(eigenvalue, y))


def on_the_line(panels: Panels, coefficients: Array) -> Series:
    """The series of one or more solutions, without the panels of point masses, and zero on opaque ones."""
    if panels.mesh.is_solid:
        return Series(panels.edges, coefficients)
    coefficients[..., panels.half == 0, :, :] = 0
    return without_narrow(panels.edges, coefficients)


def without_narrow(edges: Array, coefficients: Array) -> Series:
    """Without the panels of no width."""
    wide = edges[1:] > edges[:-1]
    if np.count_nonzero(wide) == len(wide):
        return Series(edges, coefficients)
    return Series(edges[np.append(wide, True)], coefficients[..., wide, :, :])


def clear_cancelled(links: Links, series: Array, precision: float = EPS) -> None:
    """Where a jump cancels the solution, as in the paper's second family, replace its noise by zero.

    `series` has the shape (panel, function, degree).
    """
    jumps = links.jumps.tolist()
    sizes = abs(series).sum(axis=2).astype(float)
    for before, at, after in zip([0, *jumps], jumps, [*jumps[1:], len(sizes)], strict=False):
        noise = 16 * precision * (4 + at - before) * sizes[before:at].max(axis=0)
        arrives = (sizes[at - 1] > 1e6 * noise).any()  # Rather than having decayed by itself.
        if arrives and (sizes[at:after] <= noise).all():
            series[at:after] *= 0
