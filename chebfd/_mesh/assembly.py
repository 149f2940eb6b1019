"""Building the Mesh from resolved coefficients, interfaces and end conditions."""

import math
from typing import Any

import numpy as np

from .._base.errors import ProblemError
from .._base.types import EPS, TINY, Array
from .._chebyshev.series import at_left, at_right
from .._inputs.ends import DEFAULT_END, DIRICHLET, End, Exterior, as_robin, end_of, is_outgoing
from .._inputs.interfaces import Interface, Links, identity_links, place_links, point_masses
from .._kernels import kernels_for
from .._kernels.matrices import TO_VALUES
from .coefficients import SHAPE, G, W, is_negative_somewhere, on_common_panels
from .domain import Domain
from .mesh import Mesh
from .tails import Tail

_ONE = np.ones(1)
_HIGHEST_LEVEL = 1e3  # Times the lowest q / w.
_MASS_DOUBT = 1e-3  # Relative, in the mass that stands for what lies beyond a horizon.
_LARGEST_GAIN = TINY**-0.5  # The inner product has its square.


def build_mesh(
    domain: Domain, interfaces: tuple[Interface, ...], conditions: tuple[Any, Any], phase: float | None
) -> Mesh:
    """Put the coefficients on common panels, and the interfaces on their edges."""
    coefficients = domain.coefficients
    edges, series, errors = on_common_panels(coefficients, domain.core)
    half = (edges[1:] - edges[:-1]) / 2
    indefinite = coefficients.w.series.dtype.kind == "f" and is_negative_somewhere(coefficients.w)
    positions, links, masses, gain = _placed(interfaces, edges)
    resistance, level, capacity = _integrals(domain, edges, series, sum(masses.values()))
    left = _end(-1, conditions[0], domain.tails[0], series)
    right = _end(1, conditions[1], domain.tails[1], series)
    is_complex = "c" in (series.dtype.kind, links.matrices.dtype.kind) or bool(
        left.flux.imag or right.flux.imag
    )
    tails = {-side: tail for side, tail in enumerate(domain.tails) if tail}  # By the place of its panel.
    mesh = Mesh(
        edges=edges,
        half=half,
        series=series,
        errors=errors,
        links=links,
        gain=gain,
        left=left,
        right=right,
        phase=phase,
        domain=domain.ends,
        middle=domain.middle,
        tails=domain.tails,
        interfaces=positions,
        anchors=domain.anchors,
        has_jumps=bool(interfaces and np.count_nonzero(links.offsets)),
        is_complex=is_complex or bool(left.exterior or right.exterior),
        indefinite=indefinite,
        resistance=resistance,
        capacity=capacity,
        level=(1 / resistance + level) / capacity if resistance and capacity else math.nan,
        w_gaps=coefficients.w.gaps,
        poles=coefficients.r.poles + coefficients.w.poles,
        continuum=min([tail.continuum.real for tail in tails.values()]) if tails else math.inf,
    )
    _require_solvable(mesh, bool(masses))
    for at, tail in tails.items():
        errors[at, :G] += np.divide(tail.remainder.errors, 2 * half.item(at))
        errors[at, SHAPE] = not math.isnan(tail.power)
        if tail.remainder.mass:
            masses[float(edges[at])] = tail.remainder.mass
    if left.exterior or right.exterior:
        mesh = mesh._replace(cladding=(_cladding_edge(mesh, -1), _cladding_edge(mesh, 1)))
    mesh = _with_masses(mesh, masses) if masses else mesh
    for at, tail in tails.items():
        if coefficients.g is not None and math.isfinite(tail.end):
            _add_g_beyond(mesh, at, series[at], tail)
    return mesh


def _placed(interfaces: tuple[Interface, ...], edges: Array) -> tuple[Array, Links, dict[float, Any], Array]:
    """The interfaces' distinct positions, the links across all edges, the masses, and each panel's gain."""
    gain = _ONE.repeat(len(edges) - 1)
    if not interfaces:
        return np.empty(0), identity_links(len(edges)), {}, gain
    positions = [float(interface.x) for interface in interfaces]
    if not edges[0] <= positions[0] <= positions[-1] <= edges[-1]:
        raise ProblemError(
            f"An interface lies outside ({edges[0]:.6g}, {edges[-1]:.6g}), at a singular end or where the "
            "coefficients leave the range of doubles; move it inside."
        )
    links = place_links(len(edges), edges.searchsorted(positions), interfaces, _doubles)
    masses = {x: sum(map(float, own)) for x, own in point_masses(interfaces).items()}
    changes_u = any(own.matrix[0] != (1, 0) or own.matrix[1][1] != 1 for own in interfaces)
    return np.array(sorted(set(positions))), links, masses, _gains(links) if changes_u else gain


def _doubles(entries: Any) -> Array:
    values = np.array(entries, complex)
    return values if np.count_nonzero(values.imag) else values.real


def _integrals(domain: Domain, edges: Array, series: Array, mass: float) -> list[float]:
    """Those of |r|, |q| and |w| over the core, or as much more as it takes to find weight."""
    kernels = kernels_for(series)
    lo, hi = domain.core
    while True:
        resistance, level, capacity, _ = kernels.size_integrals(edges, series, lo, hi)
        if (resistance and capacity + mass) or (lo <= edges[0] and edges[-1] <= hi):
            break
        lo, hi = lo - (hi - lo), hi + (hi - lo)
    # A wall is no term of a low eigenvalue.
    if level * resistance > _HIGHEST_LEVEL and len(series) > 1:
        # The well may lie between the core and a singular end.
        lowest = min(abs(kernels.lowest_level(edges, series, *span)) for span in {(lo, hi), domain.ends})
        level = min(level, _HIGHEST_LEVEL * (1 / resistance + lowest * capacity))
    return [resistance, level, capacity + mass]


