"""Functions on common panels, resolved to many digits, with exact edges.

What doubles found out about each function (its joints and singularities) says where to cut and grade.
"""

import bisect
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from .._base.errors import ConvergenceError
from .._base.limits import MAX_PRECISE_VALUES
from .._base.types import Array, Number
from .._chebyshev.gaps import epsilon_table
from .._chebyshev.multiprecision import doubles, fraction, largest, midpoints, number, precision
from .._chebyshev.piecewise import evaluate
from .._chebyshev.precise_grid import PreciseGrid, clenshaw
from .._inputs.coefficients import Layer, is_constant
from .._mesh.resolve import Resolved
from .sampling import constant, sample

_EXTRAPOLATED = 28  # The innermost graded panels, from which the gap's integral is found.
_WIDE = 1e-4  # Of its position: on such a panel, rounding x changes a function by less than
_AGREEMENT = 1e-9


class Function(NamedTuple):
    """A function as stated and as resolved in doubles, and the integral beside which its errors count."""

    name: str
    layers: list[Layer]
    resolved: Resolved
    natural: float


class Panel(NamedTuple):
    """A series for each function. A `gap` holds only means: it reaches a singularity, or is a point mass."""

    lo: Fraction
    hi: Fraction
    series: Array
    gap: bool = False


def exact_positions(
    stated: Sequence[Number], functions: Sequence[Function], bits: int
) -> dict[float, Fraction]:
    """The exact value behind each double: from `stated` first, then from the functions' layers."""
    exact: dict[float, Fraction] = {}
    with precision(4 * bits):  # Grading towards mpmath.pi goes far below the working precision.
        pairs = [(float(x), x) for x in stated if math.isfinite(x)]
        for function in functions:
            starts = (layer.lo for layer in function.layers[1:])
            pairs += zip(function.resolved.layer_edges[1:].tolist(), starts, strict=False)
        for double, x in pairs:
            if double not in exact:
                exact[double] = fraction(x)
    return exact


