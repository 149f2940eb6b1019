"""The user's N, traced once into a tape of operations on truncated power series."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._base.checks import real
from .._base.errors import ProblemError
from .._base.types import EPS, TINY, Array, Number
from .._chebyshev.grid import DOUBLES, Grid

# An elementary function y = f(a) is the one operation CHAIN: y' = d a', where d is another node.
INPUT, CONSTANT, ADD, SCALE, MULTIPLY, DIVIDE, CHAIN = range(7)

_TINY_U = 2.0**-300
_EVERY_SIZE = 0.73 * 2.0 ** np.arange(-150, 150, 2)
_REMEDY = "write N with arithmetic and NumPy functions, such as u**3, np.sin(u) or abs(u)**2 * u"


class Node(NamedTuple):
    """An operation on the nodes `a` and `b`. `constant` is the user's number, as it was given."""

    operation: int
    a: int
    b: int
    constant: Number
    function: str  # NumPy's name for a CHAIN's function, or "power", "modulus" or "signed modulus".


class Tape:
    """N as a list of nodes. Node 0 is u, and node `output` is N(u)."""

    def __init__(self, function: Any) -> None:
        if not callable(function):
            raise ProblemError(f"nonlinearity={function!r} is not callable; {_REMEDY}.")
        self.nodes: list[Node] = []
        self.real_only = False
        self.analytic = True
        self.output = self.lift(function(self.node(INPUT))).index
        self._check_origin()

    def node(
        self, operation: int, a: int = 0, b: int = 0, constant: Number = 0, function: str = ""
    ) -> "_Traced":
        self.nodes.append(Node(operation, a, b, constant, function))
        return _Traced(self, len(self.nodes) - 1)

    def set_slope(self, chain: "_Traced", slope: "_Traced") -> None:
        self.nodes[chain.index] = self.nodes[chain.index]._replace(b=slope.index)

    def lift(self, value: Any) -> "_Traced":
        if isinstance(value := _scalar(value), _Traced):
            return value
        real("a constant in the nonlinearity", value)
        return self.node(CONSTANT, constant=value)

    def values(self, u: Array, grid: Grid = DOUBLES) -> list[Array]:
        """The value of every node."""
        values: list[Array] = []
        with np.errstate(all="ignore"):
            for operation, a, b, constant, function in self.nodes:
                if operation == INPUT:
                    values.append(u)
                elif operation == CONSTANT:
                    values.append(np.full_like(u, grid.number(constant)))
                elif operation == ADD:
                    values.append(values[a] + values[b])
                elif operation == SCALE:
                    values.append(values[a] * grid.number(constant))
                elif operation == MULTIPLY:
                    values.append(values[a] * values[b])
                elif operation == DIVIDE:
                    values.append(values[a] / values[b])
                else:
                    values.append(_elementary(function, values[a], constant, grid))
        return values

    def __call__(self, u: Array, grid: Grid = DOUBLES) -> Array:
        return self.values(u, grid)[self.output]

    def apply(self, index: int, argument: Array) -> Array:
        """The function of a CHAIN, for the kernels, which have arithmetic only."""
        with np.errstate(all="ignore"):
            return _elementary(self.nodes[index].function, argument, self.nodes[index].constant, DOUBLES)

    def _check_origin(self) -> None:
        values = [value.item() for value in self.values(np.zeros(1))]
        if not all(map(math.isfinite, values)):
            raise ProblemError(
                "The nonlinearity is not analytic at u=0: it takes a root, a fractional power or a "
                f"logarithm of zero, or divides by zero there; {_REMEDY}."
            )
        # N(0) may miss zero by the rounding of its terms, as sin(u + 1) - sin(1) does.
        if abs(at_zero := values[self.output]) > 4 * EPS * max(map(abs, values)):
            raise ProblemError(f"The nonlinearity has N(0)={at_zero:g}, not 0; subtract that constant.")
        if not self.analytic:
            left, right = self(np.array([-_TINY_U, _TINY_U])) / [-_TINY_U, _TINY_U]
            nearer = self(np.array([_TINY_U**2]))[0] / _TINY_U**2
            if abs(nearer) > abs(right) or (abs(nearer) == abs(right) and left != right):
                raise ProblemError(
                    "The nonlinearity is not analytic at u=0, and has no slope there either; use abs as in "
                    "abs(u)**s * u, with s > 0."
                )

    @cached_property
    def is_odd(self) -> bool:
        positive, negative = self(np.array([_EVERY_SIZE, -_EVERY_SIZE]))
        known = np.isfinite(positive) | np.isfinite(negative)
        return bool((abs(positive[known] + negative[known]) <= 16 * EPS * abs(positive[known])).all())


