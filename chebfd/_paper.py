"""The two examples of Makarov, Rossokhata and Dragunov (2012), and their eleven tables."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ._fd_series import fd_series
from ._problem.conditions import Interface
from ._problem.problem import Problem
from ._results.tables import as_text, figure, small
from ._solve import solve


class _Example(NamedTuple):
    formula: str
    problem: Problem
    count: int
    rank: int


def _examples() -> Iterator[_Example]:
    shared = {"nonlinearity": lambda u: u**2, "interfaces": [Interface.jump(0.5, flux=1)], "slope": 1}
    yield _Example("x + 3x^2", Problem((0, 1), q=lambda x: x + 3 * x**2, **shared), 6, 4)  # type: ignore[arg-type]
    yield _Example("|1/2 - x|^(-1/2)", Problem((0, 1), q=lambda x: abs(0.5 - x) ** -0.5, **shared), 4, 8)  # type: ignore[arg-type]


def tables(digits: int | None) -> Iterator[str]:
    """The tables as text, each as soon as it is computed."""
    yield "-u'' + q u + u^2 = lambda u,  u(0) = u(1) = 0,  u'(0) = 1,  u' jumps by 1 at x = 1/2"
    number = 0
    for example, (formula, problem, count, rank) in enumerate(_examples(), 1):
        residuals = []
        for pair in solve(problem, count, digits=digits):
            series, number = fd_series(problem, pair.index, rank, digits=digits), number + 1
            residuals.append(series.residuals)
            yield (
                f"Table {number}. Example {example}, q = {formula}, index {pair.index}\n{series}\n"
                f"converged eigenvalue {figure(pair.eigenvalue, digits or 15)} (error {small(pair.error)}), "
                f"zeros inside (0, 1): {len(pair.u.roots())}"
            )
        if example == 1:
            number += 1
            rows = [
                [str(m), *(f"{math.log(column[m]):.1f}" for column in residuals)] for m in range(rank + 1)
            ]
            table = as_text(["m", *(f"index {n}" for n in range(count))], rows)
            yield f"Table {number}. Example 1, natural logarithm of the residual\n{table}"
