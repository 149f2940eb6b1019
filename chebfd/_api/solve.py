"""`solve`: the answer, with error estimates."""

import math
import warnings
from collections.abc import Iterable

import numpy as np

from .._base.checks import real, whole_number
from .._base.errors import AccuracyWarning, ConvergenceError, ProblemError
from .._base.limits import MAX_COUNT, MAX_DIGITS
from .._base.types import Array, Number
from .._base.workers import Workers, checked_workers, run_blocks
from .._eigenvalues.cells import Eigenvalues
from .._eigenvalues.contour import ContourCounter
from .._eigenvalues.eigenfunctions import LazyEigenfunctions
from .._linear.solution import Series
from .._mesh.model import Kind
from .._problem import Problem, require_problem
from .._results.spectrum import Spectrum
from .dispatch import BlockSolver, joined
from .selection import Asked, ascending, checked_indices, checked_window, indices_around

_WARN_ABOVE = 1e-9
_IN_DOUBLES_ONLY = Kind.ROUGH_N | Kind.BLOCH | Kind.COMPLEX | Kind.OUTGOING


def solve(
    problem: Problem,
    count: int | None = None,
    *,
    indices: Iterable[int] | None = None,
    between: tuple[Number, Number] | None = None,
    tol: Number = None,
    digits: int | None = None,
    workers: Workers = None,
    progress: bool = False,
) -> Spectrum:
    """Eigenvalues, with error estimates and eigenfunctions.

    >>> solve(Problem((0, np.pi), q=np.exp), 2).eigenvalues.round(10)
    array([ 4.89666938, 10.04518989])

    Parameters
    ----------
    problem : Problem
    count, indices, between
        Give one: the lowest so many; any indices, from 0, in the order wanted; or, for a linear
        problem, every eigenvalue whose real part lies in `(lo, hi)`, ends included. With complex
        corners, `between` gives every eigenvalue in that rectangle, and its indices count from 0.
    tol : float, optional
        The largest relative error to accept. The work is the same with or without it.
    digits : int, optional
        Return mpmath numbers that are right to so many significant digits.
    workers : int or callable, optional
        A number of threads, -1 for all, or a map-like callable. The result does not depend on it.
    progress : bool
        Show a progress bar.

    Raises
    ------
    ProblemError
        If an argument is wrong.
    ConvergenceError
        If an eigenpair cannot be had or misses `tol`. Its `partial` holds the others.
    """
    require_problem(problem)
    if (count is None) + (indices is None) + (between is None) != 2:
        raise ProblemError("solve needs exactly one of count, indices and between; try solve(problem, 5).")
    if isinstance(count, (list, tuple, range)) or getattr(count, "ndim", False):
        raise ProblemError(
            f"count={count!r} is not an integer; to pick eigenvalues, write indices={count!r}."
        )
    if tol is not None and not (real("tol", tol) >= 0 and tol > 0):
        raise ProblemError(f"tol={tol} is not positive; give a relative error such as 1e-10.")
    digits = None if digits is None else whole_number("digits", digits, 1, MAX_DIGITS)
    workers = checked_workers(workers)
    kind = problem._model.kind
    window = None if between is None else checked_window(between)
    if window is not None:
        kind.refuse(Kind.NONLINEAR, "between, which needs a linear problem,", "give count or indices")
    if digits is not None:
        kind.refuse(_IN_DOUBLES_ONLY, "digits", "omit digits")
    asked = (
        checked_indices(indices)
        if count is None
        else ascending(0, whole_number("count", count, 0, MAX_COUNT))
    )

    solver = BlockSolver(problem._model)
    failed: dict[int, str] = {}
    if window is None:
        spectrum, failed = _solve_each(solver, asked, workers, progress and digits is None)
    elif window.is_rectangle and isinstance(solver.counter, ContourCounter):
        if digits is not None or math.isinf(abs(window.hi - window.lo)):
            raise ProblemError(
                "Complex corners have to be finite, and do not combine with digits; give real ones."
            )
        found = solver.counter.within(window.lo, window.hi)
        everything = np.arange(len(found.values))
        spectrum = _spectrum(solver, everything, everything, found, {})
    else:
        asked = indices_around(solver.counter, window.lo.real, window.hi.real)
        spectrum, failed = _solve_each(solver, asked, workers, progress and digits is None)
        spectrum = spectrum._take(window.holds(spectrum.eigenvalues, spectrum.errors))
    if digits is not None:
        from .._digits.solve import refine_spectrum

        spectrum, failed = refine_spectrum(problem, solver.counter, spectrum, failed, digits, progress)
    if window is not None and window.is_rectangle:
        spectrum.indices = np.arange(len(spectrum))
    return _judge(spectrum, failed, tol, problem._model.mesh.unit, max(_WARN_ABOVE, 0.1 ** (digits or 99)))


