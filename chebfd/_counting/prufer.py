"""Eigenvalues of self-adjoint problems, from the Prüfer angle.

Solutions are carried in from both ends, and their angles θ = atan(S u / v) count their zeros. At
eigenvalue n, and nowhere else, the two add up to (n + 1) π. So the index is found, not guessed.
"""

import math
from typing import NamedTuple

import numpy as np

from .._errors import ConvergenceError
from .._jit import brief, helper, kernel, vector
from .._mesh.mesh import Mesh, W
from .._types import EPS, Array
from .cells import LEVEL, RESISTANCE, WEIGHT, Cells, build_cells
from .propagators import DAMPING, MODULUS, PHASE, Steps, new_steps, propagate, sensitivity

# Columns of a sweep: the state, the zeros and the ∫ w u² behind it, and how the last step rescaled it.
U, V, ZEROS, MASS, SHRINK = range(5)
_ITERATIONS = 5000


class Eigenvalues(NamedTuple):
    """Eigenvalues and their absolute errors."""

    values: Array
    errors: Array


@helper
def _sweep(cells: Cells, steps: Steps, side: int, out: Array) -> None:
    """Carry the solution across from one end. From the right, x is mirrored, and so is v."""
    count = len(steps.matrices)
    u, v = cells.ends[side, 0], cells.ends[side, 1]
    v = -v if side and u else v
    zeros = mass = 0.0
    shrink = 1.0
    for i in range(count + 1):
        out[i, U], out[i, V], out[i, ZEROS], out[i, MASS], out[i, SHRINK] = u, v, zeros, mass, shrink
        if i == count:
            break
        step = count - 1 - i if side else i
        t, dt, waves = steps.matrices[step], steps.slopes[step], steps.waves[step // 2]
        a, d = 3 * side, 3 - 3 * side
        next_u, next_v = t[a] * u + t[1] * v, t[2] * u + t[d] * v
        if next_u == 0 and next_v == 0:  # A decaying solution, lost to rounding.
            next_u, next_v = EPS * t[a] * u, EPS * t[2] * u
        shrink = waves[DAMPING]
        gained = next_v * (dt[a] * u + dt[1] * v) - next_u * (dt[2] * u + dt[d] * v)
        if waves[MODULUS] > 1e7 + waves[PHASE]:  # In so thick a barrier, that difference is lost to rounding.
            shape = cells.shapes[step // 2]
            gained = next_u * next_u * shape[WEIGHT] / (2 * shape[RESISTANCE] * waves[MODULUS])
        mass = mass * shrink * shrink + gained
        # The state is kept with θ in [0, π). A change of sign gives the parity of the new zeros, and
        # the phase, with the quadrants at both ends, gives their number.
        flipped = next_u < 0 or (next_u == 0 and next_v < 0)
        if flipped:
            next_u, next_v = -next_u, -next_v
        zeros += flipped
        if waves[PHASE] >= 2.5:
            estimate = waves[PHASE] / math.pi + 0.5 * (v < 0) - 0.5 * (next_v < 0)
            zeros += 2 * np.floor((estimate - flipped) / 2 + 0.5)
        u, v = abs(next_u), next_v
        if not 1e-20 < u + abs(v) < 1e20:
            factor = 1 / (u + abs(v))
            u, v, mass, shrink = u * factor, v * factor, mass * factor * factor, shrink * factor


@helper
def _angle(
    cells: Cells, eigenvalue: float, index: int, steps: Steps, sweeps: Array
) -> tuple[float, float, int, float]:
    """The sum of both angles less (index + 1) π, its derivative, and the step and S at which they meet."""
    propagate(cells, eigenvalue, steps)
    for side in range(2):
        _sweep(cells, steps, side, sweeps[side])
    count = len(steps.matrices)
    # The two meet where they are most nearly parallel, which is where the eigenfunction is largest.
    typical = (index + 1) * math.pi / cells.resistance
    best, meeting, impedance = math.inf, 0, typical
    for step in range(count + 1):
        cell = min(step, count - 1) // 2
        resistance = cells.shapes[cell, RESISTANCE]
        if resistance == 0:
            continue
        s = max(steps.waves[cell, MODULUS], min(1.0, typical * resistance)) / resistance
        left, right = sweeps[0, step], sweeps[1, count - step]
        cross = abs(left[U] * right[V] + left[V] * right[U])
        sine = s * cross / ((s * left[U] + abs(left[V])) * (s * right[U] + abs(right[V])))
        if sine < best and left[MASS] >= 0 and right[MASS] >= 0:
            best, meeting, impedance = sine, step, s
    left, right = sweeps[0, meeting], sweeps[1, count - meeting]
    ul, vl, ur, vr = impedance * left[U], left[V], impedance * right[U], right[V]
    angle = math.atan2(-(ul * vr + vl * ur + 0.0), ul * ur - vl * vr)
    slope = impedance * (left[MASS] / (ul * ul + vl * vl) + right[MASS] / (ur * ur + vr * vr))
    return (left[ZEROS] + right[ZEROS] - index) * math.pi + angle, slope, meeting, impedance


@kernel
def _turns(cells: Cells, eigenvalue: float, steps: Steps, sweeps: Array) -> float:
    return _angle(cells, eigenvalue, 0, steps, sweeps)[0] / math.pi


@helper
def _angle_error(
    cells: Cells, size: float, steps: Steps, sweeps: Array, meeting: int, impedance: float
) -> float:
    """The error of `_angle`: each step's, weighted by the eigenfunction there."""
    count, y = len(steps.matrices), vector(0.0, 4)
    data = rounding = 0.0
    for side in range(2):
        sweep, last = sweeps[side], count - meeting if side else meeting
        factor = 1 / math.sqrt((impedance * sweep[last, U]) ** 2 + sweep[last, V] ** 2)
        for i in range(last, 0, -1):
            y[2 - 2 * side], y[3 - 2 * side] = factor * sweep[i, U], factor * abs(sweep[i, V])
            factor *= sweep[i, SHRINK]
            y[2 * side], y[2 * side + 1] = factor * sweep[i - 1, U], factor * abs(sweep[i - 1, V])
            bound, spread = sensitivity(cells, steps, count - i if side else i - 1, size, y, y)
            data, rounding = data + impedance * bound, rounding + (impedance * spread) ** 2
    return data + 4 * EPS * math.sqrt(rounding)


@kernel
def _locate(
    cells: Cells,
    indices: Array,
    level: float,
    pitch: float,
    unit: float,
    out: Array,
    steps: Steps,
    sweeps: Array,
) -> None:
    """Newton's method on `_angle`, kept inside a bracket, for ascending indices."""
    slope = 0.0
    for i in range(len(indices)):
        n, lo, hi = indices[i], -math.inf, math.inf
        x = level + pitch * (n + 1.0) ** 2
        reach = pitch * (2 * n + 3.0)
        if i and indices[i - 1] == n - 1:
            lo = out[0, i - 1] - 2 * out[1, i - 1]
            x = out[0, i - 1] + math.pi * out[2, i - 1]
            if i > 2 and indices[i - 3] == n - 3:
                # The eigenvalues of a smooth problem are very nearly a quadratic in n.
                quadratic = 3 * (out[0, i - 1] - out[0, i - 2]) + out[0, i - 3]
                x = quadratic if quadratic > out[0, i - 1] else x
        before, error, nudge = math.inf, math.inf, 0.5
        for _ in range(_ITERATIONS):
            last_slope = slope
            angle, slope, meeting, impedance = _angle(cells, x, n, steps, sweeps)
            lo, hi = (x, hi) if angle < 0 else (lo, x)
            step, resolution = -angle / slope, EPS * (abs(x) + EPS * unit)
            cornered = hi - lo <= 2 * resolution
            if cornered or abs(angle) < 1e-11 or abs(step) <= 16 * resolution:
                noise = _angle_error(cells, abs(x), steps, sweeps, meeting, impedance) / slope
                tolerance = max(16 * resolution, noise)
                # Beside a resonance the step is tiny too, but the slope changes from one try to the next.
                steady = abs(slope - last_slope) < slope / 5 and abs(angle) < 1e-3
                if cornered or (abs(step) <= tolerance and (steady or hi - lo <= 2 * tolerance)):
                    step = min(max(step, lo - x), hi - x)
                    x, error = x + step, noise + 2 * resolution + (abs(step) / 2 if steady else hi - lo)
                    break
                if abs(step) <= tolerance:
                    step, nudge = math.copysign(abs(step) + nudge * tolerance, -angle), 4 * nudge
                    x = x + step if lo < x + step < hi else (lo + hi) / 2
                    continue
            stalled, before = abs(angle) > before / 2, abs(angle)
            if hi - lo < math.inf:
                if stalled or not lo < x + step < hi:
                    step, before = (lo + hi) / 2 - x, math.inf
            elif stalled or not 0 < step / -angle < 8 * max(reach, abs(x)):
                step, reach = math.copysign(reach, -angle), 4 * reach
            x += step
        out[0, i], out[1, i], out[2, i] = x, error, 1 / slope


@brief
def _weyl(shapes: Array) -> tuple[float, float]:
    """The constants in Weyl's law, λ ≈ level + pitch (n + 1)², which is the first guess."""
    total = level = 0.0
    for cell in range(len(shapes)):
        total += math.sqrt(shapes[cell, WEIGHT])
    for cell in range(len(shapes)):
        weight = shapes[cell, WEIGHT]
        level += shapes[cell, LEVEL] * math.sqrt(weight) / (weight + 1e-20 * total * total)
    return level / total, (math.pi / 2 / total) ** 2


class Counter:
    """The eigenvalues of a mesh without its jumps, by index."""

    def __init__(self, mesh: Mesh) -> None:
        self.cells = build_cells(mesh)
        self.unit = mesh.unit
        self.level, self.pitch = _weyl(self.cells.shapes)
        # Where w = 0, a negative q makes zeros that no λ removes.
        self.offset = 0
        if np.count_nonzero(mesh.series[:, W, 0]) < len(mesh.series):
            self.offset = self.count(-1e19 * self.pitch)

    def _workspace(self) -> tuple[Steps, Array]:
        return new_steps(self.cells, float), np.empty((2, 2 * len(self.cells.shapes) + 1, 5))

    def count(self, bound: float, side: int = 0) -> int:
        """The number of eigenvalues below `bound`, once that is moved a little to the given side (±1)."""
        bound += side * 1e-9 * (abs(bound) + self.unit)
        if not math.isfinite(turns := _turns(self.cells, bound, *self._workspace())):
            raise ConvergenceError(f"Counting overflows at λ={bound:g}; use a bound nearer the eigenvalues.")
        return max(math.ceil(turns) - self.offset, 0)

    def __call__(self, indices: Array) -> Eigenvalues:
        """The eigenvalues at ascending indices."""
        out = np.empty((3, len(indices)))
        _locate(self.cells, indices + self.offset, self.level, self.pitch, self.unit, out, *self._workspace())
        return Eigenvalues(out[0], out[1])
