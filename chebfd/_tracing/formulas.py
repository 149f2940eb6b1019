"""A recorded function of x, which can be evaluated anywhere and solved for x."""

import itertools
import math
from typing import Any

import numpy as np

from .._base.types import Array
from .crossings import crossings, whole_numbers

_SERIALS = itertools.count()


def is_real(operand: Any) -> bool:
    return isinstance(operand, float | int | np.floating | np.integer)


class Formula:
    """`function` of `operands`, some of which are Formulas. It steps or kinks at the `switches`.

    If `slope` is not zero, the formula is the line slope · (x - centre).
    """

    def __init__(
        self, function: Any, operands: tuple[Any, ...], options: dict[str, Any], switches: list[float]
    ) -> None:
        self.function = function
        self.operands = operands
        self.options = options
        self.switches = switches
        self.serial = next(_SERIALS)  # Above those of its operands.
        self.slope, self.centre = _line(function, operands)

    @classmethod
    def identity(cls) -> "Formula":
        x = cls(None, (), {}, [])
        x.slope = 1.0
        return x

    @property
    def is_identity(self) -> bool:
        return self.slope == 1 and self.centre == 0

    def solve(self, levels: Array | None, lo: float, hi: float) -> list[float]:
        """Where in (lo, hi) the formula meets the ascending `levels`; or, without any, a whole number."""
        if self.slope:
            if levels is None:
                levels = whole_numbers(*sorted(self.slope * (end - self.centre) for end in (lo, hi)))
            return [x for level in levels.tolist() if lo < (x := self.centre + level / self.slope) < hi]
        steps = self._steps()
        landmarks = [x for step in steps for x in (*step.switches, step.centre)]
        try:
            points = crossings(lambda x: _evaluate(steps, x), levels, lo, hi, np.array(landmarks))
        except (ValueError, IndexError, TypeError):  # It is no elementwise function of x, as x.max() is not.
            return []
        return list(points.tolist())

    def _steps(self) -> list["Formula"]:
        """This formula and all that it is made from, in the order of their making."""
        found = set()
        pending: list[Any] = [self]
        while pending:
            item = pending.pop()
            if isinstance(item, Formula) and item not in found:
                found.add(item)
                pending += item.operands
            elif type(item) in (list, tuple):
                pending += item
        return sorted(found, key=lambda step: step.serial)


def _evaluate(steps: list[Formula], x: Array) -> Array:
    values: dict[Formula, Any] = {}

    def value_of(operand: Any) -> Any:
        if type(operand) in (list, tuple):
            return type(operand)(map(value_of, operand))
        return values[operand] if isinstance(operand, Formula) else operand

    for step in steps:
        values[step] = step.function(*value_of(step.operands), **step.options) if step.function else x
    return np.asarray(values[steps[-1]], float)


def _line(function: Any, operands: tuple[Any, ...]) -> tuple[float, float]:
    """The slope and centre of what a function makes of a line and a number; zeros if that is no line."""
    if function is np.negative:
        return _line(np.multiply, (*operands, -1))
    if function not in (np.add, np.subtract, np.multiply, np.divide):
        return 0.0, 0.0
    line_is_first = isinstance(operands[0], Formula)
    line, number = operands if line_is_first else operands[::-1]
    if not (is_real(number) and isinstance(line, Formula) and line.slope and math.isfinite(number)):
        return 0.0, 0.0
    number = float(number)
    if function is np.add:
        return line.slope, line.centre - number / line.slope
    if function is np.subtract:
        return line.slope if line_is_first else -line.slope, line.centre + number / line.slope
    if function is np.multiply:
        return line.slope * number, line.centre
    return (line.slope / number, line.centre) if line_is_first and number else (0.0, 0.0)