def _solve_each(
    solver: BlockSolver, asked: Asked, workers: Workers, progress: bool
) -> tuple[Spectrum, dict[int, str]]:
    """The Spectrum of those indices that succeed, and why the others fail."""
    indices, members = asked
    blocks = run_blocks(solver, solver.blocks(indices), workers, progress) if len(indices) else []
    values, errors, series, failed = joined(blocks)
    if failed:
        kept = errors < math.inf
        wanted = indices[members[kept[members]]]
        indices, values, errors = indices[kept], values[kept], errors[kept]
        members = np.searchsorted(indices, wanted)
    return _spectrum(solver, indices, members, Eigenvalues(values, errors), series), failed


def _spectrum(
    solver: BlockSolver, indices: Array, members: Array, found: Eigenvalues, series: dict[int, Series]
) -> Spectrum:
    """From the eigenvalues at ascending indices. `members` are the places of those that were asked for."""
    model = solver.model
    values, errors = found
    if values.dtype.kind == "c" and not np.count_nonzero(values.imag):
        values = values.real.copy()
    if model.kind.orthogonal:
        values = np.maximum.accumulate(values)  # Rounding may swap the members of a cluster.
    functions = LazyEigenfunctions(model, solver.counter, indices, Eigenvalues(values, errors), series)
    return Spectrum(indices[members], values[members], errors[members], functions, members)


def _judge(spectrum: Spectrum, failed: dict[int, str], tol: Number, unit: float, usual: float) -> Spectrum:
    """Raise for what failed or misses `tol`; without one, warn of what is unusually inaccurate."""
    # An eigenvalue near zero has no relative accuracy, so it is measured against the problem's own scale.
    floor, limit = 10 * unit, usual if tol is None else tol
    if not failed and len(spectrum) and spectrum.errors.item(spectrum.errors.argmax()) <= limit * floor:
        return spectrum
    relative = spectrum.errors / np.maximum(abs(spectrum.eigenvalues), floor)
    (poor,) = (relative > limit).nonzero()
    if tol is not None and len(poor):
        failed = failed | {
            int(spectrum.indices[i]): f"its estimated relative error {float(relative[i]):.1e} misses "
            f"tol={float(tol):g}; raise tol, or ask for digits"
            for i in poor
        }
        spectrum = spectrum._take(relative <= tol)
    if failed:
        first_with = {reason: index for index, reason in reversed(failed.items())}
        shown = sorted((index, reason) for reason, index in first_with.items())[:3]
        lines = [f"Index {index}: {reason.rstrip('.')}." for index, reason in shown]
        if len(failed) > len(shown):
            lines.append(f"{len(failed) - len(shown):,} more fail; see this error's `failed`.")
        lines += [f"The {len(spectrum):,} that succeeded are in this error's `partial`."] * bool(spectrum)
        raise ConvergenceError("\n".join(lines), spectrum, failed)
    if len(poor):
        worst = int(np.argmax(relative))
        warnings.warn(
            f"Eigenvalue {spectrum.indices[worst]} has an estimated relative error of "
            f"{float(relative[worst]):.1e}: the coefficients are noisy, or the problem is ill-conditioned "
            "there. See `errors`, or pass a tol that accepts it.",
            AccuracyWarning,
            stacklevel=3,
        )
    return spectrum
