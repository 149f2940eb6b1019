"""The points and matrices for Chebyshev series of NODES terms on [-1, 1], in doubles.

Every matrix acts from the right, on a row of values or coefficients: `values @ TO_COEFFICIENTS`.
"""

import numpy as np

from .._base.types import Array

NODES = 32
_DEGREES = np.arange(NODES)
_CACHE_LINE = 64  # A vector that straddles two takes twice as long to load.


def aligned(matrix: Array) -> Array:
    """A copy that starts on a cache line."""
    room = np.empty(matrix.size + _CACHE_LINE // 8)
    first = -room.__array_interface__["data"][0] % _CACHE_LINE // 8
    copy = room[first : first + matrix.size].reshape(matrix.shape)
    copy[...] = matrix
    return copy


def _cosine(numerators: Array, denominator: int) -> Array:
    """cos(π numerators / denominator), reduced in integers so that symmetries hold exactly."""
    folded = np.abs((numerators + denominator) % (2 * denominator) - denominator)
    return np.asarray(np.sin(np.pi * (denominator - 2 * folded) / (2 * denominator)))


def _integrals() -> Array:
    """Row k holds the NODES + 1 coefficients of ∫₀ T_k = T_(k+1) / (2k + 2) - T_(k-1) / (2k - 2) + c."""
    rows = np.eye(NODES, NODES + 1, 1) - np.eye(NODES, NODES + 1, -1)
    rows[0, 1] = 2
    rows[:, 0] = 0
    rows[:, 1:] /= 2 * np.arange(1, NODES + 1)
    rows[:, 0] = -rows @ _cosine(np.arange(NODES + 1), 2)
    return rows


def _derivatives() -> Array:
    """Row k holds the coefficients of T_k' = 2k (T_(k-1) + T_(k-3) + ...), with T_0 halved."""
    below = np.subtract.outer(_DEGREES, _DEGREES)
    rows = np.where((below > 0) & (below % 2 == 1), 2.0 * _DEGREES[:, None], 0.0)
    rows[:, 0] /= 2
    return rows


def _slopes() -> Array:
    """Row j holds the slopes at the points of the polynomial that is 1 at point j and 0 at the others."""
    j, i = _DEGREES[:, None], _DEGREES
    gaps = 2 * _cosine(NODES - 1 - i - j, 2 * NODES - 2) * _cosine(NODES - 1 - i + j, 2 * NODES - 2)
    weights = (-1.0) ** _DEGREES * _HALVED
    rows = weights[j] / weights[i] / np.where(i == j, np.inf, gaps)
    return np.asarray(rows - np.diag(rows.sum(axis=0)))


def _recurrence(argument: Array) -> Array:
    """Row k holds T_k(s) in some basis, in which the matrix `argument` multiplies by s."""
    rows = np.eye(NODES)
    rows[1] = argument[0]
    for k in range(2, NODES):
        rows[k] = 2 * rows[k - 1] @ argument - rows[k - 2]
    return rows


def _folded(matrix: Array) -> Array:
    """A matrix as `vector_mirror` in vectors.h takes it."""
    half = NODES // 2
    return np.hstack([(matrix + sign * matrix[::-1])[:half, :half] / 2 for sign in (1, -1)])


# The solvers' points include the ends, where panels are joined.
POINTS = _cosine(NODES - 1 - _DEGREES, NODES - 1)
_AT_POINTS = _cosine(np.outer(np.arange(NODES + 1), NODES - 1 - _DEGREES), NODES - 1)
_HALVED = np.where((_DEGREES == 0) | (_DEGREES == NODES - 1), 0.5, 1.0)
TO_VALUES = aligned(_AT_POINTS[:NODES])
TO_COEFFICIENTS = aligned(TO_VALUES.T * np.outer(_HALVED, _HALVED) * (2 / (NODES - 1)))

# The user's callables are sampled strictly inside, since they may be singular at the ends.
_ODD = 2 * (NODES - _DEGREES) - 1
INNER_POINTS = _cosine(_ODD, 2 * NODES)
INNER_TO_COEFFICIENTS = aligned(_cosine(np.outer(_ODD, _DEGREES), 2 * NODES) * (2 / NODES))
INNER_TO_COEFFICIENTS[:, 0] /= 2

DERIVATIVE = aligned(_derivatives())
SLOPES = aligned(_slopes())  # Values to values.
ANTIDERIVATIVE = aligned(_integrals()[:, :NODES])  # Coefficients to coefficients, vanishing at 0.
TO_INTEGRAL = aligned(TO_COEFFICIENTS @ ANTIDERIVATIVE)  # Values to coefficients of the same.
FOLDED_INTEGRAL = aligned(_folded(TO_COEFFICIENTS @ _integrals() @ _AT_POINTS))  # Values to values.
AT_CENTRE = TO_COEFFICIENTS @ _cosine(_DEGREES, 2)
MEANS = np.zeros(NODES)  # The mean of each T_k.
MEANS[::2] = 1 / (1 - _DEGREES[::2] ** 2)
WEIGHTS = 2 * TO_COEFFICIENTS @ MEANS  # Clenshaw–Curtis.

_TIMES_T = (np.eye(NODES, k=1) + np.eye(NODES, k=-1)) / 2
_TIMES_T[0, 1] = 1
TO_LEFT_HALF = aligned(_recurrence((_TIMES_T - np.eye(NODES)) / 2))
TO_RIGHT_HALF = aligned(_recurrence((_TIMES_T + np.eye(NODES)) / 2))
TO_MONOMIALS = aligned(_recurrence(np.eye(NODES, k=1)))
