"""An eigenpair, or a cluster of them at once, refined from doubles."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np
from flint import arb

from .._base.errors import ConvergenceError
from .._base.refinement import Attempt, refine_until_resolved
from .._base.types import EPS, Array, Number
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
from .._chebyshev.outside import Outside, closed
from .._chebyshev.precise_grid import shape_for, sized
from .._chebyshev.series import at_left, at_right
from .._eigenvalues.clusters import AT_A_ZERO
from .._fd.adomian import adomian_polynomials
from .._linear.beyond import simple_zeros, with_limits
from .._linear.solution import Series, U, V, clear_cancelled
from .._mesh.coefficients import G
from .._problem import Problem
from .._results.precise_expansion import PreciseExpansion
from .defect_correction import Corrector, correct_defects
from .eigenfunctions import Member
from .medium import GUARD, Layout, Medium, lay_out, linear_potential
from .resolve import Panel
from .span import sides_for


class Group(NamedTuple):
    """Consecutive eigenpairs in doubles that have to be refined together."""

    first: int
    values: Array
    errors: Array
    series: list[Series]
    gap: float  # To the nearest eigenvalue outside.


class Refined(NamedTuple):
    eigenvalue: Number
    error: Number
    member: Member


class Refiner:
    """Refines groups of one Problem."""

    def __init__(self, problem: Problem, size: float) -> None:
        self.problem = problem
        self.model = problem._model
        self.size = size
        self.orthogonal = self.model.kind.orthogonal
        self.by_norm = self.orthogonal or bool(self.model.normalisation.norm)
        self.media: dict[tuple[int, Fraction, Fraction], Medium] = {}

    def __call__(self, group: Group, digits: int) -> list[Refined]:
        """Work with more digits wherever a small eigenvalue, or a small gap beside it, calls for them."""
        size = min(max(abs(group.values).min(), 1e-6 * self.model.mesh.unit), group.gap)
        working = digits + GUARD + math.floor(math.log10(max(group.errors.max() / EPS / size, 1)) / 4) * 4
        for _ in range(3):
            with precision(shape_for(working)[1]):
                found = self._at(group, working)
                values, error = [one.eigenvalue for one in found], max(one.error for one in found)
                size = min(group.gap, *map(abs, values), *(b - a for a, b in itertools.pairwise(values)))
                missing = digits + 1 + mpmath.log10(error / max(size, error))
            if missing <= 0:
                break
            working += math.ceil(missing) + 2
        return found

    def _potential(self, layout: Layout, eigenvalue: Number, series: Series) -> Array:
        g = linear_potential(layout.scaled, eigenvalue)
        if layout.medium.tape is None:
            return g
        u = layout.guess(series)[:, U].ravel()
        slope = adomian_polynomials(layout.medium.tape, np.array([u, np.ones_like(u)]))[1].reshape(g.shape)
        return np.asarray(g + doubles(layout.scaled[G]) * slope)

    def _at(self, group: Group, digits: int) -> list[Refined]:
        grid = sized(*shape_for(digits))
        sides = sides_for(self.problem, group.values[-1], group.series[-1], digits, grid.bits)
        key = digits, sides[0].edges[-1], sides[1].edges[-1]
        if key not in self.media:
            self.media[key] = Medium(self.problem, grid, digits, self.size, sides)
        medium = self.media[key]
        medium.resolver.budget = medium.resolver.allowance

        def attempt(panels: list[Panel]) -> Attempt[tuple[Layout, tuple[Array, Array]]]:
            layout = lay_out(
                medium, panels, lambda own: self._potential(own, group.values[-1], group.series[-1])
            )
            y, eigenvalues = self._solve(layout, group)
            series = medium.grid.to_coefficients(y).swapaxes(1, 2)
            sizes = np.array([[largest(part[:, :2]) for part in member] for member in series])
            sizes[:, V] += sizes[:, U] / self.model.mesh.resistance
            return layout.attempt((y, eigenvalues), series, sizes[:, :, None])

        layout, (y, eigenvalues) = refine_until_resolved(
            medium.panels, attempt, medium.split, "Its eigenfunction"
        )
        relative = 10 * medium.resolver.tolerance + medium.resolver.gap_error
        found = []
        for own, eigenvalue, guess, error, series in zip(
            *_separate(y, eigenvalues), group.values, group.errors, group.series, strict=True
        ):
            if abs(complex(eigenvalue) - guess) > 1e3 * group.errors.max():
                raise ConvergenceError(
                    f"With more digits it moves from {guess:.15g} to {complex(eigenvalue).real:.15g}, since "
                    "a callable gives other values in doubles; make them agree."
                )
            doubt = relative * float(error / EPS) + _horizon_error(layout, own, eigenvalue)
            found.append(
                Refined(to_mpmath(eigenvalue), to_mpmath(doubt), self._member(layout, own, series, digits))
            )
        return found

    def _solve(self, layout: Layout, group: Group) -> tuple[Array, Array]:
        """A basis Y of the group's space, and the matrix Λ with L Y = w Y Λ."""
        guesses = np.array([layout.guess(series) for series in group.series])
        r, q, w = layout.scaled[:G]
        correctors = [
            Corrector(
                layout, doubles(r), self._potential(layout, *own), doubles(w), guesses[:, :, U], self.by_norm
            )
            for own in zip(group.values, group.series, strict=True)
        ]
        target = np.eye(len(guesses), dtype=object) * (1 if self.orthogonal else layout.medium.norm**2)

        def equations(y: Array, eigenvalues: Array) -> tuple[Array, Array]:
            u = y[:, :, U]
            slopes = np.stack([r * y[:, :, V], q * u - w * np.tensordot(eigenvalues.T, u, 1)], axis=2)
            if layout.medium.tape is not None:
                slopes[:, :, V] += layout.scaled[G] * layout.medium.tape(u, layout.grid)
            if not self.by_norm:
                return slopes, target
            return slopes, target - np.tensordot(layout.measure * u, u, ((1, 2), (1, 2)))

        y = numbers(guesses)
        eigenvalues = numbers(np.diag(group.values))
        height = number(abs(guesses[:, :, U]).max())
        correct_defects(layout, correctors, equations, y, eigenvalues, int(not self.by_norm), height)
        return y, eigenvalues

    def _scale(self, medium: Medium, y: Array) -> Number:
        """What takes a member of an orthonormal basis to the problem's normalisation."""
        part = V if medium.left.u == 0 else U
        if medium.closure is not None:
            part = U if abs(y[0, U, 0]) > AT_A_ZERO * largest(y[0, U]) else V
        reached = y[0, part, 0]
        if self.model.normalisation.norm:
            return -medium.norm if reached < 0 else medium.norm
        return medium.left[part] / reached

    def _member(self, layout: Layout, y: Array, rough: Series, digits: int) -> Member:
        medium, grid = layout.medium, layout.grid
        y = y * self._scale(medium, y) if self.orthogonal else y
        weighted = layout.measure * y[:, U]
        series = grid.to_coefficients(
            np.concatenate([y, (weighted / grid.weights / layout.half[:, None])[:, None]], axis=1)
        )
        clear_cancelled(layout.links, series[:, :2], float(medium.resolver.tolerance))
        wide = np.diff(layout.edges) > 0
        edges = layout.edges[np.append(wide, True)]
        u, flux = (self._completed(medium, edges, series[wide, part], rough, part) for part in (U, V))
        density = PreciseExpansion(edges, series[wide, 2], grid.bits, self.model.mesh.interfaces)
        masses = dict(zip(layout.edges[:-1][~wide], weighted[~wide].sum(axis=1), strict=True))
        return Member(u, flux, density, masses, (weighted * y[:, U]).sum(), digits)

    def _completed(
        self, medium: Medium, edges: Array, series: Array, rough: Series, part: int
    ) -> PreciseExpansion:
        """With what lies beyond the pieces, which is of the kind that it is in doubles."""
        mesh = self.model.mesh
        limits: list[Number] = [arb(0), arb(0)]
        for i, (side, tail) in enumerate(zip(medium.sides, mesh.tails, strict=True)):
            if tail is None or side.faded:
                continue
            if side.rough:  # The more digits, the further the horizon is felt.
                trusted = tail.trusted + (tail.trusted - tail.rungs[-1]) * medium.grid.bits / 64
                kept = edges <= max(trusted, edges[1]) if i else edges >= min(trusted, edges[-2])
                edges, series = edges[kept], series[kept[1:] & kept[:-1]]
            if (limit := with_limits(mesh, rough, part)[2][2 + i]) != 0:
                limits[i] = limit and (at_right(series[-1]) if i else at_left(series[0])).item()
        with precision(4 * medium.grid.bits):
            ends = [float(end) if math.isinf(end) else fraction(end) for end in self.problem.domain]
        beyond = Outside(ends[0], ends[1], limits[0], limits[1])
        edges, series, outside = closed(edges, series, beyond, simple_zeros(mesh, edges, part))
        outside = outside and outside._replace(lo=mesh.domain[0], hi=mesh.domain[1])
        return PreciseExpansion(
            edges, series, medium.grid.bits, mesh.interfaces, "flux" if part else "u", outside
        )


def _horizon_error(layout: Layout, y: Array, eigenvalue: Number) -> Number:
    """What any other condition at a rough horizon could do to λ."""
    error = arb(0)
    for at, side in zip((0, -1), layout.medium.sides, strict=True):
        if side.rough:
            resistance, _, capacity = (largest(row[at]) for row in layout.scaled[:G])
            u, v = abs(y[at, :, at])
            error += (u * u / resistance + v * v * resistance) * (1 + abs(eigenvalue) * resistance * capacity)
    return error and 100 * error / abs((layout.measure * y[:, U] ** 2).sum())


def _separate(y: Array, eigenvalues: Array) -> tuple[Array, Array]:
    """The eigenpairs within an orthonormal basis, on which the problem acts as a symmetric matrix."""
    if len(y) == 1:
        return y, eigenvalues[0]
    values, vectors = mpmath.eigsy(mpmath.matrix(to_mpmath((eigenvalues + eigenvalues.T) / 2).tolist()))
    rotation = numbers(np.array(vectors.tolist(), object))
    return midpoints(np.tensordot(rotation.T, y, 1)), np.array([number(value) for value in values])
