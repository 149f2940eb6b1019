"""The eigenvalues of a linear problem with jumps, complex ones included, in order.

Each starts from an eigenvalue of the problem without jumps. The argument principle then counts those
to the left of a vertical line, which gives the indices and shows that none is lost or doubled.
"""

import math
from dataclasses import replace

import numpy as np

from .._errors import ConvergenceError
from .._fundamental import fundamental
from .._mesh.mesh import Mesh, W, identity_links
from .._mesh.panels import TIGHT, Cutter
from .._types import Array
from .characteristic import Characteristic, aberth, characteristic, evaluate_once, winding
from .prufer import Counter, Eigenvalues

_RUN = 48  # Indices that share a pair of lines.
_MARGINS = (3, 8, 20, 50, 130, 400)
_STRAYS = np.outer(2.0 ** np.arange(70), np.exp([1.55j, 2.1j, 2.6j, 3.1j])).ravel()
_CIRCLE = np.exp(2j * np.pi * (np.arange(32) + 0.5) / 32)


class JumpCounter:
    """As `Counter`, for a mesh with jumps and the state at its left end."""

    def __init__(self, mesh: Mesh, start: Array) -> None:
        self.mesh, self.start = _past_weightless_jumps(mesh, start)
        self.plain = Counter(self.mesh)
        self.cells, self.pitch = self.plain.cells, self.plain.pitch

    def _problem(self) -> Characteristic:
        return characteristic(self.mesh, self.cells, self.start)

    def count(self, bound: float, side: int) -> int:
        """The number of eigenvalues with a real part below a line a little to one side (±1) of `bound`."""
        problem, scale = self._problem(), abs(bound) + self.mesh.unit
        for shift in (1e-9, 1e-7, 1e-5, 1e-3):
            line = bound + side * shift * scale
            if math.isfinite(turns := winding(problem, line, shift * scale)):
                return self.plain.count(line) + round(turns)
        raise ConvergenceError(f"The eigenvalues below {bound:g} cannot be counted; select them by index.")

    def __call__(self, indices: Array) -> Eigenvalues:
        """The eigenvalues at ascending indices. One that cannot be had has an infinite error."""
        values, errors = np.full(len(indices), math.nan, complex), np.full(len(indices), math.inf)
        problem, done = self._problem(), 0
        while done < len(indices):
            run = slice(done, int(np.searchsorted(indices, indices[done] + _RUN)))
            wanted, done = indices[run], run.stop
            for attempt in range(len(_MARGINS)):
                if found := self._strip(problem, int(wanted[0]), int(wanted[-1]), attempt):
                    first, (roots, blur) = found
                    values[run], errors[run] = roots[wanted - first], blur[wanted - first]
                    break
        return Eigenvalues(values, errors)

    def _strip(
        self, problem: Characteristic, first: int, last: int, attempt: int
    ) -> tuple[int, Eigenvalues] | None:
        """Every eigenvalue between two lines that enclose these indices, and the index of the lowest."""
        margin = _MARGINS[attempt]
        lowest = max(first - margin, 0)
        poles = self.plain(np.arange(lowest, last + margin + 1)).values
        spacing = (poles[-1] - poles[0]) / (len(poles) - 1) + 1e-9 * (abs(poles[0]) + self.mesh.unit)
        gaps = np.concatenate([poles[1:] - poles[:-1], [spacing]]) + 1e-3 * spacing
        # Off the axis, so that a pair can form; and unevenly, so that no symmetry holds the roots back.
        roots = poles + gaps * (0.15 * (1 + attempt)) * np.exp(2.4j * (np.arange(len(poles)) + 0.3 + attempt))
        errors = np.full(len(poles), math.inf)
        # Any further out, every point is a root to within rounding.
        limit = 1e22 * self.pitch + 2 * abs(poles[0])
        aberth(problem, poles, roots, errors, self.mesh.unit, limit)
        marks = np.sort(np.append(poles, roots.real[errors < math.inf]))

        def cut(start: int, end: int) -> tuple[float, float]:
            """A line near these poles, and how many eigenvalues lie to its left; NaN if that is unclear."""
            line, clearance = _widest_gap(marks, poles[start], poles[end])
            turns = winding(problem, line, clearance) if poles[0] < line < poles[-1] else math.nan
            return line, lowest + np.count_nonzero(poles < line) + np.rint(turns)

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
                aberth(problem, poles, more, blur, self.mesh.unit, limit)
                if blur[-1] < math.inf and (abs(roots - more[-1]) > 4 * blur[-1]).all():
                    roots, errors = more, blur
                    if abs(roots - more[-1].conjugate()).min() > 4 * blur[-1]:
                        roots, errors = np.append(roots, more[-1].conjugate()), np.append(errors, blur[-1])
                    break
            else:
                return None


