"""Chebyshev series of N terms on [-1, 1]: nodes, transforms, integration and evaluation.

Every matrix here acts from the right, on a row of values or coefficients: `values @ TO_COEFFICIENTS`.
"""

import numpy as np

from ._jit import brief, clenshaw32, combine32, helper, kernel, matrix, mirror32, vector
from ._types import Array

N = 32

_DEGREES = np.arange(N)


def _cosine(numerators: Array, denominator: int) -> Array:
    """cos(π numerators / denominator), reduced in integers so that symmetries hold exactly."""
    folded = np.abs((numerators + denominator) % (2 * denominator) - denominator)
    return np.asarray(np.sin(np.pi * (denominator - 2 * folded) / (2 * denominator)))


def antiderivative(coefficients: Array) -> Array:
    """Coefficients of an antiderivative, one term longer, with a constant term of zero."""
    count = coefficients.shape[-1]
    padded = np.zeros((*coefficients.shape[:-1], count + 2), coefficients.dtype)
    padded[..., :count] = coefficients
    padded[..., 0] *= 2
    padded[..., 1:-1] = (padded[..., :-2] - padded[..., 2:]) / (2 * np.arange(1, count + 1))
    padded[..., 0] = 0
    return padded[..., :-1]


def derivative(coefficients: Array) -> Array:
    """Coefficients of the derivative, at the same length."""
    count = coefficients.shape[-1]
    result = np.zeros((*coefficients.shape[:-1], count + 1), coefficients.dtype)
    for k in range(count - 1, 0, -1):
        result[..., k - 1] = result[..., k + 1] + 2 * k * coefficients[..., k]
    result[..., 0] = result[..., 0] / 2
    return np.ascontiguousarray(result[..., :-1])


def at_left(coefficients: Array) -> Array:
    """The value at -1."""
    return np.asarray(coefficients[..., ::2].sum(axis=-1) - coefficients[..., 1::2].sum(axis=-1))


def _substitution(shift: float, scale: float) -> Array:
    """Row k holds the Chebyshev coefficients of T_k(shift + scale t)."""
    times_t = (np.eye(N, k=1) + np.eye(N, k=-1)) / 2
    times_t[0, 1] = 1
    argument = shift * np.eye(N) + scale * times_t
    rows = np.eye(N)
    rows[1] = argument[0]
    for k in range(2, N):
        rows[k] = 2 * rows[k - 1] @ argument - rows[k - 2]
    return rows


def _monomials() -> Array:
    rows = np.eye(N)
    for k in range(2, N):
        rows[k] = 2 * np.roll(rows[k - 1], 1) - rows[k - 2]
    return rows


# The solvers' nodes include the ends, where panels are joined.
NODES = _cosine(N - 1 - _DEGREES, N - 1)
_AT_NODES = _cosine(np.outer(np.arange(N + 1), N - 1 - _DEGREES), N - 1)
TO_VALUES = _AT_NODES[:N].copy()
_HALVED = np.where((_DEGREES == 0) | (_DEGREES == N - 1), 0.5, 1.0)
TO_COEFFICIENTS = np.ascontiguousarray(TO_VALUES.T * np.outer(_HALVED, _HALVED) * (2 / (N - 1)))

# The user's callables are sampled strictly inside, since they may be singular at the ends.
INNER_NODES = _cosine(2 * (N - _DEGREES) - 1, 2 * N)
INNER_TO_COEFFICIENTS = _cosine(np.outer(2 * (N - _DEGREES) - 1, _DEGREES), 2 * N) * (2 / N)
INNER_TO_COEFFICIENTS[:, 0] /= 2

