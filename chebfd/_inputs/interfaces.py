"""Conditions at interfaces."""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import real, scalar, sequence
from .._base.errors import ProblemError
from .._base.types import Array, Number


@dataclass(frozen=True, repr=False)
class Interface:
    """A condition at a point: `(u, p u')(x+) = matrix @ (u, p u')(x-) + offset`.

    Make one with `jump`, `delta`, `contact`, `mass` or `transfer`. Below, `[f] = f(x+) - f(x-)`.
    """

    x: Number
    matrix: tuple[tuple[Number, Number], tuple[Number, Number]] = ((1, 0), (0, 1))
    offset: tuple[Number, Number] = (0, 0)
    _mass: Number = 0

    def __post_init__(self) -> None:
        real("interface position x", self.x)
        (a, b), (c, d) = self.matrix
        a, b, d = (real("interface matrix entry", entry) for entry in (a, b, d))
        c = real("interface matrix entry", c) if b else scalar("interface matrix entry", c).real
        if not a * d - b * c > 0:
            raise ProblemError(
                f"The transfer matrix at x={self.x} has determinant {a * d - b * c:g}; it must be positive."
            )

    @classmethod
    def jump(cls, x: Number, value: Number = 0, flux: Number = 0) -> "Interface":
        """`[u] = value` and `[p u'] = flux`, whatever the size of u. This is not a delta potential."""
        real("jump value", value)
        real("jump flux", flux)
        return cls(x, offset=(value, flux))

    @classmethod
    def delta(cls, x: Number, strength: Number) -> "Interface":
        """`[p u'] = strength · u`, which adds `strength · δ` to q."""
        scalar("delta strength", strength)
        return cls(x, ((1, 0), (strength, 1)))

    @classmethod
    def contact(cls, x: Number, resistance: Number) -> "Interface":
        """`[u] = resistance · p u'`."""
        real("contact resistance", resistance)
        return cls(x, ((1, resistance), (0, 1)))

    @classmethod
    def mass(cls, x: Number, mass: Number) -> "Interface":
        """`[p u'] = -λ · mass · u`, which adds `mass · δ` to w. It may stand at a regular end."""
        if real("mass", mass) < 0:
            raise ProblemError(f"mass={mass} at x={x} is negative; give a mass of zero or more.")
        return cls(x, _mass=mass)

    @classmethod
    def transfer(cls, x: Number, matrix: Any) -> "Interface":
        """`(u, p u')(x+) = matrix @ (u, p u')(x-)`, for a real matrix with a positive determinant."""
        try:
            (a, b), (c, d) = matrix.tolist() if hasattr(matrix, "tolist") else matrix
        except (TypeError, ValueError):
            raise ProblemError(f"matrix={matrix!r} is not 2 by 2; give [[a, b], [c, d]].") from None
        return cls(x, ((a, b), (c, d)))

    def __repr__(self) -> str:
        (a, b), (c, d) = self.matrix
        if self._mass:
            return f"Interface.mass({self.x}, {self._mass})"
        if a == d == 1 and b == c == 0:
            return f"Interface.jump({self.x}, value={self.offset[0]}, flux={self.offset[1]})"
        if any(self.offset):
            return f"Interface({self.x}, {self.matrix}, {self.offset})"
        if a == d == 1 and (b == 0 or c == 0):
            return f"Interface.delta({self.x}, {c})" if b == 0 else f"Interface.contact({self.x}, {b})"
        return f"Interface.transfer({self.x}, {self.matrix})"


def checked_interfaces(given: Any, a: float, b: float) -> tuple[Interface, ...]:
    """The interfaces of a problem on (a, b), from left to right."""
    interfaces = (given,) if isinstance(given, Interface) else sequence("interfaces", given)
    for interface in interfaces:
        if not isinstance(interface, Interface):
            raise ProblemError(
                f"interfaces has {interface!r}, which is no Interface; use Interface.jump, delta, contact, "
                "mass or transfer. Where a coefficient merely steps, no interface is needed."
            )
        may_be_at_an_end = interface.matrix == ((1, 0), (0, 1)) and not any(interface.offset)
        if not (a < float(interface.x) < b or (may_be_at_an_end and float(interface.x) in (a, b))):
            raise ProblemError(
                f"The interface at x={interface.x} is outside the open domain ({a}, {b}); move it inside, "
                "by shifting the domain if that is one period, or state it as a Robin end."
            )
    return interfaces and tuple(sorted(interfaces, key=lambda interface: float(interface.x)))


