"""The two examples of Makarov, Rossokhata and Dragunov (2012), and their eleven tables."""

import math
from collections.abc import Iterator

from .._inputs.interfaces import Interface
from .._problem import Problem
from .._results.tables import as_text, figure, small
from .fd_series import fd_series
from .solve import solve

# q as text and as a function, the number of eigenpairs, and the rank.
_EXAMPLES = (
    ("x + 3x^2", lambda x: x + 3 * x**2, 6, 4),
    ("|1/2 - x|^(-1/2)", lambda x: abs(0.5 - x) ** -0.5, 4, 8),
)


def tables(digits: int | None) -> Iterator[str]:
    """The tables as text, each as soon as it is computed."""
    yield "-u'' + q u + u^2 = lambda u,  u(0) = u(1) = 0,  u'(0) = 1,  u' jumps by 1 at x = 1/2"
    number = 0
    for example, (formula, q, count, rank) in enumerate(_EXAMPLES, 1):
        jump = Interface.jump(0.5, flux=1)
        problem = Problem((0, 1), q=q, nonlinearity=lambda u: u**2, interfaces=[jump], slope=1)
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
