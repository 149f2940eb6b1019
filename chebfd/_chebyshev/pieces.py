"""A function as a series on each of some pieces, in any grid's arithmetic: aligning, sums and integrals."""

from typing import NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import Array, Number
from .end_zeros import keep_zero_at_origin
from .gaps import Gap
from .grid import Grid
from .outside import BeyondPiecesError, Outside, constant_like
from .series import at_right, integral_from_left

_FEW_PIECES = 8  # Not worth merging.
_FAINT = 1e-4  # Of a sum that fades on both sides: its tails are right to a rounding of this, or better.
_FADED = 1e-27  # Of its size: where such a sum ends. An eigenfunction's square goes further.
_VISIBLE_STEP = 1e-22  # An eigenfunction itself ends in a larger one.
_CONVERGED = 1e-13  # The share of an integral that the last piece before an open end may hold.


class Pieces(NamedTuple):
    grid: Grid
    edges: Array
    series: Array  # (piece, degree)
    outside: Outside | None  # If the pieces fall short of the domain.
    interfaces: Array
    gaps: tuple[Gap, ...]

    def on(self, parts: Array) -> Array:
        """The series on a refinement of some of the pieces."""
        is_own = parts is self.edges or parts.tobytes() == self.edges.tobytes()
        return self.series if is_own else _on_parts(self.grid, self.edges, self.series, parts)

    def between(self, lo: Number, hi: Number) -> "Pieces":
        """The pieces from one finite position to another, with constants where those lie beyond them."""
        edges, series = self.edges, self.series
        if self.outside is not None:
            for x, limit, beyond in (
                (lo, self.outside.left, lo < edges[0]),
                (hi, self.outside.right, hi > edges[-1]),
            ):
                if beyond and limit is None:
                    raise BeyondPiecesError(x, edges[0], edges[-1])
            if lo < edges[0]:
                edges, series = (
                    np.append(lo, edges),
                    np.vstack([constant_like(self.outside.left, series), series]),
                )
            if hi > edges[-1]:
                edges, series = (
                    np.append(edges, hi),
                    np.vstack([series, constant_like(self.outside.right, series)]),
                )
        parts = np.concatenate([[lo], edges[(lo < edges) & (edges < hi)], [hi]])
        return self._replace(edges=parts, series=_on_parts(self.grid, edges, series, parts))

    def integrals(self) -> Array:
        """Over each piece."""
        return np.asarray(self.grid.widths(self.edges) * (self.series @ self.grid.means))

    def merged(self, floor: float = 0.0) -> "Pieces":
        """With as few pieces as keep it right to rounding."""
        if len(self.series) <= _FEW_PIECES:
            return self
        fixed = self.interfaces
        if self.gaps:
            fixed = np.union1d(fixed, [x for gap in self.gaps for x in (gap.point, gap.edge)])
        edges, series = self.grid.merged(self.edges, self.series, fixed, floor)
        if len(series) == len(self.series):
            return self
        # Pieces that rounding kept apart may join once their neighbours have grown.
        edges, series = self.grid.merged(edges, series, fixed, floor)
        return self._replace(edges=edges, series=series)


def _on_parts(grid: Grid, edges: Array, series: Array, parts: Array) -> Array:
    found = grid.restrict(edges, series, parts)
    keep_zero_at_origin(found, parts, edges, series)
    return found


def aligned(functions: list[Pieces], is_product: bool = False) -> tuple[list[Pieces], Array]:
    """Functions on one domain, with pieces that cover one range; and the edges of them all."""
    if len(functions) == 1:
        return functions, functions[0].edges
    first, second = functions
    if first.outside is not None or second.outside is not None:
        lo, hi = (_common_end(functions, side, is_product) for side in (0, 1))
        if not lo < hi:  # Each is zero where the other has pieces.
            lo, hi = first.edges[0], first.edges[-1]
        first, second = first.between(lo, hi), second.between(lo, hi)
    edges, others = first.edges, second.edges
    if len(others) > 2 and edges is not others and edges.tobytes() != others.tobytes():
        edges = others if len(edges) == 2 else np.array(sorted({*edges.tolist(), *others[1:-1].tolist()}))
    return [first, second], edges


def limit_of(function: Pieces, side: int) -> Number | None:
    """The constant beyond the pieces on the left (0) or the right (1)."""
    return None if function.outside is None else function.outside[2 + side]


def _common_end(functions: list[Pieces], side: int, is_product: bool) -> Number:
    """As far as any has pieces; but no further than one that has no limit, or a factor that is zero."""
    ends = [own.edges[-side] for own in functions]
    limits = [limit_of(own, side) for own in functions]
    stops = [
        end for end, limit in zip(ends, limits, strict=True) if limit is None or (is_product and limit == 0)
    ]
    innermost, outermost = (min, max) if side else (max, min)
    return innermost(stops) if stops else outermost(ends)


def combined(functions: list[Pieces], edges: Array, series: Array, outside: Outside | None) -> Pieces:
    """A result that has the interfaces of all the functions, and their widest gaps."""
    first, last = functions[0], functions[-1]
    interfaces = first.interfaces
    if len(last.interfaces) and last.interfaces is not interfaces:
        interfaces = np.union1d(interfaces, last.interfaces)
    gaps = first.gaps or last.gaps
    if first.gaps and last.gaps and first.gaps is not last.gaps:
        by_width = sorted(first.gaps + last.gaps, key=lambda gap: abs(gap.edge - gap.point))
        poles = {gap.point for gap in by_width if gap.unbounded}
        gaps = tuple(
            {(gap.point, gap.side): gap._replace(unbounded=gap.point in poles) for gap in by_width}.values()
        )
    return Pieces(first.grid, edges, series, outside, interfaces, gaps)


