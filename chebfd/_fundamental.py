"""Solutions of u' = r v, v' = g u + f on single panels, as values at the nodes and as series."""

import math
from typing import NamedTuple

import numpy as np

from ._chebyshev import AT_CENTRE, NODES, TO_INTEGRAL, N, integrate
from ._jit import combine32, helper, kernel, matrix, modulus, vector
from ._mesh.mesh import Q, R, W
from ._mesh.panels import Panels, fill_potential
from ._types import EPS, Array, Number

# The terms of cosh(√z t / 2) and of sinh(√z t / 2) / (√z t / 2) at the nodes, by falling powers of z.
_ORDERS = 13
_COSH, _SINH = (
    np.array([(NODES / 2) ** (2 * n) / math.factorial(2 * n + odd) for n in reversed(range(_ORDERS))])
    for odd in range(2)
)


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
def fill_fundamental(half: Array, values: Array, eigenvalue: Number, extra: Array, phi: Array) -> None:
    """The FD method on each panel: Φ = Φ₀ Z, where Φ₀ has constant coefficients and Z' = B Z.

    `values` is flat, and g is q - λ w, plus `extra` unless that is empty.
    """
    g, cosh, sinh, b = vector(phi, N), vector(phi, N), vector(phi, N), matrix(phi, 3, N)
    term, total = matrix(phi, 4, N), matrix(phi, 4, N)  # The next correction's derivative, and Z by columns.
    powers = vector(phi, _ORDERS)
    for k in range(len(half)):
        r, f = values[R, k * N :], phi[k]
        fill_potential(values, eigenvalue, extra, k, g)
        # With the flux in units of 1 / (half r₀), Φ₀ = [[cosh, sinh], [z sinh, cosh]].
        r0, g0 = (r[10] + r[21]) / 2, (g[10] + g[21]) / 2
        unit = half[k] * r0
        z, by_r, by_g = half[k] * unit * g0, 1 / r0, half[k] * unit
        power = 1 + 0 * z
        for n in range(_ORDERS - 1, -1, -1):
            powers[n], power = power, power * z
        combine32(cosh, _COSH, powers, _ORDERS)
        combine32(sinh, _SINH, powers, _ORDERS)
        for i in range(N):
            t, c, s = NODES[i], cosh[i], sinh[i]
            c, s = 1 + z * (t * t / 2) * s * s, t * s * c
            dr, dg = (r[i] - r0) * by_r, by_g * (g[i] - g0)
            cosh[i], sinh[i], b[0, i] = c, s, c * s * (dr * z - dg)
            b[1, i], b[2, i] = dr * c * c - dg * s * s, dg * c * c - dr * z * s * z * s
            term[0, i], term[1, i], term[2, i], term[3, i] = b[0, i], b[2, i], b[1, i], -b[0, i]
            total[0, i], total[1, i], total[2, i], total[3, i] = 1, 0, 0, 1
        for _ in range(100):
            size = 0.0
            for i in range(1, N, 5):
                size += modulus(term[0, i]) + modulus(term[1, i]) + modulus(term[2, i]) + modulus(term[3, i])
            if size <= 32 * EPS * min(modulus(z), 1.0):
                break
            for row in range(4):
                integrate(term[row])
            for row in range(0, 4, 2):
                for i in range(N):
                    u, v = term[row, i], term[row + 1, i]
                    total[row, i] += u
                    total[row + 1, i] += v
                    term[row, i], term[row + 1, i] = b[0, i] * u + b[1, i] * v, b[2, i] * u - b[0, i] * v
            if size <= 32 * EPS:
                break
        for start in range(2):
            to_u, to_v = (unit, 1.0) if start else (1.0, 1 / unit if unit else 0.0)
            for i in range(N):
                c, s, u, v = cosh[i], sinh[i], total[2 * start, i], total[2 * start + 1, i]
                f[start, 0, i], f[start, 1, i] = (c * u + s * v) * to_u, (z * s * u + c * v) * to_v


@kernel
def _fundamental(half: Array, values: Array, eigenvalue: Number, phi: Array) -> None:
    fill_fundamental(half, values, eigenvalue, phi[0, 0, 0, :0], phi)


def fundamental(panels: Panels, eigenvalue: Number) -> Array:
    """A linear problem's solutions that start from (1, 0) and (0, 1) at each panel's centre.

    The shape is (panel, solution, u or v, node).
    """
    phi = np.empty((len(panels.half), 2, 2, N), type(eigenvalue))
    _fundamental(panels.half, panels.values.reshape(3, -1), eigenvalue, phi)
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
    """Fill `out` with the series of a flat y, and `parts` with 2 where they do not decay, else 1.

    Integrating u' and v', rather than transforming u and v, keeps the derivatives right on the narrowest
    panels. `source` holds N(u) and the size of its terms, or is empty. A tail is also negligible beside
    `floor` times the largest value anywhere.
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
def _to_series(half: Array, values: Array, eigenvalue: Number, y: Array, out: Array, parts: Array) -> None:
    fill_series(half, values, eigenvalue, y, y[:0], 0.0, out, parts)


def to_series(solution: Solution) -> Series:
    """A linear problem's solution as series."""
    panels, eigenvalue, y = solution
    out, parts = np.empty((y.shape[1], 2, N), y.dtype), np.empty(y.shape[1])
    _to_series(panels.half, panels.values.reshape(3, -1), eigenvalue, y.reshape(2, -1), out, parts)
    return Series(panels.edges, out)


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
