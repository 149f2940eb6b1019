"""Beside a singular end away from 0, a formula such as 1 - x² is mostly rounding. Its law d^β P(d) is not."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebval, chebvander

from .._base.types import EPS, Array
from .._inputs.coefficients import Layer, is_constant
from .._inputs.sampling import Sampler

_DEGREE = 16
_SHARES = (1 - np.cos(np.pi * (np.arange(256) + 0.5) / 256)) / 2  # Of the reach.
_CHECKS = 0.7 * 4.0 ** -np.arange(3, 18)
_REACHES = (1 / 4, 1 / 32, 1 / 256)  # Of the room.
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
    """The law of a formula that is noisy beside the end, if its power is a simple fraction."""
    if end == 0 or is_constant(layer.piece):
        return None
    sample = Sampler("f", layer.piece, float(layer.lo), float(layer.hi))
    x = end - side * np.sqrt(EPS * abs(end) * room) * np.array([4.0, 16.0])
    near, far = abs(sample.probe(x))
    measured = np.log(far / near) / np.log((x[1] - end) / (x[0] - end))
    if not abs(measured) < 1e3:
        return None
    power = float(Fraction(float(measured)).limit_denominator(200))
    for share in _REACHES:
        if (law := _fitted(sample, end, side, share * room, power)) is not None:
            return law if law.doubt else None
    return None


def _fitted(sample: Sampler, end: float, side: int, reach: float, power: float) -> Law | None:
    """None if the samples miss the law by more than rounding explains. It has no doubt if they are clean."""
    x = end - side * reach * np.append(_SHARES, _CHECKS)
    x = x[abs(x - end) > 1e3 * EPS * abs(end)]
    shares = abs(x - end) / reach
    values = sample.probe(x) / shares**power
    if not np.isfinite(values).all():
        return None
    noise = EPS * (1 + abs(power)) * (1 + abs(end) / reach / shares)
    rows = chebvander(2 * shares - 1, _DEGREE)
    series = np.linalg.lstsq(rows / noise[:, None], values / noise)[0]
    misses = abs(rows @ series / values - 1)
    if not (misses <= _ROUNDINGS * noise).all():
        return None
    is_clean = misses.max() <= 1e3 * EPS * (1 + abs(power))
    return Law(end, reach, power, series, 0.0 if is_clean else 8 * float(noise.min()))
