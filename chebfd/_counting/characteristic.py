"""The characteristic function D of a linear problem with jumps, whose zeros are its eigenvalues.

With R the solution that meets the right end's condition and W the Wronskian,
D = D0 + Σ W(R, jump), where D0 = W(R, start) belongs to the same problem without its jumps.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit import helper, kernel, modulus, vector
from .._mesh.mesh import Mesh
from .._types import EPS, Array, Number
from .cells import PANEL, Cells
from .propagators import DAMPING, Steps, inverse, new_steps, propagate, sensitivity


class Characteristic(NamedTuple):
    """The cells; the start and the jumps, by the half-step that follows them; and scratch space."""

    cells: Cells
    sources: Array
    steps: Steps
    sweep: Array


def place_sources(mesh: Mesh, cells: Cells, start: Array) -> Array:
    """`Characteristic.sources`."""
    sources = np.zeros((2 * len(cells.shapes) + 1, 2))
    sources[2 * cells.rows[:, PANEL].searchsorted(np.arange(len(mesh.gain)))] = (
        mesh.links[:-1, 4:] / mesh.gain[:, None]
    )
    sources[0] = start
    return sources


def characteristic(cells: Cells, sources: Array) -> Characteristic:
    return Characteristic(cells, sources, new_steps(cells, complex), np.empty((len(sources), 3)))


@helper
def _evaluate(
    problem: Characteristic, z: complex, near: float
) -> tuple[complex, complex, complex, complex, float, float]:
    """D, D', D0, D0' and the noise in D, all times one positive factor; and the most that D / D0 - 1
    can be from here upwards, which is infinite until the jumps have begun to fade.

    The noise is left at zero unless a root seems to be `near`.
    """
    cells, sources, steps, sweep = problem
    y, r = vector(0.0, 4), vector(0.0, 4)
    propagate(cells, z, steps)
    count = len(steps.matrices)
    u, v, du, dv = complex(cells.ends[1, 0]), complex(cells.ends[1, 1]), 0j, 0j
    total, slope, bound, fading = 0j, 0j, 0.0, 1.0
    sweep[count, 0], sweep[count, 1] = modulus(u), modulus(v)
    for i in range(count - 1, -1, -1):
        t, dt, damping = steps.matrices[i], steps.slopes[i], steps.waves[i // 2, DAMPING]
        du, dv = t[3] * du - t[1] * dv + dt[3] * u - dt[1] * v, t[0] * dv - t[2] * du + dt[0] * v - dt[2] * u
        u, v = t[3] * u - t[1] * v, t[0] * v - t[2] * u
        size = modulus(u) + modulus(v)
        factor = 1.0 if 1e-20 < size < 1e20 else 1 / size
        u, v, du, dv, shrink = u * factor, v * factor, du * factor, dv * factor, damping * factor
        total, slope, bound, fading = total * shrink, slope * shrink, bound * shrink, fading * damping
        sweep[i, 0], sweep[i, 1], sweep[i, 2] = modulus(u), modulus(v), factor
        if i and (sources[i, 0] or sources[i, 1]):
            total, slope = (
                total + u * sources[i, 1] - v * sources[i, 0],
                slope + du * sources[i, 1] - dv * sources[i, 0],
            )
            bound, fading = bound + sweep[i, 0] * abs(sources[i, 1]) + sweep[i, 1] * abs(sources[i, 0]), 1.0
    plain, plain_slope = u * sources[0, 1] - v * sources[0, 0], du * sources[0, 1] - dv * sources[0, 0]

    u, v, scale, data, rounding = 0j, 0j, 1.0, 0.0, bound * bound
    for i in range(0 if modulus(plain + total) > near * modulus(plain_slope + slope) else count):
        t, factor = steps.matrices[i], sweep[i, 2]
        u, v = (u + scale * sources[i, 0]) * factor, (v + scale * sources[i, 1]) * factor
        y[0], y[1], r[0], r[1] = modulus(u), modulus(v), sweep[i, 0] / factor, sweep[i, 1] / factor
        u, v, scale = t[0] * u + t[1] * v, t[2] * u + t[3] * v, scale * factor * steps.waves[i // 2, DAMPING]
        y[2], y[3], r[2], r[3] = modulus(u), modulus(v), sweep[i + 1, 0], sweep[i + 1, 1]
        error, spread = sensitivity(cells, steps, i, modulus(z), y, r)
        data, rounding = data + error, rounding + spread * spread
    reach = bound / modulus(plain) if fading < 0.1 else math.inf
    return plain + total, plain_slope + slope, plain, plain_slope, data + 4 * EPS * math.sqrt(rounding), reach


@kernel
def evaluate_once(
    problem: Characteristic, z: complex
) -> tuple[complex, complex, complex, complex, float, float]:
    """`_evaluate`, for Python to call."""
    return _evaluate(problem, z, math.inf)


@helper
def _ratio(a: complex, b: complex) -> Number:
    scale = 1 / modulus(b)
    return (a * scale) * inverse(b * scale)


@kernel
def aberth(
    problem: Characteristic, poles: Array, roots: Array, errors: Array, unit: float, limit: float
) -> None:
    """Aberth's iteration on D / D0 times the factors of D0 at `poles`, which is nearly a polynomial.

    The roots start from their values on entry. One that does not settle, or passes `limit`, keeps an
    infinite error.
    """
    for sweep in range(60 + len(poles) // 2):
        moving = 0
        for i in range(len(roots)):
            z = roots[i]
            if errors[i] < math.inf or not modulus(z) < limit:
                continue
            value, slope, plain, plain_slope, noise, _ = _evaluate(
                problem, z, 1e-3 * (modulus(z) + unit) if sweep < 12 else math.inf
            )
            newton, resolution = _ratio(value, slope), EPS * (modulus(z) + EPS * unit)
            if modulus(value) <= noise or modulus(newton) <= 4 * resolution:
                errors[i] = noise / modulus(slope) + 2 * resolution + modulus(newton) / 2
                roots[i] = z - newton if modulus(newton) < 1e-10 * (modulus(z) + unit) else z
                continue
            far, others, nearest = _ratio(plain_slope, plain), 0j, math.inf
            for j in range(len(poles)):
                far, nearest = far - _ratio(1 + 0j, z - poles[j]), min(nearest, modulus(z - poles[j]))
            for j in range(len(roots)):
                others += _ratio(1 + 0j, z - roots[j]) if j != i else 0j
            # Beside a pole, `far` is lost to cancellation.
            others += far if nearest > 1e-6 * (modulus(z) + unit) else 0j
            roots[i], moving = z - _ratio(newton, 1 - newton * others), moving + 1
        if not moving:
            break


@kernel
def winding(problem: Characteristic, line: float, clearance: float) -> float:
    """The change in arg(D / D0), in units of π, from `line` up to line + i∞; NaN if it cannot be told."""
    height, step, turned = 0.0, 0.0, 0.0
    last, last_rate = 0j, 0j
    for _ in range(20_000):
        value, slope, plain, plain_slope, noise, reach = _evaluate(
            problem, complex(line, height + step), clearance
        )
        if not modulus(value) > 8 * noise or height > 1e30 * (abs(line) + clearance):
            break
        f, rate = _ratio(value, plain), _ratio(slope, value) - _ratio(plain_slope, plain)
        if step:
            change = _ratio(f, last)
            angle = math.atan2(change.imag, change.real)
            if step * modulus(rate) > 2 or abs(angle - step * (rate + last_rate).real / 2) > 0.15:
                step /= 2
                continue
            height, turned = height + step, turned + angle
            if reach < 0.25 and height > 4 * clearance:
                return (turned - math.atan2(f.imag, f.real)) / math.pi
        last, last_rate, step = f, rate, min(2 * step if step else clearance / 2, 1 / modulus(rate))
    return math.nan
