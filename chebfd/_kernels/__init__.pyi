"""What the compiled modules hold. Arrays are contiguous, and their numbers are those of the module."""

from typing import TYPE_CHECKING, Protocol

from .._base.types import Array, Number

if TYPE_CHECKING:
    from .._inputs.ends import End
    from .._inputs.nonlinearity import Tape
    from .._linear.panels import Panels
    from .._mesh.mesh import Mesh
    from .._mesh.model import Normalisation

# cells.pxi
class Cells:
    count: int
    unfinished_panel: int  # Where the limit was reached, or -1.
    def __init__(self, mesh: Mesh, limit: int, real: Cells | None = None) -> None: ...
    def weyl_law(self) -> tuple[Number, Number]: ...

# barriers.pxi
class Barriers:
    def __call__(self, mesh: Mesh, corners: Array) -> Array:
        """For each of some segments: its ends, its least rate of decay, its panel and its half-plane."""

# wkb.pxi, for real numbers
class Wkb:
    def __init__(self, mesh: Mesh, ceiling: float) -> None: ...
    def __call__(self, turns: float, slack: float) -> float:
        """A λ that has from `turns` to `turns + slack`, or else the ceiling."""

# prufer.pxi, for real numbers
class Prufer:
    def __init__(
        self, cells: Cells, weyl_law: tuple[float, float], wkb: Wkb | None, ceiling: float
    ) -> None: ...
    def turns(self, eigenvalue: float) -> float:
        """The sum of the two angles, less π, in units of π."""
    def locate(self, indices: Array, offset: int) -> tuple[Array, Array]:
        """The eigenvalues at ascending indices plus the offset, and their errors."""

# floquet.pxi, for real numbers
class Floquet(Prufer):
    def __init__(
        self, cells: Cells, weyl_law: tuple[float, float], wkb: Wkb | None, ceiling: float, phase: float
    ) -> None: ...
    def band(self, n: int, phases: Array) -> tuple[Array, Array]:
        """Eigenvalue n at ascending phases in [0, π], and its errors."""

# characteristic.pxi, for complex numbers
class Characteristic:
    def __init__(self, cells: Cells, start: End, end: End, sheets: tuple[complex, complex]) -> None: ...
    def __call__(self, z: complex) -> tuple[complex, complex, float]:
        """D, D' and the noise in D, all times one positive factor."""
    def aberth(self, roots: Array, errors: Array, centre: complex, radius: float) -> None:
        """Move the roots whose error is infinite. One that strays or does not settle keeps that."""
    def winding(self, vertices: Array, centre: complex, most_steps: int) -> float:
        """The change in arg D along a path, in whole turns; NaN if it cannot be told."""

# fundamental.pxi
class Fundamental:
    def __init__(self, panels: Panels) -> None: ...
    def steps(self, eigenvalue: Number) -> Array:
        """The matrix that takes (u, v) across each panel."""
    def series(self, eigenvalue: Number, values: Array) -> Array:
        """The Chebyshev coefficients of a solution."""

# shooting.pxi
class Shooter:
    def __init__(self, panels: Panels, start: End, norm: float, fundamental: Fundamental | None) -> None: ...
    def values_at(self, eigenvalue: Number) -> Array | None:
        """The eigenfunction at the points, or None if it overflows."""
    def series_at(self, eigenvalues: Array, with_flux: bool) -> tuple[Array, Array] | int:
        """Their series, perhaps short, and the parts that the panels need; or the first that overflows."""

# join.pxi. `ends` has the shape (panel, left or right, u or v), and `integrals` (panel, constraint).
class Join:
    def __init__(
        self, count: int, borders: int, left: End, right: End, closure: Number | None, by_integrals: bool
    ) -> None: ...
    def factorise(self, links: Array, ends: Array, integrals: Array, sizes: tuple[float, ...]) -> bool:
        """With a first axis for the responses, and the sizes of u, v and μ. False if it is singular."""
    def solve(self, ends: Array, integrals: Array, jumps: Array, targets: Array) -> tuple[Array, Array]:
        """Each panel's y_p, and μ, to go with a particular solution."""

# bordered.pxi
class BorderedSolver(Fundamental):
    def __init__(self, panels: Panels, normalisation: Normalisation | None = None) -> None: ...
    def factorise(self, eigenvalue: Number, eigenfunction: Array | None = None) -> bool: ...
    def solve(self, source: Array, integral: Number = 0) -> tuple[Number, Array]:
        """δλ and the solution."""

# corrections.pxi
class Linearisation(BorderedSolver):
    parts: Array  # That each panel needs.
    coefficients: Array  # Of the point, or after a Newton step with no tolerance, of the new one.
    orientation: int  # The sign of the determinant.
    def __init__(
        self, panels: Panels, normalisation: Normalisation, tape: Tape | None, rank: int
    ) -> None: ...
    def move_to(
        self, eigenvalue: Number, y: Array, t: float, shift: float, phase: float, tolerance: float
    ) -> float:
        """Linearise, if the panels suffice. Returns how many are needed, or NaN on failure."""
    def newton_step(self) -> tuple[Array, Number, float, bool, float]:
        """The new y, δλ, the step's relative size, whether it is small everywhere, and λ's error."""
    def taylor_terms(self, h: float, tolerance: float, rank: int) -> tuple[Array, Array, list[float]]:
        """The terms of λ and of y, with room to spare, and the relative size of each that was found."""

