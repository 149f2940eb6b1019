"""An FDSeries from its terms, in doubles or with more digits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.types import EPS, Array, Number
from .._linear.solution import clear_cancelled
from .._problem import Problem
from .._results.expansion import Expansion
from .._results.series import FDSeries
from .residuals import Residuals
from .series import Expanded


class Output(NamedTuple):
    """How series and numbers are handed to the user."""

    function: Callable[[Array], Expansion]
    max_norm: Callable[[Array], Number]
    numbers: Callable[[Array], Array]
    precision: float
    digits: int


def summarise(problem: Problem, index: int, expanded: Expanded, output: Output | None = None) -> FDSeries:
    splitting = expanded.splitting

    def function(series: Array) -> Expansion:
        return Expansion(splitting.edges, series, problem._model.mesh.interfaces)

    output = output or Output(function, lambda series: function(series).norm(np.inf), np.array, EPS, 15)
    for term in expanded.u:
        clear_cancelled(splitting.links, term[:, None], output.precision)
    eigenvalues = np.cumsum(expanded.eigenvalue)
    sums = np.cumsum(expanded.u, axis=0)
    plain, integrated = [], []
    with np.errstate(all="ignore"):
        for eigenvalue, u in zip(eigenvalues, sums, strict=True):
            residuals = Residuals(splitting, eigenvalue, u)
            plain.append(np.inf if problem._unbounded() else output.max_norm(residuals.plain()))
            integrated.append(output.max_norm(residuals.integrated()))
    return FDSeries(
        index=index,
        eigenvalue_terms=output.numbers(expanded.eigenvalue),
        eigenvalues=output.numbers(eigenvalues),
        u_terms=tuple(map(output.function, expanded.u)),
        u=output.function(sums[-1]),
        residuals=output.numbers(_overflow_as_infinity(plain)),
        integrated_residuals=output.numbers(_overflow_as_infinity(integrated)),
        converging=expanded.ratio < 1,
        _digits=output.digits,
    )


def _overflow_as_infinity(sizes: list[Number]) -> Array:
    return np.array([size if size == size else np.inf for size in sizes])
