"""Operations on the coefficients of Chebyshev series, along the last axis, in any arithmetic."""

import numpy as np

from .._base.types import Array


def antiderivative(series: Array) -> Array:
    """C_k = (c_(k-1) - c_(k+1)) / 2k, with c_0 doubled. It is one term longer, and has C_0 = 0."""
    count = series.shape[-1]
    padded = np.zeros((*series.shape[:-1], count + 2), series.dtype)
    padded[..., :count] = series
    padded[..., 0] *= 2
    padded[..., 1:-1] = (padded[..., :-2] - padded[..., 2:]) / (2 * np.arange(1, count + 1))
    padded[..., 0] = 0
    return padded[..., :-1]


def derivative(series: Array) -> Array:
    """d_k = Σ 2j c_j over j = k + 1, k + 3, ..., with d_0 halved. It has the same length."""
    weighted = series * (2 * np.arange(series.shape[-1]))
    result = series * 0
    for parity in range(2):
        later = weighted[..., parity + 1 :: 2]
        result[..., parity:-1:2] = np.cumsum(later[..., ::-1], axis=-1)[..., ::-1]
    result[..., 0] = result[..., 0] / 2
    return result


def at_left(series: Array) -> Array:
    """The value at -1."""
    return np.asarray(series[..., ::2].sum(axis=-1) - series[..., 1::2].sum(axis=-1))


def at_right(series: Array) -> Array:
    """The value at 1."""
    return np.asarray(series.sum(axis=-1))


def integral_from_left(series: Array, half: Array, start: Array) -> Array:
    """On each piece, of half-width `half`, the antiderivative that begins at `start`, at the same length."""
    result: Array = antiderivative(series)[:, :-1] * half[:, None]
    result[:, 0] = start - at_left(result)
    return result
