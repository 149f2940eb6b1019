"""The coefficients of a function in eigenfunctions."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import Array
from .._chebyshev.piecewise import owners, sample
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


def resolve_given(mesh: Mesh, f: Any) -> Resolved:
    """The f of `expand`."""
    given = resolve("f", layers("f", f, *mesh.walls[[0, -1]]), mesh.walls)
    if shared := set(given.poles) & set(mesh.w_poles):
        raise ProblemError(
            f"f and w are both unbounded at x={min(shared):.15g}, which expand does not support; cap f there."
        )
    return given


def project(mesh: Mesh, runs: Iterable[Run], count: int, f: Any) -> Array:
    given = resolve_given(mesh, f)
    out = np.empty(count)
    for run in runs:
        # Halving the pieces leaves room for the degree of the product.
        parts = np.union1d(run.edges, given.edges)
        parts = np.union1d(parts, (parts[1:] + parts[:-1]) / 2)
        measure = np.outer(np.diff(parts) / 2 / mesh.gain[owners(mesh.edges, parts)] ** 2, WEIGHTS)
        u = sample(run.edges, run.series.swapaxes(0, 1), parts)
        weighted = (
            measure * sample(mesh.edges, mesh.series, parts)[W] * (u / abs(u).max(axis=(1, 2), keepdims=True))
        )
        values = sample(given.edges, given.series[:, None], parts)
        out[run.rows] = (weighted * values).sum(axis=(1, 2)) / (weighted * u).sum(axis=(1, 2))
    return out
