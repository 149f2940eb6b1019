"""The eigenpairs of a nonlinear problem: the branch that grows out of each of the problem without N."""

from typing import NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array, Number
from .._eigenvalues.cells import Eigenvalues
from .._eigenvalues.clusters import orthonormal_cluster
from .._eigenvalues.counter import Counter, Start, counter_for, starts
from .._linear.solution import Series, Solution, on_the_line
from .._mesh.model import Model
from .continuation import EndOfBranchError, follow
from .corrections import BudgetError, Correction, CorrectionSolver
from .footprint import Footprint
from .ground_state import GroundState
from .symmetry import is_symmetric, left_half, mirrored


class State(NamedTuple):
    eigenvalue: Number
    error: float
    series: Series


def states(model: Model, counter: Counter, indices: Array) -> dict[int, State | str]:
    """For each of the ascending indices, its state or why it has none."""
    assert model.tape is not None
    if not is_symmetric(model.mesh):
        return _on_one_mesh(model, counter, indices)
    found: dict[int, State | str] = {}
    for odd in (False, True):
        own = np.array([index for index in indices.tolist() if index % 2 == odd])
        if not len(own):
            continue
        if odd and not model.tape.is_odd:
            found |= _on_one_mesh(model, counter, own)
            continue
        half = left_half(model, odd)
        for index, state in _on_one_mesh(half, counter_for(half), own // 2).items():
            if isinstance(state, State):
                state = state._replace(series=mirrored(state.series, model.mesh, odd))
            elif state.startswith("without N, ") and 2 * index + odd >= counter.size:
                state = f"without N, {counter.why_missing(2 * index + odd)}"
            found[2 * index + odd] = state
    return found


def _on_one_mesh(model: Model, counter: Counter, indices: Array) -> dict[int, State | str]:
    found: dict[int, State | str] = {}
    solver = CorrectionSolver(model)
    footprint = Footprint(model)
    for index, start in zip(indices.tolist(), starts(counter, indices), strict=True):
        try:
            if start.error == np.inf:
                raise ConvergenceError(f"without N, {counter.why_missing(index)}")
            found[index] = _state(solver, footprint, index, start)
        except ConvergenceError as error:
            found[index] = str(error)
    return found


def _state(solver: CorrectionSolver, footprint: Footprint, index: int, start: Start) -> State:
    model = solver.model
    if model.mesh.phase is None:
        linear = solver.without_n(footprint.panels(start.value, 0), start.value)
    else:
        alone = Eigenvalues(np.array([start.value]), np.array([start.error]))
        (linear,) = orthonormal_cluster(footprint.cut, alone, model.normalisation)
    found = (_lowest if index == 0 else _along_the_branch)(linear, start, solver, footprint)
    return State(
        found.solution.eigenvalue, found.error, on_the_line(found.solution.panels, found.coefficients)
    )


def _along_the_branch(
    linear: Solution, start: Start, solver: CorrectionSolver, footprint: Footprint
) -> Correction:
    start.check(solver.model, "without N its eigenvalue", "make the wells unlike, or solve one alone")
    return follow(linear, start, solver, footprint)


def _lowest(linear: Solution, start: Start, solver: CorrectionSolver, footprint: Footprint) -> Correction:
    ground = GroundState(linear, start, solver, footprint)
    try:
        return ground.directly() or _along_the_branch(linear, start, solver, footprint)
    except ConvergenceError as error:
        if isinstance(error, EndOfBranchError | BudgetError) or (found := ground.from_above()) is None:
            raise
        return found
