"""Orthonormal eigenfunctions for eigenvalues so close that rounding mixes them."""

import numpy as np

from .._chebyshev import FROM_CENTRE
from .._errors import MAX_TERM_PANELS, ConvergenceError
from .._fundamental import Solution, fundamental
from .._mesh.mesh import W
from .._mesh.panels import TIGHT, Cutter, Panels
from .._problem.problem import Normalisation
from .._types import Array
from .prufer import Counter, Eigenvalues
from .shooting import eigenfunctions, shoot

# In units of the eigenvalues' errors: gaps below which orthogonality suffers, and shooting fails.
MIXED, UNRESOLVED = 5e9, 300.0
_ITERATIONS = 40


def _rounding(values: Array, errors: Array, level: float) -> Array:
    """The errors without what inexact coefficients add, which moves eigenfunctions but does not mix them."""
    return np.asarray(np.minimum(errors, 1e-12 * (abs(values) + level)))


def closer_than(factor: float, values: Array, errors: Array, level: float) -> Array:
    """Whether each eigenvalue is within so many roundings of the next. `level` is the Mesh's."""
    errors = _rounding(values, errors, level)
    return np.asarray(abs(values[1:] - values[:-1]) < factor * (errors[1:] + errors[:-1]))


def cluster_around(
    counter: Counter, level: float, index: int, factor: float, limit: float
) -> tuple[Array, Eigenvalues, Array] | None:
    """Some consecutive indices, their eigenvalues, and which of them chain to `index` by gaps of at most so
    many errors. None if those run on for more than `limit`."""
    reach = 1
    while reach <= limit:
        around = np.arange(max(index - reach, 0), index + reach + 1)
        found = counter(around)
        labels = np.cumsum([0, *~closer_than(factor, *found, level)])
        own = labels == labels[index - around[0]]
        if not own[-1] and (not own[0] or around[0] == 0):
            return around, found, own
        reach *= 4
    return None


class _Resolvent:
    """Solves the problem at a fixed λ with a source w u, by joining the panels in a banded system."""

    def __init__(self, panels: Panels, shift: float) -> None:
        from scipy.linalg import lapack

        self.panels, self.phi = panels, fundamental(panels, shift)
        size = 2 * len(panels.half)
        self.matrices = panels.links[1:-1, :4].reshape(-1, 2, 2)
        self.left, self.right = panels.mesh.ends[:, ::-1] * [1, -1]
        # Rows alternate between u and the flux, so pivoting needs both in the same units.
        compliance = panels.mesh.resistance / (1 + abs(shift / panels.mesh.unit) ** 0.5)
        self.scales = np.tile([compliance, 1.0], size // 2)
        self.scales[[0, -1]] = [1 / (abs(z[0]) + abs(z[1]) / compliance) for z in (self.left, self.right)]
        band = np.zeros((7, size))
        for j in range(2):
            before, after = self._across(self.phi[:, j].transpose(1, 0, 2))
            for part in range(2):
                scales = self.scales[1 + part : -1 : 2]
                band[5 + part - j, j:-2:2] = -before[part] * scales
                band[3 + part - j, 2 + j :: 2] = after[part] * scales
            band[4 - j, j] = self.left @ self.phi[0, j, :, 0] * self.scales[0]
            band[5 - j, size - 2 + j] = self.right @ self.phi[-1, j, :, -1] * self.scales[-1]
        self.factors, self.pivots, _ = lapack.dgbtrf(band, 2, 2)

    def _across(self, y: Array) -> tuple[Array, Array]:
        """The state just right of each inner edge, as the panels before and after it have it."""
        return np.einsum("kij,jk->ik", self.matrices, y[:, :-1, -1]), y[:, 1:, 0]

    def __call__(self, u: Array) -> Array:
        from scipy.linalg import lapack

        first, second = self.phi.transpose(1, 2, 0, 3)
        source = self.panels.half[:, None] * self.panels.values[W] * u
        y = first * ((second[0] * source) @ FROM_CENTRE) - second * ((first[0] * source) @ FROM_CENTRE)
        before, after = self._across(y)
        misses = np.concatenate(
            [[-self.left @ y[:, 0, 0]], (before - after).T.ravel(), [-self.right @ y[:, -1, -1]]]
        )
        centres = lapack.dgbtrs(self.factors, 2, 2, (misses * self.scales)[:, None], self.pivots)[0]
        return np.asarray(y + first * centres[::2] + second * centres[1::2])


def orthonormal_cluster(
    cut: Cutter, values: Array, errors: Array, normalisation: Normalisation
) -> list[Solution]:
    """Shoot where that tells the members apart, use inverse iteration where not, and orthogonalise."""
    unit = Normalisation(cut.coarse.mesh.ends[0], 1.0)
    panels = eigenfunctions(cut(values[-1], TIGHT), values[[0, -1]], unit)[0]
    if len(values) * len(panels.half) > MAX_TERM_PANELS:
        raise ConvergenceError(
            f"A cluster of {len(values):,} eigenfunctions on {len(panels.half):,} panels is past the limit "
            f"of {MAX_TERM_PANELS:,} panels in all; ask for fewer at a time."
        )
    measure = (panels.measure() * panels.values[W]).ravel()
    basis = np.empty((2, len(values), len(measure)))
    close, errors = (
        closer_than(UNRESOLVED, values, errors, panels.mesh.level),
        _rounding(values, errors, panels.mesh.level),
    )
    random = np.random.default_rng(0)

    def orthonormalise(y: Array, count: int) -> Array:
        flat = y.reshape(2, -1) / abs(y[0]).max()
        for _ in range(2):
            flat = flat - (basis[0, :count] @ (measure * flat[0])) @ basis[:, :count]
        return np.asarray(flat / np.sqrt(measure @ flat[0] ** 2)).reshape(y.shape)

    solutions = []
    for i, value in enumerate(values):
        if close[max(i - 1, 0) : i + 1].any():
            # A shift just outside the errors amplifies every member alike.
            resolvent = _Resolvent(panels, value - 4 * errors[i])
            y = random.standard_normal((2, *panels.values[W].shape))
            # Until what is left of the start has faded even where the eigenfunction is tiny.
            for iteration in range(_ITERATIONS):
                before, y = abs(y[0]).max(axis=1), orthonormalise(resolvent(y[0]), i)
                if iteration > 2 and (before <= 1e3 * abs(y[0]).max(axis=1) + 1e-290 * before.max()).all():
                    break
        else:
            y = orthonormalise(shoot(panels, value, unit).y, i)
        basis[:, i] = y.reshape(2, -1)
        part = int(normalisation.start[0] == 0)
        reached = y[part, 0, 0]
        with np.errstate(all="ignore"):
            scale = np.copysign(normalisation.norm, reached) or normalisation.start[part] / reached
            solutions.append(Solution(panels, value, y * scale))
    return solutions