def mapped(outside: Outside | None, operation: Number) -> Outside | None:
    """With a function of each limit in its place."""
    if outside is None:
        return None
    left, right = (None if limit is None else operation(limit) for limit in outside[2:])
    return outside._replace(left=left, right=right)


def restricted(function: Pieces, lo: Number, hi: Number) -> Pieces:
    """On a part of its domain, whose ends may be those of the whole."""
    edges, outside = function.edges, function.outside
    start, end = lo, hi
    if outside is not None:
        width = edges[-1] - edges[0]
        if lo == outside.lo:
            start = edges[0] if edges[0] < hi else hi - width
        if hi == outside.hi:
            end = edges[-1] if edges[-1] > lo else lo + width
        outside = None if (start, end) == (lo, hi) else outside._replace(lo=float(lo), hi=float(hi))
    interfaces = function.interfaces[(float(lo) < function.interfaces) & (function.interfaces < float(hi))]
    gaps = [gap._replace(reach=min(max(gap.reach, lo), hi)) for gap in function.gaps]
    gaps = [gap for gap in gaps if lo <= min(gap.point, gap.edge) and max(gap.point, gap.edge) <= hi]
    return function.between(start, end)._replace(outside=outside, interfaces=interfaces, gaps=tuple(gaps))


def scaled(function: Pieces, factor: Number) -> Pieces:
    outside = mapped(function.outside, lambda limit: limit * factor)
    return Pieces(
        function.grid, function.edges, function.series * factor, outside, function.interfaces, function.gaps
    )


def shifted(function: Pieces, constant: Number) -> Pieces:
    series = function.series + 0 * constant
    series[:, 0] += constant
    return function._replace(series=series, outside=mapped(function.outside, lambda limit: limit + constant))


def added(first: Pieces, second: Pieces) -> Pieces:
    functions, edges = aligned([first, second])
    series = first.grid.add(functions[0].on(edges), functions[1].on(edges))
    outside = first.outside or second.outside
    if outside is not None:
        limits = [(limit_of(first, side), limit_of(second, side)) for side in (0, 1)]
        left, right = (None if one is None or other is None else one + other for one, other in limits)
        outside = outside._replace(left=left, right=right)
    total = combined(functions, edges, series, outside)
    fades = outside is not None and outside.left == outside.right == 0 and not total.gaps
    return _without_steps(total, first, second) if fades and series.dtype != object else total.merged()


def _without_steps(total: Pieces, first: Pieces, second: Pieces) -> Pieces:
    """A function that fades ends in a faint step to zero, and a loop of sums would collect those."""
    sizes = abs(total.series).sum(axis=1)
    (alive,) = (sizes >= _FADED * sizes.max()).nonzero()
    lo, hi = total.edges[alive[0]], total.edges[alive[-1] + 1]
    steps = [
        abs(own.series[-side]).sum()
        for own in (first, second)
        for side in (0, 1)
        if lo < own.edges[-side] < hi
    ]
    # Relative accuracy keeps the sign of a density in its tail, so it is given up only for a visible step.
    is_visible = max(steps, default=0) > _VISIBLE_STEP * sizes.max()
    return total.between(lo, hi).merged(_FAINT * float(sizes.max()) * is_visible)


def _require_convergent(function: Pieces, side: int) -> None:
    """An integral up to an end that the pieces do not reach must get nothing from beyond them."""
    assert function.outside is not None
    sizes = abs(function.grid.in_doubles(function.integrals()))
    limit = limit_of(function, side)
    if (limit is not None and limit != 0) or (
        sizes[-side] > _CONVERGED * sizes.sum() and not _ends_flat(function, side)
    ):
        raise ProblemError(
            f"The integral towards x={function.outside[side]:g} diverges, or converges too slowly to be had "
            f"from the pieces, which end at {float(function.edges[-side]):.6g}; integrate to a finite point."
        )


def _ends_flat(function: Pieces, side: int) -> bool:
    """Whether a function has come down to its limit by the end of its last piece."""
    last = function.grid.in_doubles(function.series[-side])
    reached = abs(at_right(last * (1 if side else (-1) ** np.arange(len(last)))))
    return limit_of(function, side) is not None and (
        not last.any() or reached <= _CONVERGED * abs(last).sum()
    )


def integral(function: Pieces, lo: Number | None, hi: Number | None) -> Number:
    """From lo to hi, which ascend. None stands for an end of the domain."""
    if lo is None and hi is None and function.outside is None:
        return function.integrals().sum()
    edges = function.edges
    for side, x in enumerate((lo, hi)):
        if x is None and function.outside is not None and function.outside[side] != edges[-side]:
            _require_convergent(function, side)
    lo = (edges[0] if hi is None else min(edges[0], hi)) if lo is None else lo
    hi = max(edges[-1], lo) if hi is None else hi
    return function.between(lo, hi).integrals().sum() if lo < hi else function.series[0, 0] * 0


def antiderivative(function: Pieces) -> Pieces:
    """The continuous one that is zero at the left end."""
    half = function.grid.widths(function.edges) / 2
    series = integral_from_left(function.series, half, half * 0)
    reached = np.cumsum(at_right(series))
    series[1:, 0] += reached[:-1]
    outside = function.outside
    if outside is not None:
        if outside.lo != function.edges[0]:
            _require_convergent(function, 0)
        try:
            _require_convergent(function, 1)
            total = reached[-1]
        except ProblemError:
            total = None
        outside = outside._replace(left=total * 0 if total is not None else 0.0, right=total)
    gaps = tuple(
        gap._replace(error=gap.error * abs(gap.edge - gap.point), unbounded=False) for gap in function.gaps
    )
    return function._replace(series=series, outside=outside, gaps=gaps)
