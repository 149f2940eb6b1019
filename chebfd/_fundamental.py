"""Solutions of u' = r v, v' = g u + f on single panels, as values at the nodes and as series."""

import math
from typing import NamedTuple

import numpy as np

from ._chebyshev import AT_CENTRE, FROM_CENTRE, NODES, TO_INTEGRAL, N
from ._jit import combine32, helper, kernel, modulus
from ._mesh.mesh import Q, R, W
from ._mesh.panels import Panels
from ._types import EPS, Array, Number

WORK_ROWS = 13
_FACTORIALS = np.array([1 / math.factorial(n) for n in range(26)])  # Their reciprocals.


class Solution(NamedTuple):
    """An eigenvalue, and its u and flux at the nodes: `y` has shape (2, panels, N)."""

    panels: Panels
    eigenvalue: Number
    y: Array


class Series(NamedTuple):
    """The Chebyshev coefficients of u and of the flux, with shape (panels, 2, N)."""

    edges: Array
    coefficients: Array


@helper
def fill_fundamental(half: Array, r: Array, g: Array, phi: Array, work: Array) -> None:
    """The FD method on one panel: Φ = Φ₀ Z, where Φ₀ has constant coefficients and Z' = B Z.

    r and g are flat.
    """
    for k in range(len(half)):
        # With the flux in units of 1 / (half r₀), Φ₀ = [[C, S], [z S, C]].
        own_r, own_g, f = r[k * N :], g[k * N :], phi[k]
        r0, g0 = (own_r[10] + own_r[21]) / 2, (own_g[10] + own_g[21]) / 2
        unit = half[k] * r0
        z, by_r = half[k] * unit * g0, 1 / r0
        for i in range(N):
            t = NODES[i]
            square = z * (t * t / 4)
            c = s = 0 * z
            for n in range(12, -1, -1):
                c, s = c * square + _FACTORIALS[2 * n], s * square + _FACTORIALS[2 * n + 1]
            c, s = 1 + 2 * square * s * s, t * s * c
            dr, dg = (own_r[i] - r0) * by_r, half[k] * unit * (own_g[i] - g0)
            work[0, i], work[1, i], work[2, i] = c, s, c * s * (dr * z - dg)
            work[3, i], work[4, i] = dr * c * c - dg * s * s, dg * c * c - dr * z * s * z * s
        for i in range(N):
            work[5, i], work[6, i], work[7, i], work[8, i] = work[2, i], work[4, i], work[3, i], -work[2, i]
            work[9, i], work[10, i], work[11, i], work[12, i] = 1, 0, 0, 1
        # Rows 5 to 8 hold the next correction's derivative, and rows 9 to 12 the sum.
        for _ in range(100):
            size = 0.0
            for row in range(5, 9):
                for i in range(1, N, 5):
                    size += modulus(work[row, i])
            if size <= 32 * EPS * min(modulus(z), 1.0):
                break
            for row in range(5, 9):
                combine32(work[row], FROM_CENTRE, work[row], N)
            for row in range(5, 9, 2):
                for i in range(N):
                    a, b = work[row, i], work[row + 1, i]
                    work[row + 4, i] += a
                    work[row + 5, i] += b
                    work[row, i] = work[2, i] * a + work[3, i] * b
                    work[row + 1, i] = work[4, i] * a - work[2, i] * b
            if size <= 32 * EPS:
                break
        for start in range(2):
            to_u, to_v = (unit, 1.0) if start else (1.0, 1 / unit if unit else 0.0)
            for i in range(N):
                c, s, a, b = work[0, i], work[1, i], work[9 + 2 * start, i], work[10 + 2 * start, i]
                f[start, 0, i], f[start, 1, i] = (c * a + s * b) * to_u, (z * s * a + c * b) * to_v


@kernel
def _fundamental(half: Array, values: Array, eigenvalue: Number, g: Array, phi: Array, work: Array) -> None:
    for m in range(len(g)):
        g[m] = values[Q, m] - eigenvalue * values[W, m]
    fill_fundamental(half, values[R], g, phi, work)


