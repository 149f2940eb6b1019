"""The statement of a problem."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ._base.checks import real, rounding, sequence
from ._base.errors import ProblemError
from ._base.types import Array, Number
from ._chebyshev.series import at_left
from ._inputs.coefficients import layers
from ._inputs.ends import Robin, as_robin, end_of
from ._inputs.interfaces import checked_interfaces
from ._inputs.nonlinearity import Tape
from ._mesh.anchors import anchors_of, checked_hints
from ._mesh.coefficients import Coefficients, resolve_coefficients
from ._mesh.mesh import Mesh, build_mesh
from ._mesh.model import Kind, Model, Normalisation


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

    _coefficients: Coefficients = field(init=False)
    _model: Model = field(init=False)

    def __post_init__(self) -> None:
        state = self.__dict__  # The way past `frozen`.
        state["domain"] = _domain(self.domain)
        state["interfaces"] = checked_interfaces(self.interfaces, *map(float, self.domain))
        for name in ("breakpoints", "singularities"):
            state[name] = checked_hints(name, state[name])
        left = end_of(as_robin("left", self.left))
        right = end_of(as_robin("right", self.right))
        tape = None if self.nonlinearity is None else Tape(self.nonlinearity)
        stated = {name: layers(name, state[name], *self.domain) for name in "pqw"}
        state["_coefficients"] = resolve_coefficients(stated, self._anchors())
        mesh = build_mesh(self._coefficients, self.interfaces, left, right)
        kind = Kind(nonlinear=tape is not None, jumps=mesh.has_jumps)
        state["_model"] = Model(mesh, self._normalise(mesh, kind), tape, kind)

    def _anchors(self) -> Array:
        a, b = map(float, self.domain)
        walls = [a, b, *(float(interface.x) for interface in self.interfaces)]
        return anchors_of(walls, self.breakpoints, self.singularities)

    def _unbounded(self) -> bool:
        """Whether 1/p, q or w has a pole."""
        return any(coefficient.poles for coefficient in self._coefficients)

    def _normalise(self, mesh: Mesh, kind: Kind) -> Normalisation:
        given = {name: x for name in ("slope", "value", "norm") if (x := getattr(self, name)) is not None}
        if len(given) > 1:
            raise ProblemError(f"{' and '.join(given)} are both given; keep one of them.")
        if kind.jumps and not given.keys() & {"slope", "value"}:
            raise ProblemError(
                "With a jump interface the eigenvalues depend on the normalisation at the left end; "
                "give slope or value, not norm."
            )
        if not given and kind.nonlinear:
            raise ProblemError(
                "With a nonlinearity the eigenvalues depend on the normalisation; give slope, value or norm."
            )
        name, size = next(iter(given.items()), ("norm", 1))
        size, start = real(name, size), mesh.left
        if size == 0 or (name == "norm" and size < 0):
            rule = "positive" if name == "norm" else "non-zero"
            raise ProblemError(f"{name}={size:g} is an impossible normalisation; make it {rule}.")
        if name == "norm":
            return Normalisation(start, size)
        reached = start.u if name == "value" else start.flux * self._resistivity_at_start()
        if reached == 0:
            other = "slope" if name == "value" else "value"
            raise ProblemError(
                f"{name}={size:g} is impossible, since the left end condition makes it zero; give {other}."
            )
        return Normalisation(start.times(size / reached), 0.0)

    def _resistivity_at_start(self) -> float:
        """1/p at the left end."""
        r = self._coefficients.r
        resistivity = float(at_left(r.series[0]))
        varies = np.count_nonzero(r.series[0, 1:]) or (r.edges[0], 1) in r.graded
        if r.edges[0] in r.poles or (
            varies and resistivity < 1e-9 * r.series[r.edges[:-1] < (r.edges[0] + r.edges[-1]) / 2, 0].max()
        ):
            raise ProblemError("slope is undefined where p is zero or infinite; give value or norm.")
        return resistivity

    def __repr__(self) -> str:
        kind = "linear" if self.nonlinearity is None else "nonlinear"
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
