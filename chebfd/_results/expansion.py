"""A function as a Chebyshev series on each of some pieces."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.checks import real, rounding
from .._base.errors import ProblemError
from .._base.types import Array, Number
from .._chebyshev.outside import Outside, fill_outside
from .._chebyshev.piecewise import evaluate, restrict, sample
from .._chebyshev.roots import extrema, zeros
from .._chebyshev.series import derivative
from .._kernels.matrices import MEANS, POINTS, TO_VALUES, WEIGHTS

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


class Expansion:
    """A piecewise Chebyshev expansion: an eigenfunction, its flux, or a term of a series.

    >>> import chebfd as cf
    >>> u = cf.solve(cf.Problem((0, 3)), 3)[2].u
    >>> u.roots().round(12)
    array([1., 2.])

    The solvers make these; the constructor is not part of the interface.
    """

    def __init__(
        self, edges: Array, series: Array, interfaces: Array, name: str = "u", outside: Outside | None = None
    ) -> None:
        self._outside = outside
        self._edges, self._series, self._interfaces, self._name = edges, series, interfaces, name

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
        lo, hi = self._edges[[0, -1]]
        points = positions(x, *((lo, hi) if self._outside is None else self._outside[:2]))
        values = evaluate(self._edges, self._series[None], points.ravel().clip(lo, hi), is_right(side))[0]
        if self._outside is not None:
            fill_outside(values, points.ravel(), self._edges, self._outside)
        return values.reshape(points.shape)[()]

    def derivative(self) -> "Expansion":
        """The derivative on each piece; jumps leave no trace in it."""
        series = derivative(self._series) * (2 / np.diff(self._edges))[:, None]
        return type(self)(self._edges, series, self._interfaces, f"{self._name}'")

    def _within(self, a: Number, b: Number) -> tuple[float, float]:
        ends = float(self._edges[0]), float(self._edges[-1])
        lo, hi = positions([real("a", a), real("b", b)], *ends)
        if not lo < hi:
            raise ProblemError(f"({a}, {b}) is reversed or empty; give a < b.")
        return lo, hi

    def restrict(self, a: Number, b: Number) -> "Expansion":
        """The same function on (a, b)."""
        lo, hi = self._within(a, b)
        edges = np.concatenate([[lo], self._edges[(lo < self._edges) & (self._edges < hi)], [hi]])
        inside = self._interfaces[(lo < self._interfaces) & (self._interfaces < hi)]
        return Expansion(edges, restrict(self._edges, self._series, edges), inside, self._name)

    def norm(self, ord: float = 2) -> Number:
        """The L1, L2 or max norm, without a weight: `ord` is 1, 2 or `np.inf`."""
        if ord not in (1, 2, np.inf):
            raise ProblemError(f"ord={ord!r} is not a supported norm; use 1, 2 or np.inf.")
        edges, series = self._edges, self._series
        if not (scale := abs(series).max()):
            return 0.0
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

    def _graded_at_minima(self, parts: Array) -> Array:
        """`parts`, graded towards the points where the modulus of a complex function may have a kink."""
        values = abs(sample(self._edges, self._series[:, None] / abs(self._series).max(), parts)[0])
        points = np.append(extrema(parts[:-1], parts[1:], values**2), self._edges)
        offsets = np.diff(parts).max() * 4.0 ** -np.arange(14)
        return np.union1d(parts, np.clip(points[:, None] + [*offsets, 0, *-offsets], parts[0], parts[-1]))

    def roots(self) -> Array:
        """The zeros strictly inside, ascending. A jump across zero is none, nor is a stretch of zeros."""
        if self._series.dtype.kind != "c":
            return zeros(self._edges, self._series)
        parts = self._series.real, self._series.imag
        points = zeros(self._edges, max(parts, key=lambda part: float(abs(part).max())).copy())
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
        """The positions and values at every piece's nodes, shape (pieces, N)."""
        x = self._edges[:-1, None] + np.outer(np.diff(self._edges), (1 + POINTS) / 2)
        return x, self._series @ TO_VALUES

    def __repr__(self) -> str:
        count = len(self._series)
        span = f"({float(self._edges[0]):g}, {float(self._edges[-1]):g})"
        return f"<Expansion of {self._name} on {span}: {count} piece{'s' * (count != 1)}>"