def _past_weightless_jumps(mesh: Mesh, start: Array) -> tuple[Mesh, Array]:
    """Jumps with w = 0 all the way to their left only change the start, so begin after the last of them."""
    if mesh.series[0, W].any():
        return mesh, start
    at = np.flatnonzero(mesh.links[: np.argmax(mesh.series[:, W].any(axis=1)) + 1, 4:].any(axis=1))
    if not len(at):
        return mesh, start
    k, panels = at[-1], Cutter(mesh)(0.0, TIGHT)
    count = np.searchsorted(panels.edges, mesh.edges[k])
    for phi, link in zip(fundamental(panels, 0.0)[:count], panels.links[1:], strict=False):
        start = link[:4].reshape(2, 2) @ phi[:, :, -1].T @ np.linalg.solve(phi[:, :, 0].T, start) + link[4:]
    links = np.concatenate([identity_links(1), mesh.links[k + 1 :]])
    ends = np.array([start / start[0] if start[0] else (0, 1), mesh.ends[1]])
    parts = {name: getattr(mesh, name)[k:] for name in ("edges", "series", "errors")}
    return replace(mesh, **parts, links=links, gain=mesh.gain[k:] / mesh.gain[k], ends=ends), start


def _widest_gap(marks: Array, lo: float, hi: float) -> tuple[float, float]:
    """The middle and half the width of the widest gap among the ascending marks that touches [lo, hi]."""
    near = marks[max(np.searchsorted(marks, lo) - 1, 0) : np.searchsorted(marks, hi, "right") + 1]
    i = int(np.argmax(near[1:] - near[:-1]))
    return float(near[i] + near[i + 1]) / 2, float(near[i + 1] - near[i]) / 2


def _settle(problem: Characteristic, roots: Array, errors: Array, lo: float, hi: float) -> Eigenvalues | None:
    """Merge roots that rounding cannot tell apart, make the rest exactly real or conjugate, and sort."""
    distances = abs(roots[:, None] - roots)
    touching = distances <= 4 * np.minimum(errors[:, None], errors)
    for i in np.flatnonzero(touching.sum(axis=1) > 1):
        members = touching[touching[i]].any(axis=0)
        if np.argmax(members) == i:
            centre = roots[members].mean()
            room = min(
                abs(roots[~members] - centre).min(initial=abs(centre)), centre.real - lo, hi - centre.real
            )
            count, roots[members], errors[members] = _multiple_root(problem, centre, room / 4)
            if count != members.sum():
                return None
    real, upper = abs(roots.imag) <= errors, roots.imag > errors
    values = np.concatenate([roots[real].real, roots[upper], roots[upper].conj()])
    order = np.argsort(values)
    return Eigenvalues(values[order], np.concatenate([errors[real], errors[upper], errors[upper]])[order])


def _multiple_root(problem: Characteristic, centre: complex, radius: float) -> tuple[int, complex, float]:
    """The number of roots in a circle, their mean, and how far from it rounding leaves them."""
    offsets = radius * _CIRCLE
    value, slope, _, _, noise, _ = np.array([evaluate_once(problem, centre + z) for z in offsets]).T
    with np.errstate(all="ignore"):
        count, first, second = ((offsets ** (1 + n) * slope / value).mean() for n in range(3))
    if not (0.5 < count.real < 1e3 and abs(count - round(count.real)) < 0.1):
        return 0, centre, math.inf
    spread = math.sqrt(abs(second / count - (first / count) ** 2))
    blur = radius * abs(noise / value).max() ** (1 / round(count.real))
    return round(count.real), centre + first / count, 2 * (spread + blur)
