"""The gap that grading leaves beside a singularity: its integral by extrapolation, and a model of it."""

import math
from collections.abc import Iterator

import numpy as np

from .._base.types import EPS, Array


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
    # Summing from the small end keeps the small terms' digits.
    tails = np.concatenate([np.cumsum(terms[::-1])[::-1], [0.0]])
    unit = abs(terms).max()
    best = (math.inf, 0.0, len(terms))
    anchor, margin = 0.0, math.inf
    with np.errstate(all="ignore"):
        for order, column in enumerate(epsilon_table(-tails / unit, 8), 1):
            if len(column) < 3:
                break
            limits = column * unit
            steps = abs(limits[1:] - limits[:-1])
            errors = 2 * (steps[:-1] + steps[1:]) + 8 * EPS * abs(limits[1:-1] + tails[1 : len(steps)])
            errors = np.fmin(errors, math.inf)  # In place of NaN.
            if order == 1:
                # Whatever the outer panels suggest must agree with the innermost.
                anchor, margin = limits[-2], 30 * (errors[-1] + noise[-3:].sum())
            errors[abs(limits[1:-1] - anchor) > margin] = math.inf
            i = int(errors.argmin())
            if errors[i] < best[0]:
                best = (float(errors[i]), float(limits[i + 1]), i + 1 + 2 * order)
            if best[0] <= enough:
                break
    error, limit, depth = best
    return limit + tails, error if math.isfinite(error) else 100 * abs(terms[-1]), depth


def two_constants(point: float, edge: float, mass: float, moment: float) -> tuple[Array, Array]:
    """Two constant panels from `point` to `edge` that have the given mass and first moment."""
    width = abs(edge - point)
    centroid = min(max((moment / (mass * width)).real, 1 / 256), 0.9) if mass else 0.5
    middle = point + centroid * (edge - point)
    outer = (2 * centroid - abs(middle - point) / width) * mass
    values = np.array([(mass - outer) / abs(middle - point), outer / abs(edge - middle)])
    return np.array([point, middle, edge]), values
