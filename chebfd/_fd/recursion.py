"""The FD recursion, rank by rank, in doubles or with more digits.

With r = r̄ + t Δr, and the same for q and w, the terms of rank j + 1 solve the paper's (9):

    u⁽ʲ⁺¹⁾' = r̄ v⁽ʲ⁺¹⁾ + f_u,    v⁽ʲ⁺¹⁾' = (q̄ - λ⁽⁰⁾ w̄) u⁽ʲ⁺¹⁾ - λ⁽ʲ⁺¹⁾ w̄ u⁽⁰⁾ + f_v

with no jumps. In the paper r = w = 1 and q̄ = 0, so that f_u = 0 and v = u'.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from .._base.types import Array, Number
from .._chebyshev.series import integral_from_left
from .._linear.solution import U, V
from .._mesh.coefficients import Q, R, W
from .adomian import AdomianPolynomials, cauchy_product
from .splitting import Splitting


class BaseProblem(Protocol):
    """An eigenpair of the base problem, the paper's (8), with the bordered solver about it."""

    eigenvalue: Number
    y: Array  # (panel, U or V, point)

    def solve(self, source: Array, integral: Number) -> tuple[Number, Array]:
        """The δλ for which the equation with this source is solvable, and the solution.

        With `norm`, that has ∫ 2 w̄ u⁽⁰⁾ u = `integral`. Otherwise it starts at rest.
        """


class Terms(NamedTuple):
    """λ⁽ʲ⁾, and u⁽ʲ⁾, v⁽ʲ⁾ and A_j at the points, by rank along the first axis."""

    eigenvalue: Array
    u: Array
    v: Array
    adomian: Array


def flux_slope(splitting: Splitting, terms: Terms, j: int) -> Array:
    """v⁽ʲ⁾' = q̄ u⁽ʲ⁾ - w̄ (λu)⁽ʲ⁾ + Δq u⁽ʲ⁻¹⁾ - Δw (λu)⁽ʲ⁻¹⁾ + g A_(j-1), with (λu)⁽ʲ⁾ = Σ λ⁽ʲ⁻ᵖ⁾u⁽ᵖ⁾."""
    base, change = splitting.base, splitting.change
    slope = base[Q] * terms.u[j] - base[W] * cauchy_product(terms.eigenvalue, terms.u, j)
    if j > 0:
        slope += change[Q] * terms.u[j - 1] - change[W] * cauchy_product(terms.eigenvalue, terms.u, j - 1)
        slope += splitting.g * terms.adomian[j - 1]
    return np.asarray(slope)


def source(splitting: Splitting, terms: Terms, j: int) -> Array:
    """(f_u, f_v) of rank j, which is the paper's (37): the slopes while λ⁽ʲ⁾ and u⁽ʲ⁾ are still zero."""
    return np.stack([splitting.change[R] * terms.v[j - 1], flux_slope(splitting, terms, j)], axis=1)


def norm_condition(splitting: Splitting, terms: Terms, j: int) -> Number:
    """∫ w u² has no term of rank j, so ∫ 2 w̄ u⁽⁰⁾ u⁽ʲ⁾ cancels what the lower ranks add to it."""
    density = splitting.base[W] * cauchy_product(terms.u, terms.u, j)
    density += splitting.change[W] * cauchy_product(terms.u, terms.u, j - 1)
    return -(splitting.measure * density).sum()


def correction(splitting: Splitting, base: BaseProblem, terms: Terms, j: int) -> tuple[Number, Array]:
    """λ⁽ʲ⁾ from solvability, ∫ z F⁽ʲ⁾ = 0 for the adjoint solution z, and y⁽ʲ⁾: the paper's (13) to (15)."""
    return base.solve(source(splitting, terms, j), norm_condition(splitting, terms, j))


def fd_terms(splitting: Splitting, base: BaseProblem, rank: int) -> Iterator[Terms]:
    """The terms up to rank 0, then up to 1, and so on as far as `rank`."""
    eigenvalue = np.zeros(rank + 1, base.y.dtype)
    y = np.zeros((rank + 1, *base.y.shape), base.y.dtype)
    adomian = AdomianPolynomials(splitting.tape, base.y[:, U], rank, splitting.grid)
    terms = Terms(eigenvalue, y[:, :, U], y[:, :, V], adomian.terms)
    eigenvalue[0], y[0] = base.eigenvalue, base.y
    for j in range(rank + 1):
        if j > 0:
            eigenvalue[j], y[j] = correction(splitting, base, terms, j)
            adomian.advance(j, terms.u[j])
        yield Terms(*(part[: j + 1] for part in terms))


def term_series(splitting: Splitting, terms: Terms) -> Array:
    """The Chebyshev coefficients of every term of u.

    Integrating twice, and apart from r's constant term, keeps u'' right on the narrowest panels.
    """
    grid, half = splitting.grid, splitting.half
    level = splitting.series[R, :, :1]
    varying = splitting.series[R].copy()
    varying[:, 0] = 0
    varying = grid.to_values(varying)
    series = np.empty_like(terms.u)
    earlier_flux = terms.u[0] * 0
    for j in range(len(series)):
        flux = integral_from_left(
            grid.to_coefficients(flux_slope(splitting, terms, j)), half, terms.v[j, :, 0]
        )
        slope = splitting.base[R] * flux + (level - splitting.base[R]) * earlier_flux
        if j > 0:
            slope += grid.to_coefficients(varying * terms.v[j - 1])
        series[j] = integral_from_left(slope, half, terms.u[j, :, 0])
        earlier_flux = flux
    return series
