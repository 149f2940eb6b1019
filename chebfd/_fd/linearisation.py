"""The problem linearised about an eigenpair (λ, u⁰): every correction solves it with its own source.

    u' = r v + f₁,   v' = g u - δλ w u⁰ + f₂

with the interfaces, both end conditions, and either the state at the left end or ∫ 2 w u⁰ u given.
A panel's unknowns are its state at the centre, δλ, and that integral up to its right edge.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._chebyshev import WEIGHTS, N, integrate
from .._jit import helper, modulus, vector
from .._mesh.mesh import Q, R, W
from .._mesh.panels import Panels
from .._problem.problem import Normalisation
from .._types import EPS, Array, Number
from .banded import substitute, substitute_transposed

_LAST = N - 1


class Linearisation(NamedTuple):
    """The factorised system. `phi[k, 2]` is the response to δλ, and `mass` integrates 2 w u⁰ u.

    `measure` is the inner product's, apart from w. Values at the nodes are flat, here and below.
    """

    half: Array
    links: Array
    gain: Array
    ends: Array
    phi: Array
    measure: Array
    mass: Array
    blocks: Array
    scales: Array
    pivots: Array
    carried: int
    x: Array


def new_linearisation(panels: Panels, normalisation: Normalisation, kind: Any) -> Linearisation:
    """Room for one on these panels."""
    count = len(panels.half)
    return Linearisation(
        panels.half,
        panels.links,
        panels.gain,
        np.array([normalisation.start, panels.mesh.ends[1]]),
        np.empty((count, 3, 2, N), kind),
        np.empty(count * N),
        np.empty(count * N, kind),
        np.empty((count, 7, 8), kind),
        np.empty(4 * count),
        np.empty((count, 4), np.int64),
        2 if normalisation.norm else 3,
        np.empty(4 * count + 4, kind),
    )


@helper
def _particular(f: Array, half: float, u: Array, v: Array) -> None:
    """Variation of constants on one panel, for the source that `u` and `v` hold on entry."""
    first, second = vector(u, N), vector(u, N)
    for i in range(N):
        first[i] = half * (f[1, 1, i] * u[i] - f[1, 0, i] * v[i])
        second[i] = half * (f[0, 0, i] * v[i] - f[0, 1, i] * u[i])
    integrate(first)
    integrate(second)
    for i in range(N):
        u[i] = f[0, 0, i] * first[i] + f[1, 0, i] * second[i]
        v[i] = f[0, 1, i] * first[i] + f[1, 1, i] * second[i]


@helper
def fill_system(system: Linearisation, y: Array, w: Array, resistance: float, size: float) -> None:
    """Fill the blocks and their rows' scales, given the fundamental solutions. `size` is that of λ."""
    half, links, ends, phi, mass, blocks = (
        system.half,
        system.links,
        system.ends,
        system.phi,
        system.mass,
        system.blocks,
    )
    carried, last, scales = system.carried, len(half) - 1, system.scales
    for k in range(last + 1):
        for row in range(7):
            for column in range(8):
                blocks[k, row, column] = 0
    size_u = size_v = size_mass = 0.0
    for k in range(last + 1):
        f, first, weight = phi[k], k * N, half[k] / (system.gain[k] * system.gain[k])
        own, own_w, measure, own_mass = y[0, first:], w[first:], system.measure[first:], mass[first:]
        for i in range(N):
            f[2, 0, i], f[2, 1, i], measure[i] = 0, -own_w[i] * own[i], weight * WEIGHTS[i]
            own_mass[i] = 2 * weight * WEIGHTS[i] * own_w[i] * own[i]
        _particular(f, half[k], f[2, 0], f[2, 1])
        for i in range(0, N, 5):
            size_u, size_v = max(size_u, modulus(own[i])), max(size_v, modulus(y[1, first + i]))
            size_mass += 3 * modulus(own_mass[i] * own[i])
        # Rows of the edge before this panel: two of continuity, the integral, and δλ.
        before, row = blocks[max(k - 1, 0)], carried if k else carried - 3
        column = 4 if k else 0
        for j in range(3):
            total = 0 * f[0, 0, 0]
            for i in range(N if carried == 2 else 0):
                total += own_mass[i] * f[j, 0, i]
            before[row + 2, column + j] = -total
            if row >= 0:
                before[row, column + j], before[row + 1, column + j] = f[j, 0, 0], f[j, 1, 0]
            else:
                before[0, j] = ends[0, 1] * f[j, 0, 0] - ends[0, 0] * f[j, 1, 0]
            u, v, t = f[j, 0, _LAST], f[j, 1, _LAST], links[k + 1]
            if k < last:
                blocks[k, carried, j], blocks[k, carried + 1, j] = -t[0] * u - t[1] * v, -t[2] * u - t[3] * v
            else:
                blocks[k, carried, j] = ends[1, 1] * u - ends[1, 0] * v
        before[row + 2, column + 3] = 1
        if k:
            before[row + 2, 3], before[row + 3, 2], before[row + 3, 6] = -1, -1, 1
    if carried == 2:
        blocks[last, 3, 3] = 1
    size_v += size_u / resistance
    for row in range(len(scales)):
        kind = (row - carried) % 4 if row >= carried else row + 3 - carried
        scales[row] = 1 / (size_u if kind == 0 else size_v if kind == 1 else size_mass if kind == 2 else size)
    for side in range(3 - carried, -1, -1):
        row = 0 if side else 4 * last + carried
        scales[row] = 1 / (abs(ends[1 - side, 1]) * size_u + abs(ends[1 - side, 0]) * size_v)
    if carried == 2:
        scales[4 * last + 3] = 1 / size_mass


