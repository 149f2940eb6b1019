"""Piecewise series in doubles: `edges`, and a row of NODES coefficients for each piece between them."""

import numpy as np

from .._base.types import Array
from .._kernels import kernels_for
from .._kernels.matrices import MEANS, NODES, TO_COEFFICIENTS


def sample(edges: Array, series: Array, parts: Array) -> Array:
    """Series of shape (pieces, functions, NODES) at the points of a refinement `parts` of `edges`.

    The result has shape (functions, len(parts) - 1, NODES).
    """
    return kernels_for(series).sample(edges, np.ascontiguousarray(series), parts)


def evaluate(edges: Array, series: Array, x: Array, right: bool = True) -> Array:
    """Series of shape (functions, pieces, NODES) at the points of a flat array."""
    return kernels_for(series).evaluate(edges, np.ascontiguousarray(series), x, right)


def owners(edges: Array, parts: Array) -> Array:
    """The piece in which each of a refinement's `parts` lies."""
    return edges.searchsorted(parts[:-1], "right") - 1


def restrict(edges: Array, series: Array, parts: Array) -> Array:
    """One series on a refinement `parts` of `edges`, at no higher degree."""
    owner = owners(edges, parts)
    result: Array = series[owner]
    if not np.count_nonzero(series[:, 1:]):
        return result
    cut = (np.diff(parts) < np.diff(edges)[owner]) & result[:, 1:].any(axis=1)
    if cut.any():
        values = sample(edges, series[:, None], parts)[0, cut]
        level = values[:, NODES // 2]
        fresh = (values - level[:, None]) @ TO_COEFFICIENTS
        fresh[:, 0] += level
        within_degree = np.logical_or.accumulate(result[cut, ::-1] != 0, axis=1)[:, ::-1]
        result[cut] = fresh * within_degree
    return result


def integrals(edges: Array, series: Array) -> Array:
    """The integral over each piece."""
    return np.asarray((edges[1:] - edges[:-1]) * (series @ MEANS))