# states.pxi, for real numbers
class ThomasFermi:
    def __init__(self, panels: Panels, heights: Array, levels: Array) -> None: ...
    def eigenvalue(self, norm: float, lowest: float, most_shift: float, tolerance: float) -> float | None:
        """The λ at which the guess has the norm, if it is above `lowest` by no more than `most_shift`."""
    def state(self, eigenvalue: float) -> Array: ...

class Kernels(Protocol):
    Cells: type[Cells]
    Barriers: type[Barriers]
    Wkb: type[Wkb]
    Prufer: type[Prufer]
    Floquet: type[Floquet]
    Characteristic: type[Characteristic]
    Fundamental: type[Fundamental]
    Shooter: type[Shooter]
    Join: type[Join]
    BorderedSolver: type[BorderedSolver]
    Linearisation: type[Linearisation]
    ThomasFermi: type[ThomasFermi]

    # series.pxi
    def sample(self, edges: Array, series: Array, parts: Array, owner: Array) -> Array: ...
    def size_integrals(self, edges: Array, series: Array, lo: float, hi: float) -> list[float]:
        """About the integral from lo to hi of the modulus of each of up to four functions."""
    def lowest_level(self, edges: Array, series: Array, lo: float, hi: float) -> float:
        """The least mean of q over that of |w| on the panels from lo to hi that have weight."""
    def restrict(self, edges: Array, series: Array, parts: Array, owner: Array | None) -> Array: ...
    def evaluate(self, edges: Array, series: Array, x: Array, right: bool, out: Array) -> None: ...
    # algebra.pxi
    def merged(self, edges: Array, series: Array, fixed: Array, floor: float) -> tuple[Array, Array]: ...
    def resolved_series(self, values: Array, roundings: float) -> Array | None: ...
    def chopped_sum(self, first: Array, second: Array) -> Array: ...
    # roots.pxi, for real numbers
    def bisect(self, series: Array, pieces: Array, lo: Array, hi: Array) -> Array:
        """For each i, a point between lo[i] and hi[i] at which the series of pieces[i] changes sign."""
    # edges.pxi, for real numbers
    def snap(self, points: Array, anchors: Array, slack: float) -> Array:
        """Move ascending `points` onto any of the ascending `anchors` that they miss only by a rounding."""
    def union(self, first: Array, second: Array) -> Array:
        """Of two ascending arrays."""
    def refine(self, edges: Array, half: Array, points: Array) -> tuple[Array, Array, Array, Array]:
        """With the points as edges too: the edges, half-widths, owners, and each edge's old place or 0."""
    # states.pxi, for real numbers
    def is_mirrored(self, mesh: Mesh) -> bool:
        """Whether the coefficients are symmetric about `mesh.middle`, to within their errors."""
    def sign_changes(self, panels: Panels, y: Array, closure: float) -> int:
        """Those of u, with any across the seam of a ring. `closure` is 0 if there is none."""
    def spare_plateaus(
        self, panels: Panels, eigenvalue: Number, y: Array, tolerance: float, parts: Array
    ) -> bool:
        """Lower `parts` where the guess y is a plateau, or may hold one. Returns whether none may."""
    # fit.pxi
    def place_samples(
        self, lo: Array, hi: Array, spacing: float, fewest: float, least: float, most: float
    ) -> tuple[Array, Array]:
        """Points from `least` to `most`, with probes at this spacing; and where each panel's points start."""
    def interpolate(
        self,
        lo: Array,
        hi: Array,
        starts: Array,
        x: Array,
        f: Array,
        precision: float,
        negligible: list[float],
    ) -> tuple[Array, Array]:
        """Each panel's series, and its verdict, scale, misfit and mean misfit."""
    def subdivide(
        self,
        lo: Array,
        cut: Array,
        hi: Array,
        verdict: Array,
        stalls: Array,
        misfit: Array,
        scale: Array,
        is_first_look: bool,
    ) -> Array:
        """Rows of lo, hi, stalls and misfit, for the parts of each panel that is steep or unresolved."""
    def probed_integral(self, lo: Array, hi: Array, starts: Array, f: Array) -> float:
        """The integral of |f|, from the probes."""
    # sieve.pxi, for complex numbers
    def sieve(self, values: Array, errors: Array, polygon: list[complex]) -> Array:
        """The places of the distinct values in the polygon that have a finite error, by real part."""
    # remainders.pxi
    def remainders(self, terms: Array, noise: Array, enough: float) -> tuple[Array, float, int]: ...
    # cells.pxi
    def extra_cells(self, mesh: Mesh) -> float:
        """About how many more cells than panels the mesh needs."""
    # panels.pxi
    def count_parts(self, panels: Panels, eigenvalues: list[Number], phase: float) -> tuple[Array, float]:
        """The parts that serve all these λ, and the sum of those that the easiest needs."""
    def cut(self, panels: Panels, parts: Array, count: int) -> tuple[Array, Array, Array] | int:
        """The new edges, half-widths and owners; or a panel that holds too few doubles for its parts."""
    # corrections.pxi
    def sum_terms(
        self, eigenvalues: Array, functions: Array, count: int, s: float
    ) -> tuple[Number, Array]: ...

REAL: Kernels
COMPLEX: Kernels

def kernels_for(numbers: Array) -> Kernels: ...
