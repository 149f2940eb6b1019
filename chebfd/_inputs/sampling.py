"""The one place where a coefficient's callable is called in double precision."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.errors import ProblemError
from .._base.types import EPS, Array
from .._chebyshev.outside import BeyondPiecesError

_LEAST_P = 1e-300  # Its reciprocal is still a double.


def _found(x: Array, values: Array, wrong: Array) -> str:
    """The first wrong value, and where the wrong ones lie."""
    x, values = x[wrong], values[wrong]
    beyond = f" (and as far as x={x.max():.6g})" if x.max() > x.min() else ""
    return f"{values[x.argmin()]:g} at x={x.min():.15g}{beyond}"


def _unmasked(values: Any) -> Array:
    """An array with NaN for any masked value, whose number means nothing."""
    if type(values) is not np.ndarray and hasattr(values, "mask") and hasattr(values, "filled"):
        return np.where(values.mask, math.nan, values.filled(0))
    return np.asarray(values)


def admit_constant(name: str, x: float, value: complex) -> complex:
    """As `admit_constants`, for one."""
    if name != "p":
        return value
    if isinstance(value, float) and value > _LEAST_P:
        return 1 / value
    resistivity: complex = admit_constants(name, np.array([x]), np.array([value])).item()
    return resistivity


def admit_constants(name: str, x: Array, values: Array) -> Array:
    """As `admit`, for constant layers, on which p may be infinite."""
    if name != "p":
        return values
    rigid = values == math.inf
    return np.where(rigid, 0, admit(name, x, np.where(rigid, 1, values)))


def admit(name: str, x: Array, values: Array) -> Array:
    """Check a coefficient's values, and turn p into 1/p, which is what has to be integrable."""
    if np.count_nonzero(np.isfinite(values)) < values.size:
        raise ProblemError(
            f"{name} is {_found(x, values, ~np.isfinite(values))}; it must be finite on its layer, except at "
            "isolated points. Check its formula there, fill in missing or masked data, or end the domain at "
            "a wall."
        )
    if name != "p":
        return values
    if (wrong := (abs(values) if values.dtype.kind == "c" else values) < _LEAST_P).any():
        raise ProblemError(f"p is {_found(x, values, wrong)}, but p must be positive; check its sign there.")
    return np.asarray(1 / values)


class Sampler:
    """Values of q, w or 1/p from a callable, vectorised or not, taken strictly between `lo` and `hi`."""

    def __init__(self, name: str, function: Callable[[Any], Any], lo: float, hi: float) -> None:
        self.name, self.function = name, function
        self.lo, self.hi = math.nextafter(lo, hi), math.nextafter(hi, lo)
        self.vectorised = True
        self.precision = EPS

    def __call__(self, x: Array) -> Array:
        return self.inside(x.ravel().clip(self.lo, self.hi)).reshape(x.shape)

    def inside(self, x: Array) -> Array:
        """At the points of a flat array, which are known to lie from `lo` to `hi`."""
        return admit(self.name, x, self._values(x, ()))

    def probe(self, x: Array) -> Array:
        """Unchecked values at points that may fall on a singularity, where they are not finite."""
        values = self._values(
            np.minimum(np.maximum(x.ravel(), self.lo), self.hi), (ArithmeticError, ValueError)
        ).reshape(x.shape)
        if self.name != "p":
            return values
        with np.errstate(all="ignore"):
            return 1 / values

    @np.errstate(all="ignore")
    def _values(self, x: Array, singular: tuple[type[Exception], ...]) -> Array:
        if self.vectorised:
            try:
                result = _unmasked(self.function(x.copy()))
                self.vectorised = result.shape == x.shape
            except BeyondPiecesError as error:
                known = (error.args[1] <= x) & (x <= error.args[2])
                if singular and not known.all():
                    return np.where(known, self._values(x.clip(*error.args[1:]), singular), math.nan)
                self.vectorised = False
            except Exception:  # If this is a real fault, the scalar call below raises it again.
                self.vectorised = False
        if not self.vectorised:
            result = np.array([self._value(point, singular) for point in x])
        return result if result.dtype == np.float64 else self._as_numbers(x, result)

    def _value(self, x: np.float64, singular: tuple[type[Exception], ...]) -> Any:
        try:
            value = self.function(x)
        except singular:
            return math.inf
        if isinstance(value, np.ndarray | list | tuple):
            if np.size(value) != 1:
                raise ProblemError(f"{self.name} returns {np.size(value)} values at x={x:.15g}; return one.")
            return _unmasked(value).ravel()[0]
        return value

    def _as_numbers(self, x: Array, values: Array) -> Array:
        if values.dtype.kind == "f":
            self.precision = max(float(np.finfo(values.dtype).eps), EPS)
        elif values.dtype.kind not in "biuc":
            for point, value in zip(x, values.tolist(), strict=True):
                if not (hasattr(value, "__float__") or hasattr(value, "__complex__")):
                    raise ProblemError(f"{self.name} returns {value!r} at x={point:.15g}; return a number.")
            values = values.astype(complex)
        if values.dtype.kind == "c" and (np.isfinite(values) & (values.imag != 0)).any():
            return values.astype(complex)
        return values.real.astype(float)