class Resolver:
    """Resolves functions to `digits`. A gap errs by its integral of the first, 1/p, times another's."""

    def __init__(
        self, functions: Sequence[Function], exact: dict[float, Fraction], grid: PreciseGrid, digits: int
    ) -> None:
        self.functions, self.exact, self.grid = functions, exact, grid
        self.tolerance = (arb(10) ** -digits).mid()
        self.starts = [[self.position(x) for x in f.resolved.layer_edges[:-1].tolist()] for f in functions]
        self.gap_error = arb(0)
        self.budget = self.allowance = MAX_PRECISE_VALUES // grid.n

    def position(self, x: float) -> Fraction:
        return self.exact[x] if x in self.exact else Fraction(x)

    def panels(self, cuts: Array, reach: Sequence[Fraction], stiffness: float = 1.0) -> list[Panel]:
        """Panels from the least of `reach` to the greatest, with an edge at each of those and of `cuts`.

        `stiffness` is the largest |λ| in the problem's unit.
        """
        first, last = min(reach), max(reach)
        joints = np.concatenate(
            [cuts, [float(first), float(last)], *(f.resolved.joints for f in self.functions)]
        )
        joints = np.unique(joints.clip(float(first), float(last)))
        edges = {self.position(x) for f in self.functions for x in f.resolved.edges.tolist()}
        zones = {}
        for point, side in {graded for f in self.functions for graded in f.resolved.graded}:
            if not (
                first <= self.position(point) < last if side > 0 else first < self.position(point) <= last
            ):
                continue
            room = min(
                abs(joints[np.searchsorted(joints, point) + int(side)] - point) / 4, float(last - first) / 64
            )
            start, span = self.position(point), Fraction(side * 2.0 ** math.floor(math.log2(room)))
            edges = {x for x in edges if not 0 < (x - start) / span < 1} | {start + span}
            zones[min(start, start + span)] = start, span
        edges |= {*reach, *map(self.position, joints[1:-1].tolist())}
        found = []
        for lo, hi in itertools.pairwise(sorted(x for x in edges if first <= x <= last)):
            found += self._graded(*zones[lo], stiffness) if lo in zones else self.bisect(lo, hi)
        found.sort(key=lambda panel: panel.lo)
        self._require_unchanged(found)
        return found

    def _require_unchanged(self, panels: list[Panel]) -> None:
        """A callable must give what it gave in doubles, or the digits would be those of another problem."""
        wide = [p for p in panels if not p.gap and p.hi - p.lo > _WIDE * max(abs(p.lo), abs(p.hi))]
        x = np.array([float(p.lo + (p.hi - p.lo) * Fraction(5, 8)) for p in wide])
        for i, (name, _, resolved, natural) in enumerate(self.functions if wide else ()):
            now = doubles(clenshaw(np.array([p.series[i] for p in wide]).T, np.full(len(x), arb(0.25))))
            before = evaluate(resolved.edges, resolved.series[None], x)[0]
            piece = resolved.edges[1:-1].searchsorted(x, "right")
            width = np.diff(resolved.edges)[piece]
            size = abs(resolved.series[piece]).sum(axis=1) + natural / width
            changed = abs(now - before) > _AGREEMENT * size + 100 * resolved.errors[piece]
            changed &= (resolved.edges[0] < x) & (x < resolved.edges[-1])
            for point, _ in resolved.graded:  # In doubles a gap holds only the mean.
                changed &= abs(x - point) > 300 * width * ~resolved.series[piece, 1:2].any(axis=1)
            if changed.any():
                raise ConvergenceError(
                    f"{name} gives other values near x={x[changed][0]:.6g} than it gave in doubles when the "
                    "Problem was made; make them agree, and bind any variable that has changed since."
                )

    def _fit(self, lo: Fraction, hi: Fraction) -> Panel:
        grid, series = self.grid, np.full((len(self.functions), self.grid.n), arb(0))
        for i, (name, layers, *_) in enumerate(self.functions):
            piece: Any = layers[max(bisect.bisect_right(self.starts[i], lo) - 1, 0)].piece
            if is_constant(piece):
                series[i, 0] = constant(name, piece)
                continue
            # Enough bits that the offset from a nearby singularity keeps all of its own.
            with precision(grid.bits + int(max(abs(lo), abs(hi)) / (hi - lo)).bit_length()):
                values = sample(
                    name, piece, midpoints(number((lo + hi) / 2) + grid.inner_points * number((hi - lo) / 2))
                )
            series[i] = grid.fit(values)
        return Panel(lo, hi, series)

    def bisect(self, lo: Fraction, hi: Fraction) -> list[Panel]:
        """Panels from `lo` to `hi` on which every function is resolved."""
        done: list[Panel] = []
        pending = [(lo, hi)]
        while pending:
            panel = self._fit(*pending.pop())
            width, self.budget = number(panel.hi - panel.lo), self.budget - 1
            if self.budget < 0 or len(done) + len(pending) > 20 * self.grid.bits:
                raise ConvergenceError(
                    f"Near x={float(panel.lo):.15g} too many panels are needed for these digits. If a "
                    "singularity lies there, give its exact position in singularities; otherwise ask for "
                    "fewer digits or a lower index."
                )
            if all(
                largest(series[-3:])
                <= self.tolerance * (largest(series[:8]) + function.natural / (1000 * width))
                for series, function in zip(panel.series, self.functions, strict=True)
            ):
                done.append(panel)
            else:
                middle = (panel.lo + panel.hi) / 2
                pending += [(middle, panel.hi), (panel.lo, middle)]
        return done

    def _graded(self, point: Fraction, span: Fraction, stiffness: float) -> list[Panel]:
        """Panels that halve towards `point`, until constants with the right integrals can finish."""
        found: list[Panel] = []
        masses: list[Array] = []
        natural = np.array([function.natural for function in self.functions], object)
        while True:
            level = self.bisect(*sorted((point + span, point + span / 2)))
            found, span = found + level, span / 2
            masses.append(midpoints(sum((p.series @ self.grid.means) * number(p.hi - p.lo) for p in level)))
            shares = abs(masses[-1]) / natural
            if (
                len(masses) >= _EXTRAPOLATED
                and 1e3 * stiffness * shares[0] * shares[1:].sum() < self.tolerance
            ):
                break
        series = np.full((len(self.functions), self.grid.n), arb(0))
        for i, terms in enumerate(np.array(masses[-_EXTRAPOLATED:]).T):
            with precision(3 * self.grid.bits):
                mass, error = _remainder(terms)
            series[i, 0], self.gap_error = (
                (mass / number(abs(span))).mid(),
                self.gap_error + error / natural[i],
            )
        return [*found, Panel(min(point, point + span), max(point, point + span), series, True)]


def _remainder(terms: Array) -> tuple[Number, Number]:
    """The sum of the terms that would follow these, by Wynn's epsilon algorithm, and its error."""
    sums = -np.append(np.cumsum(terms[::-1])[::-1], arb(0))
    best = terms[-1], abs(terms[-1] - terms[-2] / 2).mid() * 100
    for column in epsilon_table(sums, len(terms) - 2):
        error = 10 * (abs(column[-1] - column[-2]) + abs(column[-2] - column[-3]))
        if error.is_finite() and error.upper() < best[1]:
            best = column[-1].mid(), error.upper()
    return best
