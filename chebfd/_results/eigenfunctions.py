"""The eigenfunctions of one Spectrum, built when they are first asked for."""

from contextlib import suppress
from functools import cached_property
from itertools import groupby
from typing import Any, Protocol

import numpy as np

from .._chebyshev import evaluate, sample
from .._counting.clusters import MIXED, closer_than, cluster_around, orthonormal_cluster
from .._counting.prufer import Counter, Eigenvalues
from .._counting.shooting import eigenfunctions
from .._errors import ConvergenceError, ProblemError
from .._fundamental import Series, clear_cancelled, to_series
from .._mesh.mesh import Mesh, W
from .._mesh.panels import LOOSE, Panels, lay
from .._mesh.resolve import Resolved, resolve
from .._problem.coefficients import layers
from .._solver import Solver
from .._types import Array, Number
from .expansion import Expansion, positions

_KEPT_BYTES = 2**28
_SMALL_CLUSTER = 64
# So many neighbours may be built at once, on the same panels, and so many panels in all.
_RUNS, _RUN_PANELS = (16, 4), 1024


class Eigenfunctions(Protocol):
    """What a Spectrum needs of its eigenfunctions, in doubles or with more digits."""

    def expansion(self, i: int, part: int) -> Expansion:
        """The u (part 0) or the flux (part 1) of member i."""

    def values(self, members: Array, x: Any) -> Array:
        """Each member's u at x."""

    def expand(self, members: Array, f: Any) -> Array:
        """The coefficient of each member in f."""


def resolve_given(mesh: Mesh, f: Any) -> Resolved:
    """The f of `expand`."""
    given = resolve("f", layers("f", f, *mesh.walls[[0, -1]]), mesh.walls)
    if shared := set(given.poles) & set(mesh.w_poles):
        raise ProblemError(
            f"f and w are both unbounded at x={min(shared):.15g}, which expand does not support; cap f there."
        )
    return given


