"""The eigenvalues of a problem without its nonlinearity, by the mechanism that its kind calls for."""

import math
from typing import NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array, Number
from .._mesh.model import Model
from .cells import LOST
from .contour import ContourCounter
from .prufer import PruferCounter

Counter = PruferCounter | ContourCounter

_SIMPLE = 1e4  # In errors: the least gap across which a series or a refinement still converges.


def counter_for(model: Model) -> Counter:
    if model.kind.self_adjoint:
        return PruferCounter(model.mesh)
    return ContourCounter(model.mesh, model.normalisation.start)


class Start(NamedTuple):
    """An eigenvalue of a linear problem, its error, and the distance to the nearest other."""

    value: Number
    error: float
    gap: float

    @property
    def simple(self) -> bool:
        """Whether it is told apart well enough for a series to start from it."""
        return self.gap > _SIMPLE * self.error

    def check(self, model: Model, subject: str, remedy: str) -> None:
        """Refuse a start out of which no series grows. `remedy` is that for a multiple eigenvalue."""
        if self.value != self.value:
            raise ConvergenceError(LOST)
        if not self.simple:
            raise ConvergenceError(
                f"{subject}, {self.value:.6g}, is multiple to within rounding, so no one branch grows out of "
                f"it; {remedy}."
            )
        if self.value.imag and model.tape is not None and model.tape.real_only:
            raise ConvergenceError(
                f"{subject}, {self.value:.6g}, is complex, and abs is not analytic for complex u; write N "
                "without abs."
            )


def with_neighbours(indices: Array) -> list[int]:
    """In ascending order."""
    return sorted({*indices.tolist(), *(indices - 1).tolist(), *(indices + 1).tolist()} - {-1})


def starts(counter: Counter, indices: Array) -> list[Start]:
    """The eigenvalues at these indices, each with what its neighbours mean for it."""
    around = with_neighbours(indices)
    found = counter(np.array(around))
    values = dict(zip(around, found.values.tolist(), strict=True))
    errors = dict(zip(around, found.errors.tolist(), strict=True))

    def start(n: int) -> Start:
        value = values[n]
        gap = abs(counter.top - value)
        for m in n - 1, n + 1:
            if m >= 0 and errors[m] < math.inf:
                gap = min(gap, abs(value - values[m]))
        return Start(value if value.imag else value.real, errors[n], gap)

    return [start(n) for n in indices.tolist()]
