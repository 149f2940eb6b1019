"""FLINT's numbers, in NumPy object arrays, and the ways into and out of them.

Only the midpoints of FLINT's balls are used; errors are estimated as they are in doubles.
"""

import math
import operator
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import partial
from numbers import Rational
from typing import Any

import mpmath
import numpy as np
from flint import acb, arb, ctx, fmpq

from .._base.types import Array, Number

# FLINT and mpmath each keep one precision for the whole process.
_LOCK = threading.RLock()
_NAMES = {"arc" + name: "a" + name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")}


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set both libraries' precision, and put the caller's back afterwards."""
    with _LOCK:
        saved = ctx.prec, mpmath.mp.prec
        ctx.prec = mpmath.mp.prec = bits
        try:
            yield
        finally:
            ctx.prec, mpmath.mp.prec = saved


def fraction(x: Number) -> Fraction:
    """The exact value of a user's number. A constant such as mpmath.pi gets the current precision."""
    if isinstance(x, np.ndarray):
        x = x.item()
    if isinstance(x, arb):
        x = x.mid()
    if isinstance(x, Rational):
        return Fraction(int(x.numerator), int(x.denominator))
    if hasattr(x, "evalf"):  # SymPy's.
        x = x.evalf(math.ceil(mpmath.mp.prec / 3) + 5)
    if hasattr(x, "_mpf_"):
        sign, mantissa, exponent, _ = x._mpf_
        return (-int(mantissa) if sign else int(mantissa)) * Fraction(2) ** int(exponent)
    return Fraction(*x.as_integer_ratio()) if hasattr(x, "as_integer_ratio") else Fraction(float(x))


def number(x: Number) -> Number:
    """Any number as one of FLINT's."""
    if isinstance(x, arb | acb):
        return x
    if isinstance(x, float | int):
        return arb(x)
    if isinstance(x, complex | np.complexfloating) or hasattr(x, "_mpc_"):
        return acb(number(x.real), number(x.imag))
    if hasattr(x, "_mpf_"):
        return arb(x)
    exact = fraction(x)
    return arb(fmpq(exact.numerator, exact.denominator)).mid()


def _to_mpmath(x: Number) -> Number:
    if isinstance(x, float):  # FLINT has no infinity.
        return mpmath.mpf(x)
    x = number(x).mid()
    return mpmath.mp.make_mpc(x._mpc_) if isinstance(x, acb) else mpmath.mp.make_mpf(x._mpf_)


numbers: Any = np.frompyfunc(number, 1, 1)
to_mpmath: Any = np.frompyfunc(_to_mpmath, 1, 1)
midpoints: Any = np.frompyfunc(lambda x: x.mid() if type(x) is arb else number(x).mid(), 1, 1)


def doubles(values: Array) -> Array:
    """Real doubles if the values are real, and complex ones otherwise."""
    try:
        return values.astype(float)
    except TypeError:
        return values.astype(complex)


def largest(values: Array) -> Number:
    """The largest modulus among midpoints."""
    return max(abs(x).mid() for x in values.flat)


def function(name: str, x: Number) -> Number:
    """The function that NumPy knows by `name`."""
    return getattr(x, _NAMES.get(name, name))()


def _modulo(a: Number, b: Number) -> Number:
    return a - b * (a / b).mid().floor()


_FUNCTIONS = "sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh exp expm1 log log1p"
UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: partial(function, name) for name in f"{_FUNCTIONS} sqrt floor ceil erf erfc gamma".split()},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "float_power": operator.pow,
    "conjugate": lambda a: a.conjugate() if isinstance(a, acb) else a,
    "negative": operator.neg,
    "positive": operator.pos,
    "absolute": abs,
    "fabs": abs,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "maximum": max,
    "minimum": min,
    "remainder": _modulo,
    "floor_divide": lambda a, b: (a / b).mid().floor(),
    "sign": lambda a: a.sgn(),
    "heaviside": lambda a, at_zero: at_zero if a == 0 else int(a > 0),
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "cbrt": lambda a: a.sgn() * abs(a).root(3),
    "hypot": lambda a, b: (a * a + b * b).sqrt(),
    "arctan2": arb.atan2,
    "exp2": lambda a: 2**a,
    "log2": lambda a: a.log() / arb(2).log(),
    "log10": lambda a: a.log() / arb(10).log(),
    "expit": lambda a: 1 / (1 + (-a).exp()),
    "j0": lambda a: a.bessel_j(0),
    "j1": lambda a: a.bessel_j(1),
}