class Doubles:
    """Eigenfunctions in doubles, at ascending indices. A nonlinear problem's come ready made, in `known`."""

    def __init__(self, solver: Solver, indices: Array, found: Eigenvalues, known: dict[int, Series]) -> None:
        self.solver, self.mesh, self.indices, self.known = solver, solver.mesh, indices, known
        self.eigenvalues, self.errors = found
        self.kept_bytes = 0
        self.latest: dict[int, Series] = {}  # Kept even when `known` is full.

    @cached_property
    def _crowded(self) -> set[int]:
        """The indices whose eigenfunction rounding may mix with a neighbour's, asked for or not."""
        if self.mesh.has_jumps:
            return set()
        own = set(self.indices.tolist())
        others = np.array(sorted({max(n + step, 0) for n in own for step in (-1, 1)} - own))
        found = self.solver.counter(others)
        order = np.argsort(indices := np.append(self.indices, others))
        indices, values = indices[order], np.append(self.eigenvalues, found.values)[order]
        close = closer_than(MIXED, values, np.append(self.errors, found.errors)[order], self.mesh.level)
        # High in the spectrum every gap is small beside the errors, but nothing is gained there.
        close &= np.diff(values) ** 2 < abs(values[1:]) * self.solver.counter.pitch / 100
        return {*indices[1:][close].tolist(), *indices[:-1][close].tolist()}

    def _cluster(self, i: int) -> tuple[Array, Array, Array]:
        """The indices, eigenvalues and errors of member i's cluster.

        A small one is taken whole, so that its basis does not depend on which members were asked for.
        """
        counter = self.solver.counter
        assert isinstance(counter, Counter)
        if whole := cluster_around(counter, self.mesh.level, int(self.indices[i]), MIXED, _SMALL_CLUSTER):
            indices = whole[0][whole[2]]
            return indices, *counter(indices)
        labels = np.cumsum([0, *~closer_than(MIXED, self.eigenvalues, self.errors, self.mesh.level)])
        own = labels == labels[i]
        return self.indices[own], self.eigenvalues[own], self.errors[own]

    def series(self, i: int) -> Series:
        index = self.indices.item(i)
        if (series := self.known.get(index) or self.latest.get(index)) is None:
            series = (self._orthonormal(i) if index in self._crowded else self._run(i))[index]
        if self.mesh.has_jumps:
            clear_cancelled(self.mesh.links_at(series.edges), series.coefficients)
        return series

    def _orthonormal(self, i: int) -> dict[int, Series]:
        """By index, the eigenfunctions of member i's cluster."""
        indices, values, errors = self._cluster(i)
        members = orthonormal_cluster(self.solver.cut, values, errors, self.solver.normalisation)
        found = dict(zip(indices.tolist(), map(to_series, members), strict=True))
        self.known |= found
        return found

    def _run(self, i: int) -> dict[int, Series]:
        """By index, the eigenfunctions of member i and of the neighbours that can share its panels.

        The runs are fixed, so that no result depends on the order in which members are asked for.
        """
        cut, value = self.solver.cut, self.eigenvalues.item(i)
        for size in () if value.imag else _RUNS:
            run = slice(i - i % size, i - i % size + size)
            pairs = zip(self.indices[run].tolist(), self.eigenvalues[run].tolist(), strict=True)
            own = {index: x.real for index, x in pairs if not (x.imag or index in self._crowded)}
            span = min(own.values()), max(own.values())
            with suppress(ConvergenceError):  # It may be a neighbour's alone.
                if len(own) > 1 and (panels := cut.spanning(*span, LOOSE, _RUN_PANELS // size)):
                    return self._shot(panels, own)
        value = value if value.imag else value.real
        return self._shot(cut(value, LOOSE), {self.indices.item(i): value})

    def _shot(self, panels: Panels, eigenvalues: dict[int, Number]) -> dict[int, Series]:
        panels, series = eigenfunctions(panels, np.array([*eigenvalues.values()]), self.solver.normalisation)
        self.latest = found = {
            n: Series(panels.edges, own) for n, own in zip(eigenvalues, series, strict=True)
        }
        if self.kept_bytes < _KEPT_BYTES:
            self.known |= found
            self.kept_bytes += series.nbytes
        return found

    def expansion(self, i: int, part: int) -> Expansion:
        edges, coefficients = self.series(i)
        return Expansion(edges, coefficients[:, part].copy(), self.mesh.interfaces, "flux" if part else "u")

    def values(self, members: Array, x: Any) -> Array:
        points = positions(x, self.mesh.edges[0], self.mesh.edges[-1])
        flat, out = points.ravel(), np.empty((len(members), points.size), self.eigenvalues.dtype)
        # Neighbours on the same panels share the work, but only a run of them is held at once.
        found = enumerate(map(self.series, members.tolist()))
        for _, group in groupby(found, lambda each: (each[0] // _RUNS[0], id(each[1].edges))):
            rows, run = zip(*group, strict=True)
            series = np.array([own.coefficients[:, 0] for own in run])
            out[rows[0] : rows[-1] + 1] = evaluate(run[0].edges, series, flat)
        return out.reshape(len(members), *points.shape)

    def expand(self, members: Array, f: Any) -> Array:
        mesh, given = self.mesh, resolve_given(self.mesh, f)
        out = np.empty(len(members))
        for row, i in enumerate(members.tolist()):
            edges, coefficients = self.series(i)
            # Halving the pieces leaves room for the degree of the product.
            parts = np.union1d(edges, given.edges)
            parts = np.union1d(parts, (parts[1:] + parts[:-1]) / 2)
            u, panels = sample(edges, coefficients, parts)[0], lay(mesh, parts)
            scale = abs(u).max()
            weighted = panels.measure() * panels.values[W] * (u / scale)
            projection = (weighted * sample(given.edges, given.series[:, None], parts)[0]).sum()
            out[row] = projection / (weighted * u).sum()
        return out
