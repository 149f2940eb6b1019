"""Iterative refinement: residuals in FLINT's numbers, corrections in doubles, some 13 digits a round."""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import arb
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from .._errors import ConvergenceError
from .._types import Array, Number
from .arithmetic import doubles, largest, midpoints, numbers
from .medium import Layout

# For y (member, u or v, panel, node) and a matrix of eigenvalues: the half-widths times y' as the
# equation gives it, and by how much the inner products of the members fall short.
Equations = Callable[[Array, Array], tuple[Array, Array]]


class Jacobian:
    """The problem linearised about some eigenfunctions, in doubles, on a Layout's own nodes.

    r, g and w are scaled by the half-widths. With `by_norm`, inner products with the eigenfunctions fix
    the correction; otherwise the state at the left end does.
    """

    def __init__(self, layout: Layout, r: Array, g: Array, w: Array, u: Array, by_norm: bool) -> None:
        self.integral, self.factors, self.by_norm = (
            layout.grid.from_left_in_doubles,
            np.array([r, g]),
            by_norm,
        )
        self.matrices = doubles(layout.links[1:-1, :4]).reshape(-1, 2, 2)
        self.ends, self.mass = doubles(layout.medium.ends), 2 * doubles(layout.weights) * w * u
        count, members = len(g), len(u)
        starts = np.zeros((2 + members, 2, *g.shape), u.dtype)
        starts[0, 0] = starts[1, 1] = 1
        starts[2:, 1] = -(w * u) @ self.integral
        self.responses = self._continue(starts)

        # The unknowns are each panel's state at its left edge, and then the eigenvalues' corrections.
        size, panel = 2 * count + members, np.arange(count)
        entries: list[tuple[Any, Any, Any]] = []  # Rows, columns and values.
        for j, y in enumerate(self.responses):
            columns = 2 * panel + j if j < 2 else np.full(count, 2 * count + j - 2)
            before, after = self._across(y)
            for part in range(2):
                entries += [(2 * panel[:-1] + part, columns[:-1], -before[:, part])]
                entries += [(2 * panel[:-1] + part, columns[1:], after[:, part])]
            left, right, integrals = self._conditions(y)
            entries += [([2 * count - 2], columns[-1:], [right])]
            entries += [([2 * count - 1 + i], columns[:1], [value]) for i, value in enumerate(left)]
            entries += [
                (np.full(count, 2 * count + i), columns, values) for i, values in enumerate(integrals)
            ]
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        # Pivoting needs the rows in like units.
        impedance = 1 / r.mean(axis=1).sum() + np.sqrt(abs(g).sum() / r.sum())
        units = np.append(
            np.tile([1, impedance], count), [impedance / abs(w * u).mean(axis=2).sum()] * members
        )
        self.scales = np.zeros(size)
        np.maximum.at(self.scales, rows, abs(values) * units[columns])
        matrix = coo_array((values / self.scales[rows], (rows, columns)), (size, size)).tocsc()
        matrix.eliminate_zeros()
        try:
            self.lu = splu(matrix)
        except RuntimeError:
            raise ConvergenceError(_STALLS) from None

    def _continue(self, y: Array) -> Array:
        """Solve z = y + ∫ (r z_v, g z_u) on each panel, by successive corrections."""
        total, term = y.copy(), y
        for _ in range(48):
            term = (self.factors * term[..., ::-1, :, :]) @ self.integral
            total += term
        return total

    def _across(self, y: Array) -> tuple[Array, Array]:
        return np.einsum("kij,jk->ki", self.matrices, y[:, :-1, -1]), y[:, 1:, 0].T

    def _conditions(self, y: Array) -> tuple[list[Number], Number, list[Array]]:
        right = self.ends[1, 1] * y[0, -1, -1] - self.ends[1, 0] * y[1, -1, -1]
        if self.by_norm:
            return (
                [self.ends[0, 1] * y[0, 0, 0] - self.ends[0, 0] * y[1, 0, 0]],
                right,
                list((self.mass * y[0]).sum(axis=2)),
            )
        return list(y[:, 0, 0]), right, []

    def __call__(self, within: Array, misses: Array) -> tuple[Array, Array]:
        """The corrections to y and to the eigenvalues that remove these defects."""
        y = self._continue(within.astype(self.responses.dtype))
        before, after = self._across(y)
        left, right, integrals = self._conditions(y)
        made = np.concatenate(
            [(after - before).ravel(), [right], left, [values.sum() for values in integrals]]
        )
        x, count = self.lu.solve((misses - made) / self.scales), y.shape[1]
        y += self.responses[0] * x[: 2 * count : 2, None] + self.responses[1] * x[1 : 2 * count : 2, None]
        return y + np.tensordot(x[2 * count :], self.responses[2:], 1), x[2 * count :]


def _defects(
    layout: Layout, y: Array, slopes: Array, shortfall: Array, drive: int, by_norm: bool
) -> tuple[Array, Array]:
    within = layout.grid.from_left(slopes) - (y - y[:, :, :1])
    (a, b, c, d, *jumps), u, v = layout.links[1:-1].T, y[0, :-1, -1], y[1, :-1, -1]
    across = np.array([a * u + b * v, c * u + d * v]) + drive * np.array(jumps) - y[:, 1:, 0]
    start, end = layout.medium.ends
    right = end[0] * y[1, -1, -1] - end[1] * y[0, -1, -1]
    left = (
        [start[0] * y[1, 0, 0] - start[1] * y[0, 0, 0], *shortfall] if by_norm else drive * start - y[:, 0, 0]
    )
    return within, np.array([*across.T.ravel(), right, *left])


def refine(
    layout: Layout,
    jacobians: list[Jacobian],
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
    tolerance, before, stalls = layout.medium.resolver.tolerance, None, 0
    while stalls < 3:
        slopes, shortfall = equations(y, eigenvalues)
        change = arb(0)
        for j, jacobian in enumerate(jacobians):
            within, misses = _defects(layout, y[j], slopes[j], shortfall[:, j], drive, jacobian.by_norm)
            # Defects soon fall below the range of doubles.
            scale = max(largest(within[:, :, 1::5]), largest(misses), (floor * tolerance**2).mid())
            step, shift = jacobian(doubles(within / scale), doubles(misses / scale))
            if not np.isfinite(step).all():
                raise ConvergenceError(_STALLS)
            y[j] = midpoints(y[j] + numbers(step) * scale)
            eigenvalues[:, j] = midpoints(eigenvalues[:, j] + numbers(shift) * scale)
            change = max(
                change,
                (
                    scale
                    * float(abs(step[0]).max() + abs(jacobian.responses[2:, 0]).max() * abs(shift).max())
                ).mid(),
            )
        stalled = before is not None and change > before / 10
        if change <= tolerance * (floor if stalled else min(floor, largest(y[:, 0, :, ::5]))):
            return
        before, stalls = change, stalls + stalled
    raise ConvergenceError(_STALLS)


_STALLS = (
    "Refining it to more digits stalls, since it is nearly multiple, near a fold, or a soliton that can "
    "shift freely; omit digits."
)