def _require_solvable(mesh: Mesh, has_masses: bool) -> None:
    if not mesh.capacity > 0:
        raise ProblemError("w is zero everywhere, so there is no eigenvalue; make it positive somewhere.")
    if not mesh.resistance > 0:
        raise ProblemError("p is infinite everywhere, so u is constant; make it finite on some layer.")
    if mesh.indefinite and not (has_masses or mesh.is_complex or (mesh.series[:, W] @ TO_VALUES > 0).any()):
        raise ProblemError("w is nowhere positive, so no eigenvalue is; negate w, and then λ.")
    if not TINY < mesh.resistance * mesh.capacity < 1 / TINY:
        raise ProblemError(
            f"The integrals of 1/p and w are {mesh.resistance:g} and {mesh.capacity:g}, which puts the "
            "eigenvalues outside the range of doubles; rescale p or w."
        )
    if mesh.phase is not None and abs(abs(mesh.gain[-1]) - 1) > 8 * EPS * len(mesh.interfaces):
        raise ProblemError(
            "With ends, the interfaces' determinants must multiply to 1, but give "
            f"{mesh.gain[-1] ** 2:.15g}; scale the transfer matrices."
        )


def _end(side: int, condition: Any, tail: Tail | None, series: Array) -> End:
    if condition is DEFAULT_END and tail is None and series.dtype.kind == "f":
        return DIRICHLET
    name = "left" if side < 0 else "right"
    robin = as_robin(name, condition)
    if tail is not None:
        if is_outgoing(condition) or (robin.alpha != 0 and robin.beta != 0):
            raise ProblemError(
                f"{name}={condition!r} cannot hold at the singular end x={tail.end:.15g}, which takes the "
                "principal solution; omit it, or end the domain short of that point."
            )
        if robin.alpha == 0 and not tail.flux_vanishes:
            raise ProblemError(
                f"{name}={condition!r} cannot hold at the singular end x={tail.end:.15g}, where a "
                "coefficient is not integrable and the principal solution's flux does not vanish; omit it."
            )
        return End(tail.state.u, side * tail.state.flux if tail.state.u else 1.0)
    end = end_of(robin)
    if series.dtype.kind == "c" or is_outgoing(condition):
        r, q, w = (at_left(series[0, :G]) if side < 0 else at_right(series[-1, :G])).tolist()
        if is_outgoing(condition):
            if not (r and w):
                raise ProblemError(f'{name}="outgoing" needs a medium with a finite p and a w that is not 0.')
            return end._replace(exterior=Exterior(side, r, q, w))
        if r and not end.u:  # So that u starts real and positive.
            return End(0.0, abs(r) / r)
    return end


def _cladding_edge(mesh: Mesh, side: int) -> float:
    """How far in from an outgoing end the coefficients stay constant, with no interface."""
    if not (mesh.right if side > 0 else mesh.left).exterior:
        return side * math.inf
    series, edges = mesh.series[::-side], mesh.edges[::-side]
    is_same = (series == series[0]).all(axis=(1, 2)) & (not series[0, :, 1:].any())
    edge = edges[np.append(is_same, False).argmin()]
    return side * float(np.append(side * mesh.interfaces, side * edge).max())


def _gains(links: Links) -> Array:
    """Divided by its gain, a link's matrix has determinant 1 and turns the Prüfer angle by less than π."""
    a, b = links.matrices[:, 0].real.T
    with np.errstate(over="ignore", under="ignore"):
        gain = np.copysign(np.sqrt(links.determinants.real), np.where(b == 0, a, b))[:-1].cumprod()
    if not all(1 / _LARGEST_GAIN < abs(own) < _LARGEST_GAIN for own in gain.tolist()):
        raise ProblemError(
            "The determinants of the transfer matrices multiply to more than doubles can hold; "
            "scale each matrix to determinant 1, which leaves a linear problem's eigenvalues unchanged."
        )
    return np.asarray(gain)


def _with_masses(mesh: Mesh, masses: dict[float, Any]) -> Mesh:
    """Each is a panel of no width, just after any link at its position."""
    positions = np.array(sorted(masses))
    at = mesh.edges.searchsorted(positions)
    half = (mesh.domain[1] - mesh.domain[0]) / 2 if mesh.tails == (None, None) else 1.0
    weights = np.array([masses[x] for x in positions.tolist()]) / (2 * half)
    series = np.insert(mesh.series.astype(np.result_type(mesh.series, weights)), at, 0, axis=0)
    series[at + np.arange(len(at)), W, 0] = weights
    return mesh._replace(
        edges=np.insert(mesh.edges, at, positions),
        half=np.insert(mesh.half, at, half),
        series=series,
        errors=np.insert(mesh.errors, at, 0, axis=0),
        links=mesh.links.take(np.insert(np.arange(len(mesh.edges)), at + 1, 0)),
        is_solid=False,
        gain=np.insert(mesh.gain, at, mesh.gain[np.minimum(at, len(mesh.gain) - 1)]),
    )


def _add_g_beyond(mesh: Mesh, at: int, last: Array, tail: Tail) -> None:
    """The first or last panel gets the integral of g from the horizon to a finite end, and its error.

    `last` holds the series next to the horizon. If g goes like w there, its share of the mass is right.
    """
    w, g = last[[W, G]] @ TO_VALUES
    doubt = abs(g).max() * abs(tail.end - mesh.edges[at]) / mesh.half[at]
    if tail.remainder.mass and w.all():
        ratios = g / w
        mesh.series[at, G, 0] = mesh.series[at, W, 0] * ratios[at]
        doubt *= min(1, _MASS_DOUBT + np.ptp(ratios) / (abs(ratios).max() + TINY))
    mesh.errors[at, G] += doubt
