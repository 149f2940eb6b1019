"""Panels for a nonlinear state that cover only where it is visible, however wide the domain is."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Number
from .._chebyshev.piecewise import evaluate
from .._kernels import REAL
from .._kernels.matrices import POINTS, TO_COEFFICIENTS
from .._linear.panels import TIGHT, Cutter, Panels, count_parts, lay, split
from .._linear.solution import Solution, U, clear_cancelled
from .._mesh.barriers import INVISIBLE, UNDERFLOW, Depths, trimmed
from .._mesh.coefficients import G, W
from .._mesh.mesh import Mesh
from .._mesh.model import Model
from .adomian import adomian_polynomials
from .newton import ON_THE_WAY

_LARGE = 1e-3  # Of its largest value: where u is larger, N may undo a barrier.
_NARROW = 24  # So few panels hold no barrier that is worth leaving out.
_FEW_PARTS = 40  # So few more panels cost less than a search for plateaus.
_VISIBLE = 1e-250  # Of its largest value: below this, u is about to underflow.
_FAINT = 1e-2
_CUT_UNSEEN = 1e-16  # Of its largest value.
_MAGNIFIED_ROUNDING = 1e-12  # Beside a crossing of two branches.


class Guess(NamedTuple):
    """A state's values on any panels. On a plateau, its series have to decay to the tolerance."""

    values: Callable[[Panels], Array]
    tolerance: float
    phase: float  # That half a panel may hold without N.
    cuts: Array | None = None  # Beside what a wide panel could hide between its points.


class Footprint:
    """Lays panels for the states of one problem."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.mesh = model.mesh
        # A jump, or a given state at the left end, can make u large anywhere.
        outer = UNDERFLOW if self.mesh.has_jumps else INVISIBLE
        self.depths = Depths(outer if model.normalisation.norm else UNDERFLOW, UNDERFLOW, outer)
        self.cut = Cutter(self.mesh)
        self.laid = 0

    @cached_property
    def slope(self) -> float:
        """N'(0), by which N adds to q where u is small."""
        assert self.model.tape is not None
        return float(adomian_polynomials(self.model.tape, np.array([[0.0], [1.0]]))[1, 0])

    def continuum(self, t: float) -> float:
        if self.cut.coarse is not None:
            return np.inf
        ends = [self.mesh.series[-side, :, 0] for side in (0, 1)]
        tails = [
            (tail, end)
            for tail, end in zip(self.mesh.tails, ends, strict=True)
            if tail and tail.continuum < np.inf
        ]
        return min((tail.continuum + t * self.slope * end[G] / end[W] for tail, end in tails), default=np.inf)

    def panels(
        self, eigenvalue: Number, t: float, guess: Guess | None = None, large: Array | None = None
    ) -> Panels:
        """`large` has the ends of the intervals on which u is large, if that is known."""
        phase = guess.phase if guess else TIGHT
        panels = self.cut.whole(
            eigenvalue, phase, UNDERFLOW if self.mesh.has_jumps else _NARROW * TIGHT / phase
        )
        if panels is None:
            mesh = self.trimmed(eigenvalue, t, large, self.depths)
            panels = _fitted(mesh, eigenvalue, phase, None if self.mesh.has_jumps else guess)
        self.laid = len(panels.half)
        return panels

    def trimmed(self, eigenvalue: Number, t: float, large: Array | None, depths: Depths) -> Mesh:
        mesh, keep = self.mesh, None
        if large is not None:
            mesh = mesh.refined(np.unique(large))
            keep = large.searchsorted(mesh.edges[:-1], "right") % 2 == 1
        if not (gained := t and t * self.slope):
            return trimmed(mesh, [eigenvalue], depths, keep)
        mesh = trimmed(mesh.with_q_added(gained * mesh.series[:, G]), [eigenvalue], depths, keep)
        return mesh.with_q_added(-gained * mesh.series[:, G])

    def moved(self, state: Solution, t: float) -> Solution:
        """The state on fresh panels, if some of its own are opaque or they have become many."""
        old = state.panels
        if len(old.half) <= 2 * self.laid + _NARROW and (old.mesh.is_solid or old.half.all()):
            return state
        large = where_large(old.edges, abs(state.y[:, U]).max(axis=1))
        guess = Guess(partial(values_on, state), ON_THE_WAY, TIGHT, beside_zeros(state))
        panels = self.panels(state.eigenvalue, t, guess, large)
        self.laid = max(self.laid, len(old.half))
        return Solution(panels, state.eigenvalue, values_on(state, panels))


