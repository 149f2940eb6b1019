"""The work at one eigenpair on the path in t: linearise, and then expand in a series or correct by Newton.

All of it is one kernel, so that threads seldom meet in Python.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._chebyshev import N, sample
from .._fundamental import Series, Solution, fill_fundamental, fill_series
from .._jit import helper, kernel, modulus
from .._mesh.mesh import W
from .._mesh.panels import TIGHT, fill_parts, split
from .._problem.nonlinearity import Program, Tape
from .._problem.problem import Normalisation
from .._types import Array, Number
from .adomian import advance, begin
from .banded import factorise
from .linearisation import Linearisation, eigenvalue_error, fill_system, new_linearisation, respond
from .recursion import Terms, recur

# At the nodes: t N, the size of its terms, and what N adds to the linearisation's potential.
SOURCE, GROSS, SLOPE = range(3)
_NO_CHANGE = np.empty((3, 0))


class _Settings(NamedTuple):
    """With h = 0, correct instead of expanding. `phase` is infinite if the panels are not to be judged."""

    t: float
    h: float
    tolerance: float
    shift: float  # Times w, this is added to the linearisation's potential.
    phase: float
    norm: float
    unit: float
    resistance: float


class Correction(NamedTuple):
    """A step of Newton's method, its relative size, and whether it was small on every panel.

    Before t = 1 the series is that of the guess, and the eigenvalue's error is left at zero.
    """

    solution: Solution
    change: float
    settled: bool
    series: Series
    error: float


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


@kernel
def _visit(
    system: Linearisation,
    program: Program,
    terms: Terms,
    settings: _Settings,
    values: Array,
    errors: Array,
    change: Array,
    y: Array,
    corrected: Array,
    fields: Array,
    series: Array,
    parts: Array,
) -> tuple[float, int, float, bool, float]:
    """Returns the panels needed (NaN on failure), the last rank, and a Correction's three figures."""
    t, taylor, eigenvalue, half = settings.t, terms.taylor, terms.eigenvalue[0], system.half
    count, failure = y.shape[1], (math.nan, 0, 0.0, False, 0.0)
    for m in range(count):
        taylor[0, 0, m], taylor[len(taylor) - 1, 0, m] = y[0, m], y[1, m]
    if not begin(program, taylor):
        return failure
    for m in range(count):
        fields[GROSS, m], taylor[0, 1, m] = t * taylor[program.output, 1, m], 1
    advance(program, taylor, 1)
    value, slope, w = taylor[program.output, 0], taylor[program.output, 1], values[W]
    for m in range(count):
        fields[SOURCE, m], fields[SLOPE, m] = t * value[m], t * slope[m] + settings.shift * w[m]
    if settings.phase < math.inf:
        # Where u is tiny, the last step's error may be all that there is of it.
        fill_series(half, values, eigenvalue, y, fields, 0.25, series, parts)
        total = fill_parts(half, values, eigenvalue, fields[SLOPE], settings.phase, parts)
        if total != len(half):
            return total, 0, 0.0, False, 0.0

    size = modulus(eigenvalue) + settings.unit
    fill_fundamental(half, values, eigenvalue, fields[SLOPE], system.phi)
    fill_system(system, y, w, settings.resistance, size)
    if not factorise(system.blocks, system.carried, system.scales, system.pivots):
        return failure
    if settings.h:
        rank = recur(system, program, terms, w, change, t, settings.h, settings.tolerance, settings.unit)
        return len(half), rank, 0.0, False, 0.0
    terms.eigenvalue[1], moved, settled = _newton(system, y, corrected, fields, settings.norm)
    eigenvalue, error = eigenvalue + terms.eigenvalue[1], 0.0
    if t == 1:
        error = eigenvalue_error(system, values, errors, modulus(eigenvalue), corrected, fields[GROSS])
        fill_series(half, values, eigenvalue, corrected, fields, 0.25, series, parts)
    return len(half), 1, moved + modulus(terms.eigenvalue[1]) / size, settled, error


class Site:
    """Expands and corrects eigenpairs of one problem. Each method gives None if N overflows or the
    linearisation is singular."""

    def __init__(self, tape: Tape, normalisation: Normalisation) -> None:
        self.tape, self.normalisation = tape, normalisation
        self.room: tuple[Linearisation, Array, Array] | None = None  # Kept while the panels stay.

    def expand(
        self, base: Solution, t: float, h: float, rank: int, tolerance: float, shift: float
    ) -> tuple[Solution, Terms] | None:
        """The series from t to t + h, and `base` on the panels that it needs."""
        found = self._run(base, rank, (t, h, tolerance, shift, 1.2 * TIGHT), _NO_CHANGE)
        return found and found[:2]

    def expand_change(self, base: Solution, rank: int, change: Array) -> Terms | None:
        """The series that adds N and `change` to a linear base, on its own panels."""
        found = self._run(base, rank, (0.0, 1.0, 0.0, 0.0, math.inf), change.reshape(3, -1))
        return found and found[1]

    def correct(self, guess: Solution, t: float, shift: float) -> Correction | None:
        if (found := self._run(guess, 1, (t, 0.0, 0.0, shift, 1.2 * TIGHT), _NO_CHANGE)) is None:
            return None
        (panels, eigenvalue, _), terms, y, series, (moved, settled, error) = found
        solution = Solution(panels, eigenvalue + terms.eigenvalue.item(1), y)
        return Correction(solution, moved, settled, Series(panels.edges, series), error)

    def _run(
        self, base: Solution, rank: int, task: tuple[float, float, float, float, float], change: Array
    ) -> tuple[Solution, Terms, Array, Array, list[Any]] | None:
        """`_visit`, on finer panels if it asks for them. Returns the base on those, and what it made."""
        for _ in range(12):
            panels, eigenvalue, y = base
            mesh, count, kind = panels.mesh, len(panels.half), y.dtype
            if self.room is None or self.room[0].half is not panels.half or self.room[1].dtype != kind:
                system = new_linearisation(panels, self.normalisation, kind)
                self.room = system, np.empty((3, count * N), kind), np.empty(count)
            system, fields, parts = self.room
            taylor = np.empty((len(self.tape.rows) + 1, rank + 1, count * N), kind)
            terms = Terms(np.empty(rank + 1, kind), np.empty(rank + 1), taylor)
            terms.eigenvalue[0] = eigenvalue
            if self.tape.functions:  # The kernel has arithmetic only.
                taylor[0, 0] = y[0].ravel()
                self.tape.fill(taylor[:, 0])
            settings = _Settings(*task, self.normalisation.norm, mesh.unit, mesh.resistance)
            corrected, series = np.empty((2, count, N), kind), np.empty((count, 2, N), kind)
            given = panels.values.reshape(3, -1), panels.errors, change, y.reshape(2, -1)
            total, last, *figures = _visit(
                system,
                self.tape.program,
                terms,
                settings,
                *given,
                corrected.reshape(2, -1),
                fields,
                series,
                parts,
            )
            if total == count:
                if last < rank:
                    terms = Terms(terms.eigenvalue[: last + 1], terms.sizes[: last + 1], taylor)
                return base, terms, corrected, series, figures
            if not total <= 64 * count:
                break
            finer = split(panels, parts, total)
            base = Solution(finer, eigenvalue, sample(panels.edges, series, finer.edges))
        return None
