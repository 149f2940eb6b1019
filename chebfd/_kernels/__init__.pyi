"""What the compiled modules hold. Arrays are contiguous, and their numbers are those of the module."""

from typing import TYPE_CHECKING, Protocol

from .._base.types import Array, Number

if TYPE_CHECKING:
    from .._inputs.ends import End
    from .._inputs.nonlinearity import Tape
    from .._linear.panels import Panels
    from .._mesh.mesh import Mesh
    from .._mesh.model import Normalisation

# fit.pxi
class Interpolator:
    def __init__(self, weights: Array, precision: float) -> None: ...
    def __call__(self, lo: Array, hi: Array, x: Array, f: Array, negligible: Array) -> tuple[Array, Array]:
        """Each panel's series, and its verdict, scale, misfit and mean misfit."""

# cells.pxi
class Cells:
    count: int
    unfinished_panel: int  # Where the limit was reached, or -1.
    def __init__(self, mesh: Mesh, limit: int) -> None: ...
    def weyl_law(self) -> tuple[float, float]: ...

# prufer.pxi, for real numbers
class Prufer:
    def __init__(self, cells: Cells, weyl_law: tuple[float, float]) -> None: ...
    def turns(self, eigenvalue: float) -> float:
        """The sum of the two angles, less π, in units of π."""
    def locate(self, indices: Array) -> tuple[Array, Array]:
        """The eigenvalues at ascending indices, and their errors."""

# characteristic.pxi, for complex numbers
class Characteristic:
    def __init__(self, cells: Cells, start: End) -> None: ...
    def __call__(self, z: complex) -> tuple[complex, complex, float]:
        """D, D' and the noise in D, all times one positive factor."""
    def aberth(self, poles: Array, roots: Array, errors: Array, limit: float) -> None:
        """Aberth's iteration on D / D₀ times the factors of D₀ at `poles`, which is nearly a polynomial.

        It moves the roots whose error is infinite. One that does not settle, or passes `limit`, keeps that.
        """
    def winding(self, line: float, clearance: float) -> float:
        """The change in arg(D / D₀), in units of π, from `line` up to line + i∞; NaN if it cannot be told."""

# fundamental.pxi
class Fundamental:
    def __init__(self, panels: Panels) -> None: ...
    def steps(self, eigenvalue: Number) -> Array:
        """The matrix that takes (u, v) across each panel."""
    def series(self, eigenvalue: Number, values: Array) -> Array:
        """The Chebyshev coefficients of a solution."""

# shooting.pxi
class Shooter:
    def __init__(self, panels: Panels, normalisation: Normalisation) -> None: ...
    def values_at(self, eigenvalue: Number) -> Array | None:
        """The eigenfunction at the points, or None if it overflows."""
    def series_at(self, eigenvalues: Array) -> tuple[Array, Array] | int:
        """Each one's series, and the parts that the panels need; or the first that overflows."""

# join.pxi. `ends` has the shape (panel, left or right, u or v), and `integrals` (panel, constraint).
class Join:
    def __init__(self, count: int, borders: int, left: End, right: End, by_integrals: bool) -> None: ...
    def factorise(self, links: Array, ends: Array, integrals: Array, sizes: tuple[float, ...]) -> bool:
        """With a first axis for the responses, and the sizes of u, v and μ. False if it is singular."""
    def solve(self, ends: Array, integrals: Array, jumps: Array, targets: Array) -> tuple[Array, Array]:
        """Each panel's y_p, and μ, to go with a particular solution."""

# bordered.pxi
class BorderedSolver:
    def __init__(self, panels: Panels, normalisation: Normalisation | None = None) -> None: ...
    def factorise(self, eigenvalue: Number, eigenfunction: Array | None = None) -> bool: ...
    def solve(self, source: Array, integral: Number = 0) -> tuple[Number, Array]:
        """δλ and the solution."""

# corrections.pxi
class Linearisation:
    parts: Array  # That each panel needs.
    coefficients: Array  # Of the point, or after a Newton step at t = 1, of the new one.
    def __init__(
        self, panels: Panels, normalisation: Normalisation, tape: Tape | None, rank: int
    ) -> None: ...
    def move_to(self, eigenvalue: Number, y: Array, t: float, shift: float, phase: float) -> float:
        """Linearise, if the panels suffice. Returns how many are needed, or NaN on failure."""
    def newton_step(self) -> tuple[Array, Number, float, bool, float]:
        """The new y, δλ, the step's relative size, whether it is small everywhere, and λ's error."""
    def taylor_terms(self, h: float, tolerance: float) -> tuple[Array, Array, list[float]]:
        """The terms of λ and of y, with room to spare, and the relative size of each that was found."""

class Kernels(Protocol):
    Interpolator: type[Interpolator]
    Cells: type[Cells]
    Prufer: type[Prufer]
    Characteristic: type[Characteristic]
    Fundamental: type[Fundamental]
    Shooter: type[Shooter]
    Join: type[Join]
    BorderedSolver: type[BorderedSolver]
    Linearisation: type[Linearisation]

    # series.pxi
    def sample(self, edges: Array, series: Array, parts: Array) -> Array: ...
    def evaluate(self, edges: Array, series: Array, x: Array, right: bool) -> Array: ...
    # roots.pxi, for real numbers
    def bisect(self, series: Array, pieces: Array, lo: Array, hi: Array) -> Array:
        """For each i, a point between lo[i] and hi[i] at which the series of pieces[i] changes sign."""
    # fit.pxi
    def place_samples(self, lo: Array, hi: Array, fractions: Array) -> Array: ...
    def probed_integral(self, lo: Array, hi: Array, f: Array) -> float:
        """The integral of |f|, from the probes."""
    # panels.pxi
    def count_parts(self, panels: Panels, eigenvalue: Number, phase: float) -> tuple[Array, float]: ...
    def cut(self, panels: Panels, parts: Array, count: int) -> tuple[Array, Array, Array] | int:
        """The new edges, half-widths and owners; or a panel that holds too few doubles for its parts."""
    # corrections.pxi
    def sum_terms(
        self, eigenvalues: Array, functions: Array, count: int, s: float
    ) -> tuple[Number, Array]: ...

REAL: Kernels
COMPLEX: Kernels

def kernels_for(numbers: Array) -> Kernels: ...