def _fitted(mesh: Mesh, eigenvalue: Number, phase: float, guess: Guess | None) -> Panels:
    """The panels of the problem without N, but wide where the guess is a plateau, and graded to its ends."""
    panels = lay(mesh if guess is None or guess.cuts is None else mesh.refined(guess.cuts))
    while True:
        parts, total = count_parts(panels, eigenvalue, phase)
        if guess is None or total <= len(parts) + _FEW_PARTS:
            return split(panels, parts)
        is_graded = REAL.spare_plateaus(panels, eigenvalue, guess.values(panels), guess.tolerance, parts)
        panels = split(panels, parts)
        if is_graded:
            return panels


def where_large(edges: Array, heights: Array) -> Array:
    """The ends of the intervals on which a function with these heights on its panels is large."""
    return np.asarray(
        edges[np.diff(np.concatenate([[0], heights > _LARGE * heights.max(), [0]])).nonzero()[0]]
    )


def crosses_zero(u: Array) -> Array:
    """Whether u has another sign at the start of each panel than at its end."""
    return np.asarray(np.sign(u[:, 0]) * np.sign(np.append(u[1:, 0], u[-1, -2])) < 0)


def beside_zeros(state: Solution) -> Array:
    """The first edge of each run of panels on which u changes sign."""
    crosses = crosses_zero(state.y[:, U].real)
    return np.asarray(state.panels.edges[:-1][crosses & ~np.append(False, crosses[:-1])])


def values_on(state: Solution, panels: Panels) -> Array:
    """A state's u and flux at the points of other panels."""
    old = state.panels
    wide = old.edges[1:] > old.edges[:-1]
    edges = old.edges[np.append(wide, True)]
    series = (state.y[wide] @ TO_COEFFICIENTS * (old.half[wide] > 0)[:, None, None]).swapaxes(0, 1)
    x = panels.edges[:-1, None] + np.outer(np.diff(panels.edges), (1 + POINTS) / 2)
    y = evaluate(edges, series, x.ravel().clip(edges[0], edges[-1])).reshape(2, *x.shape)
    y[:, :, -1] = evaluate(edges, series, panels.edges[1:].clip(edges[0], edges[-1]), right=False)
    return np.ascontiguousarray(y.swapaxes(0, 1))


def reaches_a_cut(state: Solution) -> bool:
    if state.panels.mesh.is_solid:
        return False
    opaque = state.panels.half == 0
    beside = np.append(opaque[1:], False) | np.append(False, opaque[:-1])
    return bool(abs(state.y[beside, U]).max(initial=0) > _CUT_UNSEEN * abs(state.y[:, U]).max())


def sign_changes(state: Solution) -> int:
    """Without a jump, a branch keeps their number."""
    return REAL.sign_changes(state.panels, state.y, state.panels.mesh.closure or 0.0)


def flipped_part(before: Solution, after: Solution) -> Array | None:
    """The part of a state that is faint, and has the other sign after a step; None if there is no such part.

    When λ passes a level of a well in which u is faint, the branch bends sharply and fills that well. A step
    that goes straight on finds u still faint there, but with the other sign.
    """
    later = values_on(after, before.panels)
    y = before.y.copy()
    if before.panels.mesh.has_jumps:  # What a jump has cancelled is noise, and has no sign to keep.
        clear_cancelled(before.panels.mesh.links_at(before.panels.edges), y, _MAGNIFIED_ROUNDING)
    heights = abs(y[:, U]).max(axis=1)
    flipped = (np.sign(before.y[:, U]) * np.sign(later[:, U]) < 0).mean(axis=1) > 0.5
    flipped &= (
        (_VISIBLE * heights.max() < heights) & (heights < _FAINT * heights.max()) & (before.panels.half > 0)
    )
    return np.asarray(before.y * flipped[:, None, None]) if flipped.any() else None
