"""Which eigenvalues `count`, `indices` and `between` ask for."""

import itertools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import scalar, sequence, whole_number
from .._base.errors import ProblemError
from .._base.limits import MAX_COUNT, MAX_INDEX
from .._base.types import Array
from .._eigenvalues.contour import ContourCounter
from .._eigenvalues.counter import Counter
from .._inputs.coefficients import is_infinite

_BEYOND_EVERY_INDEX = 1e32  # In levels.


class Asked(NamedTuple):
    """Distinct indices in ascending order, and the place among them of each that was asked for."""

    indices: Array
    members: Array


def ascending(first: int, stop: int) -> Asked:
    return Asked(np.arange(first, stop), np.arange(stop - first))


def checked_indices(indices: Any) -> Asked:
    given = np.empty(0, np.int64) if indices is None else _as_array(indices)
    if np.count_nonzero(given[1:] <= given[:-1]):
        return Asked(*np.unique(given, return_inverse=True))
    return Asked(given, np.arange(len(given)))


def _as_array(indices: Any) -> Array:
    if not isinstance(indices, Iterable) or getattr(indices, "ndim", 1) == 0:
        raise ProblemError(f"indices={indices!r} is not iterable; give a list such as [{indices!r}].")
    if isinstance(indices, range | np.ndarray):
        given: Any = indices[: MAX_COUNT + 1]
    else:
        given = list(itertools.islice(indices, MAX_COUNT + 1))
    if len(given) > MAX_COUNT:
        raise ProblemError(f"indices has more entries than the limit of {MAX_COUNT:,}; ask for fewer.")
    if isinstance(given, range):
        for end in (*given[:1], *given[-1:]):
            whole_number("index", end, 0, MAX_INDEX)
        return np.arange(given.start, given.stop, given.step)
    if isinstance(given, np.ndarray) and given.dtype.kind in "iu" and given.ndim == 1 and len(given):
        for extreme in given.min(), given.max():
            whole_number("index", extreme, 0, MAX_INDEX)
        return given.astype(np.int64)
    return np.array([whole_number("index", index, 0, MAX_INDEX) for index in given], np.int64)


class Window(NamedTuple):
    """Two corners. If they were given as real numbers, the imaginary part may be anything."""

    lo: complex
    hi: complex
    is_rectangle: bool

    def holds(self, values: Array, errors: Array) -> Array:
        """For values found by their real part. Rounding may put one on an end to either side of it."""
        inside = (self.lo.real - errors <= values.real) & (values.real <= self.hi.real + errors)
        return np.asarray(inside & (self.lo.imag <= 0 <= self.hi.imag))


def checked_window(between: Any) -> Window:
    ends = sequence("between", between)
    if len(ends) != 2:
        raise ProblemError(f"between has {len(ends)} entries; give (lo, hi).")
    lo, hi = (
        complex(end) if is_infinite(end) else complex(scalar(f"between's {name}", end))
        for name, end in zip(("lo", "hi"), ends, strict=True)
    )
    is_rectangle = any(np.iscomplexobj(end) or hasattr(end, "_mpc_") for end in ends)
    if not (lo.real <= hi.real and lo.imag <= hi.imag):
        order = "the lower left corner and the upper right" if is_rectangle else "(lo, hi) with lo ≤ hi"
        raise ProblemError(f"between=({ends[0]}, {ends[1]}) is reversed; give {order}.")
    return Window(lo, hi, is_rectangle)


def indices_around(counter: Counter, lo: float, hi: float) -> Asked:
    """Indices that include those of every eigenvalue whose real part is in the window."""
    mesh = counter.mesh
    if isinstance(counter, ContourCounter):
        counter.require_order()
        reaches_all = hi == math.inf and mesh.continuum == math.inf
    else:
        reaches_all = hi >= counter.top and not counter.is_complete
    if reaches_all:
        cause = "are infinitely many"
        if hi < mesh.continuum or (hi < math.inf and mesh.continuum == math.inf):
            cause = f"can be counted only up to {counter.top:.6g}"
        elif mesh.continuum < math.inf:
            cause = f"below the continuum at {mesh.continuum:.15g} are infinitely many, or cannot be counted"
        raise ProblemError(f"between reaches {hi:g}, but the eigenvalues {cause}; lower it, or give a count.")
    if min(hi, counter.top, mesh.continuum) > _BEYOND_EVERY_INDEX * mesh.level and not counter.is_complete:
        raise ProblemError(f"between reaches {hi:g}, past the limit of {MAX_INDEX:,} on the index; lower it.")
    lowest = -_BEYOND_EVERY_INDEX * mesh.level
    if mesh.indefinite and lo < 0 and (lo < lowest or counter.count(lo, -1)):
        raise ProblemError(
            f"between starts at {lo:g}, but with a w of both signs only positive eigenvalues are counted; "
            "start it at 0, and negate w for the others."
        )
    if hi < (0 if mesh.indefinite else lowest):
        return ascending(0, 0)
    first = counter.count(min(lo, mesh.continuum), -1) if lo > lowest else 0
    last = counter.count(min(hi, mesh.continuum, 1e9 * -lowest), 1)
    whole_number("The highest index in between", last, 0, MAX_INDEX)
    whole_number("The count in between", last - first, 0, MAX_COUNT)
    return ascending(first, last)
