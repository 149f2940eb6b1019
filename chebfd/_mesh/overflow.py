"""Formulas that give out far along a tail, as exp(x) / (1 + exp(x)) does."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import EPS, Array
from .._inputs.coefficients import Layer, constant_value, is_constant
from .._inputs.sampling import Sampler, admit_constant

RANGE = 1e250  # Of a coefficient, which leaves room to multiply it by a distance.
_BITS = 53


class Widened(NamedTuple):
    """A formula that is tried again in FLINT's numbers, which cannot overflow, wherever it gives NaN."""

    formula: Callable[[Any], Any]

    def __call__(self, x: Any) -> Any:
        values = self.formula(x)
        if type(values) is np.ndarray and values.dtype == float and (lost := np.isnan(values)).any():
            with suppress(Exception):  # Then it is more than arithmetic and NumPy's functions.
                values[lost] = self._without_overflow(x[lost])
        return values

    def _without_overflow(self, x: Array) -> list[float]:
        from flint import arb, ctx

        balls = self.formula(np.array([arb(point) for point in x.tolist()]))
        # Far out, the balls of large exponents grow until their midpoints mean nothing.
        known = (ctx.prec >= _BITS and ball.rad() <= abs(ball.mid()) / 16 for ball in map(arb, balls))
        return [float(ball) if is_known else math.nan for ball, is_known in zip(balls, known, strict=True)]


def require_overflow(name: str, layer: Layer, last: float, x: float) -> None:
    """A formula that serves at `last` may give out at x because a number in it overflows or underflows.

    Any other cause is a fault.
    """
    if is_constant(layer.piece):
        admit_constant(name, x, constant_value(name, layer.piece))
        return
    try:
        with np.errstate(all="ignore", over="raise", under="raise"):
            try:
                layer.piece(np.array([x]))
            except TypeError:
                layer.piece(np.float64(x))
    except (ArithmeticError, ProblemError):
        return
    except ValueError:
        pass
    sample = Sampler(name, layer.piece, float(layer.lo), float(layer.hi))
    if not abs(sample.probe(np.array([x]))[0]) > RANGE:
        sample(np.array([x]))
    elif name == "q":
        _require_no_wall(sample, last, x)


def _require_no_wall(sample: Sampler, inside: float, beyond: float) -> None:
    """SciPy's functions overflow without a signal, but they grow first."""
    start = beyond - inside
    while abs(beyond - inside) > EPS * max(abs(inside), abs(start)):
        middle = (inside + beyond) / 2
        size = abs(sample.probe(np.array([middle]))[0])
        if RANGE**0.5 < size < math.inf:
            return
        inside, beyond = (middle, beyond) if size < math.inf else (inside, middle)
    raise ProblemError(f"q is infinite beyond x={inside:.12g}; end the domain at that wall.")
