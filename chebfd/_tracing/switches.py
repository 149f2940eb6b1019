"""The points at which a callable steps, kinks or peaks, however close together they lie."""

from collections import deque
from collections.abc import Callable, Sequence
from types import CodeType, FrameType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from .._base.types import EPS, Array
from .._inputs.coefficients import is_resolved, is_tabulated, knots
from .._inputs.sampling import Sampler
from .formulas import is_real
from .glance import glance
from .tracer import Trace

_FEW_CENTRES = 1  # An edge at each of so many costs less than finding out whether it is needed.
_BUDGET = 40_000  # Operations followed in all the calls of one callable: about half a second.
_OFF_CENTRE = 0.4871  # So that the traced x is no round number, at which the callable might switch.
_SAME_POINT = 4 * EPS  # Two formulas for one point may differ by so much of it.
_MOST_NUMBERS = 100_000  # In a table that is searched for positions.
# Fourth differences with these shares of the room as their steps stay below these shares of the function,
# unless it changes within about a hundredth of the room. The longer step reaches to where probes take over.
_STEPS = np.array([[1e-5], [1e-3]])
_ROUGH = np.array([[1e4 * EPS], [1e-6]])
_FOURTH_DIFFERENCE = np.array([1.0, -4, 6, -4, 1])


class Landmarks(NamedTuple):
    """What a callable's code shows about it, strictly inside an interval."""

    switches: list[float]  # Steps, kinks and knots, ascending.
    centres: list[float]  # Where it may have a peak or a well.
    seams: Sequence[float] = ()  # The edges of any Expansions that it calls, which say nothing of its scale.
    rounded: Sequence[float] = ()  # The switches that were solved for, and so are off by a rounding.


def landmarks(function: Callable[[Any], Any], lo: float, hi: float) -> Landmarks:
    """Either end may be infinite."""
    if is_resolved(function) or (isinstance(function, np.ufunc) and "d->d" in function.types):
        return Landmarks([], [])
    if (seen := glance(function, _point_between(lo, hi))) is not None:
        inside = {x for x in seen.centres if lo < x < hi}  # Every kink is among them.
        return Landmarks(sorted(inside & seen.kinks), list(inside - seen.kinks))
    if is_tabulated(function):
        return Landmarks([x for x in knots(function).tolist() if lo < x < hi], [])
    with np.errstate(all="ignore"):
        traces = _trace_every_branch(function, lo, hi)
    points = np.unique([x for trace in traces for x in trace.points])
    exact = np.array([x for trace in traces for x in trace.exact])
    centres: set[float] = {0.0, *(x for trace in traces for x in trace.centres)}
    for frame in {frame.f_code: frame for trace in traces for frame in trace.blind_frames}.values():
        centres.update(_numbers_in(frame))
    switches = _distinct(points, exact).tolist()
    seams = sorted({x for trace in traces for x in trace.seams})
    rounded = sorted(set(switches).difference(exact.tolist()))
    return Landmarks(switches, [x for x in centres.difference(switches) if lo < x < hi], seams, rounded)


def sharp_points(function: Callable[[Any], Any], lo: float, hi: float) -> Landmarks:
    """The switches, and only those centres at which sampling might miss a peak."""
    found = landmarks(function, lo, hi)
    if len(found.centres) <= _FEW_CENTRES:
        return found
    with np.errstate(all="ignore"):
        return found._replace(centres=_rough_among(function, np.array(found.centres), lo, hi).tolist())


def _trace_every_branch(function: Callable[[Any], Any], lo: float, hi: float) -> list[Trace]:
    """A call that branches shows only the way that its own x takes, so the rest is traced again."""
    traces = []
    budget = _BUDGET
    pending = deque([(lo, hi)])
    while pending and budget > 0:
        start, end = pending.popleft()
        x = _point_between(start, end)
        if not start < x < end:
            continue
        trace = Trace(start, end, budget)
        trace.run(function, x)
        traces.append(trace)
        budget = trace.budget - 1
        if trace.branched:
            pending.append((start, max((point for point in trace.points if point <= x), default=start)))
            pending.append((min((point for point in trace.points if point >= x), default=end), end))
    return traces


def _point_between(lo: float, hi: float) -> float:
    """Near the origin if the interval spans many scales, since a formula may overflow far out."""
    nearest = min(max(lo, 0.0), hi)
    reach = 4 * abs(nearest) or 1.0
    start = max(lo, nearest - reach)
    return start + _OFF_CENTRE * (min(hi, nearest + reach) - start)


def _numbers_in(frame: FrameType) -> list[float]:
    """The numbers that code which could not be followed has at hand. Some may be positions."""
    if frame.f_globals.get("__name__", "").startswith(("chebfd.", "numpy.", "scipy.", "mpmath.")):
        return []
    pending: list[Any] = [frame.f_code, *frame.f_locals.values()]
    seen: set[CodeType] = set()
    pending += [
        getattr(value, "__dict__", None) for value in frame.f_locals.values() if not is_resolved(value)
    ]
    numbers: list[float] = []
    for _ in range(_MOST_NUMBERS):
        if not pending:
            break
        item = pending.pop()
        if isinstance(item, np.ndarray) and item.dtype.kind in "fi" and item.size <= _MOST_NUMBERS:
            numbers += np.asarray(item, float).ravel().tolist()
        elif is_real(item) and abs(item) < 1e300:
            numbers += [float(item), -float(item)]
        elif isinstance(item, list | tuple) and len(item) <= _MOST_NUMBERS:
            pending += item
        elif isinstance(item, dict) and "__name__" not in item:
            pending.append(list(item.values()))
        elif isinstance(item, CodeType) and item not in seen:
            seen.add(item)
            pending += [*item.co_consts, *map(frame.f_globals.get, item.co_names)]
        elif (
            isinstance(item, FunctionType) and item.__globals__ is frame.f_globals
        ):  # A helper of the user's.
            pending += [item.__code__, item.__defaults__]
        elif is_tabulated(item):
            pending.append(knots(item))
    return numbers


def _rough_among(function: Callable[[Any], Any], guesses: Array, lo: float, hi: float) -> Array:
    """The guesses at which, on one side or the other, the function is out of line with its surroundings."""
    room = np.minimum(guesses - lo, hi - guesses)
    beside = guesses + np.outer([-1, 1], np.maximum(_SAME_POINT * abs(guesses), EPS * _STEPS[0] * room))
    x = beside[:, None, :, None] + (_STEPS * room)[..., None] * np.arange(-2, 3)
    try:
        values = Sampler("f", function, lo, hi).probe(x)
    except Exception:  # Sampling will report it, under the coefficient's name.
        return np.empty(0)
    smooth = abs(values @ _FOURTH_DIFFERENCE) <= _ROUGH * abs(values).max(axis=-1)
    return np.asarray(guesses[~smooth.all(axis=(0, 1))])


def _distinct(points: Array, exact: Array) -> Array:
    """Without the rounded points that repeat a neighbour."""
    close = np.diff(points) <= _SAME_POINT * abs(points[1:])
    if not close.any():
        return points
    is_exact = np.isin(points, exact)
    repeats = np.append(False, close) | np.append(close & is_exact[1:], False)
    return np.asarray(points[is_exact | ~repeats])
