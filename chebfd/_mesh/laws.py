"""Beside a singular end, a function such as 1 - x² is mostly rounding. Its law d^β P(d) is not."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, chebval, chebvander

from .._base.errors import ProblemError
from .._base.types import EPS, Array
from .._chebyshev.end_zeros import divided_out
from .._inputs.coefficients import Layer, is_constant, is_resolved
from .._inputs.sampling import Sampler

_DEGREE = 16
_SHARES = (1 - np.cos(np.pi * (np.arange(256) + 0.5) / 256)) / 2  # Of the reach.
_CHECKS = 0.7 * 4.0 ** -np.arange(3, 18)
_REACHES = (1 / 4, 1 / 32, 1 / 256)  # Of the room.
_VANISHED = 1e-3  # Of the values nearby. A low root of a rounding may be so large.
_SLIVER = 1e-9  # Of the position.
_LAWLESS = 1e-3  # A power that drifts by more is none.
_ROUNDINGS = 16  # Of x, by which a formula may be off.


class Law(NamedTuple):
    """(d / reach)^power times a polynomial, at a distance d from `end` of up to `reach`."""

    end: float
    reach: float
    power: float
    series: Array
    doubt: float  # Relative.

    def __call__(self, x: Array) -> Array:
        share = abs(np.asarray(x, float) - self.end) / self.reach
        return np.asarray(share**self.power * chebval(2 * share - 1, self.series))


def law_of(layer: Layer, end: float, side: int, room: float) -> Law | None:
    """The law of a function that is noisy beside the end, if its power is a simple fraction."""
    piece = layer.piece
    if not is_resolved(piece):
        law = None if end == 0 or is_constant(piece) else _sampled(layer, end, side, room)
        return law if law and law.doubt else None
    if piece._edges[-(side > 0)] != end:
        return None
    for gap in piece._gaps:
        if gap.point == end:
            return _across_gap(piece, end, gap.edge)
    width = abs(float(piece._edges[-2 if side > 0 else 1]) - end)
    if width < _SLIVER * abs(end):  # It has closed in on a root, such as that of (1 - x) ** 0.5.
        return _sampled(layer, end, side, room)
    order, quotient = divided_out(piece._series[-(side > 0)], side)
    if not order:
        return None
    share = min(1.0, _REACHES[0] * room / width)
    near: Array = Chebyshev(quotient).convert(domain=[-1, 2 * share - 1]).coef
    return Law(end, share * width, order, share**order * near, _ROUNDINGS * EPS * order)


def law_of_vanishing_p(layer: Layer, end: float, side: int) -> Law | None:
    """If p is an Expansion that vanishes at the end, its reciprocal there is mere rounding."""
    piece = layer.piece
    if not is_resolved(piece) or piece._edges[-(side > 0)] != end:
        return None
    span = float(layer.hi) - float(layer.lo)
    law = law_of(layer, end, side, span if span < math.inf else abs(end) or math.inf)
    if law is None and abs(piece._edges[-2 if side > 0 else 1] - end) < _SLIVER * abs(end):
        nearby = end - side * min(span, abs(end)) * _REACHES[0]
        if abs(piece(end)) < _VANISHED * abs(piece(nearby)):
            raise ProblemError(
                f"p is an Expansion that vanishes at x={end:.15g} like no simple power, and has too few "
                "digits there; give p as a callable, or shift that end to 0."
            )
    is_graded = any(gap.point == end for gap in piece._gaps)  # Then an integrable reciprocal is graded anew.
    return law if law and (law.power >= 1 if is_graded else law.power > 0) else None


def _across_gap(function: Callable[[Array], Array], end: float, edge: float) -> Law | None:
    """The power law of the innermost graded pieces, in place of the constants that fill the gap."""
    x = end + (edge - end) * np.array([2.0, 4, 8])
    values, d = function(x), abs(x - end)
    with np.errstate(all="ignore"):
        near, far = np.log(abs(values[1:] / values[:-1])) / np.log(d[1:] / d[:-1])
    doubt = _ROUNDINGS * (abs(far - near) + EPS * (1 + abs(near)))
    if not doubt < _LAWLESS or abs(near) < _LAWLESS:
        return None
    simple = float(Fraction(float(near)).limit_denominator(200))
    return Law(end, float(d[0]), simple if abs(simple - near) <= doubt else float(near), values[:1], doubt)


def _sampled(layer: Layer, end: float, side: int, room: float) -> Law | None:
    sample = Sampler("f", layer.piece, float(layer.lo), float(layer.hi))
    x = end - side * np.sqrt(EPS * abs(end) * room) * np.array([4.0, 16.0])
    near, far = abs(sample.probe(x))
    measured = np.log(far / near) / np.log((x[1] - end) / (x[0] - end))
    if not abs(measured) < 1e3:
        return None
    power = float(Fraction(float(measured)).limit_denominator(200))
    laws = (_fitted(sample, end, side, share * room, power) for share in _REACHES)
    return next(filter(None, laws), None)


def _fitted(sample: Sampler, end: float, side: int, reach: float, power: float) -> Law | None:
    """None if the samples miss the law by more than rounding explains. It has no doubt if they are clean."""
    x = end - side * reach * np.append(_SHARES, _CHECKS)
    x = x[abs(x - end) > 1e3 * EPS * abs(end)]
    shares = abs(x - end) / reach
    values = sample.probe(x) / shares**power
    if len(x) <= _DEGREE or not np.isfinite(values).all():
        return None
    noise = EPS * (1 + abs(power)) * (1 + abs(end) / reach / shares)
    rows = chebvander(2 * shares - 1, _DEGREE)
    series = np.linalg.lstsq(rows / noise[:, None], values / noise)[0]
    misses = abs(rows @ series / values - 1)
    if not (misses <= _ROUNDINGS * noise).all():
        return None
    is_clean = misses.max() <= 1e3 * EPS * (1 + abs(power))
    return Law(end, reach, power, series, 0.0 if is_clean else 8 * float(noise.min()))
