"""The coefficients of a function in eigenfunctions."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import Array
from .._chebyshev.outside import Outside, fill_outside
from .._chebyshev.piecewise import evaluate, sample
from .._inputs.coefficients import layers
from .._kernels.matrices import WEIGHTS
from .._mesh.coefficients import W
from .._mesh.mesh import Mesh
from .._mesh.resolve import Resolved, resolve


class Run(NamedTuple):
    """Neighbouring eigenfunctions on the same pieces."""

    rows: slice  # Their places among those asked for.
    edges: Array
    series: Array  # (member, piece, degree)
    outside: Sequence[Outside] | None = None  # Of each member.

    def __call__(self, x: Array) -> Array:
        """Each member at the points of a flat array, which lie in the domain."""
        if self.outside is None:
            return evaluate(self.edges, self.series, x)
        values = evaluate(self.edges, self.series, x.clip(self.edges[0], self.edges[-1]))
        for own, outside in zip(values, self.outside, strict=True):
            fill_outside(own, x, self.edges, outside)
        return values


class InnerProduct(NamedTuple):
    """∫ weight conj(u) v + Σ mass conj(u) v, where the weight and the masses are divided by gain²."""

    edges: Array  # They cover every member's pieces, and include each point where one is not smooth.
    series: Array  # (piece, degree), of the weight.
    anchors: Array  # Where f gets an edge: interfaces, hints, and a geometric ladder to each singular end.
    mass_positions: Array = np.empty(0)
    masses: Array = np.empty(0)
    conjugates: bool = True  # If not, the eigenfunctions are orthogonal without the conjugate.


def inner_product_of(mesh: Mesh) -> InnerProduct:
    return InnerProduct(mesh.edges, mesh.series[:, W] / mesh.gain[:, None] ** 2, mesh.walls)


def resolve_given(mesh: Mesh, f: Any) -> Resolved:
    """The f of `expand`."""
    given = resolve("f", layers("f", f, *mesh.walls[[0, -1]]), mesh.walls)
    if shared := set(given.poles) & set(mesh.w_poles):
        raise ProblemError(
            f"f and w are both unbounded at x={min(shared):.15g}, which expand does not support; cap f there."
        )
    return given


def project(product: InnerProduct | Mesh, runs: Iterable[Run], count: int, f: Any) -> Array:
    if isinstance(product, Mesh):
        given = resolve_given(product, f)
        product = inner_product_of(product)
    else:
        anchors = np.union1d(product.anchors.clip(*product.edges[[0, -1]]), product.edges[[0, -1]])
        given = resolve("f", layers("f", f, *anchors[[0, -1]]), anchors)
    found = [np.empty(0)]
    for run in runs:
        # Halving the pieces leaves room for the degree of the product.
        parts = np.union1d(run.edges, given.edges.clip(*run.edges[[0, -1]]))
        parts = np.union1d(parts, (parts[1:] + parts[:-1]) / 2)
        measure = np.outer(np.diff(parts) / 2, WEIGHTS) * sample(
            product.edges, product.series[:, None], parts
        )
        measure = np.append(measure, product.masses)
        u = sample(run.edges, run.series.swapaxes(0, 1), parts).reshape(len(run.series), -1)
        u = np.hstack([u, run(product.mass_positions)])
        values = np.append(
            sample(given.edges, given.series[:, None], parts),
            evaluate(given.edges, given.series[None], product.mass_positions),
        )
        dual = measure * ((u.conj() if product.conjugates else u) / abs(u).max(axis=1, keepdims=True))
        found.append((dual @ values) / (dual * u).sum(axis=1))
    return np.concatenate(found)
