"""A problem's eigenpairs for one block of indices, in doubles, from arrays alone."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ._counting.jumps import JumpCounter
from ._counting.prufer import Counter
from ._counting.shooting import shoot
from ._errors import ConvergenceError
from ._fd.restart import Start, follow
from ._fd.site import Site
from ._fundamental import Series
from ._mesh.mesh import Mesh
from ._mesh.panels import TIGHT, Cutter
from ._problem.nonlinearity import Tape
from ._problem.problem import Normalisation
from ._types import Array, Number

# A block is about this many cell evaluations: long enough to be worth a thread, and soon interrupted.
_BLOCK = 20_000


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
    def cut(self) -> Cutter:
        return Cutter(self.mesh)

    def blocks(self, indices: Array) -> list[Array]:
        """Cut the indices into blocks, in a way that does not depend on who will solve them."""
        cells = len(self.counter.cells.shapes)
        if self.tape is None:
            size = max(_BLOCK // (cells * (8 if self.mesh.has_jumps else 1)), 1)
        else:
            size = min(max(_BLOCK // (4 * (cells + int(indices[-1]))), 1), 12)
        return [indices[first : first + size] for first in range(0, len(indices), size)]

    def starts(self, indices: Array) -> list[Start]:
        """The linear problem's eigenvalues, each with what its neighbours mean for it."""
        around = sorted({max(n + step, 0) for n in indices.tolist() for step in (-1, 0, 1)})
        values, errors = (
            dict(zip(around, part.tolist(), strict=True)) for part in self.counter(np.array(around))
        )
        found = []
        for n in indices.tolist():
            gap = min(abs(values[n] - values[m]) for m in (n - 1, n + 1) if m >= 0)
            found.append(Start(values[n] if values[n].imag else values[n].real, errors[n], gap))
        return found

    def __call__(self, indices: Array) -> Block:
        if self.tape is None:
            values, errors = self.counter(indices)
            lost = indices[~(errors < math.inf)].tolist()
            return Block(values, errors, {}, dict.fromkeys(lost, _LOST))
        block = Block(np.full(len(indices), math.nan, complex), np.full(len(indices), math.inf), {}, {})
        site, cut = Site(self.tape, self.normalisation), Cutter(self.mesh)  # Threads must not share these.
        for i, (index, start) in enumerate(zip(indices.tolist(), self.starts(indices), strict=True)):
            try:
                block.values[i], block.errors[i], block.series[index] = self._nonlinear(site, cut, start)
            except ConvergenceError as error:
                block.failed[index] = str(error)
        return block

    def _nonlinear(self, site: Site, cut: Cutter, start: Start) -> tuple[Number, float, Series]:
        if (value := start.value) != value:
            raise ConvergenceError(_LOST)
        if not start.simple:
            raise ConvergenceError(
                f"without N its eigenvalue {value:.6g} is multiple to within rounding, so no one branch "
                "grows out of it; break the symmetry, or solve one well alone"
            )
        if value.imag and site.tape.real_only:
            raise ConvergenceError(
                f"without N its eigenvalue {value:.6g} is complex, and abs is not analytic for complex u; "
                "write N without abs"
            )
        linear = shoot(cut(value, TIGHT), value, self.normalisation)
        found = follow(linear, start, site)
        return found.solution.eigenvalue, found.error, found.series


_LOST = "it cannot be located, since the problem's numbers or its jumps are out of all proportion; rescale it"
