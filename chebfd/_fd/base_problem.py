"""The base problem, the paper's (8): piecewise constant coefficients, no N, and all the interfaces."""

import numpy as np

from .._base.checks import rounding
from .._base.errors import ConvergenceError
from .._base.types import Array, Number
from .._chebyshev.piecewise import integrals, restrict
from .._eigenvalues.counter import counter_for, starts
from .._kernels.matrices import MEANS, NODES
from .._linear.panels import Panels
from .._linear.shooting import shoot
from .._linear.solution import Solution
from .._mesh.coefficients import G, Q
from .._mesh.mesh import Mesh
from .._mesh.model import Model, Normalisation
from .._mesh.resolve import snap
from .._problem import Problem


def base_edges(problem: Problem, pieces: int | None) -> list[Array]:
    """For r, q and w, the edges of the pieces on which the base takes its mean. None for q means zero."""
    edges = problem._model.mesh.edges
    a, b = edges[0], edges[-1]
    even = np.empty(0) if pieces is None else snap(np.linspace(a, b, pieces + 1), edges, rounding(a, b, 8))
    r, _, w = (
        np.unique(np.concatenate([c.joints, problem._anchors(), even]))
        for c in problem._coefficients.rows[:G]
    )
    return [r, even, w]


def series_on(mesh: Mesh, edges: Array) -> Array:
    """The mesh's series on a refinement, with shape (R or Q or W and perhaps G, panel, degree)."""
    return restrict(mesh.edges, mesh.series, edges).swapaxes(0, 1)


def base_mesh(mesh: Mesh, pieces: list[Array]) -> Mesh:
    """The mesh with each coefficient replaced by its means between the edges that `base_edges` gives."""
    mesh = mesh.refined(pieces[Q])
    series = np.zeros((len(mesh.half), 3, NODES))
    for i, cuts in enumerate(pieces):
        if len(cuts):
            series[:, i, 0] = _means(mesh.edges, mesh.series[:, i], cuts)
    return mesh._replace(series=series, errors=np.zeros_like(mesh.errors))


def _means(edges: Array, series: Array, cuts: Array) -> Array:
    """On each panel, the mean over the piece between `cuts` in which it lies."""
    first = np.searchsorted(edges, cuts[:-1])
    means = np.add.reduceat(integrals(edges, series), first) / np.diff(cuts)
    # A constant stays exactly itself, so that its terms vanish exactly.
    levels = series @ MEANS
    means = np.clip(means, np.minimum.reduceat(levels, first), np.maximum.reduceat(levels, first))
    return np.repeat(means, np.diff(first, append=len(series)))


def base_eigenvalue(base: Model, index: int) -> Number:
    """λ⁽⁰⁾, a root of the paper's (10). For its problem these are the two families (11) and (12)."""
    (start,) = starts(counter_for(base), np.array([index]))
    start.check(base, f"Eigenvalue {index} of the base problem", "use solve, or another base_pieces")
    return start.value


class BaseInDoubles:
    """A `BaseProblem` on the base mesh's panels."""

    def __init__(self, panels: Panels, eigenvalue: Number, normalisation: Normalisation) -> None:
        self.eigenvalue = eigenvalue
        self.solution: Solution = shoot(panels, eigenvalue, normalisation)
        self.y = self.solution.y
        self.solver = panels.kernels(eigenvalue).BorderedSolver(panels, normalisation)
        if not self.solver.factorise(eigenvalue, self.y):
            raise ConvergenceError(
                f"No correction to the base eigenvalue {eigenvalue:.6g} is defined; use solve, or another "
                "base_pieces."
            )

    def solve(self, source: Array, integral: Number) -> tuple[Number, Array]:
        return self.solver.solve(source, integral)