def _elementary(name: str, values: Array, exponent: Number, grid: Grid) -> Array:
    if name in ("modulus", "signed modulus"):  # |a|^s, or that times the sign of a; 0 at a = 0.
        power = np.where(abs(values) > TINY, abs(values) ** float(exponent), 0)
        return power if name == "modulus" else power * np.sign(values)
    return np.asarray(values ** grid.number(exponent)) if name == "power" else grid.apply(name, values)


def _scalar(x: Any) -> Any:
    return x.item() if isinstance(x, np.ndarray | np.generic) and x.size == 1 else x


def _not_analytic(what: str) -> NoReturn:
    raise ProblemError(f"The nonlinearity {what}, so it is not analytic or cannot be expanded; {_REMEDY}.")


class _Traced:
    """A stand-in for u that records what is done to it."""

    def __init__(self, tape: Tape, index: int) -> None:
        self.tape, self.index = tape, index

    def __add__(self, other: Any) -> "_Traced":
        return self.tape.node(ADD, self.index, self.tape.lift(other).index)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other := _scalar(other), _Modulus) and not isinstance(self, _Modulus):
            return other * self
        if isinstance(other, _Traced):
            return self.tape.node(MULTIPLY, self.index, other.index)
        real("a constant in the nonlinearity", other)
        return self.tape.node(SCALE, self.index, constant=other)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __pos__(self) -> "_Traced":
        return self

    def __sub__(self, other: Any) -> Any:
        return self + -self.tape.lift(other)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> "_Traced":
        return self.tape.node(DIVIDE, self.index, self.tape.lift(other).index)

    def __rtruediv__(self, other: Any) -> "_Traced":
        return self.tape.lift(other) / self

    def __pow__(self, exponent: Any) -> Any:
        if isinstance(exponent, _Traced):
            return (self.apply("log") * exponent).apply("exp")
        if not real("an exponent in the nonlinearity", exponent).is_integer():
            return self.apply("power", exponent)
        n = int(exponent)
        if n <= 1:
            return self if n == 1 else self.tape.lift(1) if n == 0 else 1 / self**-n
        half = self ** (n // 2)
        return half * half * self if n % 2 else half * half

    def __rpow__(self, base: Any) -> Any:
        return self.tape.lift(base) ** self

    def __abs__(self) -> "_Modulus":
        self.tape.real_only = True
        return _Modulus(self, 1)

    def conjugate(self) -> "_Traced":
        self.tape.real_only = True
        return self

    conj = conjugate
    real = property(conjugate)

    def chain(self, name: str, exponent: Number = 0) -> "_Traced":
        return self.tape.node(CHAIN, self.index, constant=exponent, function=name)

    def apply(self, name: str, exponent: Number = 0) -> "_Traced":
        y = self.chain(name, exponent)
        if name in _PAIRS:
            partner, sign, partner_sign = _PAIRS[name]
            z = self.chain(partner)
            self.tape.set_slope(z, y * partner_sign)
            slope = z * sign
        else:
            slope = y * exponent / self if name == "power" else _SLOPES[name](self, y)
        self.tape.set_slope(y, slope)
        return y

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__
        if method != "__call__" or options or not (name in _COMPOSED or name in _SLOPES or name in _PAIRS):
            _not_analytic(f"uses {name}")
        if name not in _COMPOSED:
            return self.tape.lift(self).apply(name)
        return _COMPOSED[name](*map(_scalar, inputs))

    @property
    def dtype(self) -> NoReturn:
        _not_analytic("needs u to be an array of doubles")

    def __float__(self) -> NoReturn:
        _not_analytic("converts u to a plain number, as the math module does")

    def _mpmath_(self, *_: Any) -> NoReturn:
        # mpmath falls back on the reflected operator after a TypeError, which `mpf * u` needs.
        raise _UnexpandableError(f"The nonlinearity passes u to an mpmath function; {_REMEDY}.")

    def _compare(self, *_: Any) -> NoReturn:
        _not_analytic("compares, rounds or branches on u")

    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__ = _compare
    __mod__ = __floordiv__ = __round__ = __int__ = _compare


class _UnexpandableError(ProblemError, TypeError):
    pass


class _Modulus(_Traced):
    """`factor * abs(inner)`. It is recorded only when it has to be, since its square is analytic again."""

    def __init__(self, inner: _Traced, factor: Any) -> None:
        self.inner = inner
        self.factor = factor
        self.tape = inner.tape

    @cached_property
    def index(self) -> int:  # type: ignore[override]
        return int((self._power(1) * self.factor).index)

    def _power(self, exponent: Number) -> _Traced:
        self.tape.analytic = False
        power = self.inner.chain("modulus", exponent)
        slope = self.inner.chain("signed modulus", exponent - 1)
        self.tape.set_slope(slope, self.tape.lift(0))  # Only N and N' are asked of such a tape.
        self.tape.set_slope(power, slope * exponent)
        return power

    def __pow__(self, exponent: Any) -> Any:
        if isinstance(exponent, _Traced) or not real("an exponent in the nonlinearity", exponent) > 0:
            _not_analytic("raises abs to a power that is not a positive number")
        if exponent % 2 == 0:
            return (self.inner * self.factor) ** exponent
        return self._power(exponent) * self.factor**exponent

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other := _scalar(other), _Modulus):
            return _Modulus(self.inner, self.factor * other)
        if other.inner is self.inner:
            return self.inner * self.inner * self.factor * other.factor
        return self.tape.node(MULTIPLY, self.index, other.index)

    def __truediv__(self, other: Any) -> Any:
        return _Modulus(self.inner, self.factor / self.tape.lift(other))

    __rmul__ = __mul__


