"""A problem's eigenpairs for one block of indices, in doubles, by the mechanisms that its kind calls for."""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._eigenvalues.counter import counter_for
from .._fd.states import states
from .._linear.solution import Series
from .._mesh.model import Model

# A block is about this many cell evaluations: long enough to be worth a thread, and soon interrupted.
_BLOCK_WORK = 20_000
_FEWEST_ON_A_CONTOUR = 64  # In a block, since each block counts afresh.
_MOST_BRANCHES = 16  # In a block, since any may take far longer than its index suggests.


class Block(NamedTuple):
    """Eigenvalues and errors; by index, a nonlinear problem's eigenfunctions, and why any index failed."""

    values: Array
    errors: Array
    series: dict[int, Series]
    failed: dict[int, str]


def joined(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    return Block(
        np.concatenate([block.values for block in blocks] or [np.empty(0)]),
        np.concatenate([block.errors for block in blocks] or [np.empty(0)]),
        {index: series for block in blocks for index, series in block.series.items()},
        {index: reason for block in blocks for index, reason in block.failed.items()},
    )


class BlockSolver:
    """Solves for any block of ascending indices. It pickles, and threads may share it."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.counter = counter_for(model)

    def blocks(self, indices: Array) -> list[Array]:
        """Cut the indices into blocks, in a way that does not depend on who will solve them."""
        if len(indices) == 1:
            return [indices]
        highest = indices.item(-1)
        cost = self.counter.cost(highest)
        if self.model.tape is not None:
            size = min(_BLOCK_WORK // (4 * (cost + highest + 1)), _MOST_BRANCHES)
        else:
            size = _BLOCK_WORK // cost if cost else len(indices)
        size = max(size, 1 if self.model.kind.self_adjoint or self.model.tape else _FEWEST_ON_A_CONTOUR)
        if len(indices) <= size:
            return [indices]
        return [indices[first : first + size] for first in range(0, len(indices), size)]

    def __call__(self, indices: Array) -> Block:
        return self._nonlinear(indices) if self.model.tape else self._linear(indices)

    def _linear(self, indices: Array) -> Block:
        values, errors = self.counter(indices)
        if errors.item(errors.argmax()) < math.inf:
            return Block(values, errors, {}, {})
        lost = indices[~(errors < math.inf)].tolist()
        return Block(values, errors, {}, dict.fromkeys(lost, self.counter.why_missing(lost[-1])))

    def _nonlinear(self, indices: Array) -> Block:
        values, errors = [], []
        series: dict[int, Series] = {}
        failed: dict[int, str] = {}
        for index, state in sorted(states(self.model, self.counter, indices).items()):
            if isinstance(state, str):
                value, error, failed[index] = math.nan, math.inf, state
            else:
                value, error, series[index] = state
            values.append(value)
            errors.append(error)
        return Block(np.array(values), np.array(errors), series, failed)
