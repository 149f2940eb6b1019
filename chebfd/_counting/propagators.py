"""The half-steps' matrices at one λ, real or complex, and what an error in them does."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._jit import combine8, helper, modulus, vector
from .._types import EPS, Array
from .cells import ETAS, LEVEL, POWERS, Q_ERROR, R_ERROR, RESISTANCE, START, W_ERROR, WEIGHT, Cells
from .corrections import ETA_ROWS

# Columns of `Steps.waves`: the phase of an oscillation, |sqrt(Z)|, and the growth that was divided out.
PHASE, MODULUS, DAMPING = range(3)

_FUNCTIONS = ETA_ROWS + 2
_ETA_AT_ZERO = 1 / np.cumprod(np.arange(1.0, 2 * ETA_ROWS + 2, 2))
_SERIES_RATIOS = 1 / (
    2 * np.arange(1, 49) * (2 * np.arange(ETA_ROWS + 1)[:, None] + 2 * np.arange(1, 49) + 1)
)


class Steps(NamedTuple):
    """Row s of `matrices` is (a, b, c, d) for half-step s, and `slopes` has their derivatives in λ."""

    matrices: Array
    slopes: Array
    waves: Array


def new_steps(cells: Cells, dtype: type) -> Steps:
    count = len(cells.shapes)
    return Steps(np.empty((2 * count, 4), dtype), np.empty((2 * count, 4), dtype), np.empty((count, 3)))


def _real_wave(z: Any) -> tuple[Any, Any, float, float, float]:
    root = math.sqrt(abs(z))
    if z <= 0:
        return math.cos(root), math.sin(root) / root, root, root, 1.0
    damping = math.exp(-root)
    return (1 + damping * damping) / 2, (1 - damping * damping) / (2 * root), 0.0, root, damping


def _complex_wave(z: Any) -> tuple[Any, Any, float, float, float]:
    size = math.sqrt(z.real * z.real + z.imag * z.imag)
    larger = math.sqrt((size + abs(z.real)) / 2)
    smaller = abs(z.imag) / (2 * larger + 1e-300)
    growth, phase = (larger, smaller) if z.real > 0 else (smaller, larger)
    angle, damping = math.copysign(phase, z.imag), math.exp(-growth)
    even, odd, cos, sin = (
        (1 + damping * damping) / 2,
        (1 - damping * damping) / 2,
        math.cos(angle),
        math.sin(angle),
    )
    quotient = complex(odd * cos, even * sin) * complex(growth / size, -angle / size)
    return complex(even * cos, odd * sin), quotient, phase, math.sqrt(size), damping


# cosh √z and sinh √z / √z, damped by exp(-Re √z), and a row of `Steps.waves`.
_wave = helper(_real_wave, if_complex=_complex_wave)


@helper
def inverse(z: Any) -> Any:
    """1 / z. A complex division by zero would raise."""
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@helper
def propagate(cells: Cells, eigenvalue: Any, steps: Steps) -> None:
    """Fill `steps` for one λ."""
    basis, slope = vector(eigenvalue, _FUNCTIONS), vector(eigenvalue, _FUNCTIONS)
    for cell in range(len(cells.shapes)):
        weight, start, count = cells.shapes[cell, WEIGHT], cells.rows[cell, START], cells.rows[cell, ETAS]
        mu, waves = eigenvalue * weight, steps.waves[cell]
        if count == 0 or (cells.rows[cell, POWERS] and abs(mu) <= 1):
            start, count = start + count, cells.rows[cell, POWERS]
            basis[0], slope[0] = 1, 0
            for k in range(1, count):
                basis[k], slope[k] = basis[k - 1] * mu, basis[k - 1] * (k * weight)
            waves[PHASE], waves[MODULUS], waves[DAMPING] = 0.0, math.sqrt(abs(mu)), 1.0
        else:
            # basis = Z η_0, ξ, η_0, η_1, ..., and η_m = (η_(m-2) - (2m - 1) η_(m-1)) / Z.
            z, top = cells.shapes[cell, LEVEL] - mu, count - 2
            basis[1], basis[2], waves[PHASE], waves[MODULUS], waves[DAMPING] = _wave(z)
            if waves[MODULUS] > max(1.5, 0.55 * top):
                reciprocal = inverse(z)
                for m in range(1, top + 1):
                    basis[m + 2] = basis[m] * reciprocal - (2 * m - 1) * reciprocal * basis[m + 1]
            else:
                # Upwards is unstable here: sum two power series, and come down.
                upper = lower = upper_term = lower_term = z * 0 + 1
                for k in range(_SERIES_RATIOS.shape[1]):
                    upper_term *= z * _SERIES_RATIOS[top, k]
                    lower_term *= z * _SERIES_RATIOS[top - 1, k]
                    upper, lower = upper + upper_term, lower + lower_term
                    if abs(lower_term.real) + abs(lower_term.imag) < EPS / 64:
                        break
                basis[top + 2] = upper * (_ETA_AT_ZERO[top] * waves[DAMPING])
                basis[top + 1] = lower * (_ETA_AT_ZERO[top - 1] * waves[DAMPING])
                for m in range(top, 0, -1):
                    basis[m] = z * basis[m + 2] + (2 * m - 1) * basis[m + 1]
            basis[0] = z * basis[2]
            slope[0] = (basis[1] + basis[2]) * (-weight / 2)
            for k in range(1, count):
                slope[k] = basis[k + 1] * (-weight / 2)
        combine8(steps.matrices[2 * cell], cells.tables[start:], basis, count)
        combine8(steps.slopes[2 * cell], cells.tables[start:], slope, count)


@helper
def sensitivity(
    cells: Cells, steps: Steps, step: int, size: float, y: Array, z: Array
) -> tuple[float, float]:
    """How much one half-step's errors can change the Wronskian of two solutions.

    `y` and `z` hold the moduli (u, v) of each before the step and (u, v) after it, and `size` is |λ|.
    Returns a bound for the errors of the coefficients, and one for the rounding of the step.
    """
    shape, waves, t = cells.shapes[step // 2], steps.waves[step // 2], steps.matrices[step]
    # In a barrier, the larger end's product falls off within the step.
    reach = 0.5 / max(waves[MODULUS] - waves[PHASE], 1.0)
    uu = min(y[0] * z[0], y[2] * z[2]) + reach * abs(y[0] * z[0] - y[2] * z[2])
    vv = min(y[1] * z[1], y[3] * z[3]) + reach * abs(y[1] * z[1] - y[3] * z[3])
    # The ends alone may sit on nodes of u or of v.
    compliance = shape[RESISTANCE] / max(waves[MODULUS], 1.0)
    impedance = waves[PHASE] / shape[RESISTANCE] if waves[PHASE] else 0.0
    mean_uu, mean_vv = uu + vv * compliance * compliance / 2, vv + uu * impedance * impedance / 2
    data = shape[R_ERROR] * mean_vv + (shape[Q_ERROR] + size * shape[W_ERROR]) * mean_uu
    rounding = z[3] * (modulus(t[0]) * y[0] + modulus(t[1]) * y[1])
    rounding += z[2] * (modulus(t[2]) * y[0] + modulus(t[3]) * y[1])
    return data, rounding
