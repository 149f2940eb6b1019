"""The eigenfunctions of one Spectrum, built when they are first asked for."""

from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .._chebyshev import evaluate, sample
from .._counting.clusters import MIXED, closer_than, orthonormal_cluster
from .._counting.shooting import eigenfunction
from .._errors import ProblemError
from .._fundamental import Series, clear_cancelled, to_series
from .._mesh.mesh import Mesh, W
from .._mesh.panels import LOOSE, Panels, fit_to, lay
from .._mesh.resolve import Resolved, resolve
from .._problem.coefficients import layers
from .._problem.problem import Normalisation
from .._types import Array
from .expansion import Expansion, positions

_KEPT_BYTES = 2**28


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
    """Eigenfunctions in doubles. Those of a nonlinear problem come ready made, in `known`."""

    def __init__(
        self,
        mesh: Mesh,
        normalisation: Normalisation,
        eigenvalues: Array,
        errors: Array,
        known: dict[int, Series],
    ) -> None:
        self.mesh, self.normalisation, self.known = mesh, normalisation, known
        self.eigenvalues, self.errors = eigenvalues, errors
        self.kept_bytes = 0

    @cached_property
    def _coarse(self) -> Panels:
        return lay(self.mesh, self.mesh.edges)

    @cached_property
    def _clusters(self) -> Array:
        """For each member, where its cluster starts and stops."""
        apart = self.mesh.has_jumps | ~closer_than(MIXED, self.eigenvalues, self.errors)
        # High in the spectrum every gap is small beside the errors, but nothing is gained there.
        if len(apart) and not apart.all():
            gaps = np.diff(self.eigenvalues.real)
            apart |= gaps > 0.1 * np.sqrt(abs(self.eigenvalues[1:]) * self.mesh.unit)
        labels = np.concatenate([[0], np.cumsum(apart)])
        return np.stack([labels.searchsorted(labels), labels.searchsorted(labels, "right")], axis=1)

    def series(self, i: int) -> Series:
        series = self._built(i)
        if self.mesh.has_jumps:
            clear_cancelled(self.mesh.links_at(series.edges), series.coefficients)
        return series

    def _built(self, i: int) -> Series:
        if i in self.known:
            return self.known[i]
        first, last = self._clusters[i].tolist()
        if last - first > 1:
            members = self._coarse, self.eigenvalues[first:last], self.errors[first:last], self.normalisation
            found = {j: to_series(member)[0] for j, member in enumerate(orthonormal_cluster(*members), first)}
            self.known.update(found)
            return found[i]
        eigenvalue = self.eigenvalues.item(i)
        eigenvalue = eigenvalue if eigenvalue.imag else eigenvalue.real
        series = eigenfunction(fit_to(self._coarse, eigenvalue, LOOSE), eigenvalue, self.normalisation)[1]
        if self.kept_bytes < _KEPT_BYTES:
            self.known[i], self.kept_bytes = series, self.kept_bytes + series.coefficients.nbytes
        return series

    def expansion(self, i: int, part: int) -> Expansion:
        edges, coefficients = self.series(i)
        return Expansion(edges, coefficients[:, part].copy(), self.mesh.interfaces, "flux" if part else "u")

    def values(self, members: Array, x: Any) -> Array:
        points = positions(x, self.mesh.edges[0], self.mesh.edges[-1])
        flat, out = points.ravel(), np.empty((len(members), points.size), self.eigenvalues.dtype)
        for row, i in enumerate(members.tolist()):
            edges, coefficients = self.series(i)
            out[row] = evaluate(edges, coefficients[:, 0].copy(), flat)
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
