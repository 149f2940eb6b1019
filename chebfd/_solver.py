"""A problem's eigenpairs for one block of indices, in doubles, from arrays alone."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ._counting.clusters import closer_than
from ._counting.jumps import JumpCounter
from ._counting.prufer import Counter
from ._counting.shooting import shoot
from ._errors import ConvergenceError
from ._fd.restart import follow
from ._fundamental import Series
from ._mesh.mesh import Mesh
from ._mesh.panels import TIGHT, Panels, fit_to, lay
from ._problem.nonlinearity import Tape
from ._problem.problem import Normalisation
from ._types import Array, Number

# A block is about this many cell evaluations: long enough to be worth a thread, and soon interrupted.
_BLOCK = 20_000
# In units of its error: how far an eigenvalue must be from the next for a series to start from it.
_SEPARATION = 1e4


class Block(NamedTuple):
    """Eigenvalues and errors; by index, a nonlinear problem's eigenfunctions, and why any index failed."""

    values: Array
    errors: Array
    series: dict[int, Series]
    failed: dict[int, str]


class Solver:
    """Solves for any block of ascending indices. It pickles, and threads may share it."""

    def __init__(self, mesh: Mesh, normalisation: Normalisation, tape: Tape | None) -> None:
        self.mesh, self.normalisation, self.tape = mesh, normalisation, tape
        self.counter = JumpCounter(mesh, normalisation.start) if mesh.has_jumps else Counter(mesh)

    @cached_property
    def coarse(self) -> Panels:
        return lay(self.mesh, self.mesh.edges)

    def blocks(self, indices: Array) -> list[Array]:
        """Cut the indices into blocks, in a way that does not depend on who will solve them."""
        cells = len(self.counter.cells.shapes)
        if self.tape is None:
            size = max(_BLOCK // (cells * (8 if self.mesh.has_jumps else 1)), 1)
        else:
            size = min(max(_BLOCK // (4 * (cells + int(indices[-1]))), 1), 12)
        return [indices[first : first + size] for first in range(0, len(indices), size)]

    def simple(self, indices: Array) -> tuple[list[Number], Array]:
        """The linear problem's eigenvalues, and whether each is told apart from its neighbours."""
        around = np.array(sorted({max(n + step, 0) for n in indices.tolist() for step in (-1, 0, 1)}))
        values, errors = self.counter(around)
        with np.errstate(invalid="ignore"):
            close = closer_than(_SEPARATION, values, errors)
        crowded = np.append(close, False) | np.append(False, close)
        at = np.searchsorted(around, indices)
        return [value if value.imag else value.real for value in values[at].tolist()], ~crowded[at]

    def __call__(self, indices: Array) -> Block:
        if self.tape is None:
            values, errors = self.counter(indices)
            lost = indices[~(errors < math.inf)].tolist()
            return Block(values, errors, {}, dict.fromkeys(lost, _LOST))
        block = Block(np.full(len(indices), math.nan, complex), np.full(len(indices), math.inf), {}, {})
        for i, (index, value, simple) in enumerate(zip(indices.tolist(), *self.simple(indices), strict=True)):
            try:
                block.values[i], block.errors[i], block.series[index] = self._nonlinear(
                    self.tape, value, simple
                )
            except ConvergenceError as error:
                block.failed[index] = str(error)
        return block

    def _nonlinear(self, tape: Tape, value: Number, simple: bool) -> tuple[Number, float, Series]:
        if value != value:
            raise ConvergenceError(_LOST)
        if not simple:
            raise ConvergenceError(
                f"without N its eigenvalue {value:.6g} is multiple to within rounding, so no one branch "
                "grows out of it; break the symmetry, or solve one well alone"
            )
        if value.imag and tape.real_only:
            raise ConvergenceError(
                f"without N its eigenvalue {value:.6g} is complex, and abs is not analytic for complex u; "
                "write N without abs"
            )
        linear = shoot(fit_to(self.coarse, value, TIGHT), value, self.normalisation)
        solution, series, error, _ = follow(linear, tape, self.normalisation)
        return solution.eigenvalue, error, series


_LOST = (
    "it cannot be located: the problem's numbers overflow, its jumps are too large beside the "
    "normalisation, or w is zero up to the first jump; rescale it"
)
