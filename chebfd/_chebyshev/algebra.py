"""Products and elementwise functions of piecewise series, resolved to rounding."""

from collections.abc import Callable
from typing import NoReturn

import numpy as np

from .._base.errors import ConvergenceError, ProblemError
from .._base.limits import MAX_PANELS
from .._base.refinement import KINKED_ROUNDS, Attempt, refine_until_resolved
from .._base.types import EPS, TINY, Array, Number
from .end_zeros import graded_at_origin
from .grid import TAIL_ROUNDINGS, Grid
from .outside import Outside
from .pieces import Pieces, aligned, combined, limit_of
from .regrading import regraded
from .roots import extrema

Operand = Pieces | Number

_LOGARITHMS = (np.log, np.log2, np.log10)
_POWERS = (np.power, np.float_power)
_NEVER_SATURATED = (np.multiply, np.divide, np.square, np.sign, np.maximum, np.minimum, np.heaviside)
_ZERO = 16 * EPS  # Of a piece's size: a value that cannot be told from zero.
_NARROWEST = 2.0**-52  # Of an operand's piece, or of the position.
_BLOWN_UP = 1e8  # Times a result's typical size, where it is mostly rounding: a pole.


def elementwise(ufunc: np.ufunc, operands: list[Operand], cuts: Array | None = None) -> Pieces:
    """A NumPy function of one or two operands. It may have kinks at the `cuts`."""
    if ufunc is np.cbrt or _restrictions(ufunc, operands) == (0, True, False):  # A root.
        operands = [graded_at_origin(operands[0]), *operands[1:]]
    given = [operand for operand in operands if isinstance(operand, Pieces)]
    functions, edges = aligned(given, ufunc is np.multiply)
    if cuts is not None and len(cuts):
        edges = np.union1d(edges, cuts[(edges[0] < cuts) & (cuts < edges[-1])])
    remaining = iter(functions)
    operation = _Operation(ufunc, [next(remaining) if isinstance(own, Pieces) else own for own in operands])
    with np.errstate(all="ignore"):
        edges, series = _resolved(operation, edges)
        if len(peaks := _hidden_peaks(operation, edges, series)):
            edges, series = _resolved(operation, np.union1d(edges, peaks))
        result = combined(functions, edges, series, _outside(operation, operands))
    # A gap's constants have the right integral and centroid, which only a smooth factor keeps right.
    graded = sum(bool(own.gaps) for own in functions)
    is_linear = graded == 1 and (ufunc is np.multiply or (ufunc is np.divide and _gaps_of(operands[0])))
    return (regraded(result, functions) if graded and not is_linear else result).merged()


def _gaps_of(operand: Operand) -> bool:
    return isinstance(operand, Pieces) and bool(operand.gaps)


class _Operation:
    """A function of operands that cover the same range."""

    def __init__(self, ufunc: np.ufunc, operands: list[Operand]) -> None:
        self.ufunc = ufunc
        self.operands = operands
        self.functions = [own for own in operands if isinstance(own, Pieces)]
        self.grid: Grid = self.functions[0].grid
        self.function: Callable[..., Array] = self.grid.elementwise(ufunc)
        self.guarded, self.may_be_zero, self.may_be_negative = _restrictions(ufunc, operands)

    def arguments(self, parts: Array) -> list[Number]:
        found = [
            self.grid.to_values(own.on(parts)) if isinstance(own, Pieces) else own for own in self.operands
        ]
        if self.guarded is not None:
            found[self.guarded] = self._admitted(found[self.guarded], parts)
        return found

    def values(self, parts: Array) -> Array:
        return self.function(*self.arguments(parts))

    def sizes(self, function: Pieces, parts: Array) -> Array:
        """Of the function's piece that holds each part. Its rounding goes by that."""
        owner = function.edges[1:-1].searchsorted(parts[:-1], "right")
        return np.asarray(abs(function.series).sum(axis=1)[owner, None])

    def _admitted(self, values: Array, parts: Array) -> Array:
        """The values of the operand that must not vanish, or not be negative."""
        assert self.guarded is not None
        plain = self.grid.in_doubles(values)
        noise = _ZERO * self.grid.in_doubles(self.sizes(self.operands[self.guarded], parts))
        is_real = plain.dtype.kind == "f"
        if is_real and not self.may_be_negative and (negative := plain < -4 * noise).any():
            self.refuse("is negative", parts, negative, "take abs first, or add 0j")
        if self.may_be_zero:
            return np.where(plain < 0, values * 0, values) if is_real else values
        zero = abs(plain) <= noise
        if is_real:
            zero[:, 1:] |= (plain[:, 1:] < 0) != (plain[:, :-1] < 0)
        if zero.any():
            self.refuse(
                "has a zero", parts, zero, "give the whole formula to approximate, or restrict the domain"
            )
        return values

    def refuse(self, cause: str, parts: Array, where: Array, remedy: str) -> NoReturn:
        piece, point = np.argwhere(where)[0]
        lo, hi = float(parts[piece]), float(parts[piece + 1])
        x = lo + (hi - lo) * (1 + float(self.grid.points[point])) / 2
        subject = {np.divide: "The divisor", np.reciprocal: "The divisor"}.get(self.ufunc)
        raise ProblemError(
            f"{subject or f'The argument of {self.ufunc.__name__}'} {cause} near x={x:.6g}; {remedy}."
        )


