"""Eigenvalues that may be complex, by the argument principle: with jumps, loss or open ends."""

import cmath
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base.errors import ConvergenceError, ProblemError
from .._base.limits import MAX_WINDOW
from .._base.types import Array
from .._inputs.ends import End
from .._kernels import COMPLEX
from .._kernels.matrices import TO_VALUES
from .._mesh.barriers import FOR_EIGENVALUES, trimmed
from .._mesh.coefficients import R, W
from .._mesh.mesh import Mesh
from .cells import LOST, Eigenvalues, WeylLaw, build_cells, joined, needs_trimming
from .depths import deepest
from .polygons import Polygon, meets_ray, rectangle
from .sheets import PRINCIPAL, is_physical, regions, with_thin_cladding
from .zeros import NO_ZEROS, UncountableError, ZeroFinder, in_order

if TYPE_CHECKING:
    from .._kernels import Cells

_RUN = 128  # Indices that share a pair of lines.
_SPARE = 4  # Eigenvalues that cost less to find than to exclude.
_MOST_BISECTIONS = 30
_COST = 8  # Of an eigenvalue, over that of one from the Prüfer angle.
_FURTHEST = 1e19  # In Weyl coefficients. Any further out, every point is a zero to within rounding.
_HEIGHT = 10  # On a trimmed mesh, the box is this many times as high as its right side is far.
_MARGINS = (1.3e-3, 3.1e-2, 1.7e-6, 4.3e-3, 1.1e-9)  # Of a window's size, so that no zero is on a side.
_WALL_SHARE = 1e3  # Walls on a finite domain may raise the level by so much.
_CLOSEST_TO_CONTINUUM = 1e-13  # In levels. The search for a last state goes so near,
_NEAR_CONTINUUM = 1e-10  # and may stop from here on.


class Reach(NamedTuple):
    """Cells that serve every λ in the box of half-width `height` about 0, as far right as `ceiling`."""

    mesh: Mesh
    cells: "Cells"
    weyl: WeylLaw
    height: float
    ceiling: float


