"""The zeros of a real piecewise Chebyshev series, each judged against its own piece's size."""

import numpy as np
from numpy.polynomial.chebyshev import chebval

from .._base.types import EPS, Array
from .._kernels import REAL
from .._kernels.matrices import DERIVATIVE, NODES, TO_COEFFICIENTS

_GRID = -np.cos(np.pi * np.arange(4 * NODES + 1) / (4 * NODES))
_ON_GRID = np.cos(np.outer(np.arange(NODES), np.pi * np.arange(4 * NODES, -1, -1) / (4 * NODES)))
_NOISE = 200 * EPS
# Rounding in λ moves a zero by about this fraction of the domain, so one at an end may seem inside.
_MARGIN = 1e-13


def _turning_points(series: Array) -> tuple[Array, Array]:
    """The piece and the local coordinate of each."""
    # Differentiating the noise on a nearly flat piece would make dozens.
    slopes = (series * (abs(series) > 2 * EPS * abs(series[:, :1]))) @ DERIVATIVE
    negative = slopes @ _ON_GRID < 0
    k, i = np.nonzero(negative[:, 1:] != negative[:, :-1])
    return k, REAL.bisect(slopes, k.copy(), _GRID[i], _GRID[i + 1])


def extrema(lo: Array, hi: Array, values: Array) -> Array:
    """The turning points of the function that has these values at the nodes of each (lo, hi)."""
    k, t = _turning_points(values @ TO_COEFFICIENTS)
    return np.asarray(lo[k] + (hi - lo)[k] * (1 + t) / 2)


def zeros(edges: Array, series: Array, many_scales: bool = False) -> Array:
    """Where the function crosses or touches zero, strictly inside and not by a jump."""
    count, widths = len(series), np.diff(edges)
    # Between consecutive knots, which are the pieces' ends and turning points, it is monotonic.
    k, t = _turning_points(series)
    k, t = (
        np.concatenate([np.arange(count), k, np.arange(count)]),
        np.concatenate([[-1.0] * count, t, [1.0] * count]),
    )
    order = np.argsort(k, kind="stable")
    k, t = k[order], t[order]
    x = np.where(t == 1, edges[k + 1], edges[k] + widths[k] * (1 + t) / 2)
    f = chebval(t, series[k].T, tensor=False)
    sizes = abs(series).sum(axis=1)
    margin = _MARGIN * (edges[-1] - edges[0]) + 2 * EPS * abs(edges).max()
    if many_scales:  # Then the whole length says nothing about any one piece.
        margin = 10 * _MARGIN * widths + 2 * EPS * abs(edges[1:])
    underflow = 1e-280 * sizes.max() + 1e-305
    noise = (_NOISE * sizes + np.minimum(margin / widths, 1e-3) * abs(series[:, 1:]).sum(axis=1) + underflow)[
        k
    ]
    # Where two pieces meet without a jump, they must not disagree about the sign.
    joins = np.flatnonzero(k[1:] != k[:-1])
    shared = np.maximum(noise[joins], noise[joins + 1])
    joins, shared = joins[smooth := abs(f[joins] - f[joins + 1]) <= shared], shared[smooth]
    noise[joins] = noise[joins + 1] = np.where(f[joins] * np.sign(f[joins + 1]) > shared, 0, np.inf)

    clear = np.flatnonzero(abs(f) > noise)
    before, after = clear[:-1], clear[1:]
    crossing = (after == before + 1) & (k[before] == k[after]) & ((f[before] < 0) != (f[after] < 0))
    i = before[crossing]
    found = [
        edges[k[i]] + widths[k[i]] * (1 + REAL.bisect(np.ascontiguousarray(series), k[i], t[i], t[i + 1])) / 2
    ]
    # A run of knots at which it cannot be told from zero is one zero, unless it is a whole flat piece.
    flat = np.cumsum(sizes[k] <= 1e3 * underflow)
    for first, last in zip(before[after > before + 1], after[after > before + 1], strict=True):
        run = slice(first + 1, last)
        arrives, leaves = x[first] < x[first + 1], x[last - 1] < x[last]
        if flat[first] == flat[last] and (arrives or leaves or (f[first] < 0) != (f[last] < 0)):
            found.append(x[run][[np.argmin(abs(f[run]))]])
    return np.sort(np.concatenate(found))
