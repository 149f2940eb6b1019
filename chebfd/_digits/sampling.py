"""A coefficient's callable, called with a number that NumPy and mpmath both take at full precision."""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn

import numpy as np
from flint import arb

from .._base.errors import ProblemError
from .._base.types import Array, Number
from .._chebyshev.multiprecision import UFUNCS, number
from .._inputs.coefficients import is_tabulated


class _DropsToDoublesError(Exception):
    pass


def _plain(x: Any) -> Number:
    return x.value if isinstance(x, _Argument) else number(int(x) if isinstance(x, np.bool_) else x)


def _method(operation: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        if any(isinstance(x, np.ndarray) for x in operands):
            return np.frompyfunc(method, len(operands), 1)(*(np.asarray(x, object) for x in operands))
        result = operation(*map(_plain, operands[::-1] if reflected else operands))
        return np.bool_(result) if isinstance(result, bool) else _Argument(number(result).mid())

    return method


_METHODS = {name: _method(operation) for name, operation in UFUNCS.items()}


class _Argument:
    """x, or anything computed from it. It refuses to become a double."""

    def __init__(self, value: Number) -> None:
        self.value = value

    __add__ = __radd__ = _METHODS["add"]
    __mul__ = __rmul__ = _METHODS["multiply"]
    __sub__, __rsub__ = _METHODS["subtract"], _method(operator.sub, True)
    __truediv__, __rtruediv__ = _METHODS["divide"], _method(operator.truediv, True)
    __pow__, __rpow__ = _METHODS["power"], _method(operator.pow, True)
    __mod__, __floordiv__ = _METHODS["remainder"], _METHODS["floor_divide"]
    __neg__, __pos__, __abs__ = _METHODS["negative"], _METHODS["positive"], _METHODS["absolute"]
    __lt__, __le__, __eq__ = _METHODS["less"], _METHODS["less_equal"], _METHODS["equal"]
    __gt__, __ge__, __ne__ = _METHODS["greater"], _METHODS["greater_equal"], _METHODS["not_equal"]

    def __bool__(self) -> bool:
        return bool(self.value != 0)

    def __floor__(self) -> int:
        return int(self.value.floor().unique_fmpz())

    def __int__(self) -> int:
        return self.__floor__() if self.value >= 0 else -(-self).__floor__()

    def __float__(self) -> NoReturn:
        raise _DropsToDoublesError

    @property
    def _mpf_(self) -> Any:
        return self.value._mpf_

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.__name__ not in _METHODS:
            raise _DropsToDoublesError
        return _METHODS[ufunc.__name__](*inputs)

    def __getattr__(self, name: str) -> Any:
        """On an array of objects, NumPy calls each function as a method."""
        if name not in _METHODS:
            raise AttributeError(name)
        return partial(_METHODS[name], self)


def constant(name: str, piece: Number) -> Number:
    """A constant layer's q, w, 1/p or f."""
    if name != "p":
        return number(piece)
    return arb(0) if piece == math.inf else (1 / number(piece)).mid()


def sample(name: str, piece: Callable[[Any], Any], points: Array) -> Array:
    """The values of q, w, 1/p or f at FLINT's numbers."""
    values = np.empty(len(points), object)
    try:
        if is_tabulated(piece):
            raise _DropsToDoublesError
        for i, x in enumerate(points):
            value = piece(x) if hasattr(piece, "_precise") else piece(_Argument(x))
            value = _plain(np.ravel(value)[0] if isinstance(value, np.ndarray | list | tuple) else value)
            value = value if name == "f" else value.real
            values[i] = (1 / value if name == "p" else value).mid()
            if not values[i].is_finite():
                raise ProblemError(f"{name} is not finite at x={float(x):.15g}; check its formula there.")
    except (_DropsToDoublesError, TypeError, AttributeError) as error:
        # The same callable has worked in doubles, so the other two also mean that it needs them.
        raise ProblemError(
            f"{name} drops to double precision near x={float(points[0]):.6g}, as the math module, a "
            "Chebfun, an interpolant or an Expansion without digits does. For digits, write it with "
            "arithmetic and NumPy's or mpmath's functions."
        ) from error
    return values