@helper
def respond(system: Linearisation, f1: Array, f2: Array, drive: float, integral: Number) -> Number:
    """Replace the source (f₁, f₂) by the solution (u, v), and return δλ.

    The jumps and the state at the left end are those of the problem times `drive`.
    """
    ends, phi, x, carried, last = system.ends, system.phi, system.x, system.carried, len(system.half) - 1
    a = b = 0 * integral  # The particular solution at the last panel's right edge.
    for k in range(last + 1):
        u, v, total = f1[k * N :], f2[k * N :], 0 * integral
        _particular(phi[k], system.half[k], u, v)
        for i in range(N if carried == 2 else 0):
            total += system.mass[k * N + i] * u[i]
        if k:
            t, row = system.links[k], 4 * k - 4 + carried
            x[row] = t[0] * a + t[1] * b + drive * t[4] - u[0]
            x[row + 1], x[row + 2], x[row + 3] = t[2] * a + t[3] * b + drive * t[5] - v[0], total, 0
        elif carried == 2:
            x[0], x[1] = ends[0, 0] * v[0] - ends[0, 1] * u[0], total
        else:
            x[0], x[1], x[2] = drive * ends[0, 0] - u[0], drive * ends[0, 1] - v[0], 0
        a, b = u[_LAST], v[_LAST]
    for row in range(4 * last + 3, 4 * last + 8):
        x[row] = integral if row == 4 * last + 3 else 0
    x[4 * last + carried] = ends[1, 0] * b - ends[1, 1] * a
    substitute(system.blocks, carried, system.pivots, x)
    for k in range(last + 1):
        f, a, b, c = phi[k], x[4 * k], x[4 * k + 1], x[4 * k + 2]
        for part in range(2):
            out = f2[k * N :] if part else f1[k * N :]
            for i in range(N):
                out[i] += a * f[0, part, i] + b * f[1, part, i] + c * f[2, part, i]
    return x[2]


@helper
def eigenvalue_error(
    system: Linearisation, values: Array, errors: Array, size: float, y: Array, gross: Array
) -> float:
    """What the coefficients' errors and rounding can do to a λ of this size, by the adjoint solution."""
    x, half, carried = system.x, system.half, system.carried
    for row in range(len(x)):
        x[row] = row == 2
    substitute_transposed(system.blocks, carried, system.pivots, x)
    data = rounding = integral = 0.0
    for k in range(len(half)):
        # δλ for a unit jump in u and in v at the panel's left edge, and from those at each node.
        f, row, left = system.phi[k], 4 * k - 4 + carried if k else 0, system.ends[0]
        by_u, by_v = (x[row], x[row + 1]) if k or carried == 3 else (x[0] * left[1], -x[0] * left[0])
        a, b = by_u * f[0, 0, 0] + by_v * f[0, 1, 0], by_u * f[1, 0, 0] + by_v * f[1, 1, 0]
        spread = 0.0
        for i in range(N):
            m = k * N + i
            u, v = modulus(y[0, m]), modulus(y[1, m])
            zu, zv = modulus(a * f[1, 1, i] - b * f[0, 1, i]), modulus(b * f[0, 0, i] - a * f[1, 0, i])
            by_r, by_q = errors[k, R] + EPS * values[R, m], errors[k, Q] + EPS * abs(values[Q, m])
            by_q += size * (errors[k, W] + EPS * values[W, m])
            data += half[k] * WEIGHTS[i] * (zu * v * by_r + zv * (u * by_q + EPS * gross[m].real))
            spread, integral = max(spread, zu * u + zv * v), integral + modulus(system.mass[m]) * u
        # In a barrier, a decaying solution is the difference of two growing ones.
        spread *= modulus(f[0, 0, 0] * f[1, 1, 0]) + modulus(f[1, 0, 0] * f[0, 1, 0])
        rounding += spread * spread
    data += (2 + math.sqrt(len(half)) / 2) * EPS * modulus(x[len(x) - 5]) * integral * (carried == 2)
    return 2 * data + 16 * EPS * math.sqrt(rounding) + 2 * EPS * size
