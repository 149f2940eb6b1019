"""Python's operators and NumPy's functions on an Expansion. `_chebyshev/algebra.py` does the work."""

from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from typing import Any, Self

import numpy as np

from .._base.checks import scalar
from .._base.errors import ProblemError
from .._base.types import Array, Number
from .._chebyshev.algebra import Operand, elementwise
from .._chebyshev.outside import require_same_domain
from .._chebyshev.pieces import Pieces, added, mapped, scaled, shifted

_NO_CONTEXT = nullcontext()
_CHOOSING = (np.maximum, np.minimum, np.fmax, np.fmin)


class WrongOperandError(ProblemError, TypeError):
    pass


def _operator(ufunc: np.ufunc, reflected: bool = False) -> Any:
    def method(self: "Arithmetic", other: Any) -> Any:
        return self._apply(ufunc, (other, self) if reflected else (self, other))

    return method


class Arithmetic:
    """What makes a function a value. A subclass says how it holds its pieces."""

    _bits = 53
    _domain: tuple[float, float]

    def _pieces_for(self, leader: "Arithmetic") -> Pieces:
        """Its pieces in the arithmetic of another operand."""
        raise NotImplementedError

    def _with(self, pieces: Pieces, name: str = "f") -> Self:
        raise NotImplementedError

    def _kinks(self) -> Array:
        """Its zeros, as edges."""
        raise NotImplementedError

    def _precision(self) -> AbstractContextManager[None]:
        return _NO_CONTEXT

    def _number(self, x: Any) -> Number:
        return x if type(x) is float and x - x == 0 else scalar("The other operand", x)

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)
    __pow__, __rpow__ = _operator(np.power), _operator(np.power, True)

    def __neg__(self) -> Self:
        return self._apply(np.negative, (self,))

    def __pos__(self) -> Self:
        return self

    def __abs__(self) -> Self:
        return self._apply(np.absolute, (self,))

    @property
    def real(self) -> Self:
        """The real part."""
        return self._linear(lambda x: x.real)

    @property
    def imag(self) -> Self:
        """The imaginary part."""
        return self._linear(lambda x: x.imag)

    def conj(self) -> Self:
        """The complex conjugate."""
        return self._linear(lambda x: x.conjugate() if hasattr(x, "conjugate") else x)

    conjugate = conj

    def _linear(self, part: Any) -> Self:
        with self._precision():
            own = self._pieces_for(self)
            series = (
                np.frompyfunc(part, 1, 1)(own.series)
                if own.series.dtype == object
                else part(own.series).copy()
            )
            return self._with(own._replace(series=series, outside=mapped(own.outside, part)))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if any(getattr(operand, "dtype", None) == np.dtype(object) for operand in operands) and not options:
            return getattr(ufunc, method)(*(np.asarray(operand, object) for operand in operands))
        if method != "__call__" or options or ufunc.nout != 1 or ufunc.nin > 2 or not _gives_floats(ufunc):
            raise WrongOperandError(
                f"{ufunc.__name__} gives no Expansion in this form; apply it to values, or put it in a "
                "callable and use approximate."
            )
        return self.conj() if ufunc is np.conjugate else self._apply(ufunc, operands)

    def _apply(self, ufunc: np.ufunc, given: tuple[Any, ...]) -> Self:
        leader: Any = self  # Doubles if any operand is in doubles, and otherwise the finest arithmetic.
        for other in given:
            if other is not self and isinstance(other, Arithmetic):
                if other._domain != self._domain:
                    require_same_domain(self._domain, other._domain)
                if (other._bits == 53, other._bits) > (self._bits == 53, self._bits):
                    leader = other
        with leader._precision():
            operands = [
                own._pieces_for(leader) if isinstance(own, Arithmetic) else leader._operand(own)
                for own in given
            ]
            result = _on_coefficients(ufunc, operands)
            if result is None:
                result = elementwise(ufunc, operands, _kinks(ufunc, given))
            return leader._with(result)  # type: ignore[no-any-return]

    def _operand(self, x: Any) -> Number:
        if type(x) not in (float, int) and (
            getattr(x, "ndim", False) or not (hasattr(x, "imag") or hasattr(x, "__float__"))
        ):
            raise WrongOperandError(
                f"An Expansion combines with numbers and Expansions, not with this {type(x).__name__}; make "
                "an Expansion of it with approximate(f, domain), or use values u(x)."
            )
        return self._number(x)


@lru_cache(maxsize=128)
def _gives_floats(ufunc: np.ufunc) -> bool:
    return any(types.endswith(("->d", "->D")) for types in ufunc.types)


def _on_coefficients(ufunc: np.ufunc, operands: list[Operand]) -> Pieces | None:
    """The result of a linear operation, or None."""
    first, last = operands[0], operands[-1]
    if ufunc is np.negative or ufunc is np.positive:
        return scaled(first, -1 if ufunc is np.negative else 1)
    if ufunc is np.subtract:
        ufunc, last = np.add, scaled(last, -1) if isinstance(last, Pieces) else -last
    if ufunc is np.divide and not isinstance(last, Pieces):
        if last == 0:
            raise ProblemError("The divisor is zero everywhere; divide by another number.")
        return scaled(first, 1 / last)
    if not isinstance(first, Pieces):
        first, last = last, first
    if ufunc is np.add:
        return added(first, last) if isinstance(last, Pieces) else shifted(first, last)
    return scaled(first, last) if ufunc is np.multiply and not isinstance(last, Pieces) else None


def _kinks(ufunc: np.ufunc, operands: tuple[Any, ...]) -> Array | None:
    """Bisection would find them too, but with dozens of pieces each."""
    if ufunc is np.absolute or ufunc is np.fabs:
        return np.asarray(operands[0]._kinks())
    return np.asarray((operands[0] - operands[1])._kinks()) if ufunc in _CHOOSING else None
