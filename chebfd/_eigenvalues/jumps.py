"""The eigenvalues of a linear problem with jumps, complex ones included, in order.

Each starts from an eigenvalue of the problem without jumps. The argument principle then counts those
to the left of a vertical line, which gives the indices and shows that none is lost or doubled.
"""

import cmath
import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array
from .._inputs.ends import End
from .._kernels import COMPLEX, REAL
from .._linear.panels import TIGHT, Cutter
from .._mesh.coefficients import W
from .._mesh.mesh import Mesh
from .cells import Eigenvalues, build_cells
from .prufer import PruferCounter

if TYPE_CHECKING:
    from .._kernels import Characteristic

_RUN = 48  # Indices that share a pair of lines.
_MARGINS = (3, 8, 20, 50, 130, 400)
_STRAYS = np.outer(2.0 ** np.arange(70), np.exp([1.55j, 2.1j, 2.6j, 3.1j])).ravel()
_CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)


class JumpCounter:
    """As `PruferCounter`, for a mesh with jumps and the state at its left end."""

    def __init__(self, mesh: Mesh, start: End) -> None:
        self.mesh, self.start = _past_weightless_jumps(mesh, start)
        self.plain = PruferCounter(self.mesh)
        self.weyl = self.plain.weyl
        self.cells = build_cells(self.mesh, COMPLEX)

    def __reduce__(self) -> tuple[Any, ...]:
        return JumpCounter, (self.mesh, self.start)

    def count(self, bound: float, side: int) -> int:
        """The number of eigenvalues with a real part below a line a little to one side (±1) of `bound`."""
        problem, scale = COMPLEX.Characteristic(self.cells, self.start), abs(bound) + self.mesh.unit
        for shift in (1e-9, 1e-7, 1e-5, 1e-3):
            line = bound + side * shift * scale
            if math.isfinite(turns := problem.winding(line, shift * scale)):
                return self.plain.count(line) + round(turns)
        raise ConvergenceError(f"The eigenvalues below {bound:g} cannot be counted; select them by index.")

    def __call__(self, indices: Array) -> Eigenvalues:
        """The eigenvalues at ascending indices. One that cannot be had has an infinite error."""
        values, errors = np.full(len(indices), math.nan, complex), np.full(len(indices), math.inf)
        problem, done = COMPLEX.Characteristic(self.cells, self.start), 0
        while done < len(indices):
            run = slice(done, int(indices.searchsorted(indices[done] + _RUN)))
            wanted, done = indices[run], run.stop
            for attempt in range(len(_MARGINS)):
                if found := self._strip(problem, int(wanted[0]), int(wanted[-1]), attempt):
                    first, (roots, blur) = found
                    values[run], errors[run] = roots[wanted - first], blur[wanted - first]
                    break
        return Eigenvalues(values, errors)

    def _strip(
        self, problem: "Characteristic", first: int, last: int, attempt: int
    ) -> tuple[int, Eigenvalues] | None:
        """Every eigenvalue between two lines that enclose these indices, and the index of the lowest."""
        margin = _MARGINS[attempt]
        lowest = max(first - margin, 0)
        poles = self.plain(np.arange(lowest, last + margin + 1)).values.copy()
        listed = poles.tolist()
        spacing = (listed[-1] - listed[0]) / (len(poles) - 1) + 1e-9 * (abs(listed[0]) + self.mesh.unit)
        # Off the axis, so that a pair can form; and unevenly, so that no symmetry holds the roots back.
        roots = np.array(
            [
                pole
                + cmath.rect(
                    (after - pole + 1e-3 * spacing) * 0.15 * (1 + attempt), 2.4 * (i + 0.3 + attempt)
                )
                for i, (pole, after) in enumerate(pairwise([*listed, listed[-1] + spacing]))
            ]
        )
        errors = np.full(len(poles), math.inf)
        # Any further out, every point is a root to within rounding.
        limit = 1e22 * self.weyl.coefficient + 2 * abs(listed[0])
        problem.aberth(poles, roots, errors, limit)
        marks = sorted(listed + roots.real[errors < math.inf].tolist())

        def cut(start: int, end: int) -> tuple[float, float]:
            """A line near these poles, and how many eigenvalues lie to its left; NaN if that is unclear."""
            line, clearance = _widest_gap(marks, listed[start], listed[end])
            turns = problem.winding(line, clearance) if listed[0] < line < listed[-1] else math.nan
            return line, lowest + sum(pole < line for pole in listed) + round(turns, 0)

        spare = margin // 3
        lo, below = cut(spare, margin - 1 - spare) if lowest else (-math.inf, 0)
        hi, above = cut(spare - margin - 1, -1 - spare)
        if not below <= first <= last < above:
            return None
        strays = iter(hi + spacing * _STRAYS if attempt else ())
        while True:
            inside = (lo < roots.real) & (roots.real < hi) & (errors < math.inf)
            found = _settle(problem, roots[inside], errors[inside], lo, hi)
            if found is None or len(found.values) >= above - below:
                return (int(below), found) if found and len(found.values) == above - below else None
            # A large jump near the left end makes eigenvalues that lie far from every pole.
            roots, errors = roots[errors < math.inf], errors[errors < math.inf]
            for seed in strays:
                more, blur = np.append(roots, seed), np.append(errors, math.inf)
                problem.aberth(poles, more, blur, limit)
                if blur[-1] < math.inf and (abs(roots - more[-1]) > 4 * blur[-1]).all():
                    roots, errors = more, blur
                    if abs(roots - more[-1].conjugate()).min() > 4 * blur[-1]:
                        roots, errors = np.append(roots, more[-1].conjugate()), np.append(errors, blur[-1])
                    break
            else:
                return None


