"""One FD series, in doubles, about a base problem with piecewise constant coefficients and no N."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._chebyshev import MEANS, N, restrict
from .._counting.shooting import shoot
from .._errors import MAX_TERM_PANELS, ConvergenceError, ProblemError
from .._fundamental import Solution
from .._mesh.mesh import Mesh, Q, R, W, integrals
from .._mesh.panels import TIGHT, Panels, count_parts, lay, split
from .._mesh.resolve import snap
from .._problem.coefficients import rounding
from .._problem.nonlinearity import Tape
from .._problem.problem import Problem
from .._solver import Solver
from .._types import EPS, Array, Number
from .recursion import Terms
from .site import Site
from .splitting import DoubleGrid, Splitting

_JUDGED = (24, 120)  # Terms that show whether a series converges: clearly, and near its radius.
_REFINEMENTS = 10


class Expanded(NamedTuple):
    """A series: its base eigenpair and splitting, the terms of λ, and the Chebyshev series of those of u."""

    base: Solution
    splitting: Splitting
    eigenvalue: Array
    u: Array
    ratio: float  # By how much each term exceeds the last, in the long run.


def base_edges(problem: Problem, pieces: int | None) -> list[Array]:
    """For r, q and w, the edges of the pieces on which the base takes its mean. None for q means zero."""
    edges = problem._mesh.edges
    a, b = edges[0], edges[-1]
    even = np.empty(0) if pieces is None else snap(np.linspace(a, b, pieces + 1), edges, rounding(a, b, 8))
    r, _, w = (np.unique(np.concatenate([c.joints, problem._anchors(), even])) for c in problem._coefficients)
    return [r, even, w]


def _on(mesh: Mesh, edges: Array) -> Array:
    """The mesh's series on a refinement, with shape (3, panels, N)."""
    return np.array([restrict(mesh.edges, mesh.series[:, i], edges) for i in (R, Q, W)])


def _base_mesh(mesh: Mesh, pieces: list[Array]) -> Mesh:
    edges = np.union1d(mesh.edges, pieces[Q])
    series = np.zeros((len(edges) - 1, 3, N))
    for i, (own, cuts) in enumerate(zip(_on(mesh, edges), pieces, strict=True)):
        if len(cuts):
            starts = np.searchsorted(edges, cuts[:-1])
            means = np.add.reduceat(integrals(edges, own), starts) / np.diff(cuts)
            # A constant stays exactly itself, so that its terms vanish exactly.
            levels = own @ MEANS
            lowest, highest = np.minimum.reduceat(levels, starts), np.maximum.reduceat(levels, starts)
            series[:, i, 0] = np.repeat(np.clip(means, lowest, highest), np.diff(starts, append=len(own)))
    panels, errors = lay(mesh, edges), np.zeros((len(series), 3))
    return replace(mesh, edges=edges, series=series, errors=errors, links=panels.links, gain=panels.gain)


def _base_eigenvalue(problem: Problem, base: Mesh, index: int) -> Number:
    (start,) = Solver(base, problem._normalisation, None).starts(np.array([index]))
    if (value := start.value) != value:
        raise ConvergenceError(
            f"Eigenvalue {index} of the base problem cannot be located; rescale its jumps."
        )
    if not start.simple:
        raise ConvergenceError(
            f"Eigenvalue {index} of the base problem, {value:.6g}, is multiple, so no series grows out of "
            "it; use solve, or another base_pieces."
        )
    if value.imag and problem._tape is not None and problem._tape.real_only:
        raise ConvergenceError(
            f"Eigenvalue {index} of the base problem, {value:.6g}, is complex, and abs is not analytic for "
            "complex u; write N without abs."
        )
    return value


def _ratio(sizes: Array) -> float:
    """The long-run ratio of the terms, allowing for the j^(-3/2) of the usual square-root singularity."""
    if not sizes[-1] < 1e100:
        return float(1e100 ** (1 / (len(sizes) - 1)))
    third = len(sizes) // 3
    weighted = sizes * np.arange(len(sizes)) ** 1.5
    late, middle = weighted[-third:].max(), weighted[-2 * third : -third].max()
    return float((late / middle) ** (1 / third)) if late > 1e-280 and middle else 0.0


def expand(problem: Problem, tape: Tape, index: int, rank: int, pieces: list[Array]) -> Expanded:
    """The terms up to `rank`, on panels that resolve each of them."""
    mesh = _base_mesh(problem._mesh, pieces)
    eigenvalue = _base_eigenvalue(problem, mesh, index)
    panels = lay(mesh, mesh.edges)
    parts, total = count_parts(panels, eigenvalue, TIGHT)
    for refinement in range(_REFINEMENTS):
        if not total * max(rank, _JUDGED[0]) <= MAX_TERM_PANELS:
            raise ProblemError(
                f"Index {index} needs {total:,.0f} panels, and those times the rank (at least {_JUDGED[0]}) "
                f"are past the limit of {MAX_TERM_PANELS:,}; lower the index or the rank, or use solve."
            )
        panels = split(panels, parts, total)
        with np.errstate(all="ignore"):
            expanded = _expand_on(panels, problem, tape, eigenvalue, rank)
        sizes = abs(expanded.u).sum(axis=2).max(axis=1)
        allowed = 8 * EPS * np.maximum.accumulate(sizes)
        if refinement < 3:  # Any later, a term that is still rough is rounding noise.
            allowed = np.minimum(allowed, 1e-10 * sizes + 1e-280)
        parts = 1.0 + (abs(expanded.u[:, :, -2:]).sum(axis=2) > allowed[:, None]).any(axis=0)
        if (total := parts.sum()) == len(parts):
            return expanded
    raise ConvergenceError(
        f"The terms up to rank {rank} cannot be resolved near x={panels.edges[np.argmax(parts)]:.6g}; lower "
        "the rank."
    )


def _terms(site: Site, base: Solution, rank: int, splitting: Splitting) -> Terms:
    if (terms := site.expand_change(base, rank, splitting.change)) is None:
        raise ConvergenceError(
            f"N is not finite for every u up to {abs(base.y[0]).max():.3g}, which the base eigenfunction "
            "reaches; reduce the amplitude."
        )
    return terms


def _expand_on(panels: Panels, problem: Problem, tape: Tape, eigenvalue: complex, rank: int) -> Expanded:
    base = shoot(panels, eigenvalue, problem._normalisation)
    series = _on(problem._mesh, panels.edges)
    splitting = Splitting(DoubleGrid(), panels.half, panels.links, series, panels.values[:, :, :1])
    terms = _terms(Site(tape, problem._normalisation), base, max(rank, _JUDGED[0]), splitting)
    if 0.8 < _ratio(terms.sizes) < 1.25 and rank < _JUDGED[1]:
        terms = _terms(Site(tape, problem._normalisation), base, _JUDGED[1], splitting)
    if (reached := int(np.isfinite(terms.sizes).sum()) - 1) < rank:
        raise ConvergenceError(
            f"The series diverges so fast, or N is so large, that its terms overflow after rank {reached}; "
            "lower the rank, or use solve."
        )
    u, v, values = terms.taylor[[0, -1, tape.output], : rank + 1].reshape(3, rank + 1, -1, N)
    eigenvalues = terms.eigenvalue[: rank + 1]
    return Expanded(
        base, splitting, eigenvalues, splitting.term_series(eigenvalues, u, v, values), _ratio(terms.sizes)
    )
