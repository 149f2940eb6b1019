"""Where a sequence of samples goes."""

import math

import numpy as np

from .._base.types import EPS, Array, Number
from .._chebyshev.gaps import epsilon_table, logarithmic_remainder

_LAST = 24  # Samples that are looked at. The very last may be the noisiest.
_TREND = 6


def diverges(values: Array) -> bool:
    """Whether the last values keep moving one way, in steps that have no sum."""
    steps = np.diff(values[-_LAST:])
    last = steps[-_TREND:]
    if not np.isfinite(last).all():
        return True
    if not ((last[1:] / last[:-1]).real > 0).all() or abs(last[-1]) <= 1e-3 * EPS**0.5 * abs(values[-1]):
        return False
    return bool(abs(last[-1]) > 0.999 * abs(last[-2]) or logarithmic_remainder(steps) == math.inf)


def limit_of(values: Array) -> tuple[Number, float]:
    """The limit and its error. One that cannot be told from zero is zero."""
    values = values[-_LAST:]
    limit, error = values[-1], abs(values[-3:] - values[-1]).max()
    if error > 4 * EPS * abs(limit) and len(values) > 3:
        unit = abs(values).max()
        for column in [values / unit, *epsilon_table(values / unit, 6)]:
            steps = abs(np.diff(column))
            errors = np.fmin(2 * (steps[1:] + steps[:-1]), math.inf)
            # Where the values have not yet settled, a pause in them is no limit.
            errors[~(abs(column[1:-1] * unit - values[-1]) <= 100 * abs(values[-3:] - values[-1]).max())] = (
                math.inf
            )
            if len(errors) and errors.min() * unit < error:
                limit, error = column[errors.argmin() + 1] * unit, errors.min() * unit
        error = max(error, 2 * (logarithmic_remainder(np.diff(values)) or 0), 4 * EPS * unit)
    return (0.0 if abs(limit) <= 2 * error else limit.item()), float(error)
