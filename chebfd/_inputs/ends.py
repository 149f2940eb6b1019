"""Conditions at the ends."""

import cmath
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._base.checks import real, scalar
from .._base.errors import ProblemError
from .._base.types import Number


@dataclass(frozen=True)
class Robin:
    """The end condition `alpha u + beta p u' = 0`, with the same signs at both ends.

    A surface that loses heat with coefficient h is `Robin(h, -1)` on the left and `Robin(h, 1)` on
    the right.
    """

    alpha: Number
    beta: Number

    def __post_init__(self) -> None:
        if any(callable(x) and not hasattr(x, "__float__") for x in (self.alpha, self.beta)):
            raise ProblemError(
                "Robin has a callable, but takes numbers. For a condition that depends on λ, put "
                'Interface.mass at a "neumann" end.'
            )
        if scalar("Robin alpha", self.alpha) == scalar("Robin beta", self.beta) == 0:
            raise ProblemError("Robin(0, 0) states no condition; make alpha or beta non-zero.")


@dataclass(frozen=True)
class Bloch:
    """For `ends`: `(u, p u')(b) = exp(i phase) (u, p u')(a)`. The phase is wavenumber times period."""

    phase: Number

    def __post_init__(self) -> None:
        real("Bloch phase", self.phase)


class Unstated(str):
    """A default that can be told from the same word as typed."""


DEFAULT_END = Unstated("dirichlet")
_NAMED = {"dirichlet": Robin(1, 0), "neumann": Robin(0, 1), "outgoing": Robin(0, 1)}
_PHASES = {"periodic": 0.0, "antiperiodic": math.pi}


def as_robin(name: str, end: Any) -> Robin:
    """An end condition in any of its forms. An outgoing one has its λ-dependent part added later."""
    if isinstance(end, Robin):
        return end
    word = end.lower() if isinstance(end, str) else None
    if word in _NAMED:
        return _NAMED[word]
    if word in (*_PHASES, "bloch") or isinstance(end, Bloch):
        raise ProblemError(f'{name}={end!r} ties both ends together; give it as ends="periodic" or the like.')
    raise ProblemError(
        f'{name}={end!r} is not an end condition; use "dirichlet", "neumann", "outgoing" or Robin(alpha, '
        "beta)."
    )


def is_outgoing(end: Any) -> bool:
    return isinstance(end, str) and end.lower() == "outgoing"


def phase_of(ends: Any, left: Any, right: Any) -> float | None:
    """The Bloch phase that `ends` states, if any."""
    if ends is None:
        return None
    if not (isinstance(left, Unstated) and isinstance(right, Unstated)):
        raise ProblemError(f"ends={ends!r} is given with left or right; it replaces both, so remove them.")
    if isinstance(ends, Bloch):
        return float(ends.phase)
    if isinstance(ends, str) and ends.lower() in _PHASES:
        return _PHASES[ends.lower()]
    raise ProblemError(
        f'ends={ends!r} is not "periodic", "antiperiodic" or Bloch(phase); give other conditions as left and '
        "right."
    )


class Exterior(NamedTuple):
    """The uniform medium beyond an outgoing end, on the given side (±1)."""

    side: int
    r: complex
    q: complex
    w: complex

    def wavenumber(self, eigenvalue: complex) -> complex:
        """k, with k² = r (λ w - q) and -π/4 < arg k ≤ 3π/4."""
        k = cmath.sqrt(self.r * (eigenvalue * self.w - self.q))
        return k if k.real + k.imag > 0 else -k


class End(NamedTuple):
    """A state at the edge of the mesh that meets the condition there. With an exterior, it depends on λ."""

    u: Number
    flux: Number
    exterior: Exterior | None = None

    def times(self, factor: Number) -> "End":
        return End(self.u * factor, self.flux * factor, self.exterior)

    def at(self, eigenvalue: complex) -> "End":
        if (beyond := self.exterior) is None:
            return self
        return End(self.u, self.u * beyond.side * 1j * beyond.wavenumber(eigenvalue) / beyond.r)


DIRICHLET = End(0.0, 1.0)


def end_of(condition: Robin, number: Any = None) -> End:
    """The state that starts positive, in doubles or in the arithmetic of `number`."""
    number = number or (lambda x: scalar("Robin", x))
    if condition.beta == 0:
        return End(number(0), number(1))
    return End(number(1), -number(condition.alpha) / number(condition.beta))
