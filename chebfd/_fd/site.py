"""Python's side of `point.visit`: its arrays, N's elementary functions, and finer panels."""

import math
from typing import NamedTuple

import numpy as np

from .._chebyshev import N, sample
from .._fundamental import Series, Solution
from .._mesh.panels import TIGHT, Panels, split
from .._problem.nonlinearity import Tape
from .._problem.problem import Normalisation
from .._types import Array, Number
from .linearisation import new_linearisation
from .point import Task, Workspace, visit
from .recursion import Terms

_NO_CHANGE = np.empty((3, 0))
_PHASE = 1.2 * TIGHT


class Correction(NamedTuple):
    """A step of Newton's method: its change in λ, its relative size, and whether it was small on every panel.

    Before t = 1 the series is that of the guess, and the eigenvalue's error is left at zero.
    """

    solution: Solution
    series: Series
    step: Number
    change: float
    settled: bool
    error: float


class Visit(NamedTuple):
    """The base on the panels that it needs, its series, and if that converges, the correction of its sum."""

    base: Solution
    terms: Terms
    correction: Correction | None


class Site:
    """Expands and corrects eigenpairs of one problem, on one thread. Each method gives None if N overflows or
    the linearisation is singular. `damping` and `origin` are those of a `Task`."""

    def __init__(self, tape: Tape, normalisation: Normalisation) -> None:
        self.tape, self.normalisation = tape, normalisation
        self.space: Workspace | None = None

    def expand(
        self, base: Solution, t: float, h: float, rank: int, tolerance: float, damping: float, origin: complex
    ) -> Visit | None:
        """The series from t to t + h."""
        return self._visit(base, rank, Task(t, h, tolerance, _PHASE, damping, origin), _NO_CHANGE)

    def expand_change(self, base: Solution, rank: int, change: Array) -> Terms | None:
        """The series that adds N and `change` to a linear base, on its own panels."""
        found = self._visit(base, rank, Task(0.0, 1.0, 0.0, math.inf, 0.0, 0j), change.reshape(3, -1))
        return found and found.terms

    def correct(self, guess: Solution, t: float, damping: float, origin: complex) -> Correction | None:
        found = self._visit(guess, 0, Task(t, 0.0, 0.0, _PHASE, damping, origin), _NO_CHANGE)
        return found and found.correction

    def _workspace(self, panels: Panels, kind: type) -> Workspace:
        space, mesh, count = self.space, panels.mesh, len(panels.half)
        if space is None or space.system.half is not panels.half or space.guess.dtype != kind:
            self.space = space = Workspace(
                new_linearisation(panels, self.normalisation, kind),
                self.tape.program,
                panels.values.reshape(3, -1),
                panels.errors,
                self.normalisation.norm,
                mesh.unit,
                mesh.resistance,
                np.empty((len(self.tape.rows) + 1, 2, count * N), kind),
                np.empty((3, count * N), kind),
                np.empty((2, count * N), kind),
                np.empty(count),
            )
        return space

    def _visit(self, base: Solution, rank: int, task: Task, change: Array) -> Visit | None:
        for _ in range(12):
            panels, eigenvalue, y = base
            count, kind = len(panels.half), type(eigenvalue)
            space = self._workspace(panels, kind)
            taylor = np.empty((len(space.taylor), rank + 1, count * N), kind) if task.h else space.taylor
            terms = Terms(np.empty(rank + 1, kind), np.empty(rank + 1), taylor)
            if self.tape.functions:  # The kernel has arithmetic only.
                taylor[0, 0] = y[0].ravel()
                self.tape.fill(taylor[:, 0])
            new, series = np.empty((2, count, N), kind), np.empty((count, 2, N), kind)
            total, last, corrected, figures = visit(
                space, task, eigenvalue, y.reshape(2, -1), terms, change, new.reshape(2, -1), series
            )
            if total == count:
                terms = Terms(terms.eigenvalue[: last + 1], terms.sizes[: last + 1], taylor)
                correction = Correction(
                    Solution(panels, figures[0], new), Series(panels.edges, series), *figures[1:]
                )
                return Visit(base, terms, correction if corrected else None)
            if not total <= 64 * count:
                break
            finer = split(panels, space.parts, total)
            base = Solution(finer, eigenvalue, sample(panels.edges, series, finer.edges))
        return None
