"""The eigenfunctions of one Spectrum, built when they are first asked for."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array, Number
from .._linear.beyond import completed
from .._linear.panels import LOOSE, Cutter, Panels
from .._linear.shooting import eigenfunctions
from .._linear.solution import Series, U, clear_cancelled, on_the_line, to_series
from .._mesh.model import Model
from .._results.expansion import Expansion, positions
from .._results.projection import Run, matrix_elements, project
from .._results.spectrum import Eigenfunctions
from .cells import Eigenvalues
from .clusters import MIXED, closer_than, cluster_around, cluster_labels, orthonormal_cluster
from .counter import Counter

_KEPT_BYTES = 2**28
_SMALL_CLUSTER = 64
_RUNS = (16, 4)  # So many neighbours may be built at once, on the same panels,
_RUN_PANELS = 1024  # with so many panels in all.


class LazyEigenfunctions:
    """Eigenfunctions in doubles, at ascending indices. A nonlinear problem's come ready made, in `known`."""

    def __init__(
        self, model: Model, counter: Counter, indices: Array, found: Eigenvalues, known: dict[int, Series]
    ) -> None:
        self.model = model
        self.mesh = model.mesh
        self.counter = counter
        self.indices = indices
        self.found = found
        self.known = known
        self.kept_bytes = 0
        self.latest: dict[int, Series] = {}  # Kept even when `known` is full.
        self.uncleared = set(known)

    @cached_property
    def _cut(self) -> Cutter:
        return Cutter(self.mesh)

    @cached_property
    def _crowded(self) -> set[int]:
        """The indices whose eigenfunction rounding may mix with a neighbour's, asked for or not."""
        if not self.model.kind.orthogonal:
            return set()
        own = set(self.indices.tolist())
        if self.mesh.phase is not None:  # A ring has no end to shoot from.
            return own
        others = np.array(sorted({*(self.indices + 1).tolist(), *abs(self.indices - 1).tolist()} - own))
        indices = np.append(self.indices, others)
        order = np.argsort(indices)
        both = zip(self.found, self.counter(others), strict=True)
        found = Eigenvalues(*(np.append(first, second)[order] for first, second in both))
        close = closer_than(MIXED, found, self.mesh.level)
        # High in the spectrum every gap is small beside the errors, but nothing is gained there.
        close &= np.diff(found.values) * indices[order][1:] < (abs(found.values[1:]) + self.mesh.level) / 10
        return {*indices[order][1:][close].tolist(), *indices[order][:-1][close].tolist()}

    def _cluster(self, i: int) -> tuple[Array, Eigenvalues]:
        """The indices and eigenvalues of member i's cluster.

        A small one is taken whole, so that its basis does not depend on which members were asked for.
        """
        if whole := cluster_around(self.counter, int(self.indices[i]), MIXED, _SMALL_CLUSTER):
            return whole.indices, whole.found
        labels = cluster_labels(MIXED, self.found, self.mesh.level)
        own = labels == labels[i]
        return self.indices[own], Eigenvalues(self.found.values[own], self.found.errors[own])

    def series(self, i: int) -> Series:
        index = self.indices.item(i)
        if index in self.uncleared:
            self._clear_cancelled(self.known[index])
            self.uncleared.discard(index)
        if series := self.known.get(index) or self.latest.get(index):
            return series
        return (self._orthonormal(i) if index in self._crowded else self._run(i))[index]

    def _clear_cancelled(self, series: Series) -> None:
        if self.mesh.has_jumps:
            clear_cancelled(self.mesh.links_at(series.edges), series.coefficients)

    def _orthonormal(self, i: int) -> dict[int, Series]:
        """By index, the eigenfunctions of member i's cluster."""
        indices, found = self._cluster(i)
        members = orthonormal_cluster(self._cut, found, self.model.normalisation)
        built = dict(zip(indices.tolist(), map(to_series, members), strict=True))
        self.known |= built
        return built

    def _run(self, i: int) -> dict[int, Series]:
        """By index, the eigenfunctions of member i and of the neighbours that can share its panels.

        The runs are fixed, so that no result depends on the order in which members are asked for.
        """
        value = self.found.values.item(i)
        for size in () if value.imag else _RUNS:
            run = slice(i - i % size, i - i % size + size)
            pairs = zip(self.indices[run].tolist(), self.found.values[run].tolist(), strict=True)
            own = {index: x.real for index, x in pairs if not (x.imag or index in self._crowded)}
            span = min(own.values()), max(own.values())
            with suppress(ConvergenceError):  # It may be a neighbour's alone.
                if len(own) > 1 and (panels := self._cut.spanning(*span, LOOSE, _RUN_PANELS // size)):
                    return self._shot(panels, own)
        value = value if value.imag else value.real
        return self._shot(self._cut(value, LOOSE), {self.indices.item(i): value})

    def _shot(self, panels: Panels, eigenvalues: dict[int, Number]) -> dict[int, Series]:
        panels, series = eigenfunctions(panels, np.array([*eigenvalues.values()]), self.model.normalisation)
        edges, series = on_the_line(panels, series)
        built = {index: Series(edges, own) for index, own in zip(eigenvalues, series, strict=True)}
        for own in built.values() if self.mesh.has_jumps else ():
            self._clear_cancelled(own)
        self.latest = built
        if self.kept_bytes < _KEPT_BYTES:
            self.known |= built
            self.kept_bytes += series.nbytes
        return built

    def expansion(self, i: int, part: int) -> Expansion:
        edges, series, outside = completed(self.mesh, self.series(i), part)
        return Expansion(edges, series.copy(), self.mesh.interfaces, "flux" if part else "u", outside)

    def runs(self, members: Array) -> Iterator[Run]:
        # Neighbours on the same panels share the work, but only a run of them is held at once.
        found = enumerate(completed(self.mesh, self.series(i), U) for i in members.tolist())
        length = _RUNS[0] if len(self.mesh.half) <= _RUN_PANELS else 1
        for _, group in groupby(found, lambda each: (each[0] // length, id(each[1][0]))):
            rows, run = zip(*group, strict=True)
            edges, _, outside = run[0]
            yield Run(
                slice(rows[0], rows[-1] + 1),
                edges,
                np.array([own[1] for own in run]),
                outside,
                self.mesh.edges,
            )

    def values(self, members: Array, x: Any) -> Array:
        points = positions(x, *self.mesh.domain)
        is_complex = self.mesh.is_complex or isinstance(self.mesh.closure, complex)
        out = np.empty((len(members), points.size), complex if is_complex else self.found.values.dtype)
        for run in self.runs(members):
            out[run.rows] = run(points.ravel())
        return out.reshape(len(members), *points.shape)

    def expand(self, members: Array, f: Any) -> Array:
        if self.mesh.is_complex:
            _require_simple(self.found.take(np.unique(members)))
        return project(self.mesh, list(self.runs(members)) if any(self.mesh.tails) else self.runs(members), f)

    def matrix(self, members: Array, f: Any, other: Eigenfunctions, other_members: Array) -> Array:
        rows = list(self.runs(members))
        same = other is self and np.array_equal(members, other_members)
        return matrix_elements(self.mesh, rows, f, rows if same else list(other.runs(other_members)))


def _require_simple(found: Eigenvalues) -> None:
    """Without the conjugate, eigenfunctions are orthogonal if their eigenvalues differ."""
    (close,) = (abs(np.diff(found.values)) < 1e6 * (found.errors[1:] + found.errors[:-1])).nonzero()
    if len(close):
        raise ConvergenceError(
            f"The eigenvalue {found.values[close[0]]:.6g} is nearly multiple, so its eigenfunctions cannot "
            "be told apart; fit f to spectrum(x) by least squares instead."
        )
