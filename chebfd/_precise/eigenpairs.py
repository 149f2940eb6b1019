"""An eigenpair, or a cluster of them at once, refined from doubles."""

import itertools
import math
from typing import NamedTuple

import mpmath
import numpy as np
from flint import arb

from .._errors import ConvergenceError
from .._fd import adomian
from .._fundamental import Series, clear_cancelled
from .._problem.problem import Problem
from .._types import EPS, Array, Number
from .arithmetic import doubles, largest, midpoints, number, numbers, precision, to_mpmath
from .eigenfunctions import Member
from .expansion import PreciseExpansion
from .grid import shape_for, sized
from .medium import Layout, Medium, lay_out, linear_potential, nonlinearity
from .refinement import Jacobian, refine

GUARD = 6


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


def rough_panels(layout: Layout, series: Array, sizes: Number) -> Array:
    """The panels on which any of `series`, shape (..., panel, degree), is unresolved beside its size."""
    tails = doubles(abs(series[..., -2:]).sum(axis=-1) / (sizes * layout.medium.resolver.tolerance))
    return np.asarray(
        (tails > 1).reshape(-1, tails.shape[-1]).any(axis=0) & ~np.array([p.gap for p in layout.panels])
    )


class Refiner:
    """Refines groups of one Problem."""

    def __init__(self, problem: Problem, size: float) -> None:
        self.problem, self.size = problem, size
        self.orthogonal = problem._tape is None and not problem._mesh.has_jumps
        self.by_norm = self.orthogonal or bool(problem._normalisation.norm)
        self.media: dict[int, Medium] = {}

    def __call__(self, group: Group, digits: int) -> list[Refined]:
        """Work with more digits wherever a small eigenvalue, or a small gap beside it, calls for them."""
        size = min(max(abs(group.values).min(), 1e-6 * self.problem._mesh.unit), group.gap)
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
        u = layout.guess(series)[0].ravel()
        slope = adomian.polynomials(layout.medium.tape, np.array([u, np.ones_like(u)]))[1].reshape(g.shape)
        return np.asarray(g + doubles(layout.half)[:, None] * slope)

    def _at(self, group: Group, digits: int) -> list[Refined]:
        if digits not in self.media:
            self.media[digits] = Medium(self.problem, sized(*shape_for(digits)), digits, self.size)
        medium = self.media[digits]
        panels, medium.resolver.budget = medium.panels, medium.resolver.allowance
        while True:
            layout = lay_out(
                medium, panels, lambda own: self._potential(own, group.values[-1], group.series[-1])
            )
            y, eigenvalues = self._solve(layout, group)
            series = medium.grid.to_coefficients(y)
            sizes = np.array([[largest(part[:, :2]) for part in member] for member in series])
            sizes[:, 1] += sizes[:, 0] / self.problem._mesh.resistance
            if not (rough := rough_panels(layout, series, sizes[:, :, None])).any():
                break
            panels = medium.halved(layout.panels, rough)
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
        guesses, (r, q, w) = np.array([layout.guess(series) for series in group.series]), layout.scaled
        potentials = (self._potential(layout, *own) for own in zip(group.values, group.series, strict=True))
        jacobians = [
            Jacobian(layout, doubles(r), g, doubles(w), guesses[:, 0], self.by_norm) for g in potentials
        ]
        target = np.eye(len(guesses), dtype=object) * (1 if self.orthogonal else layout.medium.norm**2)

        def equations(y: Array, eigenvalues: Array) -> tuple[Array, Array]:
            u, slopes = y[:, 0], np.empty_like(y)
            slopes[:, 0], slopes[:, 1] = r * y[:, 1], q * u - w * np.tensordot(eigenvalues.T, u, 1)
            if layout.medium.tape is not None:
                slopes[:, 1] += layout.half[:, None] * nonlinearity(layout.medium.tape, u)
            if not self.by_norm:
                return slopes, target
            return slopes, target - np.tensordot(layout.measure * u, u, ((1, 2), (1, 2)))

        y, eigenvalues, height = numbers(guesses), numbers(np.diag(group.values)), abs(guesses[:, 0]).max()
        refine(layout, jacobians, equations, y, eigenvalues, int(not self.by_norm), number(height))
        return y, eigenvalues

    def _member(self, layout: Layout, y: Array, digits: int) -> Member:
        medium, grid, scale = layout.medium, layout.grid, arb(1)
        if self.orthogonal:
            part = int(medium.ends[0, 0] == 0)
            reached = y[part, 0, 0]
            by_norm, sign = self.problem._normalisation.norm, -1 if reached < 0 else 1
            scale = sign * medium.norm if by_norm else medium.ends[0, part] / reached
        dual = layout.measure / grid.weights * y[0] / (layout.half * scale)[:, None]
        series = grid.to_coefficients(np.array([*(y * scale), dual]))
        clear_cancelled(
            doubles(layout.links), series[:2].transpose(1, 0, 2), float(medium.resolver.tolerance)
        )
        interfaces = self.problem._mesh.interfaces
        u, flux, weighted = (
            PreciseExpansion(layout.edges, c, grid.bits, interfaces, name)
            for c, name in zip(series, ("u", "flux", "w u"), strict=True)
        )
        return Member(u, flux, weighted, digits)


def _separate(y: Array, eigenvalues: Array) -> tuple[Array, Array]:
    """The eigenpairs within an orthonormal basis, on which the problem acts as a symmetric matrix."""
    if len(y) == 1:
        return y, eigenvalues[0]
    values, vectors = mpmath.eigsy(mpmath.matrix(to_mpmath((eigenvalues + eigenvalues.T) / 2).tolist()))
    rotation = numbers(np.array(vectors.tolist(), object))
    return midpoints(np.tensordot(rotation.T, y, 1)), np.array([number(value) for value in values])
