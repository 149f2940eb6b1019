"""The mesh: a problem's coefficients and conditions as arrays."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .._base.types import Array, Number
from .._chebyshev.gaps import Gap
from .._chebyshev.piecewise import restrict
from .._inputs.ends import End
from .._inputs.interfaces import Links, identity_links
from .._kernels import REAL
from .coefficients import Q
from .tails import Tail


class Mesh(NamedTuple):
    """The first-order system u' = r v, v' = (q - λ w) u + g N(u) on panels, where r = 1/p and v is the flux.

    A panel's `half` is half its width, with two exceptions. A point mass is a panel with r = 0 that has
    equal edges. The middle of a thick barrier is opaque: it has `half` zero, so that it is left out.
    """

    edges: Array
    half: Array
    series: Array  # (panel, R or Q or W and perhaps G, NODES) Chebyshev coefficients.
    errors: Array  # (panel, R to SKEW): the mean absolute error of each. `records.pxi` has the last two.
    links: Links  # Across each edge.
    gain: Array  # Per panel: u / gain has interfaces of determinant 1 that keep the Prüfer angle's sense.
    left: End
    right: End
    phase: float | None  # If it is given, the ends are tied together by this Bloch phase.
    domain: tuple[float, float]  # At a singular end the edges stop short of it, at a horizon.
    middle: float  # The only point about which the problem can be symmetric; NaN on a half-line.
    tails: tuple[Tail | None, Tail | None]
    interfaces: Array  # Their positions.
    anchors: Array  # Those, the hints, the rungs of the tails, and the first and the last edge.
    has_jumps: bool
    is_complex: bool
    indefinite: bool  # Whether w takes both signs.
    resistance: float  # The integral of |r|, without the tails.
    capacity: float  # The same of |w|.
    level: float  # The size of the terms that an eigenvalue near zero is the difference of.
    w_gaps: list[Gap]
    poles: list[float]  # Of r or w.
    continuum: float  # Where it starts, or inf.
    is_solid: bool = True  # Whether no panel is a point mass, or opaque.
    cladding: tuple[float, float] = (-math.inf, math.inf)  # Beyond these, the medium is an outgoing end's.

    @property
    def walls(self) -> Array:
        """The first and the last edge, and the interfaces between them."""
        return np.union1d(self.edges[[0, -1]], self.interfaces)

    @property
    def unit(self) -> float:
        """The natural size of an eigenvalue, against which one near zero is measured."""
        return 1 / self.resistance / self.capacity

    @property
    def closure(self) -> Number | None:
        """With tied ends, the factor from the state at the left one to that at the right."""
        if self.phase is None:
            return None
        return math.cos(self.phase) if self.phase in (0, math.pi) else cmath.exp(1j * self.phase)

    def at(self, eigenvalue: Number) -> "Mesh":
        """With the states that any outgoing ends have at this λ."""
        if self.left.exterior is None and self.right.exterior is None:
            return self
        return self._replace(left=self.left.at(eigenvalue), right=self.right.at(eigenvalue))

    def links_at(self, edges: Array) -> Links:
        """`links` for a refinement of the edges."""
        links = identity_links(len(edges))
        at = edges.searchsorted(self.edges)
        links.matrices[at], links.offsets[at] = self.links
        return links

    def refined(self, points: Array) -> "Mesh":
        """With further edges at those of the ascending points that lie inside a panel."""
        edges, half, owner, source = REAL.refine(self.edges, self.half, points)
        if len(half) == len(self.half):
            return self
        return self._replace(
            edges=edges,
            half=half,
            series=restrict(self.edges, self.series, edges, owner),
            errors=self.errors.take(owner, 0),
            links=self.links.take(source),  # No interface is at the first edge.
            gain=self.gain[owner],
        )

    def keeping(self, edges: Array) -> "Mesh":
        """With only the edges at these ascending places, and the panel that starts at each but the last."""
        panels = edges[:-1]
        return self._replace(
            edges=self.edges[edges],
            half=self.half[panels],
            series=self.series.take(panels, 0),
            errors=self.errors.take(panels, 0),
            links=self.links.take(edges),
            gain=self.gain[panels],
        )

    def with_q_added(self, series: Array) -> "Mesh":
        total = self.series.copy()
        total[:, Q] += series
        return self._replace(series=total)
