"""The eigenfunctions of a Spectrum with many digits."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from .._base.types import Array, Number
from .._chebyshev.multiprecision import number, precision, to_mpmath
from .._chebyshev.outside import require_same_domain
from .._chebyshev.precise_grid import PreciseGrid, shape_for, sized
from .._inputs.coefficients import Layer, layers
from .._mesh.domain import clipped
from .._mesh.model import Model
from .._mesh.resolve import resolve
from .._results.pickling import freeze, thaw
from .._results.precise_expansion import PreciseExpansion
from .._results.projection import Run, matrix_elements, resolve_given
from .._results.spectrum import Eigenfunctions
from .resolve import Function, Resolver, exact_positions


class Member(NamedTuple):
    u: PreciseExpansion
    flux: PreciseExpansion
    density: PreciseExpansion  # w u, over the square of the gain.
    masses: dict[Fraction, Number]  # The same for the point masses.
    norm_squared: Number
    digits: int


class PreciseEigenfunctions:
    """As `LazyEigenfunctions`."""

    def __init__(self, model: Model, members: list[Member]) -> None:
        self.model = model
        # FLINT's numbers do not pickle.
        self.members = [
            own._replace(
                masses={x: to_mpmath(m) for x, m in own.masses.items()},
                norm_squared=to_mpmath(own.norm_squared),
            )
            for own in members
        ]

    def __getstate__(self) -> dict[str, Any]:
        members = [
            own._replace(masses=freeze(own.masses), norm_squared=freeze({"": own.norm_squared}))
            for own in self.members
        ]
        return {"model": self.model, "members": members}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.model = state["model"]
        self.members = [
            own._replace(masses=thaw(own.masses), norm_squared=thaw(own.norm_squared)[""])
            for own in state["members"]
        ]

    def expansion(self, i: int, part: int) -> PreciseExpansion:
        return self.members[i].flux if part else self.members[i].u

    def values(self, members: Array, x: Any) -> Array:
        return np.array([self.members[i].u(x) for i in members], object).reshape(len(members), *np.shape(x))

    def runs(self, members: Array) -> Iterator[Run]:
        for row, i in enumerate(members):
            u = self.members[i].u
            yield Run(slice(row, row + 1), u._edges, u._series[None], u._outside, self.model.mesh.edges)

    def expand(self, members: Array, f: Any) -> Array:
        rows = [self.members[i] for i in members]
        return self._integrals(rows, f, None)[:, 0]

    def matrix(self, members: Array, f: Any, other: Eigenfunctions, other_members: Array) -> Array:
        if not isinstance(other, PreciseEigenfunctions):
            return matrix_elements(
                self.model.mesh, list(self.runs(members)), f, list(other.runs(other_members))
            )
        return self._integrals(
            [self.members[i] for i in members], f, [other.members[i] for i in other_members]
        )

    def _integrals(self, rows: list[Member], f: Any, columns: list[Member] | None) -> Array:
        """∫ w conj(u) f v for each u and v; or without any v, ∫ w u f / ∫ w u²."""
        out = np.empty((len(rows), 1 if columns is None else len(columns)), object)
        if not out.size:
            return out
        digits = max(member.digits for member in rows + (columns or []))
        count, bits = shape_for(digits)
        with precision(bits):
            grid = sized(count, bits)
            given = self._resolved(f, rows, grid, digits)
            for i, row in enumerate(rows):
                for j, column in enumerate(columns or [None]):
                    factors = [given] if column is None else [given, column.u]
                    integral = _integral([row.density.conj(), *factors], grid)
                    for x, mass in row.masses.items():
                        integral += number(mass) * np.prod([number(factor(x)) for factor in factors])
                    out[i, j] = to_mpmath(integral / number(row.norm_squared) if column is None else integral)
        return out

    def _resolved(self, f: Any, rows: list[Member], grid: PreciseGrid, digits: int) -> PreciseExpansion:
        """f wherever any of the rows has pieces."""
        mesh = self.model.mesh
        if isinstance(f, PreciseExpansion):
            require_same_domain(mesh.domain, f._domain)
            return f
        ends = {x for row in rows for x in row.density._exact_edges}
        reach = [min(ends), max(ends), *(x for x in ends if not mesh.edges[0] <= x <= mesh.edges[-1])]
        lo, hi = max(float(reach[0]), mesh.edges[0]), min(float(reach[1]), mesh.edges[-1])
        given = resolve_given(mesh, f, lo, hi)
        size = float(np.median(np.diff(given.edges) * abs(given.series).sum(axis=1))) or 1.0
        one = [Layer(lo, hi, 1)]
        functions = [
            Function("p", one, resolve("p", one, np.array([lo, hi])), hi - lo),
            Function("f", clipped(layers("f", f, *mesh.domain), lo, hi), given, size),
        ]
        resolver = Resolver(functions, exact_positions(reach[:2], functions, grid.bits), grid, digits)
        panels = resolver.panels(mesh.anchors, reach)
        edges = np.array([*(panel.lo for panel in panels), panels[-1].hi])
        return PreciseExpansion(
            edges, np.array([panel.series[1] for panel in panels]), grid.bits, mesh.interfaces
        )


def _integral(factors: list[PreciseExpansion], grid: PreciseGrid) -> Number:
    """Of their product, over the range on which all have pieces."""
    lo, hi = max(own._exact_edges[0] for own in factors), min(own._exact_edges[-1] for own in factors)
    parts = np.array(sorted({x for own in factors for x in own._exact_edges if lo <= x <= hi}))
    if len(parts) < 2:
        return arb(0)
    values = [grid.to_values(grid.restrict(own._exact_edges, own._padded(grid.n), parts)) for own in factors]
    return (np.prod(values, axis=0) @ grid.weights) @ grid.widths(parts) / 2
