"""A problem's eigenpairs for one block of indices, in doubles, by the mechanisms that its kind calls for."""

import math
from typing import NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array
from .._eigenvalues.counter import LOST, counter_for, starts
from .._fd.continuation import follow
from .._fd.corrections import CorrectionSolver
from .._linear.panels import TIGHT, Cutter
from .._linear.shooting import shoot
from .._linear.solution import Series
from .._mesh.model import Model

# A block is about this many cell evaluations: long enough to be worth a thread, and soon interrupted.
_BLOCK_WORK = 20_000
_CONTOUR_COST = 8  # Of an eigenvalue, over that of one from the Prüfer angle.
_MOST_BRANCHES = 12  # In a block, since any may take far longer than its index suggests.


class Block(NamedTuple):
    """Eigenvalues and errors; by index, a nonlinear problem's eigenfunctions, and why any index failed."""

    values: Array
    errors: Array
    series: dict[int, Series]
    failed: dict[int, str]


class BlockSolver:
    """Solves for any block of ascending indices. It pickles, and threads may share it."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.counter = counter_for(model)

    def blocks(self, indices: Array) -> list[Array]:
        """Cut the indices into blocks, in a way that does not depend on who will solve them."""
        kind, cells = self.model.kind, self.counter.cells.count
        if kind.nonlinear:
            size = min(_BLOCK_WORK // (4 * (cells + int(indices[-1]))), _MOST_BRANCHES)
        else:
            size = _BLOCK_WORK // (cells if kind.self_adjoint else _CONTOUR_COST * cells)
        size = max(size, 1)
        return [indices[first : first + size] for first in range(0, len(indices), size)]

    def __call__(self, indices: Array) -> Block:
        return self._nonlinear(indices) if self.model.kind.nonlinear else self._linear(indices)

    def _linear(self, indices: Array) -> Block:
        values, errors = self.counter(indices)
        lost = indices[~(errors < math.inf)].tolist()
        return Block(values, errors, {}, dict.fromkeys(lost, LOST))

    def _nonlinear(self, indices: Array) -> Block:
        model = self.model
        block = Block(np.full(len(indices), math.nan, complex), np.full(len(indices), math.inf), {}, {})
        solver, cut = CorrectionSolver(model), Cutter(model.mesh)  # Threads must not share these.
        for i, (index, start) in enumerate(zip(indices.tolist(), starts(self.counter, indices), strict=True)):
            try:
                start.check(model, "without N its eigenvalue", "break the symmetry, or solve one well alone")
                found = follow(
                    shoot(cut(start.value, TIGHT), start.value, model.normalisation), start, solver
                )
            except ConvergenceError as error:
                block.failed[index] = str(error)
            else:
                block.values[i] = found.solution.eigenvalue
                block.errors[i] = found.error
                block.series[index] = found.series
        return block
