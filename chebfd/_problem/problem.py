"""The statement of a problem."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._chebyshev import at_left
from .._errors import MAX_LAYERS, ProblemError
from .._mesh.mesh import Mesh, R, build_mesh, resolve_all
from .._mesh.resolve import Resolved, snap
from .._types import Array, Number
from .coefficients import layers, rounding
from .conditions import Interface, Robin, as_robin, real, sequence
from .nonlinearity import Tape


class Normalisation(NamedTuple):
    """The state (u, p u') at the left end; or, if `norm` is not zero, only its direction."""

    start: Array
    norm: float


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """The eigenvalue problem `-(p u')' + q u + N(u) = λ w u` on the interval `domain`.

    >>> from chebfd import solve
    >>> solve(Problem((0, np.pi)), 3).eigenvalues.round(12)
    array([1., 4., 9.])

    A Problem is immutable, and is checked when it is made.

    Parameters
    ----------
    domain : (a, b)
        A finite interval.
    p, q, w : number, callable, Chebfun, SciPy interpolant or Piecewise
        Real, with 1/p, q and w integrable, p > 0 and w ≥ 0.
    nonlinearity : callable, optional
        N, analytic with N(0) = 0, written with arithmetic and NumPy functions.
    interfaces : sequence of Interface
        In any order, strictly inside the domain. Elsewhere u and p u' are continuous.
    breakpoints, singularities : sequence of numbers
        Hints: where a coefficient is not smooth, or is unbounded.
    left, right : "dirichlet", "neumann" or Robin
        The end conditions.
    slope, value, norm : number, optional
        At most one of u'(a), u(a) and sqrt(∫ w u²). A nonlinear problem needs one, and a problem
        with a jump needs `slope` or `value`. Otherwise the default is `norm=1`.
    """

    domain: tuple[Number, Number]
    _: KW_ONLY
    p: Any = 1
    q: Any = 0
    w: Any = 1
    nonlinearity: Any = None
    interfaces: Any = ()
    breakpoints: Any = ()
    singularities: Any = ()
    left: str | Robin = "dirichlet"
    right: str | Robin = "dirichlet"
    slope: Number = None
    value: Number = None
    norm: Number = None

    _tape: Tape | None = field(init=False)
    _coefficients: tuple[Resolved, Resolved, Resolved] = field(init=False)
    _mesh: Mesh = field(init=False)
    _normalisation: Normalisation = field(init=False)

    def __post_init__(self) -> None:
        state = self.__dict__  # The way past `frozen`.
        state["domain"] = _domain(self.domain)
        state["interfaces"] = _interfaces(self.interfaces, *map(float, self.domain))
        for name in ("breakpoints", "singularities"):
            hints = state[name]
            state[name] = (hints,) if np.isscalar(hints) else sequence(name, hints)
        left, right = as_robin("left", self.left), as_robin("right", self.right)
        state["_tape"] = None if self.nonlinearity is None else Tape(self.nonlinearity)
        stated = {name: layers(name, state[name], *self.domain) for name in "pqw"}
        state["_coefficients"] = resolve_all(stated, self._anchors())
        state["_mesh"] = build_mesh(self._coefficients, self.interfaces, left, right)
        state["_normalisation"] = self._normalise()

    def _anchors(self) -> Array:
        """The ends, interfaces and hints: where every coefficient gets a panel edge."""
        a, b = map(float, self.domain)
        anchors = np.array(sorted({a, b, *(float(interface.x) for interface in self.interfaces)}))
        for name in ("singularities", "breakpoints"):
            if hints := [real(f"an entry of {name}", x) for x in getattr(self, name)]:
                points = snap(np.unique(hints), anchors, rounding(a, b, len(hints)))
                if points[0] < a or points[-1] > b:
                    outside = points[0] if points[0] < a else points[-1]
                    raise ProblemError(f"{name} has x={outside}, outside the domain ({a}, {b}); remove it.")
                anchors = np.union1d(anchors, points)
        return anchors

    def _unbounded(self) -> bool:
        """Whether 1/p, q or w has a pole."""
        return any(coefficient.poles for coefficient in self._coefficients)

    def _normalise(self) -> Normalisation:
        given = {name: x for name in ("slope", "value", "norm") if (x := getattr(self, name)) is not None}
        if len(given) > 1:
            raise ProblemError(f"{' and '.join(given)} are both given; keep one of them.")
        if self.interfaces and self._mesh.has_jumps and not given.keys() & {"slope", "value"}:
            raise ProblemError(
                "With a jump interface the eigenvalues depend on the normalisation at the left end; "
                "give slope or value, not norm."
            )
        if not given and self._tape is not None:
            raise ProblemError(
                "With a nonlinearity the eigenvalues depend on the normalisation; give slope, value or norm."
            )
        name, size = next(iter(given.items()), ("norm", 1))
        size, start = real(name, size), self._mesh.ends[0]
        if size == 0 or (name == "norm" and size < 0):
            rule = "positive" if name == "norm" else "non-zero"
            raise ProblemError(f"{name}={size:g} is an impossible normalisation; make it {rule}.")
        if name == "norm":
            return Normalisation(start, size)
        reached = start[0] if name == "value" else start[1] * self._resistivity_at_start()
        if reached == 0:
            other = "slope" if name == "value" else "value"
            raise ProblemError(
                f"{name}={size:g} is impossible, since the left end condition makes it zero; give {other}."
            )
        return Normalisation(start * (size / reached), 0.0)

    def _resistivity_at_start(self) -> float:
        """1/p at the left end."""
        r = self._coefficients[R]
        resistivity = float(at_left(r.series[0]))
        varies = np.count_nonzero(r.series[0, 1:]) or (r.edges[0], 1) in r.graded
        if r.edges[0] in r.poles or (
            varies and resistivity < 1e-9 * r.series[r.edges[:-1] < (r.edges[0] + r.edges[-1]) / 2, 0].max()
        ):
            raise ProblemError("slope is undefined where p is zero or infinite; give value or norm.")
        return resistivity

    def __repr__(self) -> str:
        kind = "linear" if self._tape is None else "nonlinear"
        count = len(self.interfaces)
        a, b = map(float, self.domain)
        return f"<Problem on ({a:g}, {b:g}): {kind}, {count} interface{'s' * (count != 1)}>"


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise ProblemError(f"problem={problem!r} is not a Problem; state it with Problem(domain, ...).")


def _domain(domain: Any) -> tuple[Number, Number]:
    ends = sequence("domain", domain)
    if len(ends) != 2:
        raise ProblemError(f"domain has {len(ends)} entries; give its two ends, (a, b).")
    if any(end in (math.inf, -math.inf) for end in ends):
        raise ProblemError(
            f"domain={ends} is infinite, which is not supported; cut it where the eigenfunctions have "
            "decayed."
        )
    a, b = real("the domain's left end", ends[0]), real("the domain's right end", ends[1])
    if not a < b:
        raise ProblemError(f"domain=({a}, {b}) is reversed or empty; give (a, b) with a < b.")
    if b - a < 1e4 * rounding(a, b):
        raise ProblemError(f"domain=({a}, {b}) holds too few doubles; shift it towards the origin.")
    return ends[0], ends[1]


def _interfaces(given: Any, a: float, b: float) -> tuple[Interface, ...]:
    interfaces = (given,) if isinstance(given, Interface) else sequence("interfaces", given)
    if len(interfaces) > MAX_LAYERS:
        raise ProblemError(
            f"{len(interfaces):,} interfaces are past the limit of {MAX_LAYERS:,}; merge some."
        )
    for interface in interfaces:
        if not isinstance(interface, Interface):
            raise ProblemError(
                f"interfaces has {interface!r}, which is no Interface; use Interface.jump, delta, contact "
                "or transfer. Where a coefficient merely steps, no interface is needed."
            )
        if not a < float(interface.x) < b:
            raise ProblemError(
                f"The interface at x={interface.x} is outside the open domain ({a}, {b}); move it inside, "
                "or state it as a Robin end."
            )
    return tuple(sorted(interfaces, key=lambda interface: float(interface.x)))
