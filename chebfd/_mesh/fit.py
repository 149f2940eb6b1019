"""Interpolation on a batch of panels, checked off the grid."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .._chebyshev import INNER_NODES, INNER_TO_COEFFICIENTS, N, largest, length, to_coefficients
from .._jit import brief, clenshaw32, helper, kernel, vector
from .._types import EPS, Array
from .sampling import Sampler

RESOLVED, STEEP, UNRESOLVED, SINGULAR_LEFT, SINGULAR_RIGHT = range(5)

PROBES = 400  # Over the whole domain, so that no bump of 1/250 of it fits between two.
NARROWEST = 4000  # In spacings of doubles: on less, the nodes would not be distinct.
RANGE = 2000  # Rounding follows a panel's largest value, so its smallest must not be far below.
# A step hidden between an end and the first node shows at the next inset further out.
_INSETS = np.array([1e-13, 1e-10, 1e-7, 1e-4])
_INSET_WEIGHTS = np.array([1e-10, 1e-7, 1e-4, 1e-2])


class Fit(NamedTuple):
    """For each panel: Chebyshev coefficients, a verdict, and the sizes of the function and the error."""

    series: Array
    verdict: Array
    scale: Array
    misfit: Array
    mean_misfit: Array


@cache
def _pattern(blocks: int) -> tuple[Array, Array]:
    """Fractions of a panel at which to sample (nodes, insets, probes), and the weight of each check."""
    count = blocks * N - 8
    jitter = 0.4 * ((np.arange(1, count + 1) * (math.sqrt(5) - 1) / 2) % 1 - 0.5)
    probes = (np.arange(count) + 0.5 + jitter) / count
    fractions = np.concatenate([(1 + INNER_NODES) / 2, _INSETS, 1 - _INSETS, probes])
    return fractions, np.concatenate([_INSET_WEIGHTS, _INSET_WEIGHTS, np.ones(count)])


@helper
def _move_to_nodes(t: Array, f: Array, out: Array) -> None:
    """Barycentric interpolation from the doubles really sampled to the ideal nodes."""
    products, above, below = vector(0.0, N), vector(0.0, N), vector(0.0, N)
    for i in range(N):
        products[i], above[i], below[i] = 1, 0, 0
    for j in range(N):
        for i in range(N):
            products[i] *= t[i] - t[j] if i != j else 1.0
    for j in range(N):
        for i in range(N):
            term = 1 / products[j] / (INNER_NODES[i] - t[j] + 1e-200)
            above[i] += term * (f[j] - f[i])
            below[i] += term
    for i in range(N):
        out[i] = f[i] + above[i] / below[i]


@helper
def _unbounded(f: Array) -> bool:
    """Whether values at the insets keep changing towards the end, as a power or a logarithm does."""
    inner, outer = abs(f[0] - f[1]), abs(f[1] - f[2])
    return bool(inner > 0.5 * outer and outer > 1e-6 * abs(f[1]))


@kernel
def _place(lo: Array, hi: Array, fractions: Array, x: Array) -> None:
    for k in range(len(lo)):
        width = hi[k] - lo[k]
        first = lo[k] + min(8 * EPS * abs(lo[k]), width / 2)
        last = hi[k] - min(8 * EPS * abs(hi[k]), width / 2)
        for i in range(len(fractions)):
            x[k, i] = min(max(lo[k] + width * fractions[i], first), last)


@kernel
def _fit(
    lo: Array,
    hi: Array,
    x: Array,
    f: Array,
    weights: Array,
    precision: float,
    negligible: float,
    series: Array,
    report: Array,
) -> None:
    t, values = vector(0.0, N), vector(0.0, N)
    for k in range(len(lo)):
        width, position, c = hi[k] - lo[k], max(abs(lo[k]), abs(hi[k])), series[k]
        low = high = f[k, 0]
        smallest = abs(low)
        for i in range(N):
            t[i], values[i] = 2 * (x[k, i] - lo[k]) / width - 1, f[k, i]
            low, high, smallest = min(low, f[k, i]), max(high, f[k, i]), min(smallest, abs(f[k, i]))
        scale = max(-low, high)
        leverage = (high - low) * position / width  # What rounding x does to f, in roundings.
        narrow = width < NARROWEST * EPS / 2 * position
        if leverage > 4 * scale and not narrow:
            _move_to_nodes(t, f[k], values)
        to_coefficients(c, values, INNER_TO_COEFFICIENTS)
        tail = largest(c[N - 4 :])
        plateau = largest(c[N - 12 : N - 4]) <= 8 * tail <= 32 * precision * (scale + leverage)
        for i in range(1 if narrow else length(c, max(precision * scale / 2, 2 * tail * plateau)), N):
            c[i] = 0.0

        misfit = total = 0.0
        for block in range(N, x.shape[1], N):
            for i in range(N):
                t[i] = 2 * (x[k, block + i] - lo[k]) / width - 1
            clenshaw32(values, c, length(c, 0.0), t)
            for i in range(N):
                error = abs(values[i] - f[k, block + i]) * weights[block - N + i]
                misfit, total = max(misfit, error), total + error
        for i in range(N + 7, x.shape[1]):  # The probes, and the outermost inset at each end.
            smallest = min(smallest, abs(f[k, i]), abs(f[k, N + 3]))
        floor = negligible / width
        if narrow or misfit <= precision * (32 * (scale + plateau * leverage) + floor):
            verdict = STEEP if scale > RANGE * max(smallest, floor) and not narrow else RESOLVED
        elif _unbounded(f[k, N:]):
            verdict = SINGULAR_LEFT
        else:
            verdict = SINGULAR_RIGHT if _unbounded(f[k, N + 4 :]) else UNRESOLVED
        report[0, k], report[1, k], report[2, k] = verdict, scale, misfit
        report[3, k] = total / (len(weights) - 8) + (precision - EPS) * scale + EPS * (high - low) / 2
        if narrow:
            report[3, k] = max(largest(f[k]) - scale, high - low)


@brief
def _mass(lo: Array, hi: Array, f: Array) -> float:
    """The integral of |f|, from the probes."""
    total = 0.0
    for k in range(len(lo)):
        for i in range(N + 8, f.shape[1]):
            total += (hi[k] - lo[k]) * abs(f[k, i])
    return total / len(f[0, N + 8 :])


class Stakes(NamedTuple):
    """An error is negligible when its integral over a panel is a rounding of `share` of the function's L1
    norm, and of `cap`. At the `poles` of 1/p, u changes quickly."""

    share: float = 1.0
    cap: float = math.inf
    poles: tuple[float, ...] = ()


class Fitter:
    """Fits one callable on a domain of the given length."""

    def __init__(self, sample: Sampler, domain_length: float, stakes: Stakes) -> None:
        self.sample, self.domain_length, self.stakes = sample, domain_length, stakes
        self.mass = self.negligible = 0.0

    def __call__(self, lo: Array, hi: Array) -> Fit:
        widest = max((hi - lo).tolist())
        fractions, weights = _pattern(math.ceil((PROBES * widest / self.domain_length + 8) / N))
        x = np.empty((len(lo), len(fractions)))
        _place(lo, hi, fractions, x)
        f = np.array(self.sample(x), order="C")  # A read-only array would be compiled for afresh.
        # The first look may see only the tail of a narrow peak.
        self.mass = max(self.mass, _mass(lo, hi, f))
        self.negligible = min(self.stakes.share * self.mass, self.stakes.cap)
        series, report = np.empty((len(lo), N)), np.empty((4, len(lo)))
        _fit(lo, hi, x, f, weights, self.sample.precision, self.negligible, series, report)
        return Fit(series, report[0], report[1], report[2], report[3])
