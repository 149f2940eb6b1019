"""A function as a Chebyshev series on each of some pieces."""

import math
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._base.checks import real, rounding
from .._base.errors import ProblemError
from .._base.types import Array, Number
from .._chebyshev.algebra import elementwise
from .._chebyshev.end_zeros import sharpen_at_origin
from .._chebyshev.gaps import Gap
from .._chebyshev.grid import DOUBLES
from .._chebyshev.outside import Outside, fill_outside
from .._chebyshev.pieces import Pieces, antiderivative, integral, mapped, restricted
from .._chebyshev.piecewise import evaluate, restrict, sample
from .._chebyshev.roots import extrema, zeros
from .._chebyshev.series import derivative
from .._inputs.coefficients import is_infinite
from .._kernels.matrices import MEANS, POINTS, TO_VALUES, WEIGHTS
from .._mesh.resolve import Resolved, as_resolved
from .._tracing.tracer import Tracer
from .arithmetic import Arithmetic

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def positions(x: Any, a: float, b: float) -> Array:
    """`x` as an array of floats in [a, b], which it may miss by a rounding."""
    try:
        if np.iscomplexobj(x):
            raise TypeError
        points = np.array(x, float)
    except (TypeError, ValueError):
        raise ProblemError(f"x={x!r} is not real; give a number or an array of numbers.") from None
    if points.size and not a <= points.min() <= points.max() <= b:
        slack = rounding(a, b, 1000)
        if (outside := ~((a - slack <= points) & (points <= b + slack))).any():
            raise ProblemError(
                f"x={points[outside][0]} is outside the domain ({a}, {b}); evaluate inside it."
            )
        np.clip(points, a, b, out=points)
    return points


def is_right(side: str) -> bool:
    if side not in ("left", "right"):
        raise ProblemError(f'side={side!r} is not a side; use "left" or "right".')
    return side == "right"


