"""The convergence theorems of Makarov, Rossokhata and Dragunov (2012), as computable bounds.

The terms are majorised by the Taylor coefficients of the f(z) with f(0) = v₀ and

    f - v₀ = (f - v₀)² + z (1 + v₀) (‖q‖ f + M(f) + M'(v₀) v₀ - M(v₀)),

where M is N with every Taylor coefficient made positive. R is its radius of convergence.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from ._errors import MAX_INDEX, MAX_RANK, ProblemError, whole_number
from ._fd import adomian
from ._mesh.mesh import Q, R, W
from ._problem.nonlinearity import Tape
from ._problem.problem import Problem, require_problem
from ._results.expansion import Expansion
from ._types import EPS, Array

_DEGREE = 400  # Of M.
_SPARE_TERMS = 60  # Summed past the rank, before the rest is bounded by a geometric series.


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
    _a: float
    _b: float
    _v0: float
    _rise: float  # f(R) - v₀.
    _forcing: Array  # The last bracket above times 1 + v₀, in powers of f - v₀.

    def _majorants(self, count: int) -> Array:
        """Taylor coefficients 0 to `count` of f(R z) - v₀."""
        terms, powers = np.zeros(count + 1), np.zeros((min(count, len(self._forcing)), count + 1))
        powers[0, 0] = 1
        for j in range(count):
            if j:
                powers[1:, j] = powers[:-1, :j] @ terms[j:0:-1]
            terms[j + 1] = (
                terms[1 : j + 1] @ terms[j:0:-1] + self.radius * self._forcing[: len(powers)] @ powers[:, j]
            )
        return terms

    def _tail(self, rank: int) -> float:
        rank = whole_number("rank", rank, 0, MAX_RANK)
        if not self.guaranteed or self.ratio == 0:
            return 0.0 if self.guaranteed else math.inf
        terms = self._majorants(rank + _SPARE_TERMS)
        weights = self.ratio ** np.arange(len(terms) + 1)
        return float(terms[rank + 1 :] @ weights[rank + 1 : -1] + weights[-1] * (self._rise - terms.sum()))

    def eigenvalue_error(self, rank: int) -> float:
        """A bound on the error of the eigenvalue at this rank; `inf` if nothing is guaranteed."""
        return self._a / (1 + self._v0) * self._tail(rank)

    def eigenfunction_error(self, rank: int) -> float:
        """A bound on the max norm of the eigenfunction's error; `inf` if nothing is guaranteed."""
        return self._b * self._tail(rank)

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
    if index % 2:  # The second family, with √λ = 2πn.
        n = (index + 1) // 2
        a, b, v0 = math.pi * n, (1 if n % 2 else 3) / (8 * math.pi * n), 4.0 if n % 2 else 8 / 3
    else:
        root = 4 * math.pi / 3 * (index // 2 + index // 4 + 1)
        a, b, v0 = math.sqrt(3) / (2 + math.sqrt(3)) * root, 3 / (8 * root), 8 / 3
    q = problem._coefficients[Q]
    q_norm = Expansion(q.edges, q.series, np.empty(0)).norm(1)
    with np.errstate(all="ignore"):
        forcing, reach = _majorant(problem._tape, v0)
        forcing[:2] = (1 + v0) * np.array([v0 * (q_norm + forcing[1]), q_norm + forcing[1]])
        forcing[2:] *= 1 + v0
        # z = rise (1 - rise) / forcing(rise) has one maximum, which is R.
        lo, hi, force = 0.0, reach, Polynomial(forcing)
        slope = force.deriv()
        for _ in range(60):
            rise = (lo + hi) / 2
            rising = (1 - 2 * rise) * force(rise) > rise * (1 - rise) * slope(rise)
            lo, hi = (rise, hi) if rising else (lo, rise)
        radius = 0.0 if not reach else float(hi * (1 - hi) / force(hi))
    ratio = 1 / (a * radius) if radius else math.inf
    return ConvergenceBound(index, q_norm, radius, ratio, ratio < 1, a, b, v0, hi, forcing)


def _majorant(tape: Tape | None, v0: float) -> tuple[Array, float]:
    """M in powers of f - v₀, and up to where (at most 1/2) its first terms give it to rounding."""
    if tape is None:
        return np.zeros(2), 0.5
    sizes = abs(adomian.polynomials(tape, v0 * np.eye(_DEGREE + 1, 1, -1))[:, 0])
    rises = np.linspace(0, 0.5, 201)
    terms = sizes * (1 + rises[:, None] / v0) ** np.arange(_DEGREE + 1)
    summed = np.isfinite(sizes).all() & (terms[:, -20:].sum(axis=1) <= EPS * terms.sum(axis=1))
    shifted = np.zeros(_DEGREE + 1)
    for size in sizes[::-1]:  # Horner's rule in 1 + (f - v₀) / v₀.
        shifted[1:] += shifted[:-1] / v0
        shifted[0] += size
    return shifted, float(rises[summed].max(initial=0))


def _require_class(problem: Problem) -> None:
    mesh = problem._mesh
    links = mesh.links[np.searchsorted(mesh.edges, mesh.interfaces)].tolist()
    unit = np.eye(1, mesh.series.shape[2])
    differences = {
        f"the domain {problem.domain}": mesh.edges[[0, -1]].tolist() != [0, 1],
        "a p other than 1": (mesh.series[:, R] != unit).any(),
        "a w other than 1": (mesh.series[:, W] != unit).any(),
        "an end that is not Dirichlet": mesh.ends[:, 0].any(),
        f"the interfaces {list(problem.interfaces[:3])}": mesh.interfaces.tolist() != [0.5]
        or links != [[1, 0, 0, 1, 0, 1]],
        "a normalisation other than slope=1": problem.slope != 1,
    }
    if found := [difference for difference, holds in differences.items() if holds]:
        raise ProblemError(
            "The theorems cover only the paper's class: the domain (0, 1), p = w = 1, Dirichlet ends, "
            f"slope=1 and Interface.jump(0.5, flux=1). This problem has {found[0]}; use the errors that "
            "solve estimates."
        )
