"""The gap that grading leaves beside a singularity: its integral by extrapolation, and a model of it."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._kernels import kernels_for
from .._kernels.matrices import MEANS, NODES

_FIRST_MOMENTS = np.zeros(NODES)  # The mean of t T_k(t).
_FIRST_MOMENTS[1::2] = 1 / (4 - np.arange(1, NODES, 2) ** 2)
_LEAST_FALL = 1e-6  # From one integral to the next. A remainder of a million of them has no digit left.
_LEAST_GROWTH = 0.02  # Terms that fall faster than n^-50 are as good as geometric.
_DIVERGENT_GROWTH = 0.99  # Terms like 1/n have 1.


class Gap(NamedTuple):
    """From `point` to `edge` a function is stood in for by constants. Graded pieces go on up to `reach`."""

    point: float
    edge: float
    reach: float
    error: float  # Of the constants.
    unbounded: bool

    @property
    def side(self) -> float:
        return math.copysign(1, self.edge - self.point)


def stay_level(masses: Array, noise: Array) -> bool:
    """Whether the innermost pieces' integrals fail to fall, as far as their noise lets one tell."""
    sizes, noises = abs(masses[-3:]).tolist(), noise[-2:].tolist()
    return sizes[0] > 0 and all(
        outer - inner < min(_LEAST_FALL * inner + 8 * own, inner / 100)
        for outer, inner, own in zip(sizes, sizes[1:], noises, strict=False)
    )


def first_moments(series: Array, widths: Array, centres: Array, side: float) -> Array:
    """The integral of the function times the distance from a singularity, on pieces with these centres."""
    return np.asarray(widths * (series.dot(MEANS) * centres + side / 2 * widths * series.dot(_FIRST_MOMENTS)))


def epsilon_table(sums: Array, columns: int) -> Iterator[Array]:
    """Columns 2, 4, ... of Wynn's epsilon algorithm. Column 2k removes k geometric terms from `sums`."""
    before, current = sums * 0, sums
    for column in range(1, min(columns + 1, len(sums))):
        before, current = current, before[1 : len(current)] + 1 / (current[1:] - current[:-1])
        if column % 2 == 0:
            yield current


def remainders(terms: Array, noise: Array, enough: float) -> tuple[Array, float, int]:
    """The sum of an infinite series from each term on, its error, and the number of terms relied on.

    Extrapolation stops once the error is `enough`.
    """
    return kernels_for(terms).remainders(np.ascontiguousarray(terms), np.ascontiguousarray(noise), enough)


def logarithmic_remainder(terms: Array) -> float | None:
    """The size of the sum of all further terms if they fall like a power n^-k of their number, or else None.

    The epsilon algorithm creeps on such terms, and underrates its error. Their e-folding length grows by
    1/k a term, where that of a sum of geometric terms levels off.
    """
    sizes = abs(terms[len(terms) // 2 :]).tolist()
    if len(sizes) < 5:
        return None
    lengths: list[float] = []
    growth: list[float] = []
    for outer, inner in pairwise(sizes):
        if not outer > inner > 0:
            return None
        lengths.append(1 / math.log1p((outer - inner) / inner))
        if len(lengths) > 1:
            growth.append(lengths[-1] - lengths[-2])
            if not (growth[0] > _LEAST_GROWTH and abs(growth[-1] / growth[0] - 1) < 0.25):
                return None
    if growth[-1] > _DIVERGENT_GROWTH:
        return math.inf
    return float(sizes[-1] * ((lengths[-1] + growth[-1] / 2) / (1 - growth[-1]) - 0.5))


def two_constants(point: float, edge: float, mass: float, moment: float) -> tuple[Array, Array]:
    """Two constant panels from `point` to `edge` that have the given mass and first moment."""
    width = abs(edge - point)
    centroid = min(max((moment / (mass * width)).real, 1 / 256), 0.9) if mass else 0.5
    middle = point + centroid * (edge - point)
    outer = (2 * centroid - abs(middle - point) / width) * mass
    values = np.array([(mass - outer) / abs(middle - point), outer / abs(edge - middle)])
    return np.array([point, middle, edge]), values
