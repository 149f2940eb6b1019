"""The mesh: a problem's coefficients and conditions as arrays."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import TINY, Array
from .._inputs.ends import End
from .._inputs.interfaces import Interface, Links, identity_links, place_links
from .._kernels.matrices import MEANS
from .coefficients import Coefficients, Q, R, W, on_common_panels

__all__ = ["Mesh", "Q", "R", "W", "build_mesh"]

_LARGEST_GAIN = TINY**-0.5  # The inner product has its square.


class Mesh(NamedTuple):
    """The first-order system u' = r v, v' = (q - λ w) u on panels, where r = 1/p and v is the flux."""

    edges: Array
    series: Array  # (panel, R or Q or W, NODES) Chebyshev coefficients.
    errors: Array  # (panel, R or Q or W) mean absolute error of each.
    links: Links  # Across each edge.
    gain: Array  # Per panel: u / gain has interfaces of determinant 1 that keep the Prüfer angle's sense.
    left: End
    right: End
    interfaces: Array  # Their positions.
    has_jumps: bool
    resistance: float  # The integral of r.
    capacity: float  # The integral of w.
    graded: list[tuple[float, float]]  # Where any coefficient is graded: a point, and the side (±1).
    w_poles: list[float]

    @property
    def walls(self) -> Array:
        """The ends and the interfaces."""
        return np.concatenate([self.edges[:1], self.interfaces, self.edges[-1:]])

    @property
    def unit(self) -> float:
        """The natural size of an eigenvalue, against which one near zero is measured."""
        return 1 / self.resistance / self.capacity

    @property
    def level(self) -> float:
        """The size of the terms that an eigenvalue near zero is the difference of."""
        return self.unit + float(np.diff(self.edges) @ abs(self.series[:, Q, 0])) / self.capacity

    def links_at(self, edges: Array) -> Links:
        """`links` for a refinement of the edges."""
        links = identity_links(len(edges))
        at = edges.searchsorted(self.edges)
        links.matrices[at], links.offsets[at] = self.links
        return links


def build_mesh(coefficients: Coefficients, interfaces: tuple[Interface, ...], left: End, right: End) -> Mesh:
    """Put the coefficients on common panels, and the interfaces on their edges."""
    edges, series, errors = on_common_panels(coefficients)
    _require_real_and_positive(edges, series)
    resistance, _, capacity = ((edges[1:] - edges[:-1]) @ (series @ MEANS)).tolist()
    if not capacity > 0:
        raise ProblemError("w is zero everywhere, so there is no eigenvalue; make it positive somewhere.")
    if not TINY < resistance * capacity < 1 / TINY:
        raise ProblemError(
            f"The integrals of 1/p and w are {resistance:g} and {capacity:g}, which puts the eigenvalues "
            "outside the range of doubles; rescale p or w."
        )
    positions = [float(interface.x) for interface in interfaces]
    if interfaces:
        links = place_links(
            len(edges), edges.searchsorted(positions), interfaces, partial(np.array, dtype=float)
        )
    else:
        links = identity_links(len(edges))
    return Mesh(
        edges=edges,
        series=series,
        errors=errors,
        links=links,
        gain=_gains(links) if interfaces else np.ones(len(series)),
        left=left,
        right=right,
        interfaces=np.array(sorted(set(positions))),
        has_jumps=bool(np.count_nonzero(links.offsets)),
        resistance=resistance,
        capacity=capacity,
        graded=sorted({zone for coefficient in coefficients for zone in coefficient.graded}),
        w_poles=coefficients.w.poles,
    )


def _require_real_and_positive(edges: Array, series: Array) -> None:
    if series.dtype.kind == "c":
        panel, which = np.argwhere(series.imag.any(axis=2))[0]
        raise ProblemError(
            f"{'pqw'[which]} is complex at x={edges[panel]:.15g}; only real coefficients are supported."
        )
    if series[:, W, 0].min() < 0:
        raise ProblemError(
            f"w is negative at x={edges[series[:, W, 0].argmin()]:.15g}, but w must not be negative."
        )


def _gains(links: Links) -> Array:
    """Divided by its gain, a link's matrix has determinant 1 and turns the Prüfer angle by less than π."""
    a, b = links.matrices[:, 0].T
    with np.errstate(over="ignore", under="ignore"):
        gain = np.copysign(np.sqrt(links.determinants), np.where(b == 0, a, b))[:-1].cumprod()
    if not all(1 / _LARGEST_GAIN < abs(own) < _LARGEST_GAIN for own in gain.tolist()):
        raise ProblemError(
            "The determinants of the transfer matrices multiply to more than doubles can hold; "
            "scale each matrix to determinant 1, which leaves a linear problem's eigenvalues unchanged."
        )
    return np.asarray(gain)