def _past_weightless_jumps(mesh: Mesh, start: End) -> tuple[Mesh, End]:
    """Jumps with w = 0 all the way to their left only change the start, so begin after the last of them."""
    if np.count_nonzero(mesh.series[0, W]):
        return mesh, start
    jumps = mesh.links.jumps
    jumps = jumps[jumps <= np.argmax(mesh.series[:, W].any(axis=1))]
    if not len(jumps):
        return mesh, start
    edge = jumps[-1]
    panels = Cutter(mesh)(0.0, TIGHT)
    links = mesh.links_at(panels.edges)
    state = np.array(start)
    for k, step in enumerate(REAL.Fundamental(panels).steps(0.0)[panels.owner < edge], 1):
        state = links.matrices[k] @ step @ state + links.offsets[k]
    start = End(*state.tolist())
    rest = mesh._replace(
        edges=mesh.edges[edge:],
        series=mesh.series[edge:],
        errors=mesh.errors[edge:],
        links=mesh.links.take([0, *range(edge + 1, len(mesh.edges))]),
        gain=mesh.gain[edge:] / mesh.gain[edge],
        left=start.times(1 / start.u) if start.u else End(0.0, 1.0),
    )
    return rest, start


def _widest_gap(marks: list[float], lo: float, hi: float) -> tuple[float, float]:
    """The middle and half the width of the widest gap among the ascending marks that touches [lo, hi]."""
    near = marks[max(bisect_left(marks, lo) - 1, 0) : bisect_right(marks, hi) + 1]
    left, right = max(pairwise(near), key=lambda gap: gap[1] - gap[0], default=(math.nan, math.nan))
    return (left + right) / 2, (right - left) / 2


def _settle(
    problem: "Characteristic", roots: Array, errors: Array, lo: float, hi: float
) -> Eigenvalues | None:
    """Merge roots that rounding cannot tell apart, make the rest exactly real or conjugate, and sort."""
    distances = abs(roots[:, None] - roots)
    touching = distances <= 4 * np.minimum(errors[:, None], errors)
    for i in np.flatnonzero(touching.sum(axis=1) > 1) if np.count_nonzero(touching) > len(roots) else ():
        members = touching[touching[i]].any(axis=0)
        if np.argmax(members) == i:
            centre = roots[members].mean()
            room = min(
                abs(roots[~members] - centre).min(initial=abs(centre)), centre.real - lo, hi - centre.real
            )
            count, roots[members], errors[members] = _multiple_root(problem, centre, room / 4)
            if count != members.sum():
                return None
    found: list[tuple[float, float, float]] = []
    for root, error in zip(roots.tolist(), errors.tolist(), strict=True):
        parts = [0.0] if abs(root.imag) <= error else [-root.imag, root.imag] if root.imag > error else []
        found += [(root.real, part, error) for part in parts]
    found.sort()
    return Eigenvalues(
        np.array([complex(x, y) for x, y, _ in found]), np.array([error for *_, error in found])
    )


def _multiple_root(problem: "Characteristic", centre: complex, radius: float) -> tuple[int, complex, float]:
    """The number of roots in a circle, their mean, and how far from it rounding leaves them."""
    offsets = radius * _CIRCLE
    value, slope, noise = np.array([problem(centre + z) for z in offsets]).T
    with np.errstate(all="ignore"):
        count, first, second = ((offsets ** (1 + n) * slope / value).mean() for n in range(3))
    if not (0.5 < count.real < 1e3 and abs(count - round(count.real)) < 0.1):
        return 0, centre, math.inf
    spread = math.sqrt(abs(second / count - (first / count) ** 2))
    blur = radius * abs(noise / value).max() ** (1 / round(count.real))
    return round(count.real), centre + first / count, 2 * (spread + blur)
