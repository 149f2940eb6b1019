"""Every zero of the characteristic function in a convex polygon.

Aberth's iteration finds most of them from guesses. The argument principle says how many there are, and
the polygon is cut in two wherever some are missing, so none is lost or doubled.
"""

import cmath
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array
from .._kernels import COMPLEX
from .cells import Eigenvalues, joined
from .polygons import Polygon, bounds, clipped

if TYPE_CHECKING:
    from .._kernels import Characteristic

_MOST_STEPS = 2_000_000  # Along one side.
_MOST_CUTS = 400  # For each zero.
_SHARES = (0.4871, 0.5613, 0.3917, 0.6529, 0.2833)  # Where a polygon is cut: no symmetry puts a zero there.
_FEW = 8
# Shares of the way from one guess to the next. With loss or jumps, zeros lie some spacings off Weyl's law.
_ASIDE = (0.5 + 1j, 0.4 - 2j, 0.6 + 4j, 0.5 - 6j)
_MOST_RETRIED = 24  # With more guesses, it is quicker to cut the polygon.
_CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)
_SEEDS = [0.5 + 0.5j + cmath.rect(0.13 + 0.04 * i, 0.7 + 2.4 * i) for i in range(_FEW)]  # In a unit square.
NO_ZEROS = Eigenvalues(np.empty(0, complex), np.empty(0))


class UncountableError(ConvergenceError):
    """A contour passes within rounding of a zero, or through a region where D is all rounding."""

    def __init__(self, near: complex) -> None:
        super().__init__(
            f"The eigenvalues near {near:.6g} cannot be counted: they are too ill-conditioned for doubles, "
            "or too many; ask for lower ones, or for a smaller window."
        )


class ZeroFinder(NamedTuple):
    """Zeros are expected within some `scale` of the `centre`. Far outside that, cuts are geometric."""

    function: "Characteristic"
    centre: complex
    scale: float

    def turns(self, path: list[complex]) -> float:
        return self.function.winding(np.array(path, complex), self.centre, _MOST_STEPS)

    def count_in(self, polygon: Polygon) -> int | None:
        turns = self.turns([*polygon, polygon[0]])
        return round(turns) if turns > -0.1 and abs(turns - round(turns)) < 0.1 else None

    def zeros(self, polygon: Polygon, count: int, guesses: Array) -> Eigenvalues:
        """The `count` zeros of the polygon, with multiplicity, in any order."""
        done = []
        pending = [(polygon, count, self._from_guesses(polygon, count, guesses))]
        for _ in range(_MOST_CUTS * (count + 1)):
            polygon, count, known = pending.pop()
            if 0 < count - len(known.values) <= _FEW:
                seeds = [self._within(polygon, share) for share in _SEEDS[: count - len(known.values)]]
                known = self._with_more(polygon, known, np.array(seeds))
            if len(known.values) < count <= _FEW:
                known = self._with_multiplicity(polygon, known, count)
            if len(known.values) == count:
                done.append(known)
            elif count:
                pending += self._halves(polygon, count, known)
            if not pending:
                return done[0] if len(done) == 1 else joined(done)
        raise UncountableError(polygon[0])

    def _from_guesses(self, polygon: Polygon, count: int, guesses: Array) -> Eigenvalues:
        """The zeros that the guesses lead to, or failing that, points to either side of them."""
        known = self._with_more(polygon, NO_ZEROS, guesses)
        for share in _ASIDE if 1 < len(guesses) <= _MOST_RETRIED else ():
            if len(known.values) >= count:
                break
            known = self._with_more(polygon, known, guesses[:-1] + share * np.diff(guesses))
        return known

    def _with_more(self, polygon: Polygon, known: Eigenvalues, guesses: Array) -> Eigenvalues:
        """The known zeros, and any others in the polygon that the guesses lead to."""
        roots = joined([known, Eigenvalues(guesses, np.full(len(guesses), math.inf))])
        lo, hi = bounds(polygon)
        self.function.aberth(*roots, (lo + hi) / 2, 4 * abs(hi - lo))
        return roots.take(COMPLEX.sieve(*roots, polygon))

    def _stretched(self, z: complex) -> complex:
        z = (z - self.centre) / self.scale
        return complex(math.asinh(z.real), math.asinh(z.imag))

    def _within(self, polygon: Polygon, share: complex) -> complex:
        """The point at these shares of the polygon's stretched width and height."""
        lo, hi = map(self._stretched, bounds(polygon))
        real, imaginary = lo.real + share.real * (hi - lo).real, lo.imag + share.imag * (hi - lo).imag
        return self.centre + self.scale * complex(math.sinh(real), math.sinh(imaginary))

    def _halves(
        self, polygon: Polygon, count: int, known: Eigenvalues
    ) -> list[tuple[Polygon, int, Eigenvalues]]:
        lo, hi = map(self._stretched, bounds(polygon))
        normal = 1 + 0j if (hi - lo).real > (hi - lo).imag else 1j
        for share in _SHARES:
            point = self._within(polygon, complex(share, share))
            ahead = ((known.values - point) * normal.conjugate()).real
            first, second = clipped(polygon, point, normal), clipped(polygon, point, -normal)
            if not (first and second) or (abs(ahead) <= known.errors).any():
                continue
            if (own := self.count_in(first)) is not None and own <= count:
                return [(first, own, known.take(ahead < 0)), (second, count - own, known.take(ahead > 0))]
        raise UncountableError(self._within(polygon, 0.5 + 0.5j))

    def _with_multiplicity(self, polygon: Polygon, known: Eigenvalues, count: int) -> Eigenvalues:
        """The zeros with each multiple one repeated, if that makes up the count."""
        values, errors = [], []
        for i, (value, error) in enumerate(zip(known.values.tolist(), known.errors.tolist(), strict=True)):
            room = abs(np.delete(known.values, i) - value).min(initial=abs(value) + self.scale)
            multiplicity, mean, spread = self._zeros_in_circle(value, min(room / 4, 1e4 * error))
            if multiplicity > 1 and spread <= 1e3 * error:
                values += [mean] * multiplicity
                errors += [spread] * multiplicity
            else:
                values.append(value)
                errors.append(error)
        return Eigenvalues(np.array(values, complex), np.array(errors)) if len(values) == count else known

    def _zeros_in_circle(self, centre: complex, radius: float) -> tuple[int, complex, float]:
        """Their number, their mean, and how far from it rounding leaves them."""
        offsets = (centre + radius * _CIRCLE) - centre
        value, slope, noise = np.array([self.function(centre + z) for z in offsets]).T
        with np.errstate(all="ignore"):
            count, first, second = ((offsets ** (1 + n) * slope / value).mean() for n in range(3))
        if not (0.5 < count.real < 1e3 and abs(count - round(count.real)) < 0.1):
            return 0, centre, math.inf
        spread = math.sqrt(abs(second / count - (first / count) ** 2))
        blur = radius * abs(noise / value).max() ** (1 / round(count.real))
        return round(count.real), centre + first / count, 2 * (spread + blur)


def in_order(found: Eigenvalues) -> Eigenvalues:
    """By real part; and where rounding cannot tell those apart, by imaginary part."""
    values, errors = found = found.take(found.values.real.argsort())
    apart = values.real[1:] - values.real[:-1] > errors[1:] + errors[:-1]
    if np.count_nonzero(apart) == len(apart):
        return found
    return found.take(np.lexsort((values.imag, np.append(0, apart.cumsum()))))
