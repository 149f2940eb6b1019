"""Eigenvalues of self-adjoint problems, by index. `_kernels/prufer.pxi` and `floquet.pxi` have the method."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError, ProblemError
from .._base.types import EPS, Array
from .._kernels import REAL
from .._kernels.matrices import TO_VALUES
from .._mesh.barriers import FOR_EIGENVALUES, trimmed
from .._mesh.coefficients import Q, R, W
from .._mesh.mesh import Mesh
from .cells import LOST, Eigenvalues, WeylLaw, build_cells, needs_trimming

if TYPE_CHECKING:
    from .._kernels import Cells, Floquet, Prufer, Wkb

CLEARANCE = 1e-9  # A bound is moved by this share, so that rounding cannot put an eigenvalue on it.
_FAR_BELOW = 1e19  # In levels: further below zero than the highest index is above it.
_FAR_ABOVE = 1e40
_LEAST_BINDING = 1e-24  # In units: a state that is bound by less is within a rounding of q of being unbound.
_RATIO_ROUNDINGS = 512  # Of q / w along a tail on which both vary, as on a sphere.
_SMALLEST_REACH = 16  # In eigenvalues. Larger ones go up by factors of √2.


class Reach(NamedTuple):
    """Cells that serve every eigenvalue below a ceiling."""

    cells: "Cells"
    weyl: WeylLaw
    wkb: "Wkb | None"
    ceiling: float


class PruferCounter:
    """The eigenvalues of a self-adjoint mesh. Threads may share it."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.top = math.inf  # No eigenvalue above it is counted.
        for tail, panel in zip(mesh.tails, (0, -1), strict=True):
            if tail is None:
                continue
            roundings = _RATIO_ROUNDINGS if np.count_nonzero(mesh.series[panel, W, 1:]) else 8
            edge = tail.continuum - roundings * EPS * abs(tail.continuum) - _LEAST_BINDING * mesh.unit
            self.top = min(self.top, tail.ceiling, edge if tail.continuum < math.inf else math.inf)
        weightless = 0 in mesh.series[:, W, 0].tolist()
        if weightless and not np.count_nonzero(mesh.series[:, W, 0] * mesh.series[:, R, 0]):
            self.top = _FAR_ABOVE * mesh.level  # Masses alone have only so many eigenvalues.
        # Cells for every eigenvalue, if they are few.
        self.whole = None if needs_trimming(mesh, REAL) else self._reach_on(mesh, None, self.top)
        self.reaches: dict[int, tuple[Reach, float]] = {}
        self.offset = 0
        if mesh.indefinite:
            self._require_left_definite()
        elif weightless and _may_bind_without_weight(mesh):
            self.offset = self.count(-_FAR_BELOW * mesh.level)

    def __reduce__(self) -> tuple[Any, ...]:
        return PruferCounter, (self.mesh,)

    def _require_left_definite(self) -> None:
        if self.top <= 0 or self._kernel(self._below(0.0)).turns(0.0) > -1e-13:
            raise ProblemError(
                "w has both signs, and -(p u')' + q u is not positive definite either, so eigenvalues may be "
                "complex or missing; add a multiple of w to q that makes it so, and subtract it from λ."
            )

    @staticmethod
    def _reach_on(mesh: Mesh, wkb: "Wkb | None", ceiling: float) -> Reach:
        cells = build_cells(mesh, REAL)
        return Reach(cells, WeylLaw(*cells.weyl_law()), wkb, ceiling)

    def _trimmed(self, ceiling: float) -> Mesh:
        return trimmed(self.mesh, (0.0, ceiling) if self.mesh.indefinite else (ceiling,), FOR_EIGENVALUES)

    def _below(self, ceiling: float) -> Reach:
        return self.whole or self._reach_on(self._trimmed(ceiling), None, ceiling)

    def _reaching(self, index: int) -> tuple[Reach, float]:
        """Cells for the eigenvalues up to this index, if there are so many, and how many they serve."""
        if self.whole and self.top == math.inf:
            return self.whole, math.inf
        wanted = max(math.ceil(2 ** (math.ceil(2 * math.log2(index + 2)) / 2)), _SMALLEST_REACH)
        if wanted not in self.reaches:
            self.reaches[wanted] = (self.whole, self.size) if self.whole else self._grown(wanted)
        return self.reaches[wanted]

    def _grown(self, wanted: int) -> tuple[Reach, float]:
        """Raise the ceiling, as the WKB phase suggests, until the count below it is enough."""
        top = min(self.top, _FAR_ABOVE * self.mesh.level)
        turns = wanted + 1.0
        while True:
            wkb = REAL.Wkb(self.mesh, top)
            ceiling = max(wkb(turns, turns / 8), 0.0 if self.mesh.indefinite else -math.inf)
            mesh = self._trimmed(ceiling)
            # A well that was too narrow for the first look shows once its surroundings are gone.
            while (
                REAL.extra_cells(mesh) > 20 * turns and (lower := REAL.Wkb(mesh, ceiling)(turns, 1)) < ceiling
            ):
                ceiling = lower
                mesh, before = self._trimmed(ceiling), mesh
                wkb = REAL.Wkb(mesh, ceiling)
                if REAL.extra_cells(mesh) > REAL.extra_cells(before) / 2:
                    break
            reach = self._reach_on(mesh, wkb, ceiling)
            count = self._count_on(reach, ceiling)
            if count >= wanted or ceiling == top:
                return reach, count
            turns += 2 * (wanted - count) + turns / 2

    def _kernel(self, reach: Reach) -> "Prufer":
        if self.mesh.phase is None:
            return REAL.Prufer(reach.cells, reach.weyl, reach.wkb, reach.ceiling)
        return self._floquet(reach, float(self.folded(np.array(self.mesh.phase))))

    @staticmethod
    def _floquet(reach: Reach, phase: float) -> "Floquet":
        return REAL.Floquet(reach.cells, reach.weyl, None, reach.ceiling, phase)

    def folded(self, phases: Array) -> Array:
        """The phases in [0, π] that give the same eigenvalues. A gain of -1 adds half a turn."""
        folded = np.minimum(abs(phases - 2 * math.pi * np.rint(phases / (2 * math.pi))), math.pi)
        return np.asarray(math.pi - folded if self.mesh.gain[-1] < 0 else folded)

    def _count_on(self, reach: Reach, bound: float) -> int:
        turns = self._kernel(reach).turns(bound)
        if not math.isfinite(turns):
            raise ConvergenceError(f"Counting overflows at λ={bound:g}; use a bound nearer the eigenvalues.")
        return max(math.ceil(turns) - self.offset, 0)

    def count(self, bound: float, side: int = 0) -> int:
        """The number of eigenvalues below `bound`, once that is moved a little to the given side (±1).

        If w has both signs and the bound is negative, it is the number between it and zero.
        """
        moved = bound + side * CLEARANCE * min(abs(bound) + self.mesh.unit, max(self.top - bound, 0))
        return self._count_on(self._below(min(moved, self.top)), min(moved, self.top))

    @cached_property
    def size(self) -> float:
        """The number of eigenvalues below `top`."""
        return math.inf if self.top == math.inf else self.count(self.top)

    @property
    def is_complete(self) -> bool:
        """Whether those are all that there are."""
        tails = [tail for tail in self.mesh.tails if tail]
        return self.top < math.inf and all(
            tail.ceiling >= self.mesh.continuum for tail in tails if tail.ceiling < math.inf
        )

    def cost(self, index: int) -> int:
        """Of an eigenvalue up to this index, in cell evaluations."""
        return self._reaching(index)[0].cells.count

    def why_missing(self, index: int) -> str:
        count = self._reaching(index)[1]
        if index < count:
            return LOST
        if not self.is_complete:
            return (
                f"only the {count:,} eigenvalues below {self.top:.6g} can be had, since higher ones lie "
                "within rounding of the continuum, or reach where the coefficients overflow or cannot be "
                "resolved; ask for lower ones"
            )
        where = f"below the continuum, which starts at {self.mesh.continuum:.15g}"
        return (
            f"the problem has only {count:,} eigenvalue{'s' * (count != 1)} "
            f"{where if self.mesh.continuum < math.inf else 'since all its weight is in masses'}; "
            "between=(-np.inf, np.inf) gives them all"
        )

    def __call__(self, indices: Array) -> Eigenvalues:
        """The eigenvalues at ascending indices."""
        highest = indices.item(-1) if len(indices) else -1
        reach, count = self._reaching(max(highest, 0))
        if highest < count:
            return Eigenvalues(*self._kernel(reach).locate(indices, self.offset))
        found = Eigenvalues(np.full(len(indices), math.nan), np.full(len(indices), math.inf))
        existing = indices < count
        found.values[existing], found.errors[existing] = self._kernel(reach).locate(
            indices[existing], self.offset
        )
        return found

    def bands(self, count: int, phases: Array) -> Eigenvalues:
        """The lowest eigenvalues at each of some ascending phases from `folded`, with shape (phase, band)."""
        reach, available = self._reaching(count)
        if count > available:
            raise ConvergenceError(f"Band {count - 1}: {self.why_missing(count - 1)}.")
        kernel = self._floquet(reach, 0.0)
        found = np.empty((2, len(phases), count))
        for n in range(count):
            found[:, :, n] = kernel.band(n + self.offset, phases)
        return Eigenvalues(*found)


def _may_bind_without_weight(mesh: Mesh) -> bool:
    """Where w = 0, a negative q, an interface or a Robin end can make zeros that no λ removes."""
    has_robin = any(
        end.u and end.flux and not tail for end, tail in zip((mesh.left, mesh.right), mesh.tails, strict=True)
    )
    q = mesh.series[mesh.series[:, W, 0] == 0, Q] @ TO_VALUES
    return bool(has_robin or len(mesh.interfaces) or q.min() < 0)
