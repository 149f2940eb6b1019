"""Integrals of eigenfunctions against w and a given function: `expand` and `matrix`."""

import itertools
import math
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import Array
from .._chebyshev.algebra import elementwise
from .._chebyshev.grid import DOUBLES
from .._chebyshev.outside import Outside, fill_outside
from .._chebyshev.pieces import Pieces
from .._chebyshev.piecewise import evaluate
from .._inputs.coefficients import Layer, is_constant, layers
from .._kernels.matrices import NODES
from .._mesh.coefficients import W
from .._mesh.domain import clipped
from .._mesh.fit import ErrorBudget, Ladder
from .._mesh.mesh import Mesh
from .._mesh.resolve import Resolved, as_pieces, resolve
from .._mesh.survey import probe

_BESIDE_A_POLE = 1e-30  # Where w or 1/p is unbounded, no part of f is negligible.
_MOST_VALUES = 20_000_000  # Held at once.
_CONTOUR_RATIO = 16
_FAINTEST = 1e-60
_CONVERGED = 1e-9  # The share of an integral that the last piece before a singular end may hold.


class Run(NamedTuple):
    """Neighbouring eigenfunctions on the same pieces."""

    rows: slice  # Their places among those asked for.
    edges: Array
    series: Array  # (member, piece, degree)
    outside: Outside | None
    anchors: Array  # The edges at which they may not be smooth.

    def __call__(self, x: Array, out: Array | None = None) -> Array:
        """Each member at the points of a flat array, which lie in the domain."""
        if self.outside is None:
            return evaluate(self.edges, self.series, x, out=out)
        values = evaluate(self.edges, self.series, x.clip(self.edges[0], self.edges[-1]), out=out)
        fill_outside(values.T, x, self.edges, self.outside)
        return values

    def where_known(self, x: Array) -> Array:
        """As a call, with 0 where a member has no limit. Its weight is negligible there."""
        if self.outside is None:
            return self(x)
        return self._replace(
            outside=self.outside._replace(left=self.outside.left or 0, right=self.outside.right or 0)
        )(x)


@cache
def _gauss_legendre() -> tuple[Array, Array, Array]:
    """Points, weights, and each T_k at the points. The rule integrates the product of two series exactly."""
    points, weights = np.polynomial.legendre.leggauss(NODES)
    return points, weights, np.polynomial.chebyshev.chebvander(points, NODES - 1).T


class Measure(NamedTuple):
    """A density, and masses at some points."""

    density: Pieces
    positions: Array
    masses: Array

    def quadrature(self, parts: Array) -> tuple[Array, Array]:
        """Points and weights on a refinement of the density's pieces. The masses come last."""
        points, weights, polynomials = _gauss_legendre()
        half = (parts[1:, None] - parts[:-1, None]) / 2
        x = parts[:-1, None] + half * (1 + points)
        within = (parts[0] <= self.positions) & (self.positions <= parts[-1])
        amounts = half * weights * (self.density.on(parts) @ polynomials)
        return np.append(x, self.positions[within]), np.append(amounts, self.masses[within])

    def times(self, f: Resolved) -> "Measure":
        at_masses = evaluate(f.edges, f.series[None], self.positions.clip(f.edges[0], f.edges[-1]))[0]
        density = self.density.between(f.edges[0], f.edges[-1])
        return Measure(
            elementwise(np.multiply, [density, as_pieces(f)]), self.positions, self.masses * at_masses
        )


def weight_of(mesh: Mesh) -> Measure:
    """That of the inner product: w and the point masses, over the square of the gain."""
    series = mesh.series[:, W] / mesh.gain[:, None] ** 2
    series = series if series.dtype.kind == "f" or series.imag.any() else series.real.copy()
    wide = mesh.edges[1:] > mesh.edges[:-1]
    density = Pieces(
        DOUBLES, mesh.edges[np.append(wide, True)], series[wide], None, mesh.interfaces, tuple(mesh.w_gaps)
    )
    return Measure(density, mesh.edges[:-1][~wide], 2 * mesh.half[~wide] * series[~wide, 0])


def resolve_given(mesh: Mesh, f: Any, lo: float, hi: float, run: Run | None = None) -> Resolved:
    """The f of `expand` or `matrix`, from lo to hi. It is right where the run is large, however it grows."""
    anchors = np.union1d([lo, hi], mesh.anchors.clip(lo, hi))
    stated = clipped(layers("f", f, *mesh.domain), lo, hi)
    cap = math.inf
    if run is not None and not any(mesh.tails) and not all(is_constant(layer.piece) for layer in stated):
        contours, cap = _where_it_matters(stated, run)
        anchors = np.union1d(anchors, contours)
    ladder = None
    if any(mesh.tails):
        ladder = Ladder(anchors, np.zeros(len(anchors) - 1), (lo, hi), mesh.domain[1] - mesh.domain[0])
    budget = ErrorBudget(
        _BESIDE_A_POLE if mesh.poles else 1.0,
        cap,
        poles=tuple(mesh.poles),
        at_zeros=bool(mesh.poles),
        ladder=ladder,
    )
    return resolve("f", stated, anchors, budget)


