"""A Problem in FLINT's numbers: its conditions, and its coefficients on panels fit for one eigenvalue."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb

from .._chebyshev import evaluate
from .._errors import ConvergenceError
from .._fundamental import Series
from .._mesh.mesh import Q, R, W
from .._problem.coefficients import layers
from .._problem.conditions import Robin, as_robin
from .._problem.nonlinearity import Tape
from .._problem.problem import Problem
from .._types import Array, Number
from .arithmetic import apply, doubles, midpoints, number, numbers
from .grid import PreciseGrid
from .resolve import Function, Panel, Resolver, exact_positions


def _start(end: Robin) -> list[Number]:
    return [arb(0), arb(1)] if end.beta == 0 else [arb(1), (-number(end.alpha) / number(end.beta)).mid()]


class Medium:
    """The panels that resolve a Problem's coefficients. `extra` maps more edges to their exact values."""

    def __init__(
        self,
        problem: Problem,
        grid: PreciseGrid,
        digits: int,
        size: float,
        extra: dict[float, Fraction] | None = None,
    ) -> None:
        mesh, self.grid, self.problem = problem._mesh, grid, problem
        naturals = mesh.resistance, 1 / mesh.resistance, mesh.capacity
        stated = (layers(name, getattr(problem, name), *problem.domain) for name in "pqw")
        functions = list(map(Function, "pqw", stated, problem._coefficients, naturals))
        points = (
            *problem.domain,
            *(i.x for i in problem.interfaces),
            *problem.singularities,
            *problem.breakpoints,
        )
        exact = (extra or {}) | exact_positions(points, functions, grid.bits)
        self.resolver = Resolver(functions, exact, grid, digits)
        self.panels = self.resolver.panels(
            np.append(problem._anchors(), list(extra or ())), 1 + size / mesh.unit
        )

        # Recorded again, so that constants which N computes with mpmath get this precision.
        self.tape = None if problem.nonlinearity is None else Tape(problem.nonlinearity)
        self.maps: dict[Fraction, Array] = {}
        for i in problem.interfaces:
            own = numbers(
                np.array([(*i.matrix[0], i.offset[0]), (*i.matrix[1], i.offset[1]), (0, 0, 1)], object)
            )
            x = self.resolver.position(float(i.x))
            self.maps[x] = midpoints(own @ self.maps[x]) if x in self.maps else own
        self.ends = np.array([_start(as_robin(side, getattr(problem, side))) for side in ("left", "right")])
        self.norm = number(1 if problem.norm is None else problem.norm)
        if problem.value is not None:
            self.ends[0] = midpoints(self.ends[0] * number(problem.value))
        elif problem.slope is not None:
            slope = self.ends[0, 1] * grid.to_values(self.panels[0].series[R])[0]
            self.ends[0] = midpoints(self.ends[0] * (number(problem.slope) / slope))

    def halved(self, panels: list[Panel], which: Array) -> list[Panel]:
        found = []
        for panel, halve in zip(panels, which, strict=True):
            middle = (panel.lo + panel.hi) / 2
            found += (
                [*self.resolver.bisect(panel.lo, middle), *self.resolver.bisect(middle, panel.hi)]
                if halve
                else [panel]
            )
        return found


class Layout:
    """A Medium on given panels, as arrays. `scaled` holds r, q and w at the nodes, times the half-widths."""

    def __init__(self, medium: Medium, panels: list[Panel]) -> None:
        self.medium, self.panels, self.grid = medium, panels, medium.grid
        self.edges = np.array([*(panel.lo for panel in panels), panels[-1].hi], object)
        self.half = numbers(np.diff(self.edges) / 2)
        self.series = np.array([panel.series for panel in panels]).transpose(1, 0, 2)
        self.scaled = self.grid.to_values(self.series * self.half[:, None])
        self.links = np.tile(numbers(np.array([1, 0, 0, 1, 0, 0], object)), (len(self.edges), 1))
        at = np.searchsorted(self.edges, np.array(list(medium.maps), object))
        for k, own in zip(at, medium.maps.values(), strict=True):
            self.links[k] = *own[0, :2], *own[1, :2], *own[:2, 2]
        a, b, c, d = self.links[:-1, :4].T
        self.weights = np.outer(1 / np.cumprod(a * d - b * c), self.grid.weights)

    @cached_property
    def measure(self) -> Array:
        """Quadrature weights for the inner product."""
        return np.asarray(self.weights * self.scaled[W])

    def guess(self, series: Series) -> Array:
        """u and the flux at the nodes, from a solution in doubles."""
        walls, edges = self.medium.problem._mesh.walls, self.edges.astype(float)
        x = edges[:-1, None] + np.outer(np.diff(edges), (1 + doubles(self.grid.nodes)) / 2)
        # Each panel takes the values from its own side of an interface.
        layer = np.searchsorted(np.array(list(self.medium.maps), object), self.edges[:-1], "right")[:, None]
        x = np.clip(x, np.nextafter(walls[layer], math.inf), np.nextafter(walls[layer + 1], -math.inf))
        parts = series.coefficients.transpose(1, 0, 2).copy()
        return evaluate(series.edges, parts, x.ravel()).reshape(2, *x.shape)


def lay_out(medium: Medium, panels: list[Panel], potential: Callable[[Layout], Array]) -> Layout:
    """Halve panels until each holds little phase. `potential` gives the half-width times g, in doubles."""
    while True:
        layout = Layout(medium, panels)
        phases = np.sqrt(abs(doubles(layout.scaled[R])).max(axis=1) * abs(potential(layout)).max(axis=1))
        if phases.max() <= 2.5:
            return layout
        if phases.sum() > medium.resolver.budget:
            raise ConvergenceError(
                f"Its eigenfunction needs some {phases.sum():,.0f} panels, too many for these digits; ask "
                "for fewer digits or a lower index, or cap q where it is huge."
            )
        panels = medium.halved(panels, phases > 2.5)


def linear_potential(scaled: Array, eigenvalue: Number) -> Array:
    return np.asarray(doubles(scaled[Q]) - eigenvalue * doubles(scaled[W]))


def tape_values(tape: Tape, values: Array) -> None:
    """As `Tape.fill`."""
    tape.evaluate(values, [number(constant) for constant in tape.constants], apply)


def nonlinearity(tape: Tape, u: Array) -> Array:
    values = np.empty((len(tape.rows), *u.shape), object)
    values[0] = u
    tape_values(tape, values)
    return np.asarray(values[tape.output])
