"""The mesh: a problem as arrays, which is all that the solvers see of it."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._chebyshev import MEANS, N, restrict
from .._errors import ProblemError
from .._problem.coefficients import Layer
from .._problem.conditions import Interface, Robin
from .._types import EPS, Array, Number
from .fit import Stakes
from .resolve import Resolved, resolve

R, Q, W = range(3)


@dataclass(frozen=True)
class Mesh:
    """The first-order system u' = r v, v' = (q - λ w) u on panels, where r = 1/p and v is the flux."""

    edges: Array
    series: Array  # (panel, R or Q or W, N) Chebyshev coefficients.
    errors: Array  # (panel, R or Q or W) mean absolute error of each.
    links: Array  # (edge, 6): the matrix (a, b, c, d) and the offset that take (u, v) across it.
    gain: Array  # Per panel: u / gain has interfaces of determinant 1 that keep the Prüfer angle's sense.
    ends: Array  # (left or right, 2): a state (u, v) that meets the condition there and starts positive.
    interfaces: Array  # Their positions.
    resistance: float  # The integral of r.
    capacity: float  # The integral of w.
    w_poles: list[float]

    @property
    def walls(self) -> Array:
        """The ends and the interfaces."""
        return np.concatenate([self.edges[:1], self.interfaces, self.edges[-1:]])

    @property
    def unit(self) -> float:
        """The natural size of an eigenvalue, against which one near zero is measured."""
        return 1 / self.resistance / self.capacity

    @cached_property
    def level(self) -> float:
        """The size of the terms that an eigenvalue near zero is the difference of."""
        return self.unit + float(np.diff(self.edges) @ abs(self.series[:, Q, 0])) / self.capacity

    @cached_property
    def has_jumps(self) -> bool:
        return bool(np.count_nonzero(self.links[:, 4:]))

    def links_at(self, edges: Array) -> Array:
        """`links` for a refinement of the edges."""
        links = identity_links(len(edges))
        links[edges.searchsorted(self.edges)] = self.links
        return links


def identity_links(count: int) -> Array:
    links = np.zeros((count, 6))
    links[:, ::3] = 1
    return links


def interface_gains(links: Array) -> Array:
    """Divided by this, a link's matrix has determinant 1 and turns the Prüfer angle by less than π."""
    a, b, c, d = (links[:, i] for i in range(4))
    return np.asarray(np.copysign(np.sqrt(a * d - b * c), np.where(b == 0, a, b)))


def integrals(edges: Array, series: Array) -> Array:
    """The integral of a piecewise series over each panel."""
    return np.asarray((edges[1:] - edges[:-1]) * (series @ MEANS))


def resolve_all(layers: dict[str, list[Layer]], anchors: Array) -> tuple[Resolved, Resolved, Resolved]:
    """1/p, q and w. Each snaps onto the layers of those before it."""

    def resolved(name: str, stakes: Stakes) -> Resolved:
        nonlocal anchors
        found = resolve(name, layers[name], anchors, stakes)
        if len(found.layer_edges) > 2:
            anchors = np.union1d(anchors, found.layer_edges)
        return found

    # High modes feel the relative error of w and 1/p, even where these are small.
    share, given = 1e-6, anchors
    while True:
        anchors = given
        r = resolved("p", Stakes(share))
        w = resolved("w", Stakes(share, poles=tuple(r.poles)))
        if not (np.count_nonzero(r.series[:, 1:]) and np.count_nonzero(w.series[:, 1:])):
            break
        if share < 1e3 * (needed := 1e-6 * _overlap(r, w) + 1e-290):
            break
        share = needed
    # A mass of q counts for little beside the stiffness of the whole domain.
    return r, resolved("q", Stakes(1.0, 1 / sum(integrals(r.edges, r.series).tolist()), tuple(r.poles))), w


def _overlap(r: Resolved, w: Resolved) -> float:
    """(∫ sqrt(r w))² / (∫ r ∫ w). Where this is small, each function matters most where it is least."""
    edges = np.union1d(r.edges, w.edges)
    first, second = (abs(integrals(edges, restrict(own.edges, own.series, edges))) for own in (r, w))
    return float(np.sqrt(first / first.sum() * second / second.sum()).sum() ** 2) if second.any() else 1.0


