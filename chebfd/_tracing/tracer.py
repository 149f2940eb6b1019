"""An argument that records what a callable does with x, and notes every point at which it switches.

A Tracer carries its value at one x, so the callable runs as usual, and the formula that gave the value,
so a comparison can be solved for x.
"""

import inspect
import operator
from collections.abc import Callable, Iterator
from functools import partial
from types import FrameType
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._base.types import Array
from .._inputs.coefficients import is_tabulated, knots
from .formulas import Formula, is_real

_ZERO = np.zeros(1)
_WHOLE = None  # As levels: every whole number.


class BudgetSpentError(Exception):
    """The callable does too much to be followed."""


class Trace:
    """What one call shows about a callable between `lo` and `hi`."""

    def __init__(self, lo: float, hi: float, budget: int) -> None:
        self.lo = lo
        self.hi = hi
        self.budget = budget  # The operations that may still be followed.
        self.points: list[float] = []
        self.exact: list[float] = []  # Those that the callable holds as doubles itself.
        self.centres: list[float] = []  # Each c of an x - c.
        self.seams: list[float] = []  # Where an Expansion that it calls passes from one piece to the next.
        self.blind_frames: list[FrameType] = []  # Code that went on with plain numbers.
        self.branched = False  # Whether another x might take another way through the code.
        self.caller: FrameType | None = None  # Set while the call runs.

    def run(self, function: Callable[[Any], Any], x: float) -> None:
        self.caller = inspect.currentframe()
        try:
            function(Tracer(self, np.array([x]), Formula.identity()))
        except Exception as error:  # What was noted still holds. A real fault shows when it is sampled.
            traceback = error.__traceback__
            while traceback := traceback and traceback.tb_next:
                self.blind_frames.append(traceback.tb_frame)
        finally:
            self.caller = None

    def spend(self, operations: int) -> None:
        self.budget -= operations
        if self.budget < 0:
            raise BudgetSpentError

    def note(self, argument: Any, levels: Any) -> None:
        """Note the points at which a Tracer meets the levels."""
        if not isinstance(argument, Tracer) or np.asarray(argument.value).dtype.kind != "f":
            return
        formula = argument.formula
        points = formula.solve(levels, self.lo, self.hi)
        self.points += points
        if formula.is_identity:
            self.exact += points
        self.budget -= len(points) // 8 + (0 if formula.slope else 50)  # In the time of one operation.

    def note_equality(self, first: Any, second: Any) -> None:
        if not isinstance(first, Tracer):
            first, second = second, first
        if is_real(second):
            self.note(first, np.array([float(second)]))
        else:
            self.note(first - second, _ZERO)

    def note_plain_use(self, argument: "Tracer") -> None:
        """The argument becomes a plain number: an interpolant's, or one that cannot be followed."""
        frames = []
        frame = inspect.currentframe()
        while self.caller and frame and frame is not self.caller:
            if frame.f_globals is not globals():
                frames.append(frame)
            frame = frame.f_back
        for frame in reversed(frames):
            if is_tabulated(owner := frame.f_locals.get("self")):
                self.note(argument, knots(owner))
                return
        self.blind_frames += frames


def _note_switches(trace: Trace, name: str, operands: tuple[Any, ...]) -> None:
    """Note where NumPy's function of this name steps or kinks."""
    match name, operands:
        case "less" | "less_equal" | "greater" | "greater_equal", (first, second):
            trace.note_equality(first, second)
        case "maximum" | "minimum" | "fmax" | "fmin", (first, second):
            trace.note_equality(first, second)
        case "clip", (argument, *bounds):
            for bound in bounds:
                if bound is not None:
                    trace.note_equality(argument, bound)
        case "isclose", (first, second, *tolerances):
            relative, absolute = [*tolerances, *(1e-5, 1e-8)[len(tolerances) :]][:2]
            trace.note_equality(abs(first - second), absolute + relative * abs(second))
        case ("absolute" | "fabs" | "sign" | "signbit" | "heaviside", (argument, *_)) | (
            "copysign",
            (_, argument),
        ):
            trace.note(argument, _ZERO)
        case "floor" | "ceil" | "trunc" | "fix" | "modf", (argument,):
            trace.note(argument, _WHOLE)
        case "rint" | "round" | "around", (argument, *decimals):
            trace.note(argument * 10.0 ** sum(decimals) + 0.5, _WHOLE)
        case "remainder" | "fmod" | "floor_divide" | "divmod", (argument, period):
            trace.note(argument / period, _WHOLE)
        case ("interp" | "digitize", (argument, table, *_)) | ("searchsorted", (table, argument, *_)):
            trace.note(argument, np.unique(np.asarray(table, float)))


def _by_position(function: Any, operands: tuple[Any, ...], options: dict[str, Any]) -> tuple[Any, ...]:
    """The operands, followed by those that the rules above need and that were given by name."""
    names = ("a", "x", "v", "xp", "bins", "a_min", "min", "a_max", "max", "decimals")
    if function is np.isclose:
        return *operands, options.get("rtol", 1e-5), options.get("atol", 1e-8)
    if function is np.interp and options.get("period"):
        return operands[0] % options["period"], np.asarray(operands[1]) % options["period"]
    return *operands, *(options[name] for name in names if name in options)


def _replaced(operand: Any, attribute: str) -> Any:
    """An operand with each Tracer in it replaced by its value or its formula."""
    if isinstance(operand, Tracer):
        return getattr(operand, attribute)
    if type(operand) in (list, tuple):
        return type(operand)(_replaced(item, attribute) for item in operand)
    return operand


