"""An eigenpair, or a cluster of them at once, refined from doubles."""

import itertools
import math
from typing import NamedTuple

import mpmath
import numpy as np
from flint import arb

from .._base.errors import ConvergenceError
from .._base.types import EPS, Array, Number
from .._chebyshev.multiprecision import doubles, largest, midpoints, number, numbers, precision, to_mpmath
from .._chebyshev.precise_grid import shape_for, sized
from .._fd.adomian import adomian_polynomials
from .._linear.solution import Series, U, V, clear_cancelled
from .._mesh.refinement import Attempt, refine_until_resolved
from .._problem import Problem
from .._results.precise_expansion import PreciseExpansion
from .defect_correction import Corrector, correct_defects
from .eigenfunctions import Member
from .medium import GUARD, Layout, Medium, lay_out, linear_potential
from .resolve import Panel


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
        self.media: dict[int, Medium] = {}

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
        return np.asarray(g + doubles(layout.half)[:, None] * slope)

    def _at(self, group: Group, digits: int) -> list[Refined]:
        if digits not in self.media:
            self.media[digits] = Medium(self.problem, sized(*shape_for(digits)), digits, self.size)
        medium = self.media[digits]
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
        for own, eigenvalue, guess, error in zip(
            *_separate(y, eigenvalues), group.values, group.errors, strict=True
        ):
            if abs(complex(eigenvalue) - guess) > 1e3 * group.errors.max():
                raise ConvergenceError(
                    f"With more digits it moves from {guess:.15g} to {complex(eigenvalue).real:.15g}, since "
                    "a callable gives other values in doubles; make them agree."
                )
            member = self._member(layout, own, digits)
            found.append(Refined(to_mpmath(eigenvalue), to_mpmath(relative * float(error / EPS)), member))
        return found

    def _solve(self, layout: Layout, group: Group) -> tuple[Array, Array]:
        """A basis Y of the group's space, and the matrix Λ with L Y = w Y Λ."""
        guesses = np.array([layout.guess(series) for series in group.series])
        r, q, w = layout.scaled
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
                slopes[:, :, V] += layout.half[:, None] * layout.medium.tape(u, layout.grid)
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
        reached = y[0, part, 0]
        if self.model.normalisation.norm:
            return -medium.norm if reached < 0 else medium.norm
        return medium.left[part] / reached

    def _member(self, layout: Layout, y: Array, digits: int) -> Member:
        medium, grid = layout.medium, layout.grid
        scale = self._scale(medium, y) if self.orthogonal else arb(1)
        dual = layout.measure / grid.weights * y[:, U] / (layout.half * scale)[:, None]
        series = grid.to_coefficients(np.concatenate([y * scale, dual[:, None]], axis=1))
        clear_cancelled(layout.links, series[:, :2], float(medium.resolver.tolerance))
        u, flux, weighted = (
            PreciseExpansion(layout.edges, series[:, i], grid.bits, self.model.mesh.interfaces, name)
            for i, name in enumerate(("u", "flux", "w u"))
        )
        return Member(u, flux, weighted, digits)


def _separate(y: Array, eigenvalues: Array) -> tuple[Array, Array]:
    """The eigenpairs within an orthonormal basis, on which the problem acts as a symmetric matrix."""
    if len(y) == 1:
        return y, eigenvalues[0]
    values, vectors = mpmath.eigsy(mpmath.matrix(to_mpmath((eigenvalues + eigenvalues.T) / 2).tolist()))
    rotation = numbers(np.array(vectors.tolist(), object))
    return midpoints(np.tensordot(rotation.T, y, 1)), np.array([number(value) for value in values])
