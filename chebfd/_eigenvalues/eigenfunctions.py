"""The eigenfunctions of one Spectrum, built when they are first asked for."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array
from .._chebyshev.piecewise import padded
from .._linear.beyond import completed
from .._linear.panels import LOOSE, Cutter, Panels
from .._linear.shooting import eigenfunctions
from .._linear.solution import Series, U, V, clear_cancelled, on_the_line, to_series
from .._mesh.model import Model
from .._results.expansion import Expansion, positions
from .._results.projection import Run, matrix_elements, project
from .._results.spectrum import Eigenfunctions
from .cells import Eigenvalues, joined
from .clusters import MIXED, closer_than, cluster_around, cluster_labels, orthonormal_cluster
from .counter import Counter, with_neighbours

_KEPT_BYTES = 2**28
_SMALL_CLUSTER = 64
_RUNS = (16, 4)  # So many neighbours may be built at once, on the same panels,
_RUN_PANELS = 1024  # with so many panels in all.


class Batch(NamedTuple):
    """Eigenfunctions on the same pieces."""

    rows: dict[int, int]  # By index.
    edges: Array
    coefficients: Array  # (row, piece, U and perhaps V, degree)

    def series(self, index: int) -> Series:
        return Series(self.edges, self.coefficients[self.rows[index]])


class LazyEigenfunctions:
    """Eigenfunctions in doubles, at ascending indices. A nonlinear problem's come ready made, as `states`."""

    def __init__(
        self, model: Model, counter: Counter, indices: Array, found: Eigenvalues, states: dict[int, Series]
    ) -> None:
        self.model = model
        self.mesh = model.mesh
        self.counter = counter
        self.indices = indices
        self.found = found
        self.states = states
        self.kept: dict[int, Batch] = {}
        self.kept_bytes = 0
        self.latest: list[dict[int, Batch]] = [{}, {}]  # For U and for V: the last run that was not kept.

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
        others = np.array([n for n in with_neighbours(self.indices) if n not in own])
        indices = np.concatenate([self.indices, others])
        order = indices.argsort()
        indices = indices[order]
        found = joined([self.found, self.counter(others)]).take(order)
        close = closer_than(MIXED, found, self.mesh.level)
        if not np.count_nonzero(close):
            return set()
        # High in the spectrum every gap is small beside the errors, but nothing is gained there.
        close &= np.diff(found.values) * indices[1:] < (abs(found.values[1:]) + self.mesh.level) / 10
        return {*indices[1:][close].tolist(), *indices[:-1][close].tolist()}

    def _cluster(self, i: int) -> tuple[Array, Eigenvalues]:
        """The indices and eigenvalues of member i's cluster.

        A small one is taken whole, so that its basis does not depend on which members were asked for.
        """
        if whole := cluster_around(
            self.counter, int(self.indices[i]), MIXED, _SMALL_CLUSTER, self._eigenvalues
        ):
            return whole.indices, whole.found
        labels = cluster_labels(MIXED, self.found, self.mesh.level)
        own = labels == labels[i]
        return self.indices[own], self.found.take(own)

    def _eigenvalues(self, indices: Array) -> Eigenvalues:
        """At consecutive indices. They are found afresh unless all were asked for."""
        own = slice(*self.indices.searchsorted([indices.item(0), indices.item(-1) + 1]).tolist())
        return self.found.take(own) if own.stop - own.start == len(indices) else self.counter(indices)

    def series(self, i: int) -> Series:
        """Member i's u and flux, with NODES terms."""
        edges, coefficients = self._batch(i, V).series(self.indices.item(i))
        return Series(edges, padded(coefficients))

    def _batch(self, i: int, part: int) -> Batch:
        """One that holds this part of member i."""
        index = self.indices.item(i)
        for batch in self.kept.get(index), self.latest[part].get(index):
            if batch and part < batch.coefficients.shape[2]:
                return batch
        if state := self.states.get(index):
            batch = self._batched([index], state.edges, state.coefficients[None])
        elif index in self._crowded:
            batch = self._orthonormal(i)
        else:
            batch = self._run(i, part)
            if part == V or self.kept_bytes > _KEPT_BYTES:  # The flux is seldom wanted twice.
                self.latest[part] = dict.fromkeys(batch.rows, batch)
                return batch
            self.kept_bytes += batch.coefficients.nbytes
        self.kept |= dict.fromkeys(batch.rows, batch)
        return batch

    def _batched(self, indices: list[int], edges: Array, coefficients: Array) -> Batch:
        if self.mesh.has_jumps:
            links = self.mesh.links_at(edges)
            for own in coefficients:
                clear_cancelled(links, own)
        return Batch(dict(zip(indices, count())), edges, coefficients)

    def _orthonormal(self, i: int) -> Batch:
        """The eigenfunctions of member i's cluster."""
        indices, found = self._cluster(i)
        members = list(map(to_series, orthonormal_cluster(self._cut, found, self.model.normalisation)))
        coefficients = np.array([own.coefficients for own in members])
        return self._batched(indices.tolist(), members[0].edges, coefficients)

    def _run(self, i: int, part: int) -> Batch:
        """The eigenfunctions of member i and of the neighbours that can share its panels.

        The runs are fixed, so that no result depends on the order in which members are asked for.
        """
        for size in _RUNS:
            indices, values = self._alike(slice(i - i % size, i - i % size + size))
            if len(indices) > 1 and self.indices.item(i) in indices:
                with suppress(ConvergenceError):  # It may be a neighbour's alone.
                    if panels := self._cut.shared(values, LOOSE, _RUN_PANELS // size):
                        return self._shot(panels, indices, values, part)
        value = self.found.values.item(i)
        value = value if value.imag else value.real
        return self._shot(self._cut(value, LOOSE), [self.indices.item(i)], np.array([value]), part)

    def _alike(self, members: slice) -> tuple[list[int], Array]:
        """The indices and eigenvalues of those members that can be shot together, in one kind of number."""
        indices, values = self.indices[members], self.found.values[members]
        if not self._crowded.isdisjoint(indices.tolist()):
            apart = [index not in self._crowded for index in indices.tolist()]
            indices, values = indices[apart], values[apart]
        if values.dtype.kind == "c" and not self.mesh.is_complex:
            indices, values = indices[values.imag == 0], values.real[values.imag == 0]
        return indices.tolist(), values

    def _shot(self, panels: Panels, indices: list[int], eigenvalues: Array, part: int) -> Batch:
        with_flux = part == V or self.mesh.has_jumps  # Only both show whether a jump has cancelled them.
        panels, series = eigenfunctions(panels, eigenvalues, self.model.normalisation, with_flux)
        return self._batched(indices, *on_the_line(panels, series))

    def expansion(self, i: int, part: int) -> Expansion:
        edges, series, outside = completed(self.mesh, self._batch(i, part).series(self.indices.item(i)), part)
        return Expansion(edges, padded(series), self.mesh.interfaces, "flux" if part else "u", outside)

    def runs(self, members: Array) -> Iterator[Run]:
        indices = self.indices[members].tolist()
        first = 0
        while first < len(indices):
            batch = self._batch(members.item(first), U)
            if any(self.mesh.tails):  # Each is cut off at places of its own.
                edges, u, outside = completed(self.mesh, batch.series(indices[first]), U)
                u = u[None]
            else:
                held = takewhile(batch.rows.__contains__, indices[first : first + _RUNS[0]])
                rows = [batch.rows[index] for index in held]
                edges, u, outside = batch.edges, batch.coefficients[:, :, U], None
                u = u if rows == list(range(len(u))) else u[rows]
            yield Run(slice(first, first + len(u)), edges, u, outside, self.mesh.edges)
            first += len(u)

    def values(self, members: Array, x: Any) -> Array:
        points = positions(x, *self.mesh.domain)
        is_complex = self.mesh.is_complex or isinstance(self.mesh.closure, complex)
        out = np.empty((len(members), points.size), complex if is_complex else self.found.values.dtype)
        for run in self.runs(members):
            run(points.ravel(), out[run.rows])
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
