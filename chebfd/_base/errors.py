"""The errors and the warning."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._results.spectrum import Spectrum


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
