"""`fd_series` with digits: the base eigenpair and then each correction, by iterative refinement."""

from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
from flint import arb

from .._fd.adomian import advance
from .._fd.series import Expanded
from .._fd.splitting import Splitting
from .._fundamental import clear_cancelled, to_series
from .._mesh.mesh import Q, R, W
from .._problem.nonlinearity import Tape
from .._problem.problem import Problem
from .._results.series import FDSeries
from .._types import Array, Number
from .arithmetic import doubles, fraction, largest, midpoints, number, numbers, precision, to_mpmath
from .eigenpairs import GUARD, rough_panels
from .expansion import PreciseExpansion, max_norm
from .grid import shape_for, sized
from .medium import Layout, Medium, lay_out, linear_potential, nonlinearity, tape_values
from .refinement import Jacobian, refine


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


def _terms(layout: Layout, splitting: Splitting, tape: Tape, expanded: Expanded) -> tuple[Array, Array]:
    """The terms of λ, and the series of those of u."""
    count, half = len(expanded.eigenvalue), layout.half[:, None]
    by_norm = bool(layout.medium.problem._normalisation.norm)
    guess, scaled = layout.guess(to_series(expanded.base)), splitting.base * half
    r, g, w = np.broadcast_arrays(
        doubles(scaled[R]), linear_potential(scaled, expanded.base.eigenvalue), doubles(scaled[W]), guess[0]
    )[:3]
    jacobian = Jacobian(layout, r, g, w, guess[:1], by_norm)
    y, eigenvalue = np.full((count, *guess.shape), arb(0)), np.full(count, arb(0))
    y[0], eigenvalue[0] = numbers(guess), number(expanded.base.eigenvalue)
    taylor, u = np.full((len(tape.rows), count, guess[0].size), arb(0)), y[:, 0]
    adomian = taylor[tape.output].reshape(u.shape)
    program = tape.program._replace(
        nodes=np.array(tape.rows, object), factors=numbers(np.array(tape.constants, object))
    )

    def known(j: int) -> tuple[Array, Number]:
        """The slopes of term j, and its shortfall from the norm, while that term is still zero."""
        if j == 0:
            return np.zeros((2, 1, 1), object), layout.medium.norm**2
        slopes = np.array(
            [splitting.change[R] * y[j - 1, 1], splitting.flux_slope(j, eigenvalue, u, adomian)]
        )
        if not by_norm:
            return slopes * half, 0
        density = splitting.base[W] * (u[: j + 1] * u[j::-1]).sum(axis=0)
        density += splitting.change[W] * (u[:j] * u[j - 1 :: -1]).sum(axis=0)
        return slopes * half, -(layout.weights * half * density).sum()

    def equations(j: int, slopes: Array, shortfall: Number, *_: Array) -> tuple[Array, Array]:
        du, dv = scaled[R] * y[j, 1], (scaled[Q] - scaled[W] * eigenvalue[0]) * u[j]
        if j:
            dv -= scaled[W] * eigenvalue[j] * u[0]
        if by_norm:
            shortfall -= (2 if j else 1) * (layout.weights * scaled[W] * u[0] * u[j]).sum()
        return np.array([[du, dv]]) + slopes, np.array([[shortfall]])

    floor = arb(0)
    for j in range(count):
        floor, drive = max(floor, arb(float(abs(expanded.u[j]).max()))), int(j == 0 and not by_norm)
        unknowns = y[j : j + 1], eigenvalue[j : j + 1, None]
        refine(layout, [jacobian], partial(equations, j, *known(j)), *unknowns, drive, floor)
        taylor[0, j] = u[j].ravel()
        if j:
            advance(program, taylor, j)
        else:
            tape_values(tape, taylor[:, 0])
    return eigenvalue, midpoints(splitting.term_series(eigenvalue, u, y[:, 1], adomian))


def refine_series(
    problem: Problem, tape: Tape, index: int, expanded: Expanded, pieces: list[Array], digits: int
) -> FDSeries:
    """The series that `expanded` has in doubles."""
    working, start = digits + GUARD, expanded.base.eigenvalue
    n, bits = shape_for(working)
    with precision(4 * bits):
        a, b = map(fraction, problem.domain)
    even = {x: a + (b - a) * Fraction(i, len(pieces[Q]) - 1) for i, x in enumerate(pieces[Q].tolist())}
    with precision(bits):
        medium = Medium(problem, sized(n, bits), working, abs(start), even)
        panels, tape = medium.panels, medium.tape or tape
        while True:
            layout = lay_out(
                medium, panels, lambda own: linear_potential(_means(own, pieces) * own.half[:, None], start)
            )
            splitting = Splitting(
                medium.grid, layout.half, layout.links, layout.series, _means(layout, pieces)
            )
            eigenvalue, terms = _terms(layout, splitting, tape, expanded)
            sizes = np.maximum.accumulate([largest(term[:, :2]) for term in terms])
            if not (rough := rough_panels(layout, terms, sizes[:, None])).any():
                break
            panels = medium.halved(layout.panels, rough)

        for term in terms:
            clear_cancelled(doubles(layout.links), term[:, None], float(medium.resolver.tolerance))
        eigenvalues, sums = np.cumsum(eigenvalue), np.cumsum(terms, axis=0)
        residuals = (
            splitting.residuals(*both, partial(nonlinearity, tape))
            for both in zip(eigenvalues, sums, strict=True)
        )
        plain, integrated = np.array(
            [[max_norm(layout.edges, part) for part in both] for both in residuals]
        ).T.copy()
        plain[:] = mpmath.inf if problem._unbounded() else plain
        *u_terms, u = (
            PreciseExpansion(layout.edges, c, bits, problem._mesh.interfaces) for c in (*terms, sums[-1])
        )
        values = to_mpmath(eigenvalue), to_mpmath(eigenvalues)
        return FDSeries(index, *values, tuple(u_terms), u, plain, integrated, expanded.ratio < 1, digits)
