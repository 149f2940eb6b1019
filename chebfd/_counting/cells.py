"""Cells: pieces of the mesh on which the coefficients vary little, so that corrections converge.

How many there are does not depend on λ, which is why a high index costs no more than a low one.
"""

import math
from typing import NamedTuple

import numpy as np

from .._chebyshev import (
    ANTIDERIVATIVE,
    DERIVATIVE,
    NODES,
    TO_COEFFICIENTS,
    TO_HALVES,
    TO_MONOMIALS,
    TO_VALUES,
    N,
    largest,
    length,
    to_coefficients,
)
from .._errors import MAX_PANELS, ConvergenceError
from .._jit import clenshaw32, combine32, helper, kernel, matrix, vector
from .._mesh.mesh import Mesh, Q, R, W, interface_gains
from .._types import EPS, Array
from .corrections import ETA_ROWS, POWER_ROWS, eta_table, power_table, to_half_steps

# Columns of `Cells.shapes`. Z = LEVEL - λ WEIGHT, and the others belong to half the cell: the
# integral of r, and the errors in the integrals of r, q and w.
LEVEL, WEIGHT, RESISTANCE, R_ERROR, Q_ERROR, W_ERROR = range(6)
# Columns of `Cells.rows`: where the cell's tables start, their lengths, and its panel in the mesh.
START, ETAS, POWERS, PANEL = range(4)

# With at most this variation, the phase across a half-step is known well enough to count zeros.
VARIATION = 3.6
_DEEPEST = 240
_IDENTITY = np.array([1.0, 0, 0, 1])
_ONES, _ZEROS = np.ones(3), np.zeros(3)  # m and its slope where y is u itself.


class Cells(NamedTuple):
    """The cells in order. An interface is a cell too, whose first half-step is the identity."""

    shapes: Array
    rows: Array
    tables: Array
    ends: Array
    resistance: float


@helper
def _total(values: Array, first: int) -> float:
    result = 0.0
    for i in range(first, N):
        result += abs(values[i])
    return result


@helper
def _chop(coefficients: Array, negligible: float) -> int:
    count = length(coefficients, negligible)
    for i in range(count, N):
        coefficients[i] = 0.0
    return count


@helper
def _expand(potential: Array, scale: float, room: float, table: Array) -> int:
    """`eta_table` for a Chebyshev series, whose constant term is left to Z, if it varies little enough."""
    level, potential[0] = potential[0], 0.0
    monomials, rows = vector(0.0, N), 0
    if _total(potential, 1) <= room:
        count = _chop(potential, EPS / 4 * scale)
        combine32(monomials, TO_MONOMIALS, potential, count)
        # Monomials that cancel would cost digits.
        if _total(monomials, 0) <= 8 * min(scale, VARIATION):
            rows = eta_table(monomials, count, table)
    potential[0] = level
    return rows


@helper
def _uniform_cell(series: Array, half: float, shape: Array, table: Array) -> int:
    """Tabulate a cell on which r and w are constant. Returns the rows, or 0 if it has to be split."""
    potential, resistance = vector(0.0, N), half * series[R, 0]
    for i in range(N):
        potential[i] = half * resistance * series[Q, i]
    rows = _expand(potential, _total(potential, 0), VARIATION, table)
    to_half_steps(table, rows, _ONES, _ZEROS, resistance)
    shape[LEVEL], shape[WEIGHT], shape[RESISTANCE] = (
        potential[0],
        half * resistance * series[W, 0],
        resistance,
    )
    return rows


