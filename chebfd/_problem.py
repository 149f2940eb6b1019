"""The statement of a problem."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from ._base.checks import real, rounding, sequence
from ._base.errors import ProblemError
from ._base.types import Array, Number
from ._chebyshev.series import at_left
from ._inputs.coefficients import is_constant, is_infinite, layers
from ._inputs.ends import DEFAULT_END, Bloch, Robin, phase_of
from ._inputs.interfaces import checked_interfaces
from ._inputs.nonlinearity import Tape
from ._mesh.anchors import anchors_of, checked_hints
from ._mesh.assembly import build_mesh
from ._mesh.coefficients import Coefficients, Stated
from ._mesh.domain import resolve_domain
from ._mesh.mesh import Mesh
from ._mesh.model import Kind, Model, Normalisation, kind_of

_MANY_PANELS = 100  # With fewer, there is no memory worth saving.


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """The eigenvalue problem `-(p u')' + q u + g N(u) = λ w u` on the interval `domain`.

    >>> from chebfd import solve
    >>> solve(Problem((0, np.pi)), 3).eigenvalues.round(12)
    array([1., 4., 9.])

    A Problem is immutable, and is checked when it is made.

    Parameters
    ----------
    domain : (a, b)
        Either end may be infinite, or singular.
    p, q, w : number, callable, Expansion, Chebfun, SciPy interpolant or Piecewise
        With 1/p, q and w integrable inside the domain. A real p is positive, and may be `np.inf` on a layer.
    nonlinearity : callable, optional
        N, with N(0) = 0, written with arithmetic and NumPy functions.
    g : as p, q and w
        The real coefficient of N.
    interfaces : sequence of Interface
        In any order, inside the domain. Elsewhere u and p u' are continuous.
    breakpoints, singularities : sequence of numbers
        Hints: where a coefficient is not smooth, or is unbounded.
    left, right : "dirichlet", "neumann", "outgoing" or Robin
        The end conditions. A singular end needs none.
    ends : "periodic", "antiperiodic" or Bloch, optional
        In place of `left` and `right`.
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
    g: Any = 1
    interfaces: Any = ()
    breakpoints: Any = ()
    singularities: Any = ()
    left: str | Robin = DEFAULT_END
    right: str | Robin = DEFAULT_END
    ends: str | Bloch | None = None
    slope: Number = None
    value: Number = None
    norm: Number = None

    _coefficients: Coefficients = field(init=False)
    _model: Model = field(init=False)

    def __post_init__(self) -> None:
        state = self.__dict__  # The way past `frozen`.
        state["domain"] = checked_domain(self.domain)
        state["interfaces"] = checked_interfaces(self.interfaces, *map(float, self.domain))
        state["breakpoints"] = checked_hints("breakpoints", self.breakpoints)
        state["singularities"] = checked_hints("singularities", self.singularities)
        phase = phase_of(self.ends, self.left, self.right)
        tape = None if self.nonlinearity is None else Tape(self.nonlinearity)
        if tape is None and not (is_constant(self.g) and self.g == 1):
            raise ProblemError("g multiplies the nonlinearity, and none is given; give nonlinearity too.")
        stated = self._stated()
        domain = resolve_domain(stated, self._anchors(), self._stiffnesses)
        mesh = build_mesh(domain, self.interfaces, (self.left, self.right), phase)
        is_small = len(mesh.half) < _MANY_PANELS
        state["_coefficients"] = domain.coefficients if is_small else domain.coefficients.compact()
        kind = self._kind(mesh, stated, tape)
        state["_model"] = Model(mesh, self._normalise(mesh), tape, kind)

    def _stated(self) -> Stated:
        names = "pqw" if self.nonlinearity is None else "pqwg"
        return {name: layers(name, getattr(self, name), *self.domain) for name in names}

    def _stiffnesses(self) -> list[float]:
        """The ratios of flux to u that deltas and Robin ends impose, which can set a scale."""
        ratios = [interface.matrix[1][0] for interface in self.interfaces]
        ratios += [
            end.alpha / end.beta for end in (self.left, self.right) if isinstance(end, Robin) and end.beta
        ]
        return [float(abs(ratio)) for ratio in ratios if ratio]

    def _kind(self, mesh: Mesh, stated: Stated, tape: Tape | None) -> Kind:
        features = []
        if tape is not None:
            features += [Kind.NONLINEAR] if tape.analytic else [Kind.NONLINEAR, Kind.ROUGH_N]
        if mesh.has_jumps:
            features.append(Kind.JUMPS)
        if mesh.tails != (None, None):
            features.append(Kind.SINGULAR)
        if self.ends is not None:
            features.append(Kind.BLOCH if isinstance(self.ends, Bloch) else Kind.PERIODIC)
        if not mesh.is_solid and any(interface._mass for interface in self.interfaces):
            features.append(Kind.MASSES)
        if len(stated["p"]) > 1 and any(is_constant(p) and is_infinite(p) for _, _, p in stated["p"]):
            features.append(Kind.RIGID)
        if mesh.indefinite:
            features.append(Kind.INDEFINITE)
        if mesh.is_complex:
            features.append(Kind.OUTGOING if mesh.left.exterior or mesh.right.exterior else Kind.COMPLEX)
        return kind_of(*features)

    def _anchors(self) -> Array:
        a, b = map(float, self.domain)
        walls = [a, b, *(float(interface.x) for interface in self.interfaces)]
        return anchors_of(walls, self.breakpoints, self.singularities)

    def _unbounded(self) -> bool:
        """Whether 1/p, q or w has a pole."""
        return any(coefficient.poles for coefficient in self._coefficients.rows)

    def _normalise(self, mesh: Mesh) -> Normalisation:
        given = {name: x for name in ("slope", "value", "norm") if (x := getattr(self, name)) is not None}
        if len(given) > 1:
            raise ProblemError(f"{' and '.join(given)} are both given; keep one of them.")
        if mesh.has_jumps and not given.keys() & {"slope", "value"}:
            raise ProblemError(
                "With a jump interface the eigenvalues depend on the normalisation at the left end; "
                "give slope or value, not norm."
            )
        if not given and self.nonlinearity is not None:
            raise ProblemError(
                "With a nonlinearity the eigenvalues depend on the normalisation; give slope, value or norm."
            )
        if not given:
            return Normalisation(mesh.left, 1.0)
        ((name, size),) = given.items()
        size, start = real(name, size), mesh.left
        if size == 0 or (name == "norm" and size < 0):
            rule = "positive" if name == "norm" else "non-zero"
            raise ProblemError(f"{name}={size:g} is an impossible normalisation; make it {rule}.")
        if name == "norm":
            return Normalisation(start, size)
        if self.ends is not None:
            raise ProblemError(f"{name} does not combine with ends, since a ring has no left end; give norm.")
        if (tail := mesh.tails[0]) and not tail.goes_like(1 if name == "slope" else 0):
            raise ProblemError(
                f"{name}={size:g} is impossible at the singular end x={tail.end:.15g}, where the principal "
                f"solution has no finite {name} other than 0; give norm."
            )
        if name == "slope" and start.exterior:
            raise ProblemError('slope does not combine with left="outgoing"; give value or norm.')
        reached = start.u if name == "value" else start.flux * self._resistivity_at_start()
        if reached == 0:
            other = "slope" if name == "value" else "value"
            raise ProblemError(
                f"{name}={size:g} is impossible, since the left end condition makes it zero; give {other}."
            )
        return Normalisation(start.times(size / reached), 0.0)

    def _resistivity_at_start(self) -> Number:
        """1/p at the left end."""
        r = self._coefficients.r
        resistivity = at_left(r.series[0]).item() if r.varies else r.series.item(0)
        if r.edges[0] > float(self.domain[0]):  # At a horizon.
            return resistivity
        varies = (r.varies and np.count_nonzero(r.series[0, 1:])) or (r.edges[0], 1) in r.graded
        left_half = r.edges[:-1] < (r.edges[0] + r.edges[-1]) / 2 if varies else None
        vanishes = not resistivity or (varies and abs(resistivity) < 1e-9 * abs(r.series[left_half, 0]).max())
        if vanishes or r.edges[0] in r.poles:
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


def checked_domain(domain: Any) -> tuple[Number, Number]:
    ends = sequence("domain", domain)
    if len(ends) != 2:
        raise ProblemError(f"domain has {len(ends)} entries; give its two ends, (a, b).")
    a = float(ends[0]) if is_infinite(ends[0]) else real("the domain's left end", ends[0])
    b = float(ends[1]) if is_infinite(ends[1]) else real("the domain's right end", ends[1])
    if not a < b:
        raise ProblemError(f"domain=({a}, {b}) is reversed or empty; give (a, b) with a < b.")
    if b - a < 1e4 * rounding(a, b):
        raise ProblemError(f"domain=({a}, {b}) holds too few doubles; shift it towards the origin.")
    return ends[0], ends[1]