def fundamental(panels: Panels, eigenvalue: Number) -> Array:
    """A linear problem's solutions that start from (1, 0) and (0, 1) at each panel's centre.

    The shape is (panel, solution, u or v, node).
    """
    count, kind = len(panels.half), type(eigenvalue)
    phi, g, work = np.empty((count, 2, 2, N), kind), np.empty(count * N, kind), np.empty((WORK_ROWS, N), kind)
    _fundamental(panels.half, panels.values.reshape(3, -1), eigenvalue, g, phi, work)
    return phi


@helper
def fill_series(
    half: Array,
    values: Array,
    eigenvalue: Number,
    y: Array,
    source: Array,
    floor: float,
    out: Array,
    parts: Array,
) -> None:
    """`to_series` on flat arrays. `source` holds N(u) and the size of its terms, or is empty.

    A tail is also negligible beside `floor` times the largest value anywhere.
    """
    top_u = top_v = 1e-280
    for m in range(0, y.shape[1] if floor else 0, 5):
        top_u, top_v = max(top_u, floor * modulus(y[0, m])), max(top_v, floor * modulus(y[1, m]))
    for k in range(len(half)):
        first, step, gross, du, dv = k * N, half[k], 0.0, out[k, 0], out[k, 1]
        u, v, r, q, w = y[0, first:], y[1, first:], values[R, first:], values[Q, first:], values[W, first:]
        centre_u = centre_v = 0 * eigenvalue
        for i in range(N):
            du[i], dv[i] = step * r[i] * v[i], step * (q[i] - eigenvalue * w[i]) * u[i]
        for i in range(N):
            gross += (abs(q[i]) + modulus(eigenvalue) * w[i]) * modulus(u[i])
            centre_u, centre_v = centre_u + AT_CENTRE[i] * u[i], centre_v + AT_CENTRE[i] * v[i]
        for i in range(N if len(source) else 0):
            dv[i] += step * source[0, first + i]
            gross += source[1, first + i].real
        parts[k] = 1
        for part in range(2):
            c = out[k, part]
            combine32(c, TO_INTEGRAL, c, N)
            c[0] += centre_v if part else centre_u
            scale = top_v + step * gross / N if part else top_u
            for i in range(12):
                scale += modulus(c[i])
            if modulus(c[N - 1]) + modulus(c[N - 2]) > 4 * EPS * scale:
                parts[k] = 2


@kernel
def _to_series(half: Array, values: Array, eigenvalue: Number, y: Array, out: Array, parts: Array) -> float:
    fill_series(half, values, eigenvalue, y, y[:0], 0.0, out, parts)
    total = 0.0
    for count in parts:
        total += count
    return total


def to_series(solution: Solution) -> tuple[Series, Array, float]:
    """A linear problem's solution as series; how many parts each panel needs, by their decay; and their sum.

    Integrating u' and v', rather than transforming u and v, keeps the derivatives right on the narrowest
    panels.
    """
    panels, eigenvalue, y = solution
    out, parts = np.empty((y.shape[1], 2, N), y.dtype), np.empty(y.shape[1])
    total = _to_series(panels.half, panels.values.reshape(3, -1), eigenvalue, y.reshape(2, -1), out, parts)
    return Series(panels.edges, out), parts, total


def clear_cancelled(links: Array, series: Array, precision: float = EPS) -> None:
    """Where a jump cancels the solution, as in the paper's second family, replace its noise by zero.

    `series` has the shape (panel, function, degree).
    """
    jumps = np.flatnonzero(links[:, 4:].any(axis=1))
    sizes = abs(series).sum(axis=2).astype(float)
    for before, at, after in zip([0, *jumps], jumps, [*jumps[1:], len(sizes)], strict=False):
        noise = 16 * precision * (4 + at - before) * sizes[before:at].max(axis=0)
        if (sizes[at:after] <= noise).all() and (sizes[at - 1] > 1e6 * noise).any():
            series[at:after] *= 0
