"""Why a panel resists interpolation: noise, or a step, kink or singularity that can be located."""

import numpy as np

from .._base.types import EPS, Array
from .._inputs.sampling import Sampler

_GRID = np.arange(65)
_STEEPEST = 700  # The largest argument of exp.
_COARSEST = 32  # Roundings of x, by which an argument that is made from it may be off.
_LEAST_KINK = 1 / 64  # Of the rise over a step. So much is never put down to that.
_CLUSTERS = np.array([0.2137, 0.5419, 0.8263])


def noise(sample: Sampler, lo: Array, hi: Array) -> Array:
    """The scatter of the function on each panel, from differences over three tight clusters of points."""
    spacing = np.spacing(np.maximum(abs(lo), abs(hi)))
    step = np.ceil((hi - lo) * 6.18e-5 / spacing) * spacing
    starts = np.round((lo[:, None] + (hi - lo)[:, None] * _CLUSTERS) / spacing[:, None]) * spacing[:, None]
    f = sample(starts[:, :, None] + step[:, None, None] * np.arange(10))
    return np.asarray(np.median(abs(np.diff(f, 4)).max(axis=2), axis=1) / 8)


def locate(sample: Sampler, lo: Array, hi: Array, scatter: Array) -> Array:
    """The roughest point of each panel, which may be one of its ends; NaN where the function is smooth.

    Each round zooms in on the largest fourth difference. That falls 10,000 times a round for a smooth
    function, 10 times at a kink, and not at all at a step or a singularity.
    """
    first = lo + np.maximum(8 * EPS * abs(lo), 1e-22 * (hi - lo))
    last = hi - np.maximum(8 * EPS * abs(hi), 1e-22 * (hi - lo))
    start, end = first.copy(), last.copy()
    peaks, rough = np.full(len(lo), np.inf), np.zeros(len(lo), bool)
    found, active = np.full(len(lo), np.nan), np.arange(len(lo))
    while len(active):
        a, b = start[active], end[active]
        spacing = np.spacing(np.maximum(abs(a), abs(b)))
        # A whole number of spacings keeps the grid exactly even.
        step = np.maximum(np.floor((b - a) / 64 / spacing), 1) * spacing
        from_end = b == last[active]
        origin = np.where(from_end, b - 64 * step, a)
        x = np.clip(origin[:, None] + step[:, None] * _GRID, first[active, None], last[active, None])
        f = sample.probe(x)
        finite = np.isfinite(f)
        f = np.where(finite, f, 0.0)
        differences = abs(np.diff(f, 4))
        at, peak = differences.argmax(axis=1), differences.max(axis=1)
        rows = np.arange(len(active))

        size = abs(f).max(axis=1)
        # A steep formula, such as exp(-1/x) or a softened pole, magnifies the rounding of its argument.
        rise = np.median(abs(np.diff(f)), axis=1)
        steepness = np.minimum(rise * (spacing / step), _STEEPEST * EPS * size)
        steepness = np.maximum(steepness, rise * np.minimum(_COARSEST * spacing / step, _LEAST_KINK))
        faded = peak <= 64 * (sample.precision * size + scatter[active]) + 8 * steepness
        finest = (step == spacing) | ~finite.all(axis=1)
        at_zero = (b - a < 1e-19 * (hi - lo)[active]) & (np.minimum(abs(a), abs(b)) <= b - a)
        rough[active] = np.where(faded, rough[active], peak > peaks[active] / 300) | ~finite.all(axis=1)
        done = faded | finest | at_zero
        for i in np.flatnonzero(done & rough[active]):
            k = active[i]
            if not finite[i].all():
                found[k] = x[i, np.argmin(finite[i])]
            elif a[i] == first[k] or b[i] == last[k]:
                found[k] = lo[k] if a[i] == first[k] else hi[k]
            else:
                found[k] = _shortest(a[i], b[i]) if faded[i] or at_zero[i] else _pinpoint(x[i], f[i])
        peaks[active] = peak
        start[active] = np.where(at <= 1, a, x[rows, np.maximum(at - 1, 0)])
        end[active] = np.where(at >= 59, b, x[rows, np.minimum(at + 5, 64)])
        active = active[~done]
    return found


def _pinpoint(x: Array, f: Array) -> float:
    """The feature among consecutive doubles."""
    i = 1 + int(np.argmax(abs(np.diff(f, 2))))
    before, after = abs(f[i - 1]), abs(f[i + 1])
    if abs(f[i]) > 1.05 * max(before, after) and min(before, after) < 0.01 * max(before, after):
        return float(x[i - 1] if before < after else x[i + 1])  # A singularity on one side only.
    if abs(f[i]) > max(before, after):
        return float(x[i])
    return _shortest(x[i - 1], x[i + 1])


def _shortest(lo: float, hi: float) -> float:
    """The shortest decimal in [lo, hi], which is likely to be the number that the user typed."""
    if lo <= 0 <= hi:
        return 0.0
    middle = (lo + hi) / 2
    return next(x for digits in range(17) if lo <= (x := float(f"{middle:.{digits}e}")) <= hi)
