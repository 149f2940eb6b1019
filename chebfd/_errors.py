"""The errors and the warning, and the stated limits."""

import operator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._results.spectrum import Spectrum

MAX_COUNT = 10_000_000
MAX_INDEX = 1_000_000_000
MAX_RANK = 500
MAX_LAYERS = 200_000
MAX_DIGITS = 500
MAX_PANELS = 500_000
MAX_TERM_PANELS = 2_000_000


class ProblemError(ValueError):
    """The input states no problem that chebfd can solve."""


class ConvergenceError(RuntimeError):
    """A result cannot be had, or misses the `tol` that was asked for.

    When only some indices of a `solve` fail, `partial` is the Spectrum of the others, and `failed`
    maps each failing index to its reason.
    """

    def __init__(
        self, message: str, partial: "Spectrum | None" = None, failed: dict[int, str] | None = None
    ) -> None:
        super().__init__(message)
        self.partial = partial
        self.failed = failed or {}


class AccuracyWarning(UserWarning):
    """A result is less accurate than usual, or a series diverges."""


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
