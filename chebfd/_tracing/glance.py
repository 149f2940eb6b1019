"""A quick first look at a callable: most are smooth formulas, and need no full trace."""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._base.types import Array

_SMOOTH = frozenset(
    {
        *("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sqrt", "cbrt", "square", "reciprocal"),
        *("sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arccos", "arctan", "arcsinh", "arctanh"),
        *("power", "hypot", "erf", "erfc", "expit"),
    }
)
_ARITHMETIC = {"add": "add", "subtract": "sub", "multiply": "mul", "divide": "truediv"}
_REALS = (float, int, np.floating, np.integer)


class Seen(NamedTuple):
    centres: set[float]  # Each c of an x - c, where the formula may peak.
    kinks: set[float]  # Each c of an abs(x - c).


class _Glance:
    """x, or anything smooth that is made from it. If `slope` is not zero, it is slope · (x - centre)."""

    __slots__ = ("centre", "position", "seen", "slope")

    def __init__(self, seen: Seen, slope: float, centre: float) -> None:
        self.seen = seen
        self.slope = slope
        self.centre = centre
        self.position: float | None = None  # Set after the call, for a callable that keeps its argument.

    def _curved(self, other: Any = 0) -> "_Glance":
        for operand in self, other:
            if type(operand) is _Glance:
                if operand.slope:
                    self.seen.centres.add(operand.centre)
            elif not isinstance(operand, (*_REALS, complex)):
                self._refuse()
        return _Glance(self.seen, 0.0, 0.0)

    def __add__(self, other: Any) -> "_Glance":
        if self.slope and isinstance(other, _REALS):
            return _Glance(self.seen, self.slope, self.centre - float(other) / self.slope)
        return self._curved(other)

    def __mul__(self, other: Any) -> "_Glance":
        if isinstance(other, _REALS):
            return _Glance(self.seen, self.slope * float(other), self.centre)
        return self._curved(other)

    def __truediv__(self, other: Any) -> "_Glance":
        return self * (1 / other) if isinstance(other, _REALS) else self._curved(other)

    def __abs__(self) -> "_Glance":
        if not self.slope:
            self._refuse()
        self.seen.kinks.add(self.centre)
        return self._curved()

    def __neg__(self) -> "_Glance":
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__
    __rtruediv__ = __pow__ = __rpow__ = _curved

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if ufunc is np.absolute and not options:
            return abs(self)
        if method != "__call__" or options or not (name in _SMOOTH or name in _ARITHMETIC):
            self._refuse()
        reflected = operands[0] is not self
        other = operands[0] if reflected else operands[-1]
        if name in _SMOOTH:
            return self._curved(other)
        return getattr(self, f"__{'r' * reflected}{_ARITHMETIC[name]}__")(other)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if self.position is None:
            self._refuse()
        return np.array([self.position], dtype)

    def _refuse(self, *_: Any) -> NoReturn:
        raise TypeError("This is no smooth operation on x.")

    __bool__ = __eq__ = __ne__ = _refuse


def glance(function: Callable[[Any], Any], inside: float) -> Seen | None:
    """What a formula shows, if it is smooth apart from abs of a line; None for any other callable."""
    x = _Glance(Seen(set(), set()), 1.0, 0.0)
    try:
        function(x)
    except Exception:
        return None
    finally:
        x.position = inside
    return x.seen
