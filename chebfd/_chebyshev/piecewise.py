"""Piecewise series in doubles: `edges`, and a row of NODES coefficients for each piece between them."""

import numpy as np

from .._base.types import Array
from .._kernels import kernels_for
from .._kernels.matrices import MEANS, NODES


def sample(edges: Array, series: Array, parts: Array, owner: Array | None = None) -> Array:
    """Series of shape (pieces, functions, NODES) at the points of a refinement `parts` of `edges`.

    The result has shape (functions, len(parts) - 1, NODES). Pieces of no width need each part's `owner`.
    """
    owner = owners(edges, parts) if owner is None else owner
    return kernels_for(series).sample(edges, np.ascontiguousarray(series), parts, owner)


def evaluate(edges: Array, series: Array, x: Array, right: bool = True, out: Array | None = None) -> Array:
    """Series of shape (functions, pieces, up to NODES) at the points of a flat array."""
    out = np.empty((len(series), len(x)), series.dtype) if out is None else out
    kernels_for(out).evaluate(edges, np.ascontiguousarray(series, out.dtype), x, right, out)
    return out


def padded(series: Array) -> Array:
    """A copy of short series, with NODES terms."""
    whole = np.zeros((*series.shape[:-1], NODES), series.dtype)
    whole[..., : series.shape[-1]] = series
    return whole


def owners(edges: Array, parts: Array) -> Array:
    """The piece in which each of a refinement's `parts` lies."""
    return edges[1:-1].searchsorted(parts[:-1], "right")


def restrict(edges: Array, series: Array, parts: Array, owner: Array | None = None) -> Array:
    """Series of shape (pieces, ..., NODES) on a refinement `parts` of `edges`, at no higher degree."""
    rows = np.ascontiguousarray(series).reshape(len(series), -1, NODES)
    return kernels_for(series).restrict(edges, rows, parts, owner).reshape(-1, *series.shape[1:])


def integrals(edges: Array, series: Array) -> Array:
    """The integral over each piece."""
    return np.asarray((edges[1:] - edges[:-1]) * (series @ MEANS))
