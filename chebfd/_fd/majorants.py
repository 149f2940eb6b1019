"""The convergence theorems of Makarov, Rossokhata and Dragunov (2012), their (16) to (24).

Scaled as in (17), the terms are majorised by the Taylor coefficients of the f(z) with f(0) = v₀ and

    f - v₀ = (f - v₀)² + z G(f - v₀),    G = (1 + v₀) (‖q‖ f + M(f) + M'(v₀) v₀ - M(v₀))

where M is N with every Taylor coefficient made positive. Below, f - v₀ is called the rise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from .._base.types import EPS, Array
from .._inputs.nonlinearity import Tape
from .adomian import adomian_polynomials

_DEGREE = 400  # Of M.
_SPARE_TERMS = 60  # Summed past the rank, before the rest is bounded by a geometric series.
_BISECTIONS = 60


class MajorantScales(NamedTuple):
    """‖u⁽ʲ⁾‖ ≤ b v_j / aʲ and |λ⁽ʲ⁾| ≤ a v_j / ((1 + v₀) aʲ)."""

    a: float
    b: float
    v0: float


def first_family(root: float) -> MajorantScales:
    """The constants of the paper's (16), for the base eigenvalue root² of (11)."""
    return MajorantScales(a=math.sqrt(3) / (2 + math.sqrt(3)) * root, b=3 / (8 * root), v0=8 / 3)


def second_family(n: int) -> MajorantScales:
    """The constants for the base eigenvalue (2πn)² of (12)."""
    if n % 2 == 0:
        return MajorantScales(a=math.pi * n, b=3 / (8 * math.pi * n), v0=8 / 3)
    # The paper keeps v0 = 8/3 here, but its own b gives 4.
    return MajorantScales(a=math.pi * n, b=1 / (8 * math.pi * n), v0=4.0)


def scales_of(index: int) -> MajorantScales:
    """The families take turns. The first has the multiples of 4π/3 that are none of 4π as its roots."""
    if index % 2:
        return second_family((index + 1) // 2)
    return first_family(4 * math.pi / 3 * (index // 2 + index // 4 + 1))


class Majorant(NamedTuple):
    """The series f(z)."""

    forcing: Array  # G, in powers of the rise.
    radius: float  # R, the paper's (21).
    rise: float  # f(R) - v₀.

    def terms(self, count: int) -> Array:
        """v_j Rʲ for j up to `count`, with 0 in place of v₀: the paper's (19) and its nonlinear form."""
        terms = np.zeros(count + 1)
        powers = np.zeros((min(count, len(self.forcing)), count + 1))  # Row m: the series of rise^m.
        powers[0, 0] = 1
        for j in range(count):
            if j:
                powers[1:, j] = powers[:-1, :j] @ terms[j:0:-1]
            square = terms[1 : j + 1] @ terms[j:0:-1]
            terms[j + 1] = square + self.radius * self.forcing[: len(powers)] @ powers[:, j]
        return terms

    def tail(self, rank: int, ratio: float) -> float:
        """Σ v_j / aʲ over j > rank, where ratio = 1 / (a R) < 1: the sum in the paper's (22) and (23)."""
        terms = self.terms(rank + _SPARE_TERMS)
        weights = ratio ** np.arange(len(terms) + 1)
        beyond = self.rise - terms.sum()
        return float(terms[rank + 1 :] @ weights[rank + 1 : -1] + weights[-1] * beyond)


def majorant(tape: Tape | None, q_norm: float, v0: float) -> Majorant:
    """z = rise (1 - rise) / G(rise) has one maximum, which is the radius."""
    with np.errstate(all="ignore"):
        forcing, reach = _positive_nonlinearity(tape, v0)
        slope_at_start = q_norm + forcing[1]
        forcing[0] = v0 * slope_at_start
        forcing[1] = slope_at_start
        forcing *= 1 + v0
        slopes = polyder(forcing)
        lo, hi = 0.0, reach
        for _ in range(_BISECTIONS):
            rise = (lo + hi) / 2
            if (1 - 2 * rise) * polyval(rise, forcing) > rise * (1 - rise) * polyval(rise, slopes):
                lo = rise
            else:
                hi = rise
        return Majorant(forcing, float(hi * (1 - hi) / polyval(hi, forcing)) if reach else 0.0, hi)


def _positive_nonlinearity(tape: Tape | None, v0: float) -> tuple[Array, float]:
    """M in powers of the rise, and up to where (at most 1/2) its first terms give it to rounding."""
    if tape is None:
        return np.zeros(2), 0.5
    sizes = abs(adomian_polynomials(tape, v0 * np.eye(_DEGREE + 1, 1, -1))[:, 0])  # |a_j| v₀ʲ
    rises = np.linspace(0, 0.5, 201)
    terms = sizes * (1 + rises[:, None] / v0) ** np.arange(_DEGREE + 1)
    summed = np.isfinite(sizes).all() & (terms[:, -20:].sum(axis=1) <= EPS * terms.sum(axis=1))
    shifted = np.zeros(_DEGREE + 1)
    for size in sizes[::-1]:  # Horner's rule in 1 + rise / v₀.
        shifted[1:] += shifted[:-1] / v0
        shifted[0] += size
    return shifted, float(rises[summed].max(initial=0))