def _log(a: _Traced, number: int) -> _Traced:
    return a.tape.lift(number).apply("log")


def _root_pi(a: _Traced) -> Any:
    return (4 * a.tape.lift(1).apply("arctan")) ** 0.5


# Functions that are each other's derivatives: the partner, and the signs of both derivatives.
_PAIRS = {"sin": ("cos", 1, -1), "cos": ("sin", -1, 1), "sinh": ("cosh", 1, 1), "cosh": ("sinh", 1, 1)}
# dy/da in terms of a and y.
_SLOPES: dict[str, Callable[[Any, Any], Any]] = {
    "exp": lambda a, y: y,
    "expm1": lambda a, y: y + 1,
    "log": lambda a, y: 1 / a,
    "log1p": lambda a, y: 1 / (1 + a),
    "tan": lambda a, y: 1 + y * y,
    "tanh": lambda a, y: 1 - y * y,
    "arctan": lambda a, y: 1 / (1 + a * a),
    "arctanh": lambda a, y: 1 / (1 - a * a),
    "arcsin": lambda a, y: (1 - a * a) ** -0.5,
    "arccos": lambda a, y: -((1 - a * a) ** -0.5),
    "arcsinh": lambda a, y: (a * a + 1) ** -0.5,
    "arccosh": lambda a, y: (a * a - 1) ** -0.5,
    "erf": lambda a, y: 2 * (-a * a).apply("exp") / _root_pi(a),
}
_COMPOSED: dict[str, Callable[..., Any]] = {
    "add": lambda a, b: a + b,
    "subtract": lambda a, b: a - b,
    "multiply": lambda a, b: a * b,
    "divide": lambda a, b: a / b,
    "power": pow,
    "float_power": pow,
    "negative": lambda a: -a,
    "positive": lambda a: a,
    "absolute": abs,
    "fabs": abs,
    "conjugate": lambda a: a.conjugate(),
    "square": lambda a: a**2,
    "sqrt": lambda a: a**0.5,
    "cbrt": lambda a: (a.apply("log") / 3).apply("exp"),
    "reciprocal": lambda a: 1 / a,
    "hypot": lambda a, b: (a * a + b * b) ** 0.5,
    "exp2": lambda a: 2**a,
    "log2": lambda a: a.apply("log") / _log(a, 2),
    "log10": lambda a: a.apply("log") / _log(a, 10),
}
