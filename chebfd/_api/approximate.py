"""`approximate`: a function as a value."""

from typing import Any

from .._base.types import Number
from .._inputs.coefficients import layers
from .._mesh.anchors import anchors_of, checked_hints
from .._mesh.lone_function import resolve_alone
from .._mesh.resolve import as_pieces
from .._problem import checked_domain
from .._results.expansion import Expansion


def approximate(
    f: Any, domain: tuple[Number, Number], *, breakpoints: Any = (), singularities: Any = ()
) -> Expansion:
    """The Expansion of anything that a coefficient may be, real or complex.

    >>> q = approximate(lambda x: abs(0.5 - x) ** -0.5, (0, 1))
    >>> print(round(q.integrate(), 12))
    2.828427124746

    Parameters
    ----------
    f : number, callable, Expansion, Chebfun, SciPy interpolant or Piecewise
        It may have steps, kinks and integrable singularities.
    domain : (a, b)
        Either end may be infinite.
    breakpoints, singularities : sequence of numbers
        Hints, as for a Problem.
    """
    domain = checked_domain(domain)
    hints = checked_hints("breakpoints", breakpoints), checked_hints("singularities", singularities)
    resolved, outside = resolve_alone(
        layers("f", f, *domain), anchors_of([float(end) for end in domain], *hints)
    )
    pieces = as_pieces(resolved)
    return Expansion(pieces.edges, pieces.series, pieces.interfaces, "f", outside, pieces.gaps)
