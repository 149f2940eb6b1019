"""How far towards each end a solution with many digits has to be resolved, and the condition there."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import arb

from .._base.types import Number
from .._chebyshev.multiprecision import fraction, number, precision
from .._fd.footprint import Footprint, where_large
from .._inputs.coefficients import is_constant
from .._inputs.ends import End, as_robin, end_of
from .._linear.solution import Series, U
from .._mesh.barriers import Depths
from .._mesh.mesh import Mesh
from .._mesh.tails import Tail
from .._problem import Problem
from .sampling import constant, sample

_KEPT = math.inf  # As a depth: no barrier between wells is left out.
_STRIDE = 8  # Doublings between two looks at the coefficients.
_MOST_DOUBLINGS = 8  # For each bit.


class Side(NamedTuple):
    """Edges that end with the outermost, and the state there. A `rough` state is right only in doubles."""

    edges: list[Fraction]
    state: End
    faded: bool = False  # Whether u is below the digits from there on.
    rough: bool = False


def stated_sides(problem: Problem, bits: int) -> tuple[Side, Side]:
    """Those of a regular problem as a whole."""
    return _stated(problem, -1, bits), _stated(problem, 1, bits)


def _stated(problem: Problem, side: int, bits: int) -> Side:
    with precision(4 * bits):
        edge = fraction(problem.domain[side > 0])
    return Side([edge], end_of(as_robin("an end", problem.left if side < 0 else problem.right), number))


def sides_for(
    problem: Problem, eigenvalue: Number, series: Series, digits: int, bits: int
) -> tuple[Side, Side]:
    """For eigenvalues up to this one, whose eigenfunction in doubles is given."""
    model = problem._model
    if model.mesh.has_jumps:
        return stated_sides(problem, bits)
    depth = digits * math.log(10) + 10
    depths = Depths(depth if model.normalisation.norm else _KEPT, _KEPT, depth)
    large = where_large(series.edges, abs(series.coefficients[:, U]).sum(axis=1)) if model.tape else None
    mesh = Footprint(model).trimmed(eigenvalue, float(model.tape is not None), large, depths)
    left, right = (_side(problem, mesh, side, eigenvalue, digits, bits) for side in (-1, 1))
    return left, right


def _side(problem: Problem, mesh: Mesh, side: int, eigenvalue: float, digits: int, bits: int) -> Side:
    if mesh.half[-(side > 0)] == 0:
        return Side([Fraction(mesh.edges[1 if side < 0 else -2])], End(arb(0), arb(1)), faded=True)
    if (tail := mesh.tails[side > 0]) is None:
        return _stated(problem, side, bits)
    if math.isnan(tail.power):
        state = mesh.left if side < 0 else mesh.right
        return Side([Fraction(tail.rungs[-1])], End(arb(state.u), arb(state.flux)), rough=True)
    return _longer_ladder(problem, tail, side, abs(eigenvalue) + mesh.level, digits, bits)


def _longer_ladder(problem: Problem, tail: Tail, side: int, size: float, digits: int, bits: int) -> Side:
    """Go on halving the distance until only the limit of the normal form of tails.py is left."""
    horizon = Fraction(tail.rungs[-1])
    with precision(16 * bits):
        origin = fraction(problem.domain[side > 0]) if math.isfinite(tail.end) else Fraction(0)
    ratio = Fraction(1, 2) if math.isfinite(tail.end) else Fraction(2)
    tolerance = arb(10) ** -digits

    def normal_form(doublings: int) -> tuple[Number, Number, Number, Number]:
        """ρ, α, K and Ω."""
        offset = (horizon - origin) * ratio**doublings
        with precision(2 * bits + 2 * doublings + 128):
            x = np.array([number(origin + offset), number(origin + offset * ratio)])
            r, q, w = (_outermost(problem, name, side, x) for name in "pqw")
            d = abs(number(offset))
            alpha = (r[1] * number(ratio) / r[0]).log() / arb(2).log()
            return (
                (r[0] * d).mid(),
                alpha.mid(),
                (r[0] * q[0] * d * d + alpha**2 / 4).mid(),
                (r[0] * w[0] * d * d).mid(),
            )

    doublings = 0
    rho, alpha, k, omega = normal_form(0)
    while doublings < _MOST_DOUBLINGS * bits:
        _, later_alpha, later_k, _ = normal_form(2 * doublings + 8 * _STRIDE)
        miss = abs(omega) * size + abs(k - later_k) + abs(alpha - later_alpha)
        is_faded = tail.power < 0 and -tail.power * (doublings + 40) * math.log10(2) > digits
        if miss < tolerance and (tail.power >= 0 or is_faded):
            break
        doublings += _STRIDE
        rho, alpha, k, omega = normal_form(doublings)
    root = later_k.sqrt() if later_k > tolerance else arb(0)
    power = later_alpha / 2 - root if tail.power else arb(0)
    edges = [origin + (horizon - origin) * ratio**level for level in range(doublings + 1)]
    return Side(edges, End(arb(1), (side * power / rho).mid()), rough=not miss < tolerance)


def _outermost(problem: Problem, name: str, side: int, x: Number) -> Number:
    piece = problem._stated()[name][-(side > 0)].piece
    return [constant(name, piece)] * len(x) if is_constant(piece) else sample(name, piece, x)
