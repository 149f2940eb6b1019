"""Interpolation on a batch of panels, checked off the grid."""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._inputs.sampling import Sampler
from .._kernels import REAL, kernels_for

RESOLVED, STEEP, UNRESOLVED, SINGULAR_LEFT, SINGULAR_RIGHT = range(5)

CANCELLING = 32  # Beside a singular end, a formula such as 1 / (1 - exp(-x)) is off by so many roundings.
PROBES = 1200  # Over the whole domain, so that no bump of 1/1000 of it fits between two.
_LADDER_PROBES = 120  # On each panel, so that no bump of 1/30 of its distance fits between two.


class Fit(NamedTuple):
    """For each panel: Chebyshev coefficients, a verdict, and the sizes of the function and the error."""

    series: Array
    verdict: Array
    scale: Array
    misfit: Array
    mean_misfit: Array


class Ladder(NamedTuple):
    """Stretches of a domain with many scales. All are probed alike, and each has its negligible integral."""

    edges: Array
    negligible: Array
    core: tuple[float, float]  # Beyond it, a stretch may be too rough to be worth resolving.
    probed_length: float  # The domain's, which may be infinite.
    noise: float = 0.0  # A misfit that is accepted where the function is faint.
    floors: Array | None = None  # On each stretch, a value whose rounding is negligible too.


class ErrorBudget(NamedTuple):
    """An error is negligible when its integral over a panel is a rounding of `share` of the function's L1
    norm, and of `cap`. At the `poles` of 1/p, u changes quickly."""

    share: float = 1.0
    cap: float = math.inf
    poles: tuple[float, ...] = ()
    at_zeros: bool = True  # Whether relative accuracy is wanted beside the function's zeros too.
    ladder: Ladder | None = None  # If given, it decides in place of `share` and `cap`.


class Fitter:
    """Fits one callable on a domain of the given length."""

    def __init__(self, sample: Sampler, domain_length: float, error_budget: ErrorBudget) -> None:
        self.sample, self.domain_length, self.error_budget = sample, domain_length, error_budget
        self.mass = self.negligible = 0.0

    def scales_at(self, x: float) -> tuple[float, float]:
        """A length about x, and the integral of the function over it that would bend u."""
        if (ladder := self.error_budget.ladder) is None:
            return self.domain_length, min(self.mass, self.error_budget.cap)
        stretch = int(ladder.edges.searchsorted(x)) - 1
        length = ladder.edges[stretch + 1] - ladder.edges[stretch]
        return float(length), float(ladder.negligible[stretch] / CANCELLING or self.mass)

    def __call__(self, lo: Array, hi: Array) -> Fit:
        ladder = self.error_budget.ladder
        spacing = (ladder.probed_length if ladder else self.domain_length) / PROBES
        fewest = _LADDER_PROBES if ladder else 1
        x, starts = REAL.place_samples(lo, hi, spacing, fewest, self.sample.lo, self.sample.hi)
        f = np.ascontiguousarray(self.sample.inside(x))
        kernels = kernels_for(f)
        # The first look may see only the tail of a narrow peak.
        self.mass = max(self.mass, kernels.probed_integral(lo, hi, starts, f))
        if ladder:
            stretch = ladder.edges.searchsorted(lo, "right") - 1
            allowed = ladder.negligible[stretch]
            if ladder.floors is not None:
                allowed += ladder.floors[stretch] * (hi - lo)
            negligible = allowed.tolist()
        else:
            negligible = [min(self.error_budget.share * self.mass, self.error_budget.cap)] * len(lo)
        self.negligible = min(negligible)
        series, report = kernels.interpolate(lo, hi, starts, x, f, self.sample.precision, negligible)
        return Fit(series, report[:, 0], report[:, 1], report[:, 2], report[:, 3])