class Expansion(Arithmetic):
    """A piecewise Chebyshev expansion. It works with `+ - * / **`, `abs` and NumPy's elementwise functions.

    >>> import chebfd as cf
    >>> u = cf.solve(cf.Problem((0, 3)), 3)[2].u
    >>> u.roots().round(12), round(float((u * u).integrate()), 12)
    (array([1., 2.]), 1.0)

    `approximate` and the solvers make these; the constructor is not part of the interface.
    """

    def __init__(
        self,
        edges: Array,
        series: Array,
        interfaces: Array,
        name: str = "u",
        outside: Outside | None = None,
        gaps: tuple[Gap, ...] = (),
    ) -> None:
        self._edges = edges
        self._series = series
        self._interfaces = interfaces
        self._name = name
        self._outside = outside
        self._gaps = gaps
        self._domain = (edges.item(0), edges.item(-1)) if outside is None else (outside.lo, outside.hi)

    def _pieces_for(self, leader: Arithmetic) -> Pieces:
        series = np.ascontiguousarray(self._series)
        return Pieces(DOUBLES, self._edges, series, self._outside, self._interfaces, self._gaps)

    def _with(self, pieces: Pieces, name: str = "f") -> Self:
        return type(self)(pieces.edges, pieces.series, pieces.interfaces, name, pieces.outside, pieces.gaps)

    def _kinks(self) -> Array:
        return self.roots()

    def _position(self, x: Number) -> Number:
        """A finite point of the domain, as an edge."""
        return positions(x, *self._domain).item()

    def _export(self, number: Number) -> Number:
        return number

    def _resolved(self, reciprocal: bool = False) -> Resolved | None:
        """As a coefficient; or its reciprocal as one, unless that has a pole or is negative."""
        own = Expansion._pieces_for(self, self)
        if reciprocal:
            try:
                own = elementwise(np.reciprocal, [own])
            except ProblemError:
                return None
            if own.series.dtype.kind == "f" and own.series[:, 0].min() < 0:
                return None
        return as_resolved(own.merged())

    @property
    def breakpoints(self) -> Array:
        """The ends of the pieces, ascending."""
        return self._edges.copy()

    @property
    def coefficients(self) -> Array:
        """Row k holds the Chebyshev coefficients of piece k, lowest degree first."""
        return self._series.copy()

    def __call__(self, x: Any, side: str = "right") -> Any:
        """The values at a number or an array. At a jump, `side` picks the limit."""
        if isinstance(x, Tracer):  # Inside a coefficient's callable.
            return x.through(self, self._edges)
        lo, hi = self._edges[[0, -1]]
        points = positions(x, *self._domain)
        within = points.ravel().clip(lo, hi)
        values = evaluate(self._edges, self._series[None], within, is_right(side))[0]
        if lo == 0 or hi == 0:
            sharpen_at_origin(values, within, self._edges, self._series)
        if self._outside is not None:
            fill_outside(values, points.ravel(), self._edges, self._outside)
        return values.reshape(points.shape)[()]

    def derivative(self) -> Self:
        """The derivative on each piece; jumps leave no trace in it."""
        with self._precision():
            own = self._pieces_for(self)
            series = derivative(own.series) * (2 / own.grid.widths(own.edges))[:, None]
            outside = mapped(own.outside, lambda limit: limit * 0)
            return self._with(own._replace(series=series, outside=outside, gaps=()), f"{self._name}'")

    def antiderivative(self) -> Self:
        """The antiderivative that is continuous, and zero at the left end."""
        with self._precision():
            return self._with(antiderivative(self._pieces_for(self)), f"∫{self._name}")

    def integrate(self, a: Number = None, b: Number = None) -> Number:
        """The integral from a to b, which by default are the ends of the domain."""
        if a is not None and b is not None and self._bound("a", a) > self._bound("b", b):
            with self._precision():
                return -self.integrate(b, a)
        with self._precision():
            lo = None if a is None or self._bound("a", a) == self._domain[0] else self._bound("a", a)
            hi = None if b is None or self._bound("b", b) == self._domain[1] else self._bound("b", b)
            own = self._pieces_for(self)
            is_empty = lo == math.inf or hi == -math.inf
            return self._export(own.series[0, 0] * 0 if is_empty else integral(own, lo, hi))

    def _bound(self, name: str, x: Number) -> Number:
        if is_infinite(x) and x in self._domain:
            return float(x)
        real(name, x)
        return self._position(x)

    def restrict(self, a: Number, b: Number) -> Self:
        """The same function on (a, b)."""
        with self._precision():
            lo, hi = self._bound("a", a), self._bound("b", b)
            if not lo < hi:
                raise ProblemError(f"({a}, {b}) is reversed or empty; give a < b.")
            own = self._pieces_for(self)
            return self._with(restricted(own, lo, hi), self._name)

    def _rounded(self) -> "Expansion":
        """In doubles, without what lies beyond the pieces."""
        return Expansion(self._edges, self._series, self._interfaces)

    def norm(self, ord: float = 2) -> Number:
        """The L1, L2 or max norm, without a weight: `ord` is 1, 2 or `np.inf`."""
        if ord not in (1, 2, np.inf):
            raise ProblemError(f"ord={ord!r} is not a supported norm; use 1, 2 or np.inf.")
        if self._outside is not None:
            return self._norm_by_algebra(ord)
        edges, series = self._edges, self._series
        if not (scale := abs(series).max()):
            return 0.0
        if ord == 2 and any(gap.unbounded for gap in self._gaps):
            return self._norm_by_algebra(ord)
        if ord == np.inf and any(gap.unbounded for gap in self._gaps):
            return math.inf
        if ord == 1 and series.dtype.kind != "c":
            parts = np.union1d(edges, self.roots())
            return float(np.diff(parts) @ abs(restrict(edges, series, parts) @ MEANS))
        # On quarters of the pieces, a square is resolved too.
        parts = np.unique(np.linspace(edges[:-1], edges[1:], 5))
        if ord == 1:
            parts = self._graded_at_minima(parts)
        values = abs(sample(edges, series[:, None] / scale, parts)[0])
        if ord != np.inf:
            return float(scale * (np.diff(parts) / 2 @ (values**ord @ WEIGHTS)) ** (1 / ord))
        contenders = values.max(axis=1) >= 0.99 * values.max()
        peaks = abs(self(extrema(parts[:-1][contenders], parts[1:][contenders], values[contenders] ** 2)))
        return float(max(scale * values.max(), peaks.max(initial=0)))

    def _norm_by_algebra(self, ord: float) -> Number:
        if ord != np.inf:
            try:
                return (abs(self) if ord == 1 else (self * self.conj()).real).integrate() ** (1 / ord)
            except ProblemError:  # It diverges.
                return math.inf
        assert self._outside is not None
        beyond = [
            limit
            for end, limit in zip(self._domain, self._outside[2:], strict=True)
            if end not in self._edges
        ]
        if any(limit is None for limit in beyond):
            return math.inf
        return self.restrict(*self.breakpoints[[0, -1]]).norm(np.inf)

    def _graded_at_minima(self, parts: Array) -> Array:
        """`parts`, graded towards the points where the modulus of a complex function may have a kink."""
        values = abs(sample(self._edges, self._series[:, None] / abs(self._series).max(), parts)[0])
        points = np.append(extrema(parts[:-1], parts[1:], values**2), self._edges)
        offsets = np.diff(parts).max() * 4.0 ** -np.arange(14)
        return np.union1d(parts, np.clip(points[:, None] + [*offsets, 0, *-offsets], parts[0], parts[-1]))

    def roots(self) -> Array:
        """The zeros strictly inside, ascending. A jump across zero is none, nor is a stretch of zeros."""
        if self._series.dtype.kind != "c":
            return zeros(self._edges, self._series, self._outside is not None)
        parts = self._series.real, self._series.imag
        points = zeros(
            self._edges, max(parts, key=lambda part: float(abs(part).max())).copy(), self._outside is not None
        )
        pieces = np.searchsorted(self._edges, points) - 1
        return np.asarray(points[abs(self(points)) <= 1e-12 * abs(self._series[pieces]).sum(axis=1)])

    def to_chebfun(self) -> Any:
        """The function as a ChebPy Chebfun. Pieces too narrow for ChebPy are left to their neighbours."""
        from chebpy.bndfun import Bndfun
        from chebpy.chebfun import Chebfun
        from chebpy.chebtech import Chebtech
        from chebpy.utilities import Interval

        edges, narrowest = self._edges, 1e-13 * abs(self._edges).max()
        wide = np.flatnonzero(np.diff(edges) > narrowest)
        if not len(wide):
            raise ProblemError(f"({edges[0]}, {edges[-1]}) is too narrow for ChebPy; export a wider part.")
        # ChebPy's own algebra would underflow on the faintest tails.
        faintest = 1e-140 * abs(self._series).max()
        cuts = np.concatenate([edges[:1], edges[wide[1:]], edges[-1:]])
        for i, k in enumerate(wide[:-1], 1):
            jumps = self._interfaces[(edges[k + 1] <= self._interfaces) & (self._interfaces <= cuts[i])]
            cuts[i] = jumps[0] if len(jumps) else cuts[i]
        funs = []
        for k, lo, hi in zip(wide, cuts[:-1], cuts[1:], strict=True):
            series = self._series[k] * (abs(self._series[k]).max() > faintest)
            kept = np.flatnonzero(abs(series) > 1e-18 * abs(series).max())
            funs.append(Bndfun(Chebtech(series[: kept.max(initial=0) + 1].copy()), Interval(lo, hi)))
        return Chebfun(funs)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the function, with its interfaces marked. `style` goes to Matplotlib's `plot`."""
        from .plots import plot_expansion

        return plot_expansion(self, ax, style)

    def _curve(self) -> tuple[Array, Array]:
        """The positions and values at every piece's nodes, shape (pieces, NODES)."""
        x = self._edges[:-1, None] + np.outer(np.diff(self._edges), (1 + POINTS) / 2)
        return x, self._series @ TO_VALUES

    def __repr__(self) -> str:
        count = len(self._series)
        span = f"({self._domain[0]:g}, {self._domain[1]:g})"
        return f"<Expansion of {self._name} on {span}: {count} piece{'s' * (count != 1)}>"
