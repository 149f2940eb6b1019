"""Checks of single arguments."""

import itertools
import math
import operator
import sys
from typing import Any

import numpy as np

from .errors import ProblemError
from .limits import MAX_LAYERS
from .types import EPS

_LARGEST = sys.float_info.max


def real(name: str, value: Any) -> float:
    """`value` as a finite float."""
    if isinstance(value, (float, int)) and -_LARGEST < value < _LARGEST:
        return float(value)
    if type(value) not in (float, int):
        if isinstance(value, complex | np.complexfloating) or hasattr(value, "_mpc_"):
            raise ProblemError(f"{name}={value!r} is complex; give a real number.")
        if isinstance(value, np.ndarray) and np.ma.is_masked(value):
            raise ProblemError(f"{name} is a masked value; fill in what is missing.")
        if isinstance(value, str | bytes) or getattr(value, "ndim", False) or not hasattr(value, "__float__"):
            raise ProblemError(f"{name}={value!r} is not a number; give a real number.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except TypeError:
        raise ProblemError(f"{name}={value!r} is not a real number; give one.") from None
    if not math.isfinite(number):
        raise ProblemError(f"{name}={number} is not finite; give a finite number.")
    return number


def scalar(name: str, value: Any) -> complex:
    """`value` as a finite float, or as a complex number if it has an imaginary part."""
    if isinstance(value, (float, int)) or not (np.iscomplexobj(value) or hasattr(value, "_mpc_")):
        return real(name, value)
    imaginary = real(name, value.imag)
    return complex(real(name, value.real), imaginary) if imaginary else real(name, value.real)


def whole_number(name: str, value: Any, lowest: int, limit: int) -> int:
    """`value` as an int from `lowest` to `limit`."""
    try:
        if isinstance(value, bool):
            raise TypeError
        number = operator.index(value)
    except TypeError:
        raise ProblemError(f"{name}={value!r} is not an integer; give an int.") from None
    if number < lowest:
        cause = "negative" if number < 0 else "too small"
        raise ProblemError(f"{name}={number} is {cause}; the lowest is {lowest}.")
    if number > limit:
        raise ProblemError(f"{name}={number:,} is past the limit of {limit:,}; ask for less.")
    return number


def sequence(name: str, values: Any) -> tuple[Any, ...]:
    """`values` as a tuple, of no more entries than a problem may have edges."""
    if type(values) is tuple and len(values) <= MAX_LAYERS:
        return values
    try:
        entries = tuple(itertools.islice(values, MAX_LAYERS + 2))
    except TypeError:
        raise ProblemError(f"{name}={values!r} is not a sequence; give a list.") from None
    if len(entries) > MAX_LAYERS + 1:
        raise ProblemError(f"{name} has more entries than the limit of {MAX_LAYERS:,}; merge some.")
    return entries


def rounding(lo: float, hi: float, terms: int = 0) -> float:
    """How far a position near the finite ones of lo and hi may be off if it is a sum of so many terms."""
    size = max(abs(lo) if lo > -math.inf else 0, abs(hi) if hi < math.inf else 0)
    return (4 + terms / 2) * EPS * size