@helper
def _liouville_cell(series: Array, half: float, shape: Array, table: Array) -> int:
    """As `_uniform_cell`, after the change to t = ∫ sqrt(r w) and y = (w / r)^(1/4) u.

    Then y'' = (H² q / w + m'' / m - λ H²) y, where m = y / u and H is half the optical length.
    """
    r, q, w, s = vector(0.0, N), vector(0.0, N), vector(0.0, N), vector(0.0, N)
    values, speed, path, m = vector(0.0, N), vector(0.0, N), vector(0.0, N), vector(0.0, N)
    combine32(r, TO_VALUES, series[R], N)
    combine32(w, TO_VALUES, series[W], N)
    for i in range(N):
        if not (w[0] / 4 < w[i] < 4 * w[0] and r[0] / 4 < r[i] < 4 * r[0]):
            return 0
        values[i], s[i] = math.sqrt(r[i] * w[i]), NODES[i]
    to_coefficients(speed, values, TO_COEFFICIENTS)
    if _chop(speed, EPS * speed[0]) > N - 2:
        return 0
    combine32(path, ANTIDERIVATIVE, speed, N)
    middle = mean = 0.0
    for i in range(0, N, 2):
        middle, mean = middle + path[i], mean + path[i + 1]
    for _ in range(8):
        clenshaw32(values, path, N, s)
        clenshaw32(r, speed, N, s)
        for i in range(1, N - 1):
            s[i] = min(max(s[i] - (values[i] - middle - mean * NODES[i]) / r[i], -1.0), 1.0)
    clenshaw32(r, series[R], N, s)
    clenshaw32(q, series[Q], N, s)
    clenshaw32(w, series[W], N, s)
    optical, impedance = half * mean, math.sqrt(w[N // 2]) / math.sqrt(r[N // 2])
    for i in range(N):
        values[i] = math.sqrt(math.sqrt(w[i] / w[N // 2] * (r[N // 2] / r[i])))
    to_coefficients(m, values, TO_COEFFICIENTS)
    if _chop(m, EPS) > N - 2:
        return 0

    # The polynomial m is now the medium, so differentiating it is no further error.
    slope, curvature, potential, frames = vector(0.0, N), vector(0.0, N), vector(0.0, N), matrix(0.0, 2, N)
    combine32(slope, DERIVATIVE, m, N)
    combine32(curvature, DERIVATIVE, slope, N)
    for i in range(N):
        s[i] = min(i - 1, 1)
    clenshaw32(frames[0], m, N, s)
    clenshaw32(frames[1], slope, N, s)
    combine32(r, TO_VALUES, m, N)
    combine32(s, TO_VALUES, curvature, N)
    for i in range(N):
        values[i] = optical**2 * q[i] / w[i] + s[i] / r[i]
    to_coefficients(potential, values, TO_COEFFICIENTS)
    scale = 1 + _total(potential, 0)
    if largest(potential[N - 2 : N]) > EPS * scale:
        return 0
    rows = _expand(potential, 2 * scale, VARIATION - 3 * _total(slope, 0), table)
    to_half_steps(table, rows, frames[0], frames[1], optical / impedance)
    shape[LEVEL], shape[WEIGHT], shape[RESISTANCE] = potential[0], optical**2, optical / impedance
    return rows


@helper
def _power_cell(series: Array, half: float, shape: Array, table: Array) -> bool:
    """Tabulate the half-steps in powers of λ WEIGHT. Returns whether that converged."""
    monomials, degrees, resistance = matrix(0.0, 3, N), vector(len(shape), 3), shape[RESISTANCE]
    for j in range(3):
        factor = half / resistance if j == R else half * resistance
        factor /= shape[WEIGHT] if j == W and shape[WEIGHT] else 1.0
        scale = _total(series[j], 0)
        degrees[j] = length(series[j], EPS / 4 * scale)
        combine32(monomials[j], TO_MONOMIALS, series[j], degrees[j])
        if _total(monomials[j], 0) > 8 * scale:
            return False
        for i in range(N):
            monomials[j, i] *= factor
    converged = power_table(monomials, degrees, table)
    to_half_steps(table, POWER_ROWS, _ONES, _ZEROS, resistance)
    return converged


@helper
def _varying_cell(
    series: Array, half: float, shape: Array, rows: Array, table: Array, weightless: float
) -> bool:
    """Tabulate a cell on which r or w varies. Returns whether it need not be split."""
    resistance = half * _total(series[R], 0)
    weight, depth = resistance * half * _total(series[W], 0), resistance * half * _total(series[Q], 0)
    shape[LEVEL], shape[WEIGHT], shape[RESISTANCE] = 0.0, weight, resistance
    if weight > weightless:
        rows[ETAS] = _liouville_cell(series, half, shape, table)
        if not rows[ETAS]:
            return False
    if depth > VARIATION:
        return bool(rows[ETAS])
    # Where little happens in a cell, the Liouville form gets the flux from terms that cancel.
    rows[POWERS] = POWER_ROWS
    return _power_cell(series, half, shape, table[rows[ETAS] :])


@kernel
def _tabulate(
    edges: Array,
    series: Array,
    errors: Array,
    weightless: float | None,
    shapes: Array,
    rows: Array,
    tables: Array,
    stack: Array,
    halves: Array,
) -> tuple[int, int]:
    """Bisect each panel until its parts can be tabulated. Returns the numbers of cells and of rows.

    If the output fills up, returns -1 and the panel reached. With `weightless=None`, r and w are
    constant on each panel, and the Liouville transform is not compiled.
    """
    cell = row = 0
    for k in range(len(series)):
        top, halves[0] = 0, (edges[k + 1] - edges[k]) / 2
        for j in range(3):
            for i in range(N):
                stack[0, j, i] = series[k, j, i]
        while top >= 0:
            if cell == len(shapes) or row + ETA_ROWS + POWER_ROWS > len(tables) or top > _DEEPEST:
                return -1, k
            own, half, shape, table = stack[top], halves[top], shapes[cell], tables[row:]
            rows[cell, START], rows[cell, ETAS], rows[cell, POWERS], rows[cell, PANEL] = row, 0, 0, k
            varying = done = False
            if weightless is not None:
                varying = _total(own[R], 1) + _total(own[W], 1) > 0
                done = varying and _varying_cell(own, half, shape, rows[cell], table, weightless)
            if not varying:
                rows[cell, ETAS] = _uniform_cell(own, half, shape, table)
                done = rows[cell, ETAS] > 0
            for j in range(3):
                size = _total(own[j], 0)
                shape[R_ERROR + j] = half * (EPS * size + errors[k, j])
                if not done:
                    count = length(own[j], EPS / 8 * size)
                    combine32(stack[top + 1, j], TO_HALVES[0], own[j], count)
                    combine32(own[j], TO_HALVES[1], own[j], count)
            if done:
                cell, row, top = cell + 1, row + rows[cell, ETAS] + rows[cell, POWERS], top - 1
            else:
                halves[top] = halves[top + 1] = half / 2
                top += 1
    return cell, row


def build_cells(mesh: Mesh) -> Cells:
    """Split the mesh into cells and tabulate each."""
    # No index within the limit gives so light a cell a phase of 1.
    weightless = None
    if np.count_nonzero(mesh.series[:, ::2, 1:]):
        weightless = (
            1e-20
            * float(np.diff(mesh.edges) @ np.sqrt(abs(mesh.series[:, R, 0] * mesh.series[:, W, 0]))) ** 2
        )
    scratch = np.empty((_DEEPEST + 2, 3, N)), np.empty(_DEEPEST + 2)
    room = 64 + len(mesh.series)
    while True:
        shapes, rows, tables = np.empty((room, 6)), np.empty((room, 4), np.int64), np.empty((24 * room, 8))
        count, used = _tabulate(
            mesh.edges, mesh.series, mesh.errors, weightless, shapes, rows, tables, *scratch
        )
        if count >= 0:
            break
        if room > MAX_PANELS:
            raise ConvergenceError(
                f"The coefficients vary so strongly near x={mesh.edges[used]:.6g} that more than "
                f"{MAX_PANELS:,} cells are needed; shorten the domain, or cap q where it is huge."
            )
        room *= 4
    cells = Cells(shapes[:count], rows[:count], tables[:used], mesh.ends, mesh.resistance)
    return _with_interfaces(cells, mesh) if len(mesh.interfaces) else cells


def _with_interfaces(cells: Cells, mesh: Mesh) -> Cells:
    """Add a cell for each interface's matrix, scaled as `Mesh.gain` says."""
    if not np.count_nonzero(differs := mesh.links[:, :4] != _IDENTITY):
        return cells
    at = np.flatnonzero(differs.any(axis=1))
    tables = np.empty((len(at), 8))
    tables[:, :4], tables[:, 4:] = _IDENTITY, mesh.links[at, :4] / interface_gains(mesh.links[at])[:, None]
    rows = np.zeros((len(at), 4), np.int64)
    rows[:, START], rows[:, POWERS], rows[:, PANEL] = len(cells.tables) + np.arange(len(at)), 1, at - 1
    before = np.searchsorted(cells.rows[:, PANEL], at)
    return cells._replace(
        shapes=np.insert(cells.shapes, before, 0, axis=0),
        rows=np.insert(cells.rows, before, rows, axis=0),
        tables=np.concatenate([cells.tables, tables]),
    )
