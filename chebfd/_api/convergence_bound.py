"""`convergence_bound`: the paper's theorems, as computable bounds."""

import math
from dataclasses import dataclass

import numpy as np

from .._base.checks import whole_number
from .._base.errors import ProblemError
from .._base.limits import MAX_INDEX, MAX_RANK
from .._chebyshev.piecewise import padded
from .._fd.majorants import Majorant, MajorantScales, majorant, scales_of
from .._mesh.coefficients import G, R, W
from .._mesh.model import BEYOND_THE_PAPER
from .._problem import Problem, require_problem
from .._results.expansion import Expansion


@dataclass(frozen=True, eq=False, repr=False)
class ConvergenceBound:
    """What the theorems guarantee for one eigenpair's FD series.

    Attributes
    ----------
    index : int
    q_norm : float
        The L1 norm of q.
    radius : float
        R, the radius of convergence of the majorant series; 0 if N's majorant diverges.
    ratio : float
        r_n. The terms fall at least like its powers.
    guaranteed : bool
        Whether r_n < 1.
    """

    index: int
    q_norm: float
    radius: float
    ratio: float
    guaranteed: bool
    _scales: MajorantScales
    _majorant: Majorant

    def _tail(self, rank: int) -> float:
        rank = whole_number("rank", rank, 0, MAX_RANK)
        if not self.guaranteed:
            return math.inf
        return self._majorant.tail(rank, self.ratio) if self.ratio else 0.0

    def eigenvalue_error(self, rank: int) -> float:
        """A bound on the error of the eigenvalue at this rank; `inf` if nothing is guaranteed."""
        return self._scales.a / (1 + self._scales.v0) * self._tail(rank)

    def eigenfunction_error(self, rank: int) -> float:
        """A bound on the max norm of the eigenfunction's error; `inf` if nothing is guaranteed."""
        return self._scales.b * self._tail(rank)

    def __repr__(self) -> str:
        verdict = "guaranteed" if self.guaranteed else "not guaranteed"
        figures = f"radius {self.radius:.4g}, ratio {self.ratio:.4g}"
        return f"<ConvergenceBound of index {self.index}: {figures}, {verdict}>"


def convergence_bound(problem: Problem, index: int) -> ConvergenceBound:
    """The a priori bounds on `fd_series(problem, index, rank)`, for the paper's class of problem.

    That class has the domain (0, 1), p = w = 1, Dirichlet ends, `slope=1` and the one interface
    `Interface.jump(0.5, flux=1)`, with any q and N.

    >>> from chebfd import Interface
    >>> problem = Problem((0, 1), q=lambda x: x / 20, interfaces=[Interface.jump(0.5, flux=1)], slope=1)
    >>> convergence_bound(problem, 0)
    <ConvergenceBound of index 0: radius 0.8667, ratio 0.5935, guaranteed>
    """
    require_problem(problem)
    index = whole_number("index", index, 0, MAX_INDEX)
    _require_class(problem)
    q = problem._coefficients.q
    q_norm = Expansion(q.edges, padded(q.series), np.empty(0)).norm(1)
    scales = scales_of(index)
    series = majorant(problem._model.tape, q_norm, scales.v0)
    ratio = 1 / (scales.a * series.radius) if series.radius else math.inf
    return ConvergenceBound(index, q_norm, series.radius, ratio, ratio < 1, scales, series)


def _require_class(problem: Problem) -> None:
    mesh = problem._model.mesh
    link = mesh.links.take(np.searchsorted(mesh.edges, mesh.interfaces))
    has_the_jump = mesh.interfaces.tolist() == [0.5] and (link.matrices == np.eye(2)).all()
    one = np.eye(1, mesh.series.shape[2])
    differences = {
        f"the domain {problem.domain}": mesh.edges[[0, -1]].tolist() != [0, 1],
        "a p other than 1": (mesh.series[:, R] != one).any(),
        "a w other than 1": (mesh.series[:, W] != one).any(),
        "an end that is not Dirichlet": mesh.left.u or mesh.right.u,
        f"the interfaces {list(problem.interfaces[:3])}": not has_the_jump
        or link.offsets.tolist() != [[0, 1]],
        "a feature that the paper lacks": problem._model.kind & BEYOND_THE_PAPER,
        "a g other than 1": (mesh.series[:, G:] != one).any(),
        "a normalisation other than slope=1": problem.slope != 1,
    }
    if found := [difference for difference, holds in differences.items() if holds]:
        raise ProblemError(
            "The theorems cover only the paper's class: the domain (0, 1), p = w = 1, Dirichlet ends, "
            f"slope=1 and Interface.jump(0.5, flux=1). This problem has {found[0]}; use the errors that "
            "solve estimates."
        )
