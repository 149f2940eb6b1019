"""Formulas that give out far along a tail, as exp(x) / (1 + exp(x)) does."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._base.errors import ProblemError
from .._base.types import EPS, Array
from .._inputs.coefficients import Layer, constant_value, is_constant
from .._inputs.sampling import Sampler, admit_constant

RANGE = 1e250  # Of a coefficient, which leaves room to multiply it by a distance.


class Widened(NamedTuple):
    """A formula that is tried again in numbers that cannot overflow, wherever it is not finite."""

    formula: Callable[[Any], Any]

    def __call__(self, x: Any) -> Any:
        values = self.formula(x)
        if type(values) is np.ndarray and values.dtype.kind in "fc" and (lost := ~np.isfinite(values)).any():
            with suppress(Exception):  # Then it is more than arithmetic and NumPy's functions.
                values[lost] = np.asarray(self.formula(_Wide(x[lost])))
        return values


class _Wide(NDArrayOperatorsMixin):
    """The numbers factor · exp(exponent). Any operation that it does not know works on doubles."""

    def __init__(self, factor: Any, exponent: Any = 0.0) -> None:
        self.factor = factor
        self.exponent = np.where(factor == 0, -math.inf, exponent)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.factor * np.exp(self.exponent), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **_: Any) -> Any:
        a, b = (own if isinstance(own, _Wide) else _Wide(own) for own in (operands[0], operands[-1]))
        match ufunc.__name__:
            case "add" | "subtract":
                top = np.nan_to_num(np.maximum(a.exponent, b.exponent), neginf=0)
                return _Wide(
                    ufunc(a.factor * np.exp(a.exponent - top), b.factor * np.exp(b.exponent - top)), top
                )
            case "multiply":
                return _Wide(a.factor * b.factor, a.exponent + b.exponent)
            case "divide":
                return _Wide(a.factor / b.factor, a.exponent - b.exponent)
            case "negative" | "absolute":
                return _Wide(ufunc(a.factor), a.exponent)
            case "power" if np.isrealobj(power := np.asarray(b)):
                return _Wide(a.factor**power, a.exponent * power)
            case "square" | "sqrt":
                return a ** (2 if ufunc is np.square else 0.5)
            case "exp":
                y = np.asarray(a)
                return _Wide(np.exp(1j * y.imag) if np.iscomplexobj(y) else np.ones(y.shape), y.real)
            case "expm1":
                return np.exp(a) - 1
            case "cosh" | "sinh":
                return (np.exp(a) + (1 if ufunc is np.cosh else -1) * np.exp(-a)) / 2
            case "log":
                return _Wide(np.log(a.factor) + a.exponent)
        values = getattr(ufunc, method)(*(np.asarray(own) for own in operands))
        return values if values.dtype == bool else _Wide(values)


def require_overflow(name: str, layer: Layer, last: float, x: float) -> None:
    """A formula that serves at `last` may give out at x because a number in it overflows or underflows.

    Any other cause is a fault.
    """
    if is_constant(layer.piece):
        admit_constant(name, x, constant_value(name, layer.piece))
        return
    try:
        with np.errstate(all="ignore", over="raise", under="raise"):
            try:
                layer.piece(np.array([x]))
            except TypeError:
                layer.piece(np.float64(x))
    except (ArithmeticError, ProblemError):
        return
    except ValueError:
        pass
    sample = Sampler(name, layer.piece, float(layer.lo), float(layer.hi))
    if not abs(sample.probe(np.array([x]))[0]) > RANGE:
        sample(np.array([x]))
    elif name == "q":
        _require_no_wall(sample, last, x)


def _require_no_wall(sample: Sampler, inside: float, beyond: float) -> None:
    """SciPy's functions overflow without a signal, but they grow first."""
    start = beyond - inside
    while abs(beyond - inside) > EPS * max(abs(inside), abs(start)):
        middle = (inside + beyond) / 2
        size = abs(sample.probe(np.array([middle]))[0])
        if RANGE**0.5 < size < math.inf:
            return
        inside, beyond = (middle, beyond) if size < math.inf else (inside, middle)
    raise ProblemError(f"q is infinite beyond x={inside:.12g}; end the domain at that wall.")
