"""`fd_series`: the FD method, term by term."""

import warnings

from .._base.checks import whole_number
from .._base.errors import AccuracyWarning
from .._base.limits import MAX_DIGITS, MAX_INDEX, MAX_LAYERS, MAX_RANK
from .._fd.base_problem import base_edges
from .._fd.series import expand
from .._fd.summary import summarise
from .._mesh.model import BEYOND_THE_PAPER
from .._problem import Problem, require_problem
from .._results.series import FDSeries


def fd_series(
    problem: Problem, index: int, rank: int, *, base_pieces: int | None = None, digits: int | None = None
) -> FDSeries:
    """The FD series of one eigenpair, up to `rank`, with its residuals.

    >>> fd_series(Problem((0, np.pi), q=np.cos), 0, 4).eigenvalues.round(6)
    array([1.      , 1.      , 0.916667, 0.916667, 0.918113])

    Parameters
    ----------
    problem : Problem
    index : int
        The eigenpair of the base problem, from 0, out of which the series grows.
    rank : int
        The number of corrections.
    base_pieces : int, optional
        By default the base has q = 0 and N = 0, and the means of 1/p and w on each layer. With this it has
        the means of 1/p, q and w on so many equal pieces, and the series converges faster.
    digits : int, optional
        Return mpmath numbers, with so many significant digits.

    A series that diverges is returned with an AccuracyWarning; `solve` does not need it to converge.
    """
    require_problem(problem)
    problem._model.kind.refuse(BEYOND_THE_PAPER, "fd_series", "use solve")
    index, rank = whole_number("index", index, 0, MAX_INDEX), whole_number("rank", rank, 0, MAX_RANK)
    base_pieces = None if base_pieces is None else whole_number("base_pieces", base_pieces, 1, MAX_LAYERS)
    digits = None if digits is None else whole_number("digits", digits, 1, MAX_DIGITS)
    pieces = base_edges(problem, base_pieces)
    expanded = expand(problem._model, index, rank, pieces)
    if digits is None:
        series = summarise(problem, index, expanded)
    else:
        from .._digits.series import refine_series

        series = refine_series(problem, index, expanded, pieces, digits)
    if not series.converging:
        warnings.warn(
            f"The FD series of index {index} diverges: its terms grow about {expanded.ratio:.3g} times a "
            "rank. Use solve, or base_pieces.",
            AccuracyWarning,
            stacklevel=2,
        )
    return series