_INTEGRALS = antiderivative(np.eye(N))
_INTEGRALS[:, 0] = -_INTEGRALS @ _cosine(np.arange(N + 1), 2)
ANTIDERIVATIVE = _INTEGRALS[:, :N].copy()  # Coefficients to coefficients, vanishing at 0.
DERIVATIVE = derivative(np.eye(N))
FROM_CENTRE = TO_COEFFICIENTS @ _INTEGRALS @ _AT_NODES  # Values to values of the integral from 0.
TO_INTEGRAL = TO_COEFFICIENTS @ ANTIDERIVATIVE  # Values to coefficients of the same.
_FOLDED = np.hstack([(FROM_CENTRE + sign * FROM_CENTRE[::-1])[: N // 2, : N // 2] / 2 for sign in (1, -1)])
AT_CENTRE = TO_COEFFICIENTS @ _cosine(_DEGREES, 2)
MEANS = np.zeros(N)  # The mean of each T_k.
MEANS[::2] = 1 / (1 - _DEGREES[::2] ** 2)
WEIGHTS = 2 * TO_COEFFICIENTS @ MEANS  # Clenshaw–Curtis.
TO_HALVES = np.array([_substitution(-0.5, 0.5), _substitution(0.5, 0.5)])
TO_MONOMIALS = _monomials()


@helper
def length(coefficients: Array, negligible: float) -> int:
    """The number of terms, at least 1, up to the last that is not negligible."""
    count = N
    while count > 1 and abs(coefficients[count - 1]) <= negligible:
        count -= 1
    return count


@helper
def largest(values: Array) -> float:
    """The largest modulus."""
    result = 0.0
    for i in range(len(values)):
        result = max(result, abs(values[i]))
    return result


@helper
def integrate(values: Array) -> None:
    """Replace values at the nodes by those of their integral from 0."""
    mirror32(values, _FOLDED)


@helper
def to_coefficients(out: Array, values: Array, transform: Array) -> None:
    """Transform `values`, which are overwritten, so that a constant has exactly one term."""
    level = values[N // 2]
    for i in range(N):
        values[i] -= level
    combine32(out, transform, values, N)
    out[0] += level


@brief
def _sample(edges: Array, series: Array, parts: Array, out: Array) -> None:
    k, t = 0, vector(0.0, N)
    for part in range(len(parts) - 1):
        while edges[k + 1] <= parts[part]:
            k += 1
        # Offsets from the panel's edge are exact where positions are not.
        scale = 1 / (edges[k + 1] - edges[k])
        start, width = parts[part] - edges[k], parts[part + 1] - parts[part]
        for i in range(N):
            t[i] = (2 * start + width * (1 + NODES[i])) * scale - 1
        for j in range(series.shape[1]):
            clenshaw32(out[j, part], series[k, j], length(series[k, j], 0.0), t)


def sample(edges: Array, series: Array, parts: Array) -> Array:
    """Piecewise series, shape (panels, functions, N), at the nodes of a refinement `parts` of `edges`.

    The result has shape (functions, len(parts) - 1, N).
    """
    if series.dtype.kind == "c":
        real, imaginary = (sample(edges, part.copy(), parts) for part in (series.real, series.imag))
        return real + 1j * imaginary
    out = np.empty((series.shape[1], len(parts) - 1, N))
    _sample(edges, series, parts, out)
    return out


def restrict(edges: Array, series: Array, parts: Array) -> Array:
    """One piecewise series, shape (panels, N), on a refinement `parts` of `edges`, at no higher degree."""
    owner = edges.searchsorted(parts[:-1], "right") - 1
    result: Array = series[owner]
    if not np.count_nonzero(series[:, 1:]):
        return result
    cut = (np.diff(parts) < np.diff(edges)[owner]) & result[:, 1:].any(axis=1)
    if cut.any():
        values = sample(edges, series[:, None].copy(), parts)[0, cut]
        level = values[:, N // 2]
        fresh = (values - level[:, None]) @ TO_COEFFICIENTS
        fresh[:, 0] += level
        fresh[~np.logical_or.accumulate(result[cut, ::-1] != 0, axis=1)[:, ::-1]] = 0
        result[cut] = fresh
    return result


@kernel
def _evaluate(edges: Array, series: Array, x: Array, right: bool, out: Array) -> None:
    values, basis = vector(0.0, N), matrix(0.0, N, N)
    for i in range(N):
        basis[0, i], basis[1, i] = 1, 0
    first, k, last = 0, 0, len(edges) - 2
    while first < len(x):
        if not edges[k] < x[first] < edges[k + 1]:
            k, above = 0, last + 1
            while above - k > 1:
                middle = (k + above) // 2
                if edges[middle] < x[first] or (right and edges[middle] == x[first]):
                    k = middle
                else:
                    above = middle
        # Neighbouring points usually share a panel, and then share one vector pass.
        lo, hi, run = edges[k], edges[k + 1], 1
        while run < N and first + run < len(x) and lo < x[first + run] < hi:
            run += 1
        scale = 2 / (hi - lo)
        for i in range(run):
            basis[1, i] = (x[first + i] - lo) * scale - 1
        for n in range(2, N):
            for i in range(N):
                basis[n, i] = 2 * basis[1, i] * basis[n - 1, i] - basis[n - 2, i]
        for j in range(len(series)):
            combine32(values, basis[N::-1], series[j, k, N::-1], N)  # The small terms first.
            for i in range(run):
                out[j, first + i] = values[i]
        first += run


def evaluate(edges: Array, series: Array, x: Array, right: bool = True) -> Array:
    """Piecewise series, shape (functions, panels, N), at the points of a flat array."""
    if series.dtype.kind == "c":
        real, imaginary = (evaluate(edges, part.copy(), x, right) for part in (series.real, series.imag))
        return real + 1j * imaginary
    out = np.empty((len(series), len(x)))
    _evaluate(edges, series, x, right, out)
    return out
