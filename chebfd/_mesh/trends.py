"""Where a sequence of samples goes."""

import cmath
import itertools
import math

import numpy as np

from .._base.types import EPS, Array, Number
from .._chebyshev.gaps import epsilon_table, logarithmic_remainder

_LAST = 24  # Samples that are looked at. The very last may be the noisiest.
_TREND = 6
_GEOMETRIC = 0.6  # Steps that fall by this factor, or faster, are no power of their number.


def diverges(values: Array) -> bool:
    """Whether the last values keep moving one way, in steps that have no sum."""
    values = values[-_LAST:]
    steps = values[1:] - values[:-1]
    last = steps[-_TREND:].tolist()
    if not all(map(cmath.isfinite, last)):
        return True
    if not all(before and (after / before).real > 0 for before, after in itertools.pairwise(last)):
        return False
    if abs(last[-1]) <= 1e-3 * EPS**0.5 * abs(values[-1]):
        return False
    if abs(last[-1]) < _GEOMETRIC * abs(last[-2]):
        return False
    return bool(abs(last[-1]) > 0.999 * abs(last[-2]) or logarithmic_remainder(steps) == math.inf)


def runs_away(values: Array) -> bool:
    """Whether values that end too soon to show a trend, as those of exp(x⁴) do, were still doubling."""
    return len(values) < _LAST and bool(abs(values[-1]) > 2 * abs(values[-3:-1]).max())


def limit_of(values: Array) -> tuple[Number, float]:
    """The limit and its error. One that cannot be told from zero is zero."""
    values = values[-_LAST:]
    limit = values[-1]
    error = spread = abs(values[-3:] - limit).max()
    if error > 4 * EPS * abs(limit) and len(values) > 3:
        unit = abs(values).max()
        for column in itertools.chain([values / unit], epsilon_table(values / unit, 6)):
            steps = abs(column[1:] - column[:-1])
            errors = np.fmin(2 * (steps[1:] + steps[:-1]), math.inf)
            # Where the values have not yet settled, a pause in them is no limit.
            errors[~(abs(column[1:-1] * unit - values[-1]) <= 100 * spread)] = math.inf
            if len(errors) and errors.min() * unit < error:
                limit, error = column[errors.argmin() + 1] * unit, errors.min() * unit
            if error <= 4 * EPS * unit:
                break
        error = max(error, 2 * (logarithmic_remainder(values[1:] - values[:-1]) or 0), 4 * EPS * unit)
    return (0.0 if abs(limit) <= 2 * error else limit.item()), float(error)
