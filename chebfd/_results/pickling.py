"""Pickles that keep every digit. mpmath's own are rounded to the precision in force when they are loaded."""

from typing import Any, NamedTuple

import numpy as np


class _Bits(NamedTuple):
    parts: Any
    real: bool


def _freeze(x: Any) -> Any:
    if hasattr(x, "_mpf_"):
        return _Bits(x._mpf_, True)
    return _Bits(x._mpc_, False) if hasattr(x, "_mpc_") else x


def _thaw(x: Any) -> Any:
    if not isinstance(x, _Bits):
        return x
    from mpmath import mp

    return mp.make_mpf(x.parts) if x.real else mp.make_mpc(x.parts)


def _convert(state: dict[Any, Any], each: Any) -> dict[Any, Any]:
    def convert(x: Any) -> Any:
        if isinstance(x, np.ndarray) and x.dtype == object:
            return np.fromiter(map(each, x.flat), object, x.size).reshape(x.shape)
        return each(x)

    return {name: convert(value) for name, value in state.items()}


def thaw(state: dict[Any, Any]) -> dict[Any, Any]:
    return _convert(state, _thaw)


def freeze(state: dict[Any, Any]) -> dict[Any, Any]:
    return _convert(state, _freeze)


class KeepsDigits:
    """A result whose attributes may be mpmath numbers, or arrays of them."""

    def __getstate__(self) -> dict[str, Any]:
        return freeze(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(thaw(state))