def point_masses(interfaces: tuple[Interface, ...]) -> dict[float, list[Number]]:
    """The masses at each position that has any. They have to commute with the other interfaces there."""
    masses: dict[float, list[Number]] = {}
    for interface in interfaces:
        if interface._mass:
            masses.setdefault(float(interface.x), []).append(interface._mass)
    for interface in interfaces if masses else ():
        (a, b), (_, d) = interface.matrix
        if float(interface.x) in masses and (b != 0 or a != d):
            raise ProblemError(
                f"The mass and the other interface at x={interface.x} give different results in different "
                "orders; move the mass a little to the side that it belongs to."
            )
    return masses


class Links(NamedTuple):
    """What takes the state (u, p u') across each of some edges: y ↦ matrix @ y + offset."""

    matrices: Array  # (edge, 2, 2)
    offsets: Array  # (edge, 2)

    @property
    def determinants(self) -> Array:
        m = self.matrices
        return np.asarray(m[:, 0, 0] * m[:, 1, 1] - m[:, 0, 1] * m[:, 1, 0])

    @property
    def jumps(self) -> Array:
        """The edges that have an offset."""
        return np.flatnonzero((self.offsets != 0).any(axis=1))

    def carry(self, states: Array) -> Array:
        """The matrices times states of shape (edge, 2)."""
        return np.asarray((self.matrices * states[:, None]).sum(axis=2))

    def take(self, which: Any) -> "Links":
        if isinstance(which, slice):
            return Links(self.matrices[which], self.offsets[which])
        return Links(self.matrices.take(which, 0), self.offsets.take(which, 0))  # Far quicker than indexing.


@cache
def _identity(dtype: Any) -> Array:
    return np.eye(2, dtype=int).astype(dtype)[None]


def identity_links(count: int, dtype: Any = float) -> Links:
    return Links(_identity(dtype).repeat(count, 0), np.zeros((count, 2), dtype))


def place_links(count: int, at: Array, interfaces: tuple[Interface, ...], numbers: Any) -> Links:
    """Links for `count` edges, with the interfaces on the edges `at`, in the arithmetic of `numbers`."""
    matrices = numbers([interface.matrix for interface in interfaces]).reshape(-1, 2, 2)
    offsets = numbers([interface.offset for interface in interfaces]).reshape(-1, 2)
    links = identity_links(count, matrices.dtype)
    # Backwards, so that the first of several on one edge is the one that stays.
    links.matrices[at[::-1]] = matrices[::-1]
    links.offsets[at[::-1]] = offsets[::-1]
    places = at.tolist()
    for i in [i for i in range(1, len(places)) if places[i] == places[i - 1]]:
        earlier = Links(links.matrices[at[i]], links.offsets[at[i]])
        later = Links(matrices[i], offsets[i])
        links.matrices[at[i]], links.offsets[at[i]] = _composed(earlier, later, interfaces[i].x)
    return links


def _composed(first: Links, second: Links, x: Number) -> Links:
    """The link of two interfaces at one point."""

    def in_order(earlier: Links, later: Links) -> Links:
        return Links(later.matrices @ earlier.matrices, later.matrices @ earlier.offsets + later.offsets)

    product = in_order(first, second)
    for one_way, other_way in zip(product, in_order(second, first), strict=True):
        if not np.allclose(one_way.astype(complex), other_way.astype(complex), rtol=1e-14, atol=0):
            raise ProblemError(
                f"The interfaces at x={x} give different results in different orders; "
                "state their product as one Interface.transfer."
            )
    return product
