"""One FD series in doubles, on panels that resolve each of its terms."""

import itertools
from typing import NamedTuple

import numpy as np

from .._base.errors import ConvergenceError, ProblemError
from .._base.limits import MAX_TERM_PANELS
from .._base.refinement import Attempt, refine_until_resolved
from .._base.types import EPS, TINY, Array, Number
from .._chebyshev.grid import DOUBLES
from .._inputs.nonlinearity import Tape
from .._linear.panels import TIGHT, Panels, count_parts, lay, split
from .._linear.solution import Solution, U
from .._mesh.coefficients import G
from .._mesh.model import Model
from .base_problem import BaseInDoubles, base_eigenvalue, base_mesh, series_on
from .recursion import Terms, fd_terms, term_series
from .splitting import Splitting

_JUDGED_RANK = 24  # Terms that show whether a series converges,
_JUDGED_RANK_NEAR_RADIUS = 120  # and those that are needed if the ratio is within this range of 1:
_NEAR_RADIUS = (0.8, 1.25)
_DIVERGED = 1e100  # A term of this relative size ends a series.
_OWN_DIGITS = 1e-10  # A small term is resolved to this share of itself,
_OWN_ROUNDS = 3  # for so many rounds. Any later, a term that is still rough is rounding noise.


class Expanded(NamedTuple):
    """A series: its splitting, the terms of λ, and the Chebyshev series of those of u."""

    splitting: Splitting
    eigenvalue: Array
    u: Array
    base: Solution  # In doubles.
    ratio: float  # By how much each term exceeds the last, in the long run.


def expand(model: Model, index: int, rank: int, pieces: list[Array]) -> Expanded:
    """The terms up to `rank`, about the base that has its means on the `pieces` of `base_edges`."""
    base = model._replace(mesh=base_mesh(model.mesh, pieces))
    eigenvalue = base_eigenvalue(base, index)
    rounds = itertools.count()

    def finer(panels: Panels, parts: Array) -> Panels:
        if not parts.sum() * max(rank, _JUDGED_RANK) <= MAX_TERM_PANELS:
            raise ProblemError(
                f"Index {index} needs {parts.sum():,.0f} panels, and those times the rank (at least "
                f"{_JUDGED_RANK}) are past the limit of {MAX_TERM_PANELS:,}; lower the index or the rank, or "
                "use solve."
            )
        return split(panels, parts)

    def attempt(panels: Panels) -> Attempt[Expanded]:
        with np.errstate(all="ignore"):
            expanded = _expand_on(panels, model, eigenvalue, rank)
        return Attempt(expanded, panels.edges, 1.0 + _rough(expanded.u, next(rounds) < _OWN_ROUNDS))

    coarse = lay(base.mesh)
    panels = finer(coarse, count_parts(coarse, eigenvalue, TIGHT)[0])
    subject = f"The terms up to rank {rank}"
    return refine_until_resolved(panels, attempt, lambda own, found: finer(own, found.parts), subject)


def _rough(series: Array, each_by_itself: bool) -> Array:
    """The panels on which some term's tail is more than a rounding of the sum so far."""
    sizes = abs(series).sum(axis=2).max(axis=1)
    allowed = 8 * EPS * np.maximum.accumulate(sizes)
    if each_by_itself:
        allowed = np.minimum(allowed, _OWN_DIGITS * sizes + TINY)
    return np.asarray((abs(series[:, :, -2:]).sum(axis=2) > allowed[:, None]).any(axis=0))


def _expand_on(panels: Panels, model: Model, eigenvalue: Number, rank: int) -> Expanded:
    series = series_on(model.mesh, panels.edges)
    constants = panels.values[:, :, :1]
    splitting = Splitting(
        grid=DOUBLES,
        edges=panels.edges,
        half=panels.half,
        links=model.mesh.links_at(panels.edges),
        measure=panels.measure(),
        series=series,
        base=constants,
        change=DOUBLES.to_values(series[:G]) - constants,
        g=DOUBLES.to_values(series[-1]),
        tape=model.tape or Tape(lambda u: 0),
    )
    base = BaseInDoubles(panels, eigenvalue, model.normalisation)
    if not np.isfinite(splitting.tape(base.y[:, U])).all():
        raise ConvergenceError(
            f"N is not finite for every u up to {abs(base.y[:, U]).max():.3g}, which the base eigenfunction "
            "reaches; reduce the amplitude."
        )
    terms, sizes = _terms(splitting, base, max(rank, _JUDGED_RANK), panels.mesh.unit)
    if _NEAR_RADIUS[0] < _ratio(sizes) < _NEAR_RADIUS[1] and rank < _JUDGED_RANK_NEAR_RADIUS:
        terms, sizes = _terms(splitting, base, _JUDGED_RANK_NEAR_RADIUS, panels.mesh.unit)
    if (reached := int(np.isfinite(sizes).sum()) - 1) < rank:
        raise ConvergenceError(
            f"The series diverges so fast, or N is so large, that its terms overflow after rank {reached}; "
            "lower the rank, or use solve."
        )
    terms = Terms(*(part[: rank + 1] for part in terms))
    return Expanded(splitting, terms.eigenvalue, term_series(splitting, terms), base.solution, _ratio(sizes))


def _terms(splitting: Splitting, base: BaseInDoubles, rank: int, unit: float) -> tuple[Terms, Array]:
    """The terms up to `rank`, or until one is huge, and their sizes relative to the first."""
    height = abs(base.y[:, U]).max()
    sizes = []
    for terms in fd_terms(splitting, base, rank):
        sizes.append(
            abs(terms.u[-1]).max() / height + abs(terms.eigenvalue[-1]) / (abs(base.eigenvalue) + unit)
        )
        if not sizes[-1] < _DIVERGED:
            break
    return terms, np.array(sizes)


def _ratio(sizes: Array) -> float:
    """The long-run ratio of the terms, allowing for the j^(-3/2) of the usual square-root singularity."""
    if not sizes[-1] < _DIVERGED:
        return float(_DIVERGED ** (1 / (len(sizes) - 1)))
    third = len(sizes) // 3
    weighted = sizes * np.arange(len(sizes)) ** 1.5
    late = weighted[-third:].max()
    middle = weighted[-2 * third : -third].max()
    return float((late / middle) ** (1 / third)) if late > TINY and middle else 0.0
