"""`solve`: the answer, with error estimates."""

import itertools
import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._base.checks import real, sequence, whole_number
from .._base.errors import AccuracyWarning, ConvergenceError, ProblemError
from .._base.limits import MAX_COUNT, MAX_DIGITS, MAX_INDEX
from .._base.types import Array, Number
from .._base.workers import Workers, checked_workers, run_blocks
from .._eigenvalues.cells import Eigenvalues
from .._eigenvalues.eigenfunctions import LazyEigenfunctions
from .._problem import Problem, require_problem
from .._results.spectrum import Spectrum
from .dispatch import BlockSolver

_WARN_ABOVE = 1e-9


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
        problem, every eigenvalue whose real part lies in `(lo, hi)`, ends included.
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
    if sum(selection is not None for selection in (count, indices, between)) != 1:
        raise ProblemError("solve needs exactly one of count, indices and between; try solve(problem, 5).")
    if tol is not None and not (real("tol", tol) >= 0 and tol > 0):
        raise ProblemError(f"tol={tol} is not positive; give a relative error such as 1e-10.")
    digits = None if digits is None else whole_number("digits", digits, 1, MAX_DIGITS)
    workers = checked_workers(workers)
    window = None if between is None else _window(problem, between)
    asked = np.arange(whole_number("count", count, 0, MAX_COUNT)) if count is not None else _indices(indices)

    solver = BlockSolver(problem._model)
    asked = asked if window is None else _around(solver, *window)
    spectrum, failed = _solve_each(solver, asked, workers, progress and digits is None)
    if window is not None:
        # Rounding may put an eigenvalue that lies on an end to either side of it.
        part, slack = spectrum.eigenvalues.real, spectrum.errors
        spectrum = spectrum._take((window[0] - slack <= part) & (part <= window[1] + slack))
    if digits is not None:
        from .._digits.solve import refine_spectrum

        spectrum, failed = refine_spectrum(problem, solver.counter, spectrum, failed, digits, progress)
    return _judge(spectrum, failed, tol, problem._model.mesh.unit, max(_WARN_ABOVE, 0.1 ** (digits or 99)))


def _indices(indices: Any) -> Array:
    if indices is None:
        return np.empty(0, np.int64)
    if not isinstance(indices, Iterable) or getattr(indices, "ndim", 1) == 0:
        raise ProblemError(f"indices={indices!r} is not iterable; give a list such as [{indices!r}].")
    if isinstance(indices, range | np.ndarray):
        given: Any = indices[: MAX_COUNT + 1]
    else:
        given = list(itertools.islice(indices, MAX_COUNT + 1))
    if len(given) > MAX_COUNT:
        raise ProblemError(f"indices has more entries than the limit of {MAX_COUNT:,}; ask for fewer.")
    if isinstance(given, range):
        for end in (*given[:1], *given[-1:]):
            whole_number("index", end, 0, MAX_INDEX)
        return np.arange(given.start, given.stop, given.step)
    if isinstance(given, np.ndarray) and given.dtype.kind in "iu" and given.ndim == 1 and len(given):
        for extreme in given.min(), given.max():
            whole_number("index", extreme, 0, MAX_INDEX)
        return given.astype(np.int64)
    return np.array([whole_number("index", index, 0, MAX_INDEX) for index in given], np.int64)


def _window(problem: Problem, between: Any) -> tuple[float, float]:
    if problem.nonlinearity is not None:
        raise ProblemError("between needs a linear problem, whose eigenvalues can be counted; give indices.")
    ends = sequence("between", between)
    if len(ends) != 2:
        raise ProblemError(f"between has {len(ends)} entries; give (lo, hi).")
    lo = -math.inf if ends[0] == -math.inf else real("between's lo", ends[0])
    if not lo <= (hi := real("between's hi", ends[1])):
        raise ProblemError(f"between=({lo}, {hi}) is reversed; give (lo, hi) with lo ≤ hi.")
    return lo, hi


def _around(solver: BlockSolver, lo: float, hi: float) -> Array:
    """Indices that include those of every eigenvalue in the window."""
    if math.sqrt(max(hi, 0)) > 1e3 * MAX_INDEX * math.sqrt(solver.counter.weyl.coefficient):
        raise ProblemError(f"between reaches {hi:g}, past the limit of {MAX_INDEX:,} on the index; lower it.")
    first, last = solver.counter.count(lo, -1) if lo > -1e250 else 0, solver.counter.count(hi, 1)
    whole_number("The highest index in between", last, 0, MAX_INDEX)
    whole_number("The count in between", last - first, 0, MAX_COUNT)
    return np.arange(max(first - 1, 0), last + 1)


def _solve_each(
    solver: BlockSolver, asked: Array, workers: Workers, progress: bool
) -> tuple[Spectrum, dict[int, str]]:
    """The Spectrum of those indices that succeed, and why the others fail."""
    ascending = not np.count_nonzero(asked[1:] <= asked[:-1])
    indices, members = (asked, np.arange(len(asked))) if ascending else np.unique(asked, return_inverse=True)
    blocks = run_blocks(solver, solver.blocks(indices), workers, progress) if len(indices) else []
    values = np.concatenate([np.empty(0), *(block.values for block in blocks)])
    errors = np.concatenate([np.empty(0), *(block.errors for block in blocks)])
    failed = {index: reason for block in blocks for index, reason in block.failed.items()}
    if failed:
        kept = errors < math.inf
        asked = asked[kept[members]]
        indices, values, errors = indices[kept], values[kept], errors[kept]
        members = np.searchsorted(indices, asked)
    if values.dtype.kind == "c" and not np.count_nonzero(values.imag):
        values = values.real.copy()
    orthogonal = solver.model.kind.orthogonal
    if orthogonal:
        values = np.maximum.accumulate(values)  # Rounding may swap the members of a cluster.
    series = {index: function for block in blocks for index, function in block.series.items()}
    functions = LazyEigenfunctions(solver.model, solver.counter, indices, Eigenvalues(values, errors), series)
    return Spectrum(asked, values[members], errors[members], functions, members, orthogonal), failed


def _judge(spectrum: Spectrum, failed: dict[int, str], tol: Number, unit: float, usual: float) -> Spectrum:
    """Raise for what failed or misses `tol`; without one, warn of what is unusually inaccurate."""
    # An eigenvalue near zero has no relative accuracy, so it is measured against the problem's own scale.
    relative = spectrum.errors / np.maximum(abs(spectrum.eigenvalues), 10 * unit)
    (poor,) = (relative > (usual if tol is None else tol)).nonzero()
    if tol is not None and len(poor):
        failed = failed | {
            int(spectrum.indices[i]): f"its estimated relative error {float(relative[i]):.1e} misses "
            f"tol={float(tol):g}; raise tol, or ask for digits"
            for i in poor
        }
        spectrum = spectrum._take(relative <= tol)
    if failed:
        lines = [
            f"Index {index}: {reason.rstrip('.')}." for index, reason in itertools.islice(failed.items(), 3)
        ]
        lines += [f"{len(failed) - 3:,} more fail; see this error's `failed`."] * (len(failed) > 3)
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
