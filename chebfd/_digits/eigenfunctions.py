"""The eigenfunctions of a Spectrum with many digits."""

from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .._chebyshev.multiprecision import numbers, precision, to_mpmath
from .._chebyshev.precise_grid import shape_for, sized
from .._inputs.coefficients import Layer, layers
from .._mesh.mesh import Mesh
from .._mesh.resolve import resolve
from .._results.precise_expansion import PreciseExpansion
from .._results.projection import resolve_given
from .resolve import Function, Resolver, exact_positions


class Member(NamedTuple):
    """An eigenfunction, its flux, and what f is integrated against for its coefficient."""

    u: PreciseExpansion
    flux: PreciseExpansion
    dual: PreciseExpansion
    digits: int


class PreciseEigenfunctions:
    """As `Doubles`."""

    def __init__(self, mesh: Mesh, members: list[Member]) -> None:
        self.mesh, self.members = mesh, members

    def expansion(self, i: int, part: int) -> PreciseExpansion:
        return self.members[i].flux if part else self.members[i].u

    def values(self, members: Array, x: Any) -> Array:
        return np.array([self.members[i].u(x) for i in members], object).reshape(len(members), *np.shape(x))

    def expand(self, members: Array, f: Any) -> Array:
        if not len(members):
            return np.empty(0, object)
        digits, given = max(self.members[i].digits for i in members), resolve_given(self.mesh, f)
        n, bits = shape_for(digits)
        u, anchors = self.members[members[0]].u, self.mesh.walls
        a, b, length = u._exact_edges[0], u._exact_edges[-1], float(anchors[-1] - anchors[0])
        size = float(np.diff(given.edges) @ abs(given.series).sum(axis=1)) or 1.0
        one = [Layer(a, b, 1)]
        functions = [
            Function("p", one, resolve("p", one, anchors), length),
            Function("f", layers("f", f, a, b), given, size),
        ]
        out = np.empty(len(members), object)
        with precision(bits):
            grid = sized(n, bits)
            panels = Resolver(functions, exact_positions((a, b), functions, bits), grid, digits).panels(
                anchors
            )
            edges = np.array([*(panel.lo for panel in panels), b])
            resolved = PreciseExpansion(edges, np.array([panel.series[1] for panel in panels]), bits, anchors)
            for row, i in enumerate(members):
                dual = self.members[i].dual
                parts = np.union1d(edges, dual._exact_edges)
                series = [np.pad(c := g._on(parts), ((0, 0), (0, n - c.shape[1]))) for g in (resolved, dual)]
                products = grid.to_values(numbers(series[0])) * grid.to_values(numbers(series[1]))
                out[row] = to_mpmath((products @ grid.weights) @ numbers(np.diff(parts) / 2))
        return out
