"""A linear problem's eigenfunction at a known eigenvalue, accurate also where it is tiny.

The solution from the left end is trusted up to the step where it matters most. From there on, each
step is projected onto the states that can still meet the right end's condition.
"""

import math

import numpy as np

from .._chebyshev import WEIGHTS, N
from .._errors import ConvergenceError
from .._fundamental import Solution, fill_fundamental, fill_series
from .._jit import helper, kernel, modulus, vector
from .._mesh.mesh import Q, W
from .._mesh.panels import Panels, split
from .._problem.problem import Normalisation
from .._types import Array, Number

_REFINEMENTS = 8


@helper
def _march(
    phi: Array,
    half: Array,
    values: Array,
    size: float,
    links: Array,
    start: Array,
    end: Array,
    free: bool,
    steps: Array,
    gross: Array,
    states: Array,
    logs: Array,
) -> None:
    """Fill `states[i]` = (u, v, z_u, z_v, c): the solution before step i, and its condition z · y = c.

    Even steps cross an edge and odd ones a panel. If the scale is `free`, the solution is
    `states * exp(logs[0])`; z is always rescaled, by `logs[1]`. `size` is that of λ.
    """
    count, last = len(steps), N - 1
    for k in range(count // 2):
        t, f = steps[2 * k + 1], phi[k]
        for j in range(6):
            steps[2 * k, j], t[j], gross[2 * k, j] = links[k, j], 0, abs(links[k, j])
        # The determinant is 1 but for rounding, which would add up over equal panels.
        mend = 2 - (f[0, 0, 0] * f[1, 1, 0] - f[1, 0, 0] * f[0, 1, 0])
        for row in range(2):
            t[2 * row] = (f[0, row, last] * f[1, 1, 0] - f[1, row, last] * f[0, 1, 0]) * mend
            t[2 * row + 1] = (f[1, row, last] * f[0, 0, 0] - f[0, row, last] * f[1, 0, 0]) * mend
        # An entry that vanishes at a node of the wave is still rounded like the wave's amplitude.
        u1 = v1 = u2 = v2 = 0.0
        for i in range(1, N, 5):
            u1, v1 = max(u1, modulus(f[0, 0, i])), max(v1, modulus(f[0, 1, i]))
            u2, v2 = max(u2, modulus(f[1, 0, i])), max(v2, modulus(f[1, 1, i]))
        # Where q - λ w vanishes, as for a zero mode, v still carries the error of λ.
        v1 = max(v1, half[k] * (abs(values[Q, k * N + 16]) + size * values[W, k * N + 16]))
        m = gross[2 * k + 1]
        m[0] = m[3] = u1 * v2 + u2 * v1
        m[1], m[2], m[4], m[5] = 2 * u1 * u2, 2 * v1 * v2, 0, 0
    states[count, 2], states[count, 3], states[count, 4], logs[1, count] = end[1], -end[0], 0, 0.0
    for i in range(count - 1, -1, -1):
        t, zu, zv = steps[i], states[i + 1, 2], states[i + 1, 3]
        zu, zv, c = zu * t[0] + zv * t[2], zu * t[1] + zv * t[3], states[i + 1, 4] - zu * t[4] - zv * t[5]
        length = modulus(zu) + modulus(zv)
        length = 1.0 if 1e-9 < length < 1e9 else length
        states[i, 2], states[i, 3], states[i, 4] = zu * (1 / length), zv * (1 / length), c * (1 / length)
        logs[1, i] = logs[1, i + 1] + math.log(length)

    states[0, 0], states[0, 1], logs[0, 0] = start[0], start[1], 0.0
    twist, best = 0, -math.inf
    for project in range(2):
        for i in range(twist, count):
            t, u, v, zu, zv = steps[i], states[i, 0], states[i, 1], states[i + 1, 2], states[i + 1, 3]
            # The step's rounding, which is where a mismatch can be put without harm.
            blur_u = gross[i, 0] * modulus(u) + gross[i, 1] * modulus(v) + gross[i, 4]
            blur_v = gross[i, 2] * modulus(u) + gross[i, 3] * modulus(v) + gross[i, 5]
            u, v = t[0] * u + t[1] * v + t[4], t[2] * u + t[3] * v + t[5]
            weight = blur_u * modulus(zu) + blur_v * modulus(zv)
            if not project:
                score = math.log(weight) + logs[0, i] + logs[1, i + 1]
                if best < score < math.inf:
                    twist, best = i, score
            elif weight > 1e-290:
                a, b = zu * (blur_u / weight), zv * (blur_v / weight)
                share = (a * a.conjugate() + b * b.conjugate()).real * weight
                miss = (states[i + 1, 4] - zu * u - zv * v) * (1 / share)
                u, v = u + miss * a.conjugate() * blur_u, v + miss * b.conjugate() * blur_v
            length = modulus(u) + modulus(v)
            length = length if free and not 1e-9 < length < 1e9 else 1.0
            states[i + 1, 0], states[i + 1, 1] = u * (1 / length), v * (1 / length)
            logs[0, i + 1] = logs[0, i] + math.log(length)


@helper
def _assemble(
    phi: Array, states: Array, logs: Array, half: Array, gain: Array, w: Array, norm: float, y: Array
) -> bool:
    """Fill the flat `y` from the states, scaled to any `norm`. Returns whether doubles can hold it."""
    top, masses = 0.0, vector(0.0, N)
    for i in range(len(logs) if norm else 0):
        top = max(top, logs[i])
    for i in range(N):
        masses[i] = 0
    for k in range(len(phi)):
        f, scale, by_gain = phi[k], math.exp(logs[2 * k + 1] - top), 1 / gain[k]
        u, v = states[2 * k + 1, 0] * scale, states[2 * k + 1, 1] * scale
        a, b = f[1, 1, 0] * u - f[1, 0, 0] * v, f[0, 0, 0] * v - f[0, 1, 0] * u
        for part in range(2):
            for i in range(N):
                y[part, k * N + i] = a * f[0, part, i] + b * f[1, part, i]
        for i in range(N if norm else 0):
            masses[i] += half[k] * w[k * N + i] * (modulus(y[0, k * N + i]) * by_gain) ** 2
    mass, finite = 0.0, True
    for i in range(N):
        mass += WEIGHTS[i] * masses[i]
    scale = norm / math.sqrt(mass) if norm else 1.0
    for part in range(2):
        for m in range(y.shape[1]):
            y[part, m] *= scale
            finite &= modulus(y[part, m]) < math.inf
    return finite and scale > 0


@kernel
def _shoot(
    half: Array,
    values: Array,
    links: Array,
    gain: Array,
    eigenvalues: Array,
    unit: float,
    start: Array,
    end: Array,
    norm: float,
    free: bool,
    phi: Array,
    steps: Array,
    gross: Array,
    states: Array,
    logs: Array,
    y: Array,
    series: Array,
    parts: Array,
) -> int:
    """Returns how many eigenfunctions are done before one overflows."""
    for j in range(len(eigenvalues)):
        eigenvalue, size = eigenvalues[j], modulus(eigenvalues[j]) + unit
        fill_fundamental(half, values, eigenvalue, y[0, :0], phi)
        _march(phi, half, values, size, links, start, end, free, steps, gross, states, logs)
        if not _assemble(phi, states, logs[0], half, gain, values[W], norm, y):
            return j
        if len(series):
            fill_series(half, values, eigenvalue, y, y[:0], 0.0, series[j], parts[j])
    return len(eigenvalues)


def _shoot_each(
    panels: Panels, eigenvalues: Array, normalisation: Normalisation, *, with_series: bool
) -> tuple[Array, Array, Array]:
    """The last eigenfunction's y; and if asked for, each one's series and the parts that it needs."""
    mesh, count, kind = panels.mesh, len(panels.half), eigenvalues.dtype
    given = panels.half, panels.values.reshape(3, -1), panels.links, panels.gain, eigenvalues, mesh.unit
    ends = normalisation.start, mesh.ends[1], normalisation.norm, not mesh.has_jumps
    steps = np.empty((count, 2, 2, N), kind), np.empty((2 * count, 6), kind), np.empty((2 * count, 6))
    states = np.empty((2 * count + 1, 5), kind), np.empty((2, 2 * count + 1))
    kept = len(eigenvalues) if with_series else 0
    found = np.empty((2, count * N), kind), np.empty((kept, count, 2, N), kind), np.empty((kept, count))
    if (done := _shoot(*given, *ends, *steps, *states, *found)) < len(eigenvalues):
        raise ConvergenceError(
            f"The eigenfunction at λ={eigenvalues[done]:.6g} leaves the range of doubles; normalise it by "
            "norm, or move the left end nearer to where it is large."
        )
    return found


def shoot(panels: Panels, eigenvalue: Number, normalisation: Normalisation) -> Solution:
    """The eigenfunction on the given panels."""
    y = _shoot_each(panels, np.array([eigenvalue]), normalisation, with_series=False)[0]
    return Solution(panels, eigenvalue, y.reshape(2, -1, N))


def eigenfunctions(panels: Panels, eigenvalues: Array, normalisation: Normalisation) -> tuple[Panels, Array]:
    """The panels, halved until every eigenfunction's series decay, and each one's `Series.coefficients`."""
    for _ in range(_REFINEMENTS):
        _, series, each = _shoot_each(panels, eigenvalues, normalisation, with_series=True)
        if not np.count_nonzero(each - 1):
            return panels, series
        parts, coarse = each.max(axis=0), panels
        panels = split(coarse, parts, parts.sum())
    raise ConvergenceError(
        f"The eigenfunction at λ={eigenvalues[0]:.6g} cannot be resolved near "
        f"x={coarse.edges[np.argmax(parts)]:.6g}; smooth the coefficients there."
    )
