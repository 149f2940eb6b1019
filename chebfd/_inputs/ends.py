"""Conditions at the ends."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._base.checks import real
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


class End(NamedTuple):
    """A state at the edge of the mesh that meets the condition there."""

    u: Number
    flux: Number

    def times(self, factor: Number) -> "End":
        return End(self.u * factor, self.flux * factor)


def end_of(condition: Robin, number: Any = float) -> End:
    """The state that starts positive, in the arithmetic of `number`."""
    if condition.beta == 0:
        return End(number(0), number(1))
    return End(number(1), -number(condition.alpha) / number(condition.beta))
