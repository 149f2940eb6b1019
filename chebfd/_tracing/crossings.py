"""Where a cheap, piecewise smooth function of x crosses given levels, however close the crossings lie."""

import math
from collections.abc import Callable

import numpy as np

from .._base.types import Array

MOST_CROSSINGS = 100_000  # More are the steps of rounded data, not of layers.
_MOST_VALUES = 4_000_000  # In one round.
_MOST_ROUNDS = 40

_EVEN = np.linspace(0, 1, 513)
_POWERS = 2.0 ** np.arange(-400, 400)
_EVERY_SCALE = np.concatenate([-_POWERS, [0.0], _POWERS])
# A suspect interval is sampled evenly, and at these shares of its width from the secant's crossing.
_EIGHTHS = np.arange(1, 8) / 8
_AROUND_SECANT = np.array([-1e-2, -1e-5, -1e-10, 0, 1e-10, 1e-5, 1e-2])


def shortest_decimal(lo: float, hi: float) -> float:
    """The shortest decimal in [lo, hi], which is likely to be the number that the user typed."""
    if lo <= 0 <= hi:
        return 0.0
    middle = (lo + hi) / 2
    return next(x for digits in range(17) if lo <= (x := float(f"{middle:.{digits}e}")) <= hi)


def whole_numbers(lowest: float, highest: float) -> Array:
    """Those in a range, or none if they are too many."""
    if not highest - lowest < MOST_CROSSINGS:
        return np.empty(0)
    return np.arange(math.floor(lowest), math.ceil(highest) + 1.0)


def crossings(
    function: Callable[[Array], Array], levels: Array | None, lo: float, hi: float, landmarks: Array
) -> Array:
    """The doubles in (lo, hi) nearest to where `function` meets the ascending `levels`, or a whole number.

    The function gives a value, or a row of them, for each x. It is smooth except at the `landmarks`.
    """
    even = lo + (hi - lo) * _EVEN if hi - lo < math.inf else np.empty(0)
    ends = [math.nextafter(lo, hi), math.nextafter(hi, lo)]
    x = np.unique(np.concatenate([even, ends, _EVERY_SCALE, _with_neighbours(landmarks)]))
    x = x[(lo < x) & (x < hi)]
    columns = function(x).reshape(len(x), -1).T
    if levels is None:
        finite = columns[np.isfinite(columns)]
        levels = whole_numbers(finite.min() - 1, finite.max() + 1)
    levels = np.concatenate([[-math.inf], levels, [math.inf]])

    for _ in range(_MOST_ROUNDS):
        more = _closer_points(x, columns, levels)
        if not len(more):
            break
        if (len(x) + len(more)) * len(columns) > _MOST_VALUES:
            return np.empty(0)
        x, order = np.unique(np.concatenate([x, more]), return_index=True)
        columns = np.hstack([columns, function(more).reshape(len(more), -1).T])[:, order]
    return np.concatenate([_nearest(x, columns, levels), _on_a_level(x, columns, levels)])


def _with_neighbours(x: Array) -> Array:
    return np.concatenate([np.nextafter(x, -math.inf), x, np.nextafter(x, math.inf)])


def _brackets(columns: Array, levels: Array) -> tuple[Array, Array]:
    """The intervals whose end values have a level strictly between them, and its share of the way."""
    before = columns[:, :-1]
    after = columns[:, 1:]
    above = levels.take(levels.searchsorted(np.minimum(before, after), "right"), mode="clip")
    at = (above < np.maximum(before, after)).nonzero()
    share = (above[at] - before[at]) / (after[at] - before[at])
    return at[1], np.fmin(share, 1.0)


def _turns(columns: Array, levels: Array) -> Array:
    """The points at which the values turn back so near a level that they may have crossed it unseen."""
    rises = columns[:, 1:] - columns[:, :-1]
    slopes = np.sign(rises)
    column, before = ((slopes[:, :-1] != slopes[:, 1:]) & (slopes[:, :-1] != 0)).nonzero()
    turn = columns[column, before + 1]
    reach = 4 * (rises[column, before] - rises[column, before + 1])
    passed = levels.searchsorted(turn + reach) != levels.searchsorted(turn)
    return np.asarray(before[passed & np.isfinite(reach) & ~np.isin(turn, levels)] + 1)


def _closer_points(x: Array, columns: Array, levels: Array) -> Array:
    """New points in every interval that holds a crossing, or may."""
    has_room = np.nextafter(x[:-1], math.inf) < x[1:]
    widths = x[1:] - x[:-1]
    crossed, share = _brackets(columns, levels)
    share = share[has_room[crossed]]
    crossed = crossed[has_room[crossed]]
    turns = _turns(columns, levels)
    turns = turns[has_room[turns - 1] & has_room[turns]]

    suspects = np.concatenate([crossed, turns - 1, turns])
    even = x[suspects, None] + widths[suspects, None] * _EIGHTHS
    secant = x[crossed] + widths[crossed] * share
    around = secant[:, None] + widths[crossed, None] * _AROUND_SECANT
    more = np.concatenate([even.ravel(), around.ravel(), _with_neighbours(secant)])
    return np.asarray(more[(x[0] < more) & (more < x[-1])])


def _nearest(x: Array, columns: Array, levels: Array) -> Array:
    crossed, share = _brackets(columns, levels)
    return np.asarray(x[crossed + (share > 0.5)])


def _on_a_level(x: Array, columns: Array, levels: Array) -> Array:
    """One point from each run of values that equal a level, unless the run reaches an end."""
    on_level = np.isfinite(columns) & (levels.take(levels.searchsorted(columns), mode="clip") == columns)
    continued = np.zeros((len(columns), len(x) + 1), bool)
    continued[:, 1:-1] = columns[:, 1:] == columns[:, :-1]
    first = (on_level & ~continued[:, :-1]).nonzero()[1]
    last = (on_level & ~continued[:, 1:]).nonzero()[1]
    inside = (first > 0) & (last < len(x) - 1)
    runs = zip(x[first[inside]].tolist(), x[last[inside]].tolist(), strict=True)
    return np.array([lo if lo == hi else shortest_decimal(lo, hi) for lo, hi in runs])