def _where_it_matters(f: list[Layer], run: Run) -> tuple[Array, float]:
    """The edges across which the run's height changes markedly, and about ∫ |f| times that height squared."""
    heights = abs(run.series).sum(axis=2).max(axis=0)
    heights /= heights.max()
    if heights.min() > 1 / _CONTOUR_RATIO:
        return np.empty(0), math.inf
    levels = np.ceil(np.log(np.maximum(heights, _FAINTEST)) / math.log(_CONTOUR_RATIO))
    sizes = np.nan_to_num(abs(probe("f", f, run.edges[:-1] + 0.4871 * np.diff(run.edges))), posinf=0)
    return run.edges[1:-1][levels[1:] != levels[:-1]], float(
        sizes * heights**2 @ np.diff(run.edges)
    ) or math.inf


def _support(mesh: Mesh, runs: Iterable[Run]) -> tuple[float, float]:
    """The part of the mesh on which any of the functions matters."""
    ends = [mesh.edges[0], mesh.edges[-1]]
    for side in (0, 1):
        if mesh.tails[side]:
            furthest = [_last_edge(run, side) for run in runs] or ends[side : side + 1]
            ends[side] = min(max(furthest), ends[1]) if side else max(min(furthest), ends[0])
    return float(ends[0]), float(ends[1])


def _last_edge(run: Run, side: int) -> float:
    is_zero = not run.series[:, -side].any()
    return float(run.edges[[0, -1, 1, -2][side + 2 * is_zero]])


def _parts_for(runs: list[Run], density: Pieces, anchors: Array) -> Array:
    """Pieces that are nowhere wider than those of any run: far fewer than all their edges together make."""
    lo, hi = density.edges[0], density.edges[-1]
    needed = np.union1d(density.edges, anchors[(lo < anchors) & (anchors < hi)])
    distinct = list({id(run.edges): run.edges for run in runs}.values())
    union = np.unique(np.concatenate([needed, *distinct]).clip(lo, hi))
    if len(distinct) == 1:
        return union
    narrowest = np.full(len(union) - 1, np.inf)
    for edges in distinct:
        widths = np.concatenate([[np.inf], edges[1:] - edges[:-1], [np.inf]])
        np.minimum(narrowest, widths[edges.searchsorted(union[:-1], "right")], out=narrowest)
    counted = np.append(0, (np.diff(union) / narrowest).cumsum())
    return np.union1d(needed, np.interp(np.arange(counted[-1]), counted, union))


def _require_convergent(mesh: Mesh, parts: Array, terms: Array) -> None:
    """`terms` are the sizes of an integrand at the points of `quadrature`."""
    by_piece = terms[: (len(parts) - 1) * NODES].reshape(-1, NODES).sum(axis=1)
    for side, tail in enumerate(mesh.tails):
        if tail and by_piece[-side] > _CONVERGED * by_piece.sum():
            raise ProblemError(
                f"The integral of f with the eigenfunctions diverges towards x={tail.end:.15g}, or "
                "converges too slowly; give an f that is smaller there."
            )


def project(mesh: Mesh, runs: Iterable[Run], f: Any) -> Array:
    """∫ w conj(u) f / ∫ w |u|², or for a problem with complex coefficients the same without conjugates."""
    weight = weight_of(mesh)
    support = _support(mesh, runs)
    ahead, runs = itertools.tee(runs)
    weighted = weight.times(resolve_given(mesh, f, *support, next(ahead, None)))
    del ahead  # It would keep every run.
    found = [np.empty(0)]
    for run in runs:
        parts = _parts_for([run], weighted.density, mesh.edges)
        x, amounts = weighted.quadrature(parts)
        u = run.where_known(x)
        dual = (u if mesh.is_complex else u.conj()) / abs(u).max(axis=1, keepdims=True)
        _require_convergent(mesh, parts, abs(dual[0] * amounts))
        found.append((dual @ amounts) / ((dual * u) @ weight.quadrature(parts)[1]))
    return np.concatenate(found)


def matrix_elements(mesh: Mesh, rows: list[Run], f: Any, columns: list[Run]) -> Array:
    """∫ w conj(u) f v, for each u of the rows and each v of the columns."""
    shape = rows[-1].rows.stop if rows else 0, columns[-1].rows.stop if columns else 0
    if not (rows and columns):
        return np.zeros(shape)
    weighted = weight_of(mesh).times(resolve_given(mesh, f, *_support(mesh, rows), rows[0]))
    parts = _parts_for(rows + columns, weighted.density, np.concatenate([mesh.edges, columns[0].anchors]))
    x, amounts = weighted.quadrature(parts)
    total: Array = np.zeros(shape)
    sizes = np.zeros(len(x))
    step = _MOST_VALUES // sum(shape) + 1
    for first in range(0, len(x), step):
        own = slice(first, first + step)
        u = np.vstack([run.where_known(x[own]) for run in rows])
        v = u if columns is rows else np.vstack([run.where_known(x[own]) for run in columns])
        total = total + (u.conj() * amounts[own]) @ v.T
        if any(mesh.tails):
            sizes[own] = abs(amounts[own]) * abs(u).max(axis=0) * abs(v).max(axis=0)
    _require_convergent(mesh, parts, sizes)
    return total
