"""Panels: the mesh cut finely enough that a solution at one λ is a short Chebyshev series on each."""

import math
from typing import NamedTuple

import numpy as np

from .._chebyshev import TO_COEFFICIENTS, WEIGHTS, N, sample
from .._errors import MAX_PANELS, ConvergenceError
from .._jit import brief, helper, modulus, vector
from .._types import EPS, Array, Number
from .mesh import Mesh, Q, R, W

# The phase that half a panel may hold. N's harmonics need more room.
LOOSE, TIGHT, _GROWTH = 5.0, 2.5, 1.5
_OPAQUE = 760  # A decay by exp(-760) underflows.


class Panels(NamedTuple):
    """A refinement of a mesh. Deep inside a barrier, where u underflows, a panel has `half` zero."""

    mesh: Mesh
    edges: Array
    half: Array  # Half the width.
    values: Array  # (R or Q or W, panel, node)
    links: Array
    gain: Array
    errors: Array

    def measure(self) -> Array:
        """Quadrature weights for the inner product, apart from w."""
        return np.outer(self.half / self.gain**2, WEIGHTS)


@brief
def _inherit(
    mesh_edges: Array,
    mesh_links: Array,
    mesh_gain: Array,
    mesh_errors: Array,
    edges: Array,
    links: Array,
    gain: Array,
    errors: Array,
) -> None:
    k = 0
    for i in range(len(edges)):
        k += edges[i] == mesh_edges[k + 1] and i < len(gain)
        for j in range(6):
            links[i, j] = mesh_links[k, j] if edges[i] == mesh_edges[k] else j == 0 or j == 3
        for j in range(3 if i < len(gain) else 0):
            gain[i], errors[i, j] = mesh_gain[k], mesh_errors[k, j]


def lay(mesh: Mesh, edges: Array, half: Array | None = None) -> Panels:
    """Panels between `edges`, which include the mesh's own."""
    half = (edges[1:] - edges[:-1]) / 2 if half is None else half
    count = len(half)
    links, gain, errors = np.empty((count + 1, 6)), np.empty(count), np.empty((count, 3))
    _inherit(mesh.edges, mesh.links, mesh.gain, mesh.errors, edges, links, gain, errors)
    return Panels(mesh, edges, half, sample(mesh.edges, mesh.series, edges), links, gain, errors)


@helper
def fill_potential(values: Array, eigenvalue: Number, extra: Array, k: int, g: Array) -> None:
    """g = q - λ w on panel k, plus `extra` unless that is empty. `values` and `extra` are flat."""
    for i in range(N):
        g[i] = values[Q, k * N + i] - eigenvalue * values[W, k * N + i]
    for i in range(N if len(extra) else 0):
        g[i] += extra[k * N + i]


@helper
def fill_parts(
    half: Array, values: Array, eigenvalue: Number, extra: Array, phase: float, parts: Array
) -> float:
    """Raise `parts` to what u' = r v, v' = g u needs on each panel, and return their sum."""
    g, by_phase, total = vector(eigenvalue, N), 1 / (phase * phase), 0.0
    for k in range(len(half)):
        fill_potential(values, eigenvalue, extra, k, g)
        most = deepest = highest = 0.0
        lowest = math.inf
        for i in range(1, N, 3):
            size, r = modulus(g[i]), values[R, k * N + i]
            most = max(most, r * max(size * by_phase, (size + g[i].real) * (0.5 / (_GROWTH * _GROWTH))))
            deepest, highest, lowest = max(deepest, size), max(highest, r), min(lowest, r)
        # Corrections to a constant r converge badly where r is far from one.
        graded = min(2 * half[k] * math.sqrt(highest * deepest), 8.0) if highest > 4 * lowest else 0.0
        parts[k] = max(parts[k], np.ceil(max(half[k] * math.sqrt(most), graded)))
        total += parts[k]
    return total


@brief
def _count_parts(half: Array, values: Array, eigenvalue: Number, phase: float, parts: Array) -> float:
    for k in range(len(parts)):
        parts[k] = 1
    return fill_parts(half, values, eigenvalue, vector(eigenvalue, 1)[:0], phase, parts)


