"""Defect correction: residuals in FLINT's numbers, corrections in doubles, some 13 digits a round."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import arb

from .._base.errors import ConvergenceError
from .._base.types import Array, Number
from .._chebyshev.multiprecision import doubles, largest, midpoints, numbers
from .._inputs.ends import End
from .._kernels import kernels_for
from .._linear.solution import U, V
from .medium import Layout

_PICARD_ROUNDS = 48  # Enough for the phase that `lay_out` leaves in a panel.
_MOST_STALLS = 3
_STALLS = (
    "Refining it to more digits stalls, since it is nearly multiple, near a fold, or a soliton that can "
    "shift freely; omit digits."
)

# For y (member, panel, U or V, point) and a matrix of eigenvalues: the half-widths times y' as the
# equation gives it, and by how much the inner products of the members fall short.
Equations = Callable[[Array, Array], tuple[Array, Array]]


class Defects(NamedTuple):
    """What a solution leaves of the equation on each panel, of the links, and of the Join's conditions."""

    within: Array
    across: Array
    conditions: Array


class Corrector:
    """The bordered solver about some eigenfunctions u, in doubles, on a Layout's own points.

    r, g and w are scaled by the half-widths. With `by_norm`, inner products with the eigenfunctions fix
    the correction; otherwise the state at the left end does.
    """

    def __init__(self, layout: Layout, r: Array, g: Array, w: Array, u: Array, by_norm: bool) -> None:
        self.by_norm = by_norm
        self.starts_with_flux = layout.medium.left.u == 0
        self.integral = layout.grid.from_left_in_doubles
        self.constraints = 2 * doubles(layout.weights) * w * u
        # With a weight such as exp(-x²) the flux falls by hundreds of orders, and its unit has to follow.
        self.units = np.ones((len(g), 2))
        mesh = layout.medium.problem._model.mesh
        if any(mesh.tails):
            self.units[:, V] = mesh.resistance / np.maximum(r.mean(axis=1), mesh.resistance)
        unit = self.units[:, V, None]
        r, g, w = r * unit, g / unit, w / unit
        self.factors = np.stack([r, g], axis=1)
        starts = np.zeros((2 + len(u), *self.factors.shape), np.result_type(u, g))
        starts[0, :, U] = starts[1, :, V] = 1
        starts[2:, :, V] = -(w * u) @ self.integral
        self.responses = self._continue(starts)

        ends = layout.medium.left, layout.medium.right
        # Each end's condition is a Wronskian, which has the unit of the flux unless u = 0 there.
        self.end_units = np.array(
            [self.units[at, V] if end.u != 0 else 1 for at, end in zip((0, -1), ends, strict=True)]
        )
        left, right = (
            End(float(end.u), float(end.flux) / own) for end, own in zip(ends, self.end_units, strict=True)
        )
        self.join = kernels_for(starts).Join(len(g), len(u), left, right, layout.medium.closure, by_norm)
        impedance = 1 / r.mean(axis=1).sum() + np.sqrt(abs(g).sum() / r.sum())
        sizes = 1.0, impedance, impedance / abs(w * u).mean(axis=2).sum()
        matrices = doubles(layout.links.matrices).astype(starts.dtype)
        matrices[1:-1] *= self.units[:-1, None, :] / self.units[1:, :, None]
        if not self.join.factorise(matrices, *self._as_joined(self.responses), sizes):
            raise ConvergenceError(_STALLS)

    def _continue(self, y: Array) -> Array:
        """Solve z = y + ∫ (r z_v, g z_u) on each panel, by successive corrections."""
        total, term = y.copy(), y
        for _ in range(_PICARD_ROUNDS):
            slopes = self.factors * term[..., ::-1, :]
            term = (slopes.reshape(-1, y.shape[-1]) @ self.integral).reshape(y.shape)
            total += term
        return total

    def _as_joined(self, y: Array) -> tuple[Array, Array]:
        """The states at each panel's two edges, and the constraints' integrals over it."""
        ends = np.stack([y[..., 0], y[..., -1]], axis=-2)
        return np.ascontiguousarray(ends), np.einsum("mki,...ki->...km", self.constraints, y[..., U, :])

    def __call__(self, defects: Defects) -> tuple[Array, Array]:
        """The corrections to y and to the eigenvalues that remove these defects."""
        within, across, conditions = (np.ascontiguousarray(part, self.responses.dtype) for part in defects)
        y = self._continue(within / self.units[:, :, None])
        conditions[:2] /= self.end_units
        if not self.by_norm and self.starts_with_flux:
            conditions[2] /= self.units[0, V]
        states, shifts = self.join.solve(*self._as_joined(y), across / self.units, conditions)
        y += np.einsum("ks,skpi->kpi", states, self.responses[:2])
        return (y + np.tensordot(shifts, self.responses[2:], 1)) * self.units[:, :, None], shifts


def _defects(layout: Layout, y: Array, slopes: Array, shortfall: Array, drive: int, by_norm: bool) -> Defects:
    within = layout.grid.from_left(slopes) - (y - y[..., :1])
    links = layout.links.take(slice(1, -1))
    across = np.full((len(y), 2), arb(0))
    across[1:] = links.carry(y[:-1, :, -1]) + drive * links.offsets - y[1:, :, 0]
    left, right = layout.medium.left, layout.medium.right
    first, last = y[0, :, 0], y[-1, :, -1]
    part = V if left.u == 0 else U
    constraints = shortfall if by_norm else [drive * (left.u, left.flux)[part] - first[part]]
    ends = left.flux * first[U] - left.u * first[V], right.flux * last[U] - right.u * last[V]
    if layout.medium.closure is not None:
        ends = tuple(layout.medium.closure * first - last)
    return Defects(within, across, np.array([*ends, *constraints]))


def correct_defects(
    layout: Layout,
    correctors: list[Corrector],
    equations: Equations,
    y: Array,
    eigenvalues: Array,
    drive: int,
    floor: Number,
) -> None:
    """Correct `y` and `eigenvalues` in place until a round no longer changes the Resolver's digits.

    Jumps and the left end's state count `drive` times. Changes in u that matter only beside `floor`
    may be rounding noise.
    """
    tolerance = layout.medium.resolver.tolerance
    last_change, stalls = None, 0
    while stalls < _MOST_STALLS:
        slopes, shortfall = equations(y, eigenvalues)
        change = arb(0)
        for j, corrector in enumerate(correctors):
            defects = _defects(layout, y[j], slopes[j], shortfall[:, j], drive, corrector.by_norm)
            # Defects soon fall below the range of doubles.
            sizes = map(largest, (defects.within[..., 1::5], defects.across, defects.conditions))
            scale = max(*sizes, (floor * tolerance**2).mid())
            step, shifts = corrector(Defects(*(doubles(part / scale) for part in defects)))
            if not np.isfinite(step).all():
                raise ConvergenceError(_STALLS)
            y[j] = midpoints(y[j] + numbers(step) * scale)
            eigenvalues[:, j] = midpoints(eigenvalues[:, j] + numbers(shifts) * scale)
            moved = abs(step[:, U]).max() + abs(corrector.responses[2:, :, U]).max() * abs(shifts).max()
            change = max(change, (scale * float(moved)).mid())
        stalled = last_change is not None and change > last_change / 10
        height = largest(y[:, :, U, ::5])
        if change <= tolerance * (max(floor, height) if stalled else height):
            return
        last_change = change
        stalls += stalled
    raise ConvergenceError(_STALLS)
