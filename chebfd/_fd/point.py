"""The work at one eigenpair on the path in t: linearise, expand in a series, and correct by Newton.

All of it is one kernel, so that threads seldom meet in Python.
"""

import math
from typing import NamedTuple

from .._chebyshev import N
from .._fundamental import fill_fundamental, fill_series
from .._jit import helper, kernel, modulus
from .._mesh.mesh import W
from .._mesh.panels import fill_parts
from .._problem.nonlinearity import Program
from .._types import Array, Number
from .adomian import advance, begin
from .banded import factorise
from .linearisation import Linearisation, eigenvalue_error, fill_system, respond
from .recursion import Terms, fill_sum, recur

# At the nodes: t N, the size of its terms, and what N adds to the linearisation's potential.
SOURCE, GROSS, SLOPE = range(3)


class Workspace(NamedTuple):
    """A problem on one set of panels, with scratch. `taylor` has orders 0 and 1, for a correction."""

    system: Linearisation
    program: Program
    values: Array
    errors: Array
    norm: float
    unit: float
    resistance: float
    taylor: Array
    fields: Array
    guess: Array
    parts: Array


class Task(NamedTuple):
    """Expand from t to t + h, or with h = 0 correct at t.

    `phase` is infinite if the panels are not to be judged. The linearisation's potential is shifted by w
    times `damping` times the distance of λ from `origin`.
    """

    t: float
    h: float
    tolerance: float
    phase: float
    damping: float
    origin: complex


@helper
def _linearise(
    space: Workspace, task: Task, t: float, eigenvalue: Number, y: Array, taylor: Array, series: Array
) -> float:
    """Returns how many panels that needs, or NaN on failure. With too few, `series` is that of y."""
    system, program, values, fields = space.system, space.program, space.values, space.fields
    half, count, flux = system.half, y.shape[1], len(taylor) - 1
    for m in range(count):
        taylor[0, 0, m], taylor[flux, 0, m] = y[0, m], y[1, m]
    if not begin(program, taylor):
        return math.nan
    for m in range(count):
        fields[GROSS, m], taylor[0, 1, m] = t * taylor[program.output, 1, m], 1
    advance(program, taylor, 1)
    value, slope, w = taylor[program.output, 0], taylor[program.output, 1], values[W]
    shift = task.damping * modulus(eigenvalue - task.origin)
    for m in range(count):
        fields[SOURCE, m], fields[SLOPE, m] = t * value[m], t * slope[m] + shift * w[m]
    if task.phase < math.inf:
        # Where u is tiny, the last step's error may be all that there is of it.
        fill_series(half, values, eigenvalue, y, fields, 0.25, series, space.parts)
        total = fill_parts(half, values, eigenvalue, fields[SLOPE], task.phase, space.parts)
        if total != len(half):
            return total
    fill_fundamental(half, values, eigenvalue, fields[SLOPE], system.phi)
    fill_system(system, y, w, space.resistance, modulus(eigenvalue) + space.unit)
    return len(half) if factorise(system.blocks, system.carried, system.scales, system.pivots) else math.nan


@helper
def _newton(
    system: Linearisation, old: Array, y: Array, fields: Array, norm: float
) -> tuple[Number, float, bool]:
    """Solve for y. Returns δλ, the relative change in u, and whether that is small everywhere."""
    integral, count = norm * norm + 0 * old[0, 0], old.shape[1]
    for m in range(count):
        y[0, m], y[1, m] = 0, fields[SOURCE, m] - fields[SLOPE, m] * old[0, m]
    for k in range(count // N if norm else 0):
        part = 0 * integral  # One long sum would round away the tails' terms.
        for m in range(k * N, k * N + N):
            part += system.mass[m] * old[0, m]
        integral += part / 2
    shift = respond(system, y[0], y[1], 1.0, integral)
    for m in range(count):
        fields[SOURCE, m] += fields[SLOPE, m] * (y[0, m] - old[0, m])
    highest, furthest, settled = 0.0, 0.0, True
    for k in range(count // N):
        height = move = 0.0
        for m in range(k * N + 1, k * N + N, 3):
            height, move = max(height, modulus(y[0, m])), max(move, modulus(y[0, m] - old[0, m]))
        highest, furthest = max(highest, height), max(furthest, move)
        settled &= move <= 1e-3 * height + 1e-280
        if system.half[k] == 0 and height > 1e-200 * highest:  # A barrier that is opaque no longer.
            furthest = math.inf
    return shift, furthest / highest, settled


@helper
def _correct(
    space: Workspace, task: Task, t: float, eigenvalue: Number, y: Array, corrected: Array, series: Array
) -> tuple[float, tuple[Number, Number, float, bool, float]]:
    """The panels needed; and the new λ, its step, and a Correction's three figures."""
    system, values, fields = space.system, space.values, space.fields
    total = _linearise(space, task, t, eigenvalue, y, space.taylor, series)
    if total != len(system.half):
        return total, (eigenvalue, eigenvalue, 0.0, False, 0.0)
    step, moved, settled = _newton(system, y, corrected, fields, space.norm)
    change, error = moved + modulus(step) / (modulus(eigenvalue) + space.unit), 0.0
    eigenvalue += step
    if t == 1:
        error = eigenvalue_error(system, values, space.errors, modulus(eigenvalue), corrected, fields[GROSS])
        fill_series(system.half, values, eigenvalue, corrected, fields, 0.25, series, space.parts)
    return total, (eigenvalue, step, change, settled, error)


@kernel
def visit(
    space: Workspace,
    task: Task,
    eigenvalue: Number,
    y: Array,
    terms: Terms,
    change: Array,
    corrected: Array,
    series: Array,
) -> tuple[float, int, bool, tuple[Number, Number, float, bool, float]]:
    """Returns the panels needed (NaN on failure), the last rank, and whether there is a correction, with
    its figures. A series that converges all the way is summed and corrected there."""
    t, h, count, rank = task.t, task.h, len(space.parts), 0
    none = eigenvalue, eigenvalue, 0.0, False, 0.0
    if h:
        total = _linearise(space, task, t, eigenvalue, y, terms.taylor, series)
        if total != count:
            return total, 0, False, none
        terms.eigenvalue[0] = eigenvalue
        w, sizes = space.values[W], terms.sizes
        rank = recur(space.system, space.program, terms, w, change, t, h, task.tolerance, space.unit)
        if space.program.elementary or not sizes[rank] + sizes[rank - 1] < task.tolerance:
            return total, rank, False, none
        t, eigenvalue, y = (
            1.0 if h >= 1 - t else t + h,
            fill_sum(terms, 1.0, rank + 1, space.guess),
            space.guess,
        )
    total, figures = _correct(space, task, t, eigenvalue, y, corrected, series)
    return count if h else total, rank, total == count, figures
