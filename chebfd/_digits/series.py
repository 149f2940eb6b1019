"""`fd_series` with digits: the same recursion, on a base problem that is solved by defect correction."""

from fractions import Fraction

import numpy as np
from flint import arb

from .._base.refinement import Attempt, refine_until_resolved
from .._base.types import Array, Number
from .._chebyshev.multiprecision import (
    doubles,
    fraction,
    largest,
    midpoints,
    number,
    numbers,
    precision,
    to_mpmath,
)
from .._chebyshev.precise_grid import shape_for, sized
from .._fd.recursion import fd_terms, term_series
from .._fd.series import Expanded
from .._fd.splitting import Splitting
from .._fd.summary import Output, summarise
from .._linear.solution import Solution, U, V, to_series
from .._mesh.coefficients import G, Q, R, W
from .._problem import Problem
from .._results.precise_expansion import PreciseExpansion, max_norm
from .._results.series import FDSeries
from .defect_correction import Corrector, correct_defects
from .medium import GUARD, Layout, Medium, lay_out, linear_potential
from .resolve import Panel
from .span import stated_sides


class PreciseBase:
    """A `BaseProblem` on a Layout, from its constants and its eigenpair in doubles."""

    def __init__(self, layout: Layout, constants: Array, rough: Solution) -> None:
        self.layout = layout
        self.by_norm = bool(layout.medium.problem._model.normalisation.norm)
        self.scaled = constants * layout.half[:, None]
        self.measure = layout.weights * self.scaled[W]
        guess = layout.guess(to_series(rough))
        potential = linear_potential(self.scaled, rough.eigenvalue)
        r, g, w, u = np.broadcast_arrays(
            doubles(self.scaled[R]), potential, doubles(self.scaled[W]), guess[:, U]
        )
        self.corrector = Corrector(layout, r, g, w, u[None], self.by_norm)
        self.floor = arb(float(abs(u).max()))

        def equations(y: Array, eigenvalue: Array) -> tuple[Array, Array]:
            shortfall = layout.medium.norm**2 - (self.measure * y[0, :, U] ** 2).sum()
            return self._slopes(y, eigenvalue[0, 0]), np.array([[shortfall]])

        y, eigenvalue = numbers(guess[None]), np.array([[number(rough.eigenvalue)]])
        correct_defects(layout, [self.corrector], equations, y, eigenvalue, int(not self.by_norm), self.floor)
        self.y: Array = y[0]
        self.eigenvalue: Number = eigenvalue[0, 0]

    def _slopes(self, y: Array, eigenvalue: Number) -> Array:
        r, q, w = self.scaled
        return np.stack([r * y[:, :, V], (q - w * eigenvalue) * y[:, :, U]], axis=2)

    def solve(self, source: Array, integral: Number) -> tuple[Number, Array]:
        source = source * self.layout.half[:, None, None]

        def equations(y: Array, shift: Array) -> tuple[Array, Array]:
            slopes = self._slopes(y, self.eigenvalue) + source
            slopes[0, :, V] -= self.scaled[W] * shift[0, 0] * self.y[:, U]
            shortfall = integral - 2 * (self.measure * self.y[:, U] * y[0, :, U]).sum() if self.by_norm else 0
            return slopes, np.array([[shortfall]])

        y, shift = np.full((1, *source.shape), arb(0)), np.array([[arb(0)]])
        correct_defects(self.layout, [self.corrector], equations, y, shift, 0, self.floor)
        self.floor = max(self.floor, largest(y[:, :, U, ::5]))
        return shift[0, 0], y[0]


def _means(layout: Layout, pieces: list[Array]) -> Array:
    """The base's r, q and w on each panel."""
    base = np.full((3, len(layout.half), 1), arb(0))
    for i, cuts in enumerate(pieces):
        if len(cuts):
            exact = np.array([layout.medium.resolver.position(x) for x in cuts[:-1].tolist()])
            starts = np.searchsorted(layout.edges, exact)
            totals = np.add.reduceat(layout.half * (layout.series[i] @ layout.grid.means), starts)
            means = midpoints(totals / np.add.reduceat(layout.half, starts))
            base[i, :, 0] = np.repeat(means, np.diff(starts, append=len(layout.half)))
    return base


def _expand_on(layout: Layout, pieces: list[Array], rough: Expanded) -> Expanded:
    constants = _means(layout, pieces)
    splitting = Splitting(
        grid=layout.grid,
        edges=layout.edges,
        half=layout.half,
        links=layout.links,
        measure=layout.weights * layout.half[:, None],
        series=layout.series,
        base=constants,
        change=layout.grid.to_values(layout.series[:G]) - constants,
        g=layout.grid.to_values(layout.series[-1]),
        tape=layout.medium.tape or rough.splitting.tape,
    )
    *_, terms = fd_terms(splitting, PreciseBase(layout, constants, rough.base), len(rough.eigenvalue) - 1)
    series = midpoints(term_series(splitting, terms))
    return rough._replace(splitting=splitting, eigenvalue=terms.eigenvalue, u=series)


def refine_series(
    problem: Problem, index: int, rough: Expanded, pieces: list[Array], digits: int
) -> FDSeries:
    """The series that `rough` has in doubles."""
    n, bits = shape_for(digits + GUARD)
    with precision(4 * bits):
        a, b = map(fraction, problem.domain)
    even = {x: a + (b - a) * Fraction(i, len(pieces[Q]) - 1) for i, x in enumerate(pieces[Q].tolist())}

    def potential(layout: Layout) -> Array:
        return linear_potential(_means(layout, pieces) * layout.half[:, None], rough.base.eigenvalue)

    def attempt(panels: list[Panel]) -> Attempt[tuple[Layout, Expanded]]:
        layout = lay_out(medium, panels, potential)
        expanded = _expand_on(layout, pieces, rough)
        sizes = np.maximum.accumulate([largest(term[:, :2]) for term in expanded.u])
        return layout.attempt(expanded, expanded.u, sizes[:, None])

    with precision(bits):
        medium = Medium(
            problem,
            sized(n, bits),
            digits + GUARD,
            abs(rough.base.eigenvalue),
            stated_sides(problem, bits),
            even,
        )
        layout, expanded = refine_until_resolved(medium.panels, attempt, medium.split, "The terms")
        output = Output(
            function=lambda series: PreciseExpansion(
                layout.edges, series, bits, problem._model.mesh.interfaces
            ),
            max_norm=lambda series: max_norm(layout.edges, series),
            numbers=to_mpmath,
            precision=float(medium.resolver.tolerance),
            digits=digits,
        )
        return summarise(problem, index, expanded, output)