def _restrictions(ufunc: np.ufunc, operands: list[Operand]) -> tuple[int | None, bool, bool]:
    """Which operand is restricted, if any; and whether it may be zero, and negative."""
    if ufunc in (np.divide, np.reciprocal) and isinstance(operands[-1], Pieces):
        return len(operands) - 1, False, True
    if ufunc in _LOGARITHMS or ufunc is np.sqrt:
        return 0, ufunc is np.sqrt, False
    if ufunc in _POWERS and isinstance(operands[0], Pieces):
        if isinstance(operands[1], Pieces):
            return 0, True, False
        exponent = complex(operands[1])
        is_whole = exponent.real.is_integer() and not exponent.imag
        if exponent.real < 0 or not is_whole:
            return 0, exponent.real > 0, is_whole
    return None, True, True


def _resolved(operation: _Operation, edges: Array) -> tuple[Array, Array]:
    series = operation.grid.resolved_series(operation.values(edges))
    return _bisected(operation, edges) if series is None else (edges, series)


def _hidden_peaks(operation: _Operation, edges: Array, series: Array) -> Array:
    """The argument's turning points on pieces where the function has saturated, as exp does."""
    if operation.ufunc in _NEVER_SATURATED or series.dtype == object:
        return np.empty(0)
    flat = np.flatnonzero(~series[:, 1:].any(axis=1))
    if not len(flat):
        return np.empty(0)
    arguments = (operation.grid.to_values(own.on(edges)[flat].real) for own in operation.functions)
    return np.concatenate([extrema(edges[flat], edges[flat + 1], values) for values in arguments])


def _bisected(operation: _Operation, edges: Array) -> tuple[Array, Array]:
    """Halve pieces until each one's series decays to the noise that the operands' rounding makes."""
    grid = operation.grid
    first_edges = edges.astype(float)
    typical = np.median(abs(grid.in_doubles(operation.values(edges))), axis=1).max()

    def attempt(parts: Array) -> Attempt[tuple[Array, Array]]:
        arguments = operation.arguments(parts)
        values = operation.function(*arguments)
        if not (finite := np.isfinite(grid.in_doubles(values))).all():
            remedy = "keep it in the range of the function, or give the whole formula to approximate"
            operation.refuse("gives no finite value", parts, ~finite, remedy)
        level = values[:, grid.n // 2]
        series = grid.to_coefficients(values - level[:, None])
        series[:, 0] += level
        sizes = abs(series).sum(axis=1)
        noise = _noise(operation, arguments, values, parts) + sizes * grid.eps / 2
        x = parts.astype(float)
        scales = np.maximum(
            np.diff(first_edges)[first_edges[1:-1].searchsorted(x[:-1], "right")], 16 * abs(x[1:])
        )
        narrow = np.diff(x) <= _NARROWEST * scales
        rough = abs(series[:, -3:]).sum(axis=1) > noise * (2 * TAIL_ROUNDINGS) + TINY * EPS
        lost = (narrow & rough) | (noise > sizes / _BLOWN_UP**0.5)
        if (poles := lost & (abs(grid.in_doubles(sizes)) > _BLOWN_UP * typical)).any() and typical:
            operation.refuse("meets a pole", parts, poles[:, None], "restrict the domain")
        significant = np.logical_or.accumulate((abs(series) > noise[:, None] / 2)[:, ::-1], axis=1)[:, ::-1]
        significant[:, 0] = True
        return Attempt((parts, np.where(significant, series, series * 0)), parts, 1 + (rough & ~narrow))

    def split(parts: Array, found: Attempt[tuple[Array, Array]]) -> Array:
        (rough,) = (found.parts > 1).nonzero()
        if len(parts) + len(rough) > MAX_PANELS // 8:
            raise ConvergenceError(
                f"The result of {operation.ufunc.__name__} cannot be resolved near "
                f"x={float(parts[rough[0]]):.6g} within the limit of {MAX_PANELS // 8:,} pieces; restrict "
                "the domain."
            )
        return np.insert(parts, rough + 1, (parts[rough] + parts[rough + 1]) / 2)

    return refine_until_resolved(
        edges, attempt, split, f"The result of {operation.ufunc.__name__}", KINKED_ROUNDS
    )


def _noise(operation: _Operation, arguments: list[Number], values: Array, parts: Array) -> Array:
    """How much a rounding of each operand changes the values on each part."""
    noise = abs(values[:, 0]) * 0
    for i, operand in enumerate(operation.operands):
        if isinstance(operand, Pieces):
            nudged = list(arguments)
            nudged[i] = arguments[i] + operation.sizes(operand, parts) * operation.grid.eps
            changes = abs(operation.function(*nudged) - values)
            # The middle one, since a single point may lie on a step or a root of the function.
            changes = np.sort(np.where(changes == changes, changes, 0), axis=1)
            noise = noise + changes[:, -3]
    return np.asarray(noise)


def _outside(operation: _Operation, operands: list[Operand]) -> Outside | None:
    outside = next((own.outside for own in operands if isinstance(own, Pieces) and own.outside), None)
    if outside is None:
        return None
    edges = operation.functions[0].edges
    limits: list[Number] = []
    for side in (0, 1):
        arguments = [limit_of(own, side) if isinstance(own, Pieces) else own for own in operands]
        reached = [own.edges[-side] == edges[-side] for own in operands if isinstance(own, Pieces)]
        if operation.ufunc is np.multiply and any(
            x is not None and x == 0 and at for x, at in zip(arguments, reached, strict=False)
        ):
            limits.append(0.0)
        elif any(argument is None for argument in arguments) or outside[side] == edges[-side]:
            limits.append(None)
        else:
            limits.append(
                operation.function(
                    *(np.array([x]) + operation.functions[0].series[0, 0] * 0 for x in arguments)
                )[0]
            )
            if not np.isfinite(complex(limits[-1])):
                raise ProblemError(
                    f"{operation.ufunc.__name__} is not finite beyond x={float(edges[-side]):.6g}, where "
                    "its argument is constant or zero; restrict the domain."
                )
    return outside._replace(left=limits[0], right=limits[1])