class ContourCounter:
    """As `PruferCounter`, in the order of the real parts. `start` is the state at the left end."""

    is_complete = False
    size = top = math.inf

    def __init__(self, mesh: Mesh, start: End) -> None:
        self.mesh = mesh
        self.start = start
        self.exteriors = [start.exterior, mesh.right.exterior]
        is_whole = mesh.has_jumps or not needs_trimming(mesh, COMPLEX)
        self.whole = self._reach_on(mesh, math.inf, math.inf) if is_whole else None
        self.latest: tuple[int, tuple[Reach, int]] | None = None
        # For a uniform medium √λ is n and a half for each Dirichlet end.
        self.first_mode = ((start.u == 0) + (mesh.right.u == 0)) / 2

    def __reduce__(self) -> tuple[Any, ...]:
        return ContourCounter, (self.mesh, self.start)

    @staticmethod
    def _reach_on(mesh: Mesh, height: float, ceiling: float) -> Reach:
        cells = build_cells(with_thin_cladding(mesh), COMPLEX)
        weyl = WeylLaw(*map(complex, cells.weyl_law()))
        return Reach(
            mesh, cells, weyl, min(height, _FURTHEST * abs(weyl.coefficient) + 4 * abs(weyl.level)), ceiling
        )

    def _below(self, ceiling: float) -> Reach:
        if self.whole:
            return self.whole
        height = max(_HEIGHT * (abs(ceiling) + self.mesh.level), 2 * deepest(self.mesh, ceiling))
        box = rectangle(complex(-height, -height), complex(ceiling, height))
        return self._reach_on(trimmed(self.mesh, box, FOR_EIGENVALUES), height, ceiling)._replace(
            height=height
        )

    def _finder(
        self, reach: Reach, centre: complex, scale: float, sheets: Any = (PRINCIPAL,) * 2
    ) -> ZeroFinder:
        start = reach.mesh.left if self.mesh.tails[0] else self.start
        return ZeroFinder(COMPLEX.Characteristic(reach.cells, start, reach.mesh.right, sheets), centre, scale)

    def _guess(self, reach: Reach, n: Any) -> Any:
        mode = n + self.first_mode
        return reach.weyl.level + reach.weyl.coefficient * mode * abs(mode)

    def _guesses(self, reach: Reach, first: float, last: float) -> Array:
        """Off Weyl's law, so that a pair can form; and unevenly, so that no symmetry holds them."""
        n = np.arange(max(math.floor(first), 0), max(math.ceil(last), 1) + 1)
        return np.asarray(
            self._guess(reach, n + (0.15 if self.mesh.has_jumps else 0.01) * np.exp(2.4j * (n + 0.3)))
        )

    def require_order(self) -> None:
        """Refuse to count from the left unless the real parts have a least."""
        remedy = "give between=(lo, hi) with the complex corners of a window"
        if any(self.exteriors):
            raise ProblemError(f"With an outgoing end the eigenvalues have no first member; {remedy}.")
        if self.mesh.is_complex:
            products = (self.mesh.series[:, R] @ TO_VALUES) * (self.mesh.series[:, W] @ TO_VALUES)
            sizes = abs(products)
            if ((products.real <= 1e-9 * sizes) & (sizes > 1e-12 * sizes.max(axis=1, keepdims=True))).any():
                raise ProblemError(
                    "The real part of w / p is not positive everywhere, so the eigenvalues' real parts "
                    f"have no first member; {remedy}."
                )

    def cost(self, index: int) -> int:
        return _COST * self.whole.cells.count if self.whole else 0

    def why_missing(self, index: int) -> str:
        if self.mesh.continuum == math.inf:
            return LOST
        count = self._reaching(index)[1]
        return (
            f"only {count:,} eigenvalues have a real part below the continuum, at {self.mesh.continuum:.15g}"
        )

    def _count_left(self, reach: Reach, line: float) -> int | None:
        """The number of eigenvalues with a real part below the line, unless one is too near it."""
        height = reach.height
        if line <= -height:
            return 0
        finder = self._finder(reach, complex(line, self._level_at(reach, line)), self.mesh.unit)
        if self.mesh.is_complex:
            return finder.count_in(rectangle(complex(-height, -height), complex(line, height)))
        # D is real on the axis, so the lower half of the way turns it as much as the upper.
        turns = 2 * finder.turns([line, complex(line, height), complex(-height, height), -height])
        return round(turns) if abs(turns % 1 - 0.5) > 0.4 else None

    @staticmethod
    def _level_at(reach: Reach, line: float) -> float:
        """The imaginary part at which Weyl's law crosses a vertical line."""
        level, coefficient = reach.weyl
        if reach.ceiling < math.inf:
            return 0.0
        return float(level.imag + max(line - level.real, 0) * coefficient.imag / coefficient.real)

    def count(self, bound: float, side: int) -> int:
        """The number of eigenvalues with a real part below a line a little to one side (±1) of `bound`."""
        for shift in (1e-9, 1e-7, 1e-5, 1e-3):
            line = bound + side * shift * (abs(bound) + self.mesh.unit)
            line = min(line, self.mesh.continuum - shift * _CLOSEST_TO_CONTINUUM / 1e-9 * self.mesh.level)
            if (count := self._count_left(self._below(line), line)) is not None:
                return count
        raise UncountableError(bound)

    def _line_with(self, reach: Reach, fewest: int, most: int, side: int) -> tuple[float, int, float]:
        """A line with about so many eigenvalues to its left; their number; and its place n in Weyl's law.

        If no line has a number in the range, it errs to the given side.
        """
        wanted = fewest + 1 if side > 0 else most - 1  # One to spare costs less than a second count.
        n = wanted - 0.43
        nearest: dict[int, tuple[float, int, float]] = {}
        for attempt in range(200):
            line = self._guess(reach, n).real
            if (count := self._count_left(reach, line)) is None:
                n += 0.0713 * side
                continue
            if fewest <= count <= most:
                return line, count, n
            nearest[1 if count > most else -1] = line, count, n
            if len(nearest) == 1:
                n += (wanted - count) * 1.5**attempt
            elif nearest[1][2] - nearest[-1][2] < 0.1:
                return nearest[side]
            else:
                n = (nearest[1][2] + nearest[-1][2]) / 2
        raise UncountableError(line)

    def _reaching(self, index: int) -> tuple[Reach, int]:
        if (latest := self.latest) is None or latest[0] != index:
            latest = self.latest = index, self._grown(index)
        return latest[1]

    def _grown(self, index: int) -> tuple[Reach, int]:
        """Trimmed cells whose box holds the eigenvalues up to this index if it can, and how many it holds."""
        level, continuum = self.mesh.level, self.mesh.continuum
        found = None
        ceiling = (
            0.2713 * level / (1 if math.isinf(self.mesh.domain[1] - self.mesh.domain[0]) else _WALL_SHARE)
        )
        for doubling in range(200):
            gap = 1.0713 * level * 4.0**-doubling
            if continuum < math.inf:
                ceiling = continuum - gap
            elif doubling:
                ceiling *= 4 if found and not found[1] and ceiling < level / 4 else math.sqrt(2)
            try:
                reach = self._below(ceiling)
            except ConvergenceError:  # Just below a continuum, rounding hides the barrier.
                if found and gap < _NEAR_CONTINUUM * level:
                    return found
                raise
            if (count := self._count_left(reach, ceiling)) is not None:
                found = reach, count
                if count > index or (continuum < math.inf and gap < _CLOSEST_TO_CONTINUUM * level):
                    return found
            elif found and gap < _NEAR_CONTINUUM * level and continuum < math.inf:
                return found
            elif doubling > 40:
                break
        raise UncountableError(ceiling)

    def _lowered(self, reach: Reach, count: int, wanted: int) -> tuple[float, int]:
        """A line with few more than the wanted eigenvalues to its left, and their number."""
        lo, hi = -reach.height, reach.ceiling
        for _ in range(_MOST_BISECTIONS):
            if count <= wanted + _SPARE:
                break
            line = lo + 0.5137 * (hi - lo)
            if (own := self._count_left(reach, line)) is None:
                break
            lo, hi, count = (line, hi, count) if own < wanted else (lo, line, own)
        return hi, count

    def _strip(self, first: int, last: int) -> tuple[int, Eigenvalues]:
        """Every eigenvalue between two lines that enclose these indices, and the index of the lowest."""
        if reach := self.whole:
            hi, above, last_mode = self._line_with(reach, last + 1, last + 5, 1)
            lo, below, first_mode = (
                self._line_with(reach, first - 4, first, -1) if first > 8 else (-reach.height, 0, 0)
            )
            guesses = self._guesses(reach, first_mode, last_mode)
        else:
            reach, above = self._reaching(last)
            hi, above = self._lowered(reach, above, last + 1)
            lo, below, guesses = -reach.height, 0, NO_ZEROS.values
        scale = hi - lo if below else abs(hi) + self.mesh.level
        finder = self._finder(reach, complex(hi, self._level_at(reach, hi)), scale)
        box = rectangle(complex(lo, -reach.height), complex(hi, reach.height))
        return below, self._ordered(finder.zeros(box, above - below, guesses[: 4 * (above - below) + 8]))

    def _ordered(self, found: Eigenvalues) -> Eigenvalues:
        """With real coefficients and ends, they are also made exactly real, or conjugate in pairs."""
        values, errors = found = in_order(found)
        if not self.mesh.is_complex:
            values.imag[abs(values.imag) <= errors] = 0
            for i in (values.imag > 0).nonzero()[0]:
                partner = abs(values - values[i].conjugate()).argmin()
                if abs(values[partner] - values[i].conjugate()) <= 4 * (errors[i] + errors[partner]):
                    values[partner] = values[i].conjugate()
        return found

    def __call__(self, indices: Array) -> Eigenvalues:
        """The eigenvalues at ascending indices."""
        self.require_order()
        found = Eigenvalues(np.full(len(indices), math.nan, complex), np.full(len(indices), math.inf))
        done = 0
        while done < len(indices):
            end = int(indices.searchsorted(indices[done] + _RUN)) if self.whole else len(indices)
            try:
                first, strip = self._strip(int(indices[done]), int(indices[end - 1]))
            except UncountableError:
                if not self.mesh.has_jumps:
                    raise
                first, strip = 0, NO_ZEROS
            own = slice(done, min(end, int(indices.searchsorted(first + len(strip.values)))))
            found.values[own], found.errors[own] = strip.take(indices[own] - first)
            done = end
        return found

    def within(self, lo: complex, hi: complex) -> Eigenvalues:
        """Every eigenvalue in the rectangle, sides included."""
        size = abs(hi - lo) + 1e-9 * (abs(hi) + self.mesh.unit)
        failure: ProblemError | ConvergenceError = ProblemError(
            f"The window from {lo:g} to {hi:g} meets the continuous spectrum, which starts at "
            f"{self.mesh.continuum:.6g}; keep it clear of that, or end the domain with an outgoing end."
        )
        rays = [
            (complex(tail.continuum), tail.ray)
            for tail in self.mesh.tails
            if tail and tail.continuum != math.inf
        ]
        for margin in _MARGINS:
            window = rectangle(lo - margin * size * (1 + 1j), hi + margin * size * (1.1 + 0.9j))
            if any(meets_ray(window, *ray) for ray in rays):
                continue
            try:
                values, errors = found = self._in_window(window, size, 0.05 + 3 * margin)
            except UncountableError as error:
                failure = error
                continue
            offsets = np.array(
                [(values - lo).real, (values - lo).imag, (hi - values).real, (hi - values).imag]
            )
            return self._ordered(found.take((offsets >= -errors).all(axis=0)))
        raise failure

    def _in_window(self, window: Polygon, size: float, tilt: float) -> Eigenvalues:
        reach = self.whole or self._reach_on(trimmed(self.mesh, window, FOR_EIGENVALUES), math.inf, 0.0)
        modes = [cmath.sqrt((z - reach.weyl.level) / reach.weyl.coefficient).real for z in window]
        first = 0.0 if meets_ray(window, reach.weyl.level, -reach.weyl.coefficient) else min(modes)
        on_the_law = self.whole and meets_ray(window, reach.weyl.level, reach.weyl.coefficient)
        _require_few(max(modes) - first if on_the_law else 0)
        found = [NO_ZEROS]
        for region in regions(window, self.exteriors, self.mesh.unit, tilt):
            centre = (window[0] + window[2]) / 2 if region.branch_point is None else region.branch_point
            finder = self._finder(reach, centre, size, region.sheets)
            if (count := finder.count_in(region.polygon)) is None:
                raise UncountableError(centre)
            if count:
                _require_few(count)
                worthwhile = max(modes) - first < 8 * count + 100
                guesses = self._guesses(reach, first - 1, max(modes)) if worthwhile else NO_ZEROS.values
                zeros = finder.zeros(region.polygon, count, guesses)
                physical = [is_physical(value, self.exteriors, region) for value in zeros.values.tolist()]
                found.append(zeros.take(np.array(physical, bool)))
        return self._with_real_bound_states(joined(found))

    def _with_real_bound_states(self, found: Eigenvalues) -> Eigenvalues:
        """In a lossless open problem, a state that decays at every open end has a real eigenvalue."""
        mesh = self.mesh
        if mesh.series.dtype.kind == mesh.links.matrices.dtype.kind == "f" and any(self.exteriors):
            threshold = min((beyond.q / beyond.w).real for beyond in self.exteriors if beyond)
            found.values.imag[(found.values.real < threshold) & (abs(found.values.imag) <= found.errors)] = 0
        return found


def _require_few(count: float) -> None:
    if count > MAX_WINDOW:
        raise ProblemError(
            f"The window holds about {count:,.0f} eigenvalues, past the limit of {MAX_WINDOW:,}; make it "
            "smaller."
        )