class Tracer(NDArrayOperatorsMixin):
    """x as an array of one element, or anything computed from it."""

    def __init__(self, trace: Trace, value: Any, formula: Formula) -> None:
        self.trace = trace
        self.value = value
        self.formula = formula

    def _apply(self, function: Any, *operands: Any, **options: Any) -> Any:
        trace = self.trace
        plain_options = {name: _replaced(option, "value") for name, option in options.items()}
        value = function(*_replaced(operands, "value"), **plain_options)
        if trace.caller is None:  # The callable has kept its argument.
            return value
        trace.spend(1)
        known = len(trace.points)
        name = getattr(function, "__name__", "")
        _note_switches(trace, name, _by_position(function, operands, options) if options else operands)
        formula = Formula(function, _replaced(operands, "formula"), plain_options, trace.points[known:])
        if formula.slope:
            trace.centres.append(formula.centre)
        if isinstance(value, tuple) and function is not np.shape:
            whole = Tracer(trace, value, formula)
            return tuple(self._apply(operator.getitem, whole, i) for i in range(len(value)))
        return Tracer(trace, value, formula) if isinstance(value, np.ndarray | np.generic) else value

    def through(self, function: Callable[[Array], Array], edges: Array) -> Any:
        """The value of a function that is smooth between its edges."""
        if self.trace.caller is not None:
            self.trace.seams += self.formula.solve(edges, self.trace.lo, self.trace.hi)
        return self._apply(function, self)

    def _become(self, other: "Tracer") -> "Tracer":
        self.value = other.value
        self.formula = other.formula
        return self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        (target, *_) = options.pop("out", (None,))
        options.pop("where", None)
        result = self._apply(ufunc if method == "__call__" else getattr(ufunc, method), *operands, **options)
        return target._become(result) if isinstance(target, Tracer) and target.ndim else result

    def __array_function__(self, function: Any, _: Any, operands: Any, options: Any) -> Any:
        if function is np.piecewise:
            return self._piecewise(*operands, **options)
        if function in (np.atleast_1d, np.ravel, np.copy) and np.size(self.value) == 1:
            return self.reshape(-1)
        return self._apply(function, *operands, **options)

    @staticmethod
    def _piecewise(x: Any, condlist: Any, funclist: Any, *operands: Any, **options: Any) -> Any:
        conditions = list(condlist) if isinstance(condlist, list | tuple) else [condlist]
        pieces = [piece(x, *operands, **options) if callable(piece) else piece for piece in funclist]
        result = pieces[-1] if len(pieces) > len(conditions) else 0.0
        for condition, piece in zip(conditions, pieces, strict=False):
            result = np.where(condition, piece, result)
        return result

    def __getattr__(self, name: str) -> Any:
        """Attributes of arrays; and functions, which NumPy calls as methods on an array of objects."""
        if name in ("shape", "ndim", "size", "dtype"):
            return getattr(self.value, name)
        if name in ("real", "imag", "T"):
            return self._apply(operator.attrgetter(name), self)
        if name.startswith("_") or not callable(getattr(np, name, None)):
            raise AttributeError(name)
        return partial(getattr(np, name), self)

    def astype(self, dtype: Any, **_: Any) -> Any:
        if np.dtype(dtype).kind in "iu" and self.dtype.kind == "f":
            return self._apply(np.ndarray.astype, np.trunc(self), dtype)
        return self._apply(np.asarray, self, dtype) if dtype != self.dtype else self.copy()

    def reshape(self, *shape: Any) -> Any:
        value = np.reshape(self.value, shape[0] if len(shape) == 1 else shape)
        if value.ndim <= 1 and value.size == 1:
            return Tracer(self.trace, value, self.formula)
        return self._apply(np.reshape, self, (-1, *value.shape[1:]))

    def flatten(self) -> Any:
        return self.reshape(-1)

    def item(self) -> "Tracer":
        return Tracer(self.trace, np.ravel(self.value)[0], self.formula)

    def __len__(self) -> int:
        return len(self.value)

    def __iter__(self) -> Iterator[Any]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, Tracer) and index.dtype == bool:  # Taking every x keeps the formula whole.
            return self.copy()
        if isinstance(index, int):
            return Tracer(self.trace, self.value[index], self.formula)
        return self._apply(operator.getitem, self, index)

    def __setitem__(self, index: Any, value: Any) -> None:
        is_mask = isinstance(index, Tracer) and index.dtype == bool
        self._become(self._apply(np.where, index if is_mask else True, value, self))

    def _decided(self) -> Any:
        """A truth value or a whole number, by which the code may choose its way."""
        self.trace.branched = True
        return self.value

    def __bool__(self) -> bool:
        return bool(self._decided())

    def __index__(self) -> int:
        if self.dtype.kind not in "iu":
            raise TypeError("Only whole numbers are indices.")
        return int(self._decided().item())

    def __int__(self) -> int:
        return operator.index(self.astype(int))

    __trunc__ = __int__

    def __floor__(self) -> int:
        return int(np.floor(self))

    def __ceil__(self) -> int:
        return int(np.ceil(self))

    def __round__(self, decimals: int | None = None) -> Any:
        rounded = self._apply(np.round, self, decimals or 0)
        return int(rounded) if decimals is None else rounded

    def __float__(self) -> float:
        return float(self.__array__(float).item())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if self.dtype.kind in "biu":
            return np.array(self._decided(), dtype)
        known = len(self.trace.blind_frames)
        self.trace.note_plain_use(self)
        is_blind = len(self.trace.blind_frames) > known
        if is_blind and self.size == 1 and dtype in (None, object):
            objects = np.empty(self.shape, object)
            objects[(0,) * self.ndim] = self.item()
            return objects
        return np.array(self.value, dtype)
