"""`fd_series`: the FD method, term by term."""

import warnings

import numpy as np

from ._errors import MAX_DIGITS, MAX_INDEX, MAX_LAYERS, MAX_RANK, AccuracyWarning, whole_number
from ._fd.series import Expanded, base_edges, expand
from ._fundamental import clear_cancelled
from ._problem.nonlinearity import Tape
from ._problem.problem import Problem, require_problem
from ._results.expansion import Expansion
from ._results.series import FDSeries
from ._types import Array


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
    index, rank = whole_number("index", index, 0, MAX_INDEX), whole_number("rank", rank, 0, MAX_RANK)
    base_pieces = None if base_pieces is None else whole_number("base_pieces", base_pieces, 1, MAX_LAYERS)
    digits = None if digits is None else whole_number("digits", digits, 1, MAX_DIGITS)
    tape = problem._tape or Tape(lambda u: 0)
    pieces = base_edges(problem, base_pieces)
    expanded = expand(problem, tape, index, rank, pieces)
    if digits is None:
        series = _in_doubles(problem, tape, index, expanded)
    else:
        from ._precise.series import refine_series

        series = refine_series(problem, tape, index, expanded, pieces, digits)
    if not series.converging:
        warnings.warn(
            f"The FD series of index {index} diverges: its terms grow about {expanded.ratio:.3g} times a "
            "rank. Use solve, or base_pieces.",
            AccuracyWarning,
            stacklevel=2,
        )
    return series


def _in_doubles(problem: Problem, tape: Tape, index: int, expanded: Expanded) -> FDSeries:
    panels, terms = expanded.base.panels, expanded.u

    def function(series: Array) -> Expansion:
        return Expansion(panels.edges, series, problem._mesh.interfaces)

    for term in terms:
        clear_cancelled(panels.links, term[:, None])
    eigenvalues, sums = np.cumsum(expanded.eigenvalue), np.cumsum(terms, axis=0)
    with np.errstate(all="ignore"):
        residuals = (
            expanded.splitting.residuals(*partial, tape) for partial in zip(eigenvalues, sums, strict=True)
        )
        plain, integrated = np.array(
            [[function(part).norm(np.inf) for part in both] for both in residuals]
        ).T.copy()
    plain[np.isnan(plain) | problem._unbounded()] = integrated[np.isnan(integrated)] = np.inf
    u_terms = tuple(map(function, terms))
    return FDSeries(
        index,
        expanded.eigenvalue,
        eigenvalues,
        u_terms,
        function(sums[-1]),
        plain,
        integrated,
        expanded.ratio < 1,
    )
