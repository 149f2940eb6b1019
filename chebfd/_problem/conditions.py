"""Conditions at the ends and at interfaces."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import ProblemError
from .._types import Number


def real(name: str, value: Any) -> float:
    """`value` as a finite float."""
    if type(value) not in (float, int):
        if isinstance(value, complex | np.complexfloating) or hasattr(value, "_mpc_"):
            raise ProblemError(f"{name}={value!r} is complex; only real problems are supported.")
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


def sequence(name: str, values: Any) -> tuple[Any, ...]:
    """`values` as a tuple."""
    try:
        return tuple(values)
    except TypeError:
        raise ProblemError(f"{name}={values!r} is not a sequence; give a list.") from None


@dataclass(frozen=True)
class Robin:
    """The end condition `alpha u + beta p u' = 0`, with the same signs at both ends.

    A surface that loses heat with coefficient h is `Robin(h, -1)` on the left and `Robin(h, 1)` on
    the right.
    """

    alpha: Number
    beta: Number

    def __post_init__(self) -> None:
        alpha, beta = real("Robin alpha", self.alpha), real("Robin beta", self.beta)
        if alpha == beta == 0:
            raise ProblemError("Robin(0, 0) states no condition; make alpha or beta non-zero.")


def as_robin(name: str, end: Any) -> Robin:
    """An end condition in any of its forms."""
    if isinstance(end, Robin):
        return end
    word = end.lower() if isinstance(end, str) else None
    if word in _NAMED:
        return _NAMED[word]
    cause = "is not supported" if word in ("periodic", "bloch") else "is not an end condition"
    raise ProblemError(f'{name}={end!r} {cause}; use "dirichlet", "neumann" or Robin(alpha, beta).')


_NAMED = {"dirichlet": Robin(1, 0), "neumann": Robin(0, 1)}


@dataclass(frozen=True, repr=False)
class Interface:
    """A condition at a point: `(u, p u')(x+) = matrix @ (u, p u')(x-) + offset`.

    Make one with `jump`, `delta`, `contact` or `transfer`. Below, `[f] = f(x+) - f(x-)`.
    """

    x: Number
    matrix: tuple[tuple[Number, Number], tuple[Number, Number]] = ((1, 0), (0, 1))
    offset: tuple[Number, Number] = (0, 0)

    def __post_init__(self) -> None:
        real("interface position x", self.x)
        (a, b), (c, d) = ((real("interface matrix entry", entry) for entry in row) for row in self.matrix)
        if not a * d - b * c > 0:
            raise ProblemError(
                f"The transfer matrix at x={self.x} has determinant {a * d - b * c:g}; it must be positive."
            )

    @classmethod
    def jump(cls, x: Number, value: Number = 0, flux: Number = 0) -> "Interface":
        """`[u] = value` and `[p u'] = flux`, whatever the size of u. This is not a delta potential."""
        real("jump value", value)
        real("jump flux", flux)
        return cls(x, offset=(value, flux))

    @classmethod
    def delta(cls, x: Number, strength: Number) -> "Interface":
        """`[p u'] = strength · u`, which adds `strength · δ` to q."""
        real("delta strength", strength)
        return cls(x, ((1, 0), (strength, 1)))

    @classmethod
    def contact(cls, x: Number, resistance: Number) -> "Interface":
        """`[u] = resistance · p u'`."""
        real("contact resistance", resistance)
        return cls(x, ((1, resistance), (0, 1)))

    @classmethod
    def transfer(cls, x: Number, matrix: Any) -> "Interface":
        """`(u, p u')(x+) = matrix @ (u, p u')(x-)`, for a real matrix with a positive determinant."""
        try:
            (a, b), (c, d) = matrix.tolist() if hasattr(matrix, "tolist") else matrix
        except (TypeError, ValueError):
            raise ProblemError(f"matrix={matrix!r} is not 2 by 2; give [[a, b], [c, d]].") from None
        return cls(x, ((a, b), (c, d)))

    def __repr__(self) -> str:
        (a, b), (c, d) = self.matrix
        if a == d == 1 and b == c == 0:
            return f"Interface.jump({self.x}, value={self.offset[0]}, flux={self.offset[1]})"
        if any(self.offset):
            return f"Interface({self.x}, {self.matrix}, {self.offset})"
        if a == d == 1 and (b == 0 or c == 0):
            return f"Interface.delta({self.x}, {c})" if b == 0 else f"Interface.contact({self.x}, {b})"
        return f"Interface.transfer({self.x}, {self.matrix})"
