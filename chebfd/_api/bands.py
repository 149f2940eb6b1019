"""`bands`: the band structure of a periodic medium."""

import math
from typing import Any

import numpy as np

from .._base.checks import whole_number
from .._base.errors import ConvergenceError, ProblemError
from .._base.limits import MAX_COUNT
from .._eigenvalues.cells import LOST
from .._eigenvalues.prufer import PruferCounter
from .._kernels import REAL
from .._mesh.model import Kind
from .._problem import Problem, require_problem
from .._results.bands import Bands

_DEFAULT_PHASES = np.linspace(0, math.pi, 101)


def bands(problem: Problem, count: int, *, phases: Any = None) -> Bands:
    """The lowest `count` eigenvalues at each Bloch phase, and the edges of their bands.

    >>> lattice = Problem((0, 2 * np.pi), q=lambda x: 2 * np.cos(x), ends="periodic")
    >>> bands(lattice, 2).edges.round(6)
    array([[-1.07013 , -1.064796],
           [ 0.579502,  0.68672 ]])

    Parameters
    ----------
    problem : Problem
        One period of a linear problem, with any `ends`.
    count : int
    phases : sequence of numbers, optional
        The wavenumber times the period. By default 101, from 0 to π.
    """
    require_problem(problem)
    if problem.ends is None:
        raise ProblemError(
            'bands needs one period of a periodic medium; state the Problem with ends="periodic".'
        )
    problem._model.kind.refuse(Kind.NONLINEAR, "bands", "use solve")
    phases = _DEFAULT_PHASES.copy() if phases is None else _checked_phases(phases)
    count = whole_number("count", count, 0, MAX_COUNT)
    whole_number("count times the number of phases", count * len(phases), 0, MAX_COUNT)

    counter = PruferCounter(problem._model.mesh)
    folded = counter.folded(phases)
    distinct = REAL.union(np.sort(folded), np.array([0, math.pi]))
    which = distinct.searchsorted(folded)
    values, errors = counter.bands(count, distinct)
    if not np.isfinite(errors).all():
        raise ConvergenceError(f"Band {np.isinf(errors).any(axis=0).argmax()}: {LOST}.")
    values = np.maximum.accumulate(values, axis=1)  # Rounding may swap two that touch.
    # A band is monotonic from phase 0 to π. Where a gap is closed, rounding must not make two overlap.
    edges = np.maximum.accumulate(np.sort(values[[0, -1]].T).ravel()).reshape(count, 2)
    return Bands(phases, values[which], errors[which], edges)


def _checked_phases(phases: Any) -> Any:
    try:
        if np.iscomplexobj(phases):
            raise TypeError
        array = np.array(phases, float, ndmin=1)
    except (TypeError, ValueError):
        raise ProblemError(f"phases={phases!r} are not real numbers; give a list of angles.") from None
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ProblemError(f"phases={phases!r} is no flat list of finite numbers; give one.")
    return array
