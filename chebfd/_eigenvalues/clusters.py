"""Orthonormal eigenfunctions for eigenvalues so close that rounding mixes them."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.limits import MAX_TERM_PANELS
from .._base.types import TINY, Array
from .._linear.panels import TIGHT, Cutter, Panels
from .._linear.shooting import eigenfunctions, overflow, shoot
from .._linear.solution import Solution, U, V
from .._mesh.coefficients import W
from .._mesh.model import Normalisation
from .cells import Eigenvalues
from .counter import Counter

# In units of the eigenvalues' errors: gaps below which orthogonality suffers, and shooting fails.
MIXED, UNRESOLVED = 5e9, 300.0
AT_A_ZERO = 1e-8  # On a ring, a u that starts with less than this share of its size starts by its slope.
_ITERATIONS = 40  # Each gains some ten digits in the tails, which may go down to underflow.


def _rounding(found: Eigenvalues, level: float) -> Array:
    """The errors without what inexact coefficients add, which moves eigenfunctions but does not mix them."""
    return np.asarray(np.minimum(found.errors, 1e-12 * (abs(found.values) + level)))


def closer_than(factor: float, found: Eigenvalues, level: float) -> Array:
    """Whether each eigenvalue is within so many roundings of the next. `level` is the Mesh's."""
    errors = _rounding(found, level)
    return np.asarray(abs(found.values[1:] - found.values[:-1]) < factor * (errors[1:] + errors[:-1]))


def cluster_labels(factor: float, found: Eigenvalues, level: float) -> Array:
    """A number for each eigenvalue, shared by those that chain together by gaps of so many roundings."""
    return np.concatenate([[0], ~closer_than(factor, found, level)]).cumsum()


class Cluster(NamedTuple):
    indices: Array
    found: Eigenvalues
    gap: float  # To the nearest eigenvalue outside.


def cluster_around(
    counter: Counter,
    index: int,
    factor: float,
    limit: float,
    lookup: Callable[[Array], Eigenvalues] | None = None,
) -> Cluster | None:
    """The eigenvalues that chain to `index` by gaps of so many roundings. None if they run past `limit`.

    `lookup` may stand in for the counter in the search.
    """
    reach = 1
    while reach <= limit:
        around = np.arange(max(index - reach, 0), index + reach + 1)
        found = (lookup or counter)(around)
        labels = cluster_labels(factor, found, counter.mesh.level)
        own = labels == labels[index - around[0]]
        if not own[-1] and (not own[0] or around[0] == 0):
            others = np.append(found.values[~own & (found.errors < np.inf)], counter.top)
            gap = abs(others[:, None] - found.values[own]).min()
            # Found again by themselves, so that the result does not depend on which member was asked for.
            values, errors = counter(around[own])
            return Cluster(around[own], Eigenvalues(np.maximum.accumulate(values), errors), gap)
        reach *= 4
    return None


class _Basis:
    """Orthonormal solutions on one set of panels."""

    def __init__(self, panels: Panels, room: int) -> None:
        self.measure = panels.measure() * panels.values[W]
        dtype = complex if isinstance(panels.mesh.closure, complex) else float
        self.members = np.empty((room, len(panels.half), 2, panels.values.shape[2]), dtype)
        self.count = 0

    def complement(self, y: Array) -> Array:
        """The part of y that is orthogonal to the members, with norm 1."""
        members = self.members[: self.count]
        y = y / abs(y[:, U]).max()
        # Once leaves a rounding of what was removed, which may be most of y.
        for _ in range(2 if self.count else 0):
            overlaps = np.vecdot(members[:, :, U], self.measure * y[:, U]).sum(axis=1)
            y = y - (overlaps @ members.reshape(self.count, -1)).reshape(y.shape)
        return np.asarray(y / math.sqrt(abs(np.vdot(y[:, U], self.measure * y[:, U]))))

    def add(self, y: Array) -> None:
        self.members[self.count] = y
        self.count += 1


def _inverse_iteration(panels: Panels, shift: float, basis: _Basis) -> Array:
    """An eigenfunction near `shift` that is orthogonal to the basis."""
    solver = panels.kernels(shift).BorderedSolver(panels)
    if not solver.factorise(shift):
        raise ConvergenceError(f"The eigenfunctions at λ={shift:.6g} cannot be told apart; ask for digits.")
    y = np.random.default_rng(basis.count).standard_normal(basis.members.shape[1:])
    source = np.zeros(y.shape, basis.members.dtype)
    # Until what is left of the start has faded even where the eigenfunction is tiny.
    for iteration in range(_ITERATIONS):
        heights = abs(y[:, U]).max(axis=1)
        source[:, V] = panels.values[W] * y[:, U]
        y = basis.complement(solver.solve(source)[1])
        if iteration > 2 and (heights <= 1e3 * abs(y[:, U]).max(axis=1) + 1e-10 * TINY * heights.max()).all():
            break
    return y


def orthonormal_cluster(cut: Cutter, found: Eigenvalues, normalisation: Normalisation) -> list[Solution]:
    """Shoot where that tells the members apart, and orthogonalise. Otherwise, and on a ring, iterate."""
    mesh = cut.mesh
    values = found.values
    unit_norm = Normalisation(mesh.left, 1.0)
    panels = eigenfunctions(cut(values[-1], TIGHT), values[[0, -1]], unit_norm)[0]
    if len(values) * len(panels.half) > MAX_TERM_PANELS:
        raise ConvergenceError(
            f"A cluster of {len(values):,} eigenfunctions on {len(panels.half):,} panels is past the limit "
            f"of {MAX_TERM_PANELS:,} panels in all; ask for fewer at a time."
        )
    basis = _Basis(panels, len(values))
    close = closer_than(UNRESOLVED, found, mesh.level)
    # A shift just outside the errors amplifies every member alike.
    shifts = values - 4 * _rounding(found, mesh.level)
    for i, value in enumerate(values):
        if mesh.phase is not None or close[max(i - 1, 0) : i + 1].any():
            basis.add(_inverse_iteration(panels, shifts[i], basis))
        else:
            basis.add(basis.complement(shoot(panels, value, unit_norm).y))
    return [
        Solution(panels, value, _normalised(y, value, panels, normalisation))
        for value, y in zip(values, basis.members, strict=True)
    ]


def _normalised(y: Array, eigenvalue: float, panels: Panels, normalisation: Normalisation) -> Array:
    """A solution of norm 1, scaled as the problem says."""
    part = V if panels.mesh.left.u == 0 else U
    if panels.mesh.phase is not None:
        part = U if abs(y[0, U, 0]) > AT_A_ZERO * abs(y[0, U]).max() else V
    reached = y[0, part, 0]
    if normalisation.norm:
        turn = np.exp(-1j * np.angle(reached)) if reached.imag else np.copysign(1, reached.real)
        return np.asarray(y * (normalisation.norm * turn))
    wanted = normalisation.start.flux if part == V else normalisation.start.u
    if not abs(reached) > TINY * max(abs(y[:, part]).max(), abs(wanted) * abs(y).max()):
        raise overflow(eigenvalue)
    return np.asarray(y * (wanted / reached))