def build_mesh(
    coefficients: tuple[Resolved, Resolved, Resolved],
    interfaces: tuple[Interface, ...],
    left: Robin,
    right: Robin,
) -> Mesh:
    """Put the coefficients on common panels, and the interfaces on their edges."""
    edges = np.array(sorted({x for coefficient in coefficients for x in coefficient.edges.tolist()}))
    series, errors = np.empty((len(edges) - 1, 3, N)), np.empty((len(edges) - 1, 3))
    for i, (own_edges, own_series, own_errors, *_) in enumerate(coefficients):
        if len(own_edges) == len(edges):
            series[:, i], errors[:, i] = own_series, own_errors
        else:
            series[:, i] = restrict(own_edges, own_series, edges)
            errors[:, i] = own_errors[own_edges.searchsorted(edges[:-1], "right") - 1]
    resistance, _, capacity = ((edges[1:] - edges[:-1]) @ (series @ MEANS)).tolist()
    if not capacity > 0:
        raise ProblemError("w is zero everywhere, so there is no eigenvalue; make it positive somewhere.")
    if not 1e-280 < resistance * capacity < 1e280:
        raise ProblemError(
            f"The integrals of 1/p and w are {resistance:g} and {capacity:g}, which puts the eigenvalues "
            "outside the range of doubles; rescale p or w."
        )
    # Where 1/p vanishes, rounding must not take it to zero or below.
    series[:, R, 0] = np.maximum(
        series[:, R, 0], np.minimum(errors[:, R], EPS * resistance / (edges[-1] - edges[0]))
    )
    for point, side in coefficients[R].graded:
        _add_gap_errors(edges, series, errors, point, int(side), (resistance, 1 / resistance, capacity))
    links, gain, positions = _links(edges, interfaces)
    ends = np.array([_start(left), _start(right)])
    return Mesh(
        edges, series, errors, links, gain, ends, positions, resistance, capacity, coefficients[W].poles
    )


def _add_gap_errors(
    edges: Array, series: Array, errors: Array, point: float, side: int, natural: tuple[float, ...]
) -> None:
    """A gap has the right integrals of 1/p, q and w, but not their order unless they are proportional."""
    first = int(edges.searchsorted(point)) - (side < 0)
    near = (k for k in range(first, first + 5 * side, side) if 0 <= k < len(series))
    gap = list(itertools.takewhile(lambda k: not series[k, R, 1:].any(), near))
    means = abs(series[gap, :, 0])
    shares = np.diff(edges)[gap] @ means / natural
    for i in (Q, W):
        if (ratios := means[:, i] / means[:, R]).any():
            doubt = 10 * (1 - ratios.min() / ratios.max())
            errors[gap, i] += means[:, i] * min(doubt * shares[R], 1)
            errors[gap, R] += means[:, R] * min(doubt * shares[i], 1)


def _start(end: Robin) -> tuple[float, float]:
    alpha, beta = float(end.alpha), float(end.beta)
    if beta == 0:
        return 0.0, 1.0
    return 1.0, -alpha / beta


def _composed(first: Sequence[Number], second: Sequence[Number], x: float) -> Sequence[Number]:
    """The link of two interfaces at one point."""
    a, b = (
        np.array([[*link[:2], link[4]], [*link[2:4], link[5]], [0, 0, 1]], float) for link in (first, second)
    )
    if not np.allclose(product := b @ a, a @ b, rtol=1e-14, atol=0):
        raise ProblemError(
            f"The interfaces at x={x} give different results in different orders; "
            "state their product as one Interface.transfer."
        )
    return *product[:2, :2].ravel(), *product[:2, 2]


def _links(edges: Array, interfaces: tuple[Interface, ...]) -> tuple[Array, Array, Array]:
    stated: dict[float, Sequence[Number]] = {}
    for interface in interfaces:
        x, link = float(interface.x), (*interface.matrix[0], *interface.matrix[1], *interface.offset)
        stated[x] = _composed(stated[x], link, x) if x in stated else link
    links, positions = identity_links(len(edges)), np.array(list(stated))
    if not stated:
        return links, np.ones(len(edges) - 1), positions
    links[edges.searchsorted(positions)] = list(stated.values())
    with np.errstate(over="ignore", under="ignore"):
        gain = interface_gains(links[:-1]).cumprod()
    if not all(1e-140 < abs(own) < 1e140 for own in gain.tolist()):
        raise ProblemError(
            "The determinants of the transfer matrices multiply to more than doubles can hold; "
            "scale each matrix to determinant 1, which leaves a linear problem's eigenvalues unchanged."
        )
    return links, gain, positions