@brief
def _cut(edges: Array, half: Array, parts: Array, new_edges: Array, new_half: Array) -> int:
    """Cut each panel into equal parts. Returns -1, or a panel that holds too few doubles for them."""
    n = 0
    for k in range(len(half)):
        width = (edges[k + 1] - edges[k]) / parts[k]
        if parts[k] > 1 and width < 2 * EPS * abs(edges[k]):
            return k
        new_edges[n] = edges[k]
        for i in range(1, int(parts[k]) + 1):
            new_edges[n + 1] = edges[k] + i * width if i < parts[k] else edges[k + 1]
            new_half[n] = (new_edges[n + 1] - new_edges[n]) / 2 if half[k] else 0.0
            n += 1
    return -1


def count_parts(panels: Panels, eigenvalue: Number, phase: float) -> tuple[Array, float]:
    """How many parts each panel needs for a linear problem's solutions at this λ, and their sum."""
    parts = np.empty(len(panels.half))
    return parts, _count_parts(panels.half, panels.values.reshape(3, -1), eigenvalue, phase, parts)


def split(panels: Panels, parts: Array, total: float) -> Panels:
    """Cut each panel into so many equal parts, `total` in all."""
    if total == len(parts):
        return panels
    if not total <= MAX_PANELS:
        raise ConvergenceError(
            f"The eigenfunction needs {total:,.0f} panels, past the limit of {MAX_PANELS:,}; ask for a "
            "lower index, or shorten the domain where q is huge."
        )
    edges, half = np.empty(int(total) + 1), np.empty(int(total))
    if (k := _cut(panels.edges, panels.half, parts, edges, half)) >= 0:
        raise ConvergenceError(
            f"Near x={panels.edges[k]:.15g} the eigenfunction changes within a rounding of x; cap q there, "
            "or shift the domain towards the origin."
        )
    return lay(panels.mesh, edges, half)


class Cutter:
    """Cuts a mesh into panels for a linear problem's solutions at any λ."""

    def __init__(self, mesh: Mesh) -> None:
        self.coarse = lay(mesh, mesh.edges)
        self.last = b"", self.coarse  # Neighbouring eigenvalues mostly need the same.

    def __call__(self, eigenvalue: Number, phase: float) -> Panels:
        coarse, (key, panels) = self.coarse, self.last
        parts, total = count_parts(coarse, eigenvalue, phase)
        if total > _OPAQUE:
            coarse = _skip_barriers(coarse, eigenvalue.real)
            return split(coarse, *count_parts(coarse, eigenvalue, phase))
        if key != parts.tobytes():
            self.last = key, panels = parts.tobytes(), split(coarse, parts, total)
        return panels

    def spanning(self, lo: float, hi: float, phase: float, most: int) -> Panels | None:
        """Panels for every λ from lo to hi, unless they are more than `most`, or many more than one needs."""
        if len(self.coarse.half) > most:
            return None
        low, high = (count_parts(self.coarse, end, phase) for end in (lo, hi))
        parts = np.maximum(low[0], high[0])  # The need is convex in λ.
        if not (total := parts.sum()) <= min(most, 1.25 * min(low[1], high[1]) + 8):
            return None
        return split(self.coarse, parts, total)


def _bounds(values: Array) -> tuple[Array, Array]:
    """Bounds on each panel's polynomial, which hold between the nodes too; 0 in place of a negative one."""
    series = values @ TO_COEFFICIENTS
    swing = abs(series[:, 1:]).sum(axis=1)
    return np.maximum(series[:, 0] - swing, 0), np.maximum(series[:, 0] + swing, 0)


def _skip_barriers(panels: Panels, eigenvalue: float) -> Panels:
    """Halve thick barriers until each has nearly one rate of decay, and leave out their middles."""
    while True:
        r, g = panels.values[R], panels.values[Q] - eigenvalue * panels.values[W]
        if not (r.max(axis=1) * g.max(axis=1) * panels.half**2 > _OPAQUE**2).any():
            return panels
        slowest, fastest = np.sqrt(np.multiply(_bounds(r), _bounds(g)))
        parts = 1.0 + ((fastest * panels.half > 2 * _OPAQUE) & (fastest > 2 * slowest))
        if (total := parts.sum()) == len(parts):
            break
        panels = split(panels, parts, total)
    thick = slowest * panels.half > 2 * _OPAQUE
    margins = _OPAQUE / slowest[thick] + 4 * EPS * abs(panels.edges).max()
    lo, hi = panels.edges[:-1][thick] + margins, panels.edges[1:][thick] - margins
    panels = lay(panels.mesh, np.union1d(panels.edges, np.append(lo, hi)))
    panels.half[np.searchsorted(panels.edges, lo)] = 0
    return panels
