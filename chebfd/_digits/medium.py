"""A Problem in FLINT's numbers: its conditions, and its coefficients on panels fit for one eigenvalue."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb

from .._base.errors import ConvergenceError
from .._base.refinement import Attempt
from .._base.types import Array, Number
from .._chebyshev.multiprecision import doubles, number, numbers
from .._chebyshev.piecewise import evaluate
from .._chebyshev.precise_grid import PreciseGrid
from .._inputs.ends import End
from .._inputs.interfaces import place_links, point_masses
from .._inputs.nonlinearity import Tape
from .._linear.panels import TIGHT
from .._linear.solution import Series
from .._mesh.coefficients import Q, R, W
from .._problem import Problem
from .resolve import Function, Panel, Resolver, exact_positions
from .span import Side

GUARD = 6  # Digits beyond those asked for.


class Medium:
    """The panels that resolve a Problem's coefficients for eigenvalues up to `size`.

    They reach from one of the `sides` to the other. `extra` maps more edges to their exact values.
    """

    def __init__(
        self,
        problem: Problem,
        grid: PreciseGrid,
        digits: int,
        size: float,
        sides: tuple[Side, Side],
        extra: dict[float, Fraction] | None = None,
    ) -> None:
        self.grid = grid
        self.problem = problem
        mesh = problem._model.mesh
        self.sides = sides
        naturals = [mesh.resistance, 1 / mesh.resistance, mesh.capacity]
        if (g := problem._coefficients.g) is not None:
            naturals.append(float(np.median(np.diff(g.edges) * abs(g.series).sum(axis=1))) or mesh.capacity)
        stated = problem._stated()
        functions = list(map(Function, stated, stated.values(), problem._coefficients.rows, naturals))
        interfaces = [interface.x for interface in problem.interfaces]
        points = *problem.domain, *interfaces, *problem.singularities, *problem.breakpoints
        exact = (extra or {}) | exact_positions(points, functions, grid.bits)
        self.resolver = Resolver(functions, exact, grid, digits)
        cuts = np.append(problem._anchors(), list(extra or ()))
        self.panels = self.resolver.panels(cuts, [*sides[0].edges, *sides[1].edges], 1 + size / mesh.unit)
        self.interfaces = np.array([self.resolver.position(float(x)) for x in interfaces], object)
        for x, masses in point_masses(problem.interfaces).items():
            series = np.full_like(self.panels[0].series, arb(0))
            series[W, 0] = sum(map(number, masses))
            self.panels.append(Panel(self.resolver.position(x), self.resolver.position(x), series, gap=True))
        self.panels.sort(key=lambda panel: (panel.lo, panel.hi))

        # Recorded again, so that constants which N computes with mpmath get this precision.
        self.tape = None if problem.nonlinearity is None else Tape(problem.nonlinearity)
        self.norm = number(1 if problem.norm is None else problem.norm)
        self.left = self._start(sides[0].state)
        self.right = sides[1].state
        self.closure = None if mesh.closure is None else int(mesh.closure)

    def _start(self, end: End) -> End:
        """The state at the left end, scaled to any `value` or `slope`."""
        if self.problem.value is not None:
            end = end.times(number(self.problem.value))
        elif self.problem.slope is not None:
            slope = end.flux * self.grid.to_values(next(p for p in self.panels if p.lo < p.hi).series[R])[0]
            end = end.times(number(self.problem.slope) / slope)
        return End(end.u.mid(), end.flux.mid())

    def halved(self, panels: list[Panel], which: Array) -> list[Panel]:
        found = []
        for panel, halve in zip(panels, which, strict=True):
            if halve:
                middle = (panel.lo + panel.hi) / 2
                found += self.resolver.bisect(panel.lo, middle) + self.resolver.bisect(middle, panel.hi)
            else:
                found.append(panel)
        return found

    def split(self, panels: list[Panel], found: "Attempt[tuple[Layout, Number]]") -> list[Panel]:
        """For `refine_until_resolved`."""
        return self.halved(found.result[0].panels, found.parts > 1)


class Layout:
    """A Medium on given panels, as arrays. `scaled` is the coefficients at the points, times `half`."""

    def __init__(self, medium: Medium, panels: list[Panel]) -> None:
        self.medium = medium
        self.panels = panels
        self.grid = medium.grid
        self.edges = np.array([*(panel.lo for panel in panels), panels[-1].hi], object)
        # A point mass counts as a panel of width 1.
        self.half = numbers(np.array([width or Fraction(1) for width in np.diff(self.edges)]) / 2)
        self.series = np.array([panel.series for panel in panels]).swapaxes(0, 1)
        self.scaled = self.grid.to_values(self.series * self.half[:, None])
        at = np.searchsorted(self.edges, medium.interfaces)
        self.links = place_links(len(self.edges), at, medium.problem.interfaces, _exact)
        self.weights = np.outer(1 / np.cumprod(numbers(self.links.determinants[:-1])), self.grid.weights)

    @cached_property
    def measure(self) -> Array:
        """Quadrature weights for the inner product."""
        return np.asarray(self.weights * self.scaled[W])

    def guess(self, series: Series) -> Array:
        """y at the points, from a solution in doubles."""
        edges = self.edges.astype(float)
        x = edges[:-1, None] + np.outer(np.diff(edges), (1 + doubles(self.grid.points)) / 2)
        # Each panel takes the values from its own side of an interface.
        walls = np.concatenate(
            [series.edges[:1], np.unique(self.medium.interfaces).astype(float), series.edges[-1:]]
        )
        layer = np.searchsorted(np.unique(self.medium.interfaces), self.edges[:-1], "right")[:, None]
        x = np.clip(x, np.nextafter(walls[layer], math.inf), np.nextafter(walls[layer + 1], -math.inf))
        x = x.clip(series.edges[0], series.edges[-1])
        values = evaluate(series.edges, series.coefficients.swapaxes(0, 1), x.ravel())
        return values.reshape(2, *x.shape).swapaxes(0, 1)

    def attempt(self, result: Number, series: Array, sizes: Number) -> "Attempt[tuple[Layout, Number]]":
        """A result, with the panels on which any of `series`, shape (..., panel, degree), is unresolved."""
        tails = doubles(abs(series[..., -2:]).sum(axis=-1) / (sizes * self.medium.resolver.tolerance))
        rough = (tails > 1).reshape(-1, len(self.panels)).any(axis=0)
        gaps = np.array([panel.gap for panel in self.panels])
        return Attempt((self, result), self.edges, 1 + (rough & ~gaps))


def _exact(entries: Number) -> Array:
    return np.asarray(numbers(np.array(entries, object)))


def lay_out(medium: Medium, panels: list[Panel], potential: Callable[[Layout], Array]) -> Layout:
    """Halve panels until each holds little phase. `potential` gives the half-width times g, in doubles."""
    while True:
        layout = Layout(medium, panels)
        phases = np.sqrt(abs(doubles(layout.scaled[R])).max(axis=1) * abs(potential(layout)).max(axis=1))
        if phases.max() <= TIGHT:
            return layout
        if phases.sum() > medium.resolver.budget:
            raise ConvergenceError(
                f"Its eigenfunction needs some {phases.sum():,.0f} panels, too many for these digits; ask "
                "for fewer digits or a lower index, or cap q where it is huge."
            )
        panels = medium.halved(panels, phases > TIGHT)


def linear_potential(scaled: Array, eigenvalue: Number) -> Array:
    return np.asarray(doubles(scaled[Q]) - eigenvalue * doubles(scaled[W]))
