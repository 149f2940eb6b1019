"""What `solve` returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol, overload

import numpy as np

from .._base.errors import ProblemError
from .._base.types import Array, Number
from .._chebyshev.outside import require_same_domain
from .._mesh.model import Kind, Model
from .expansion import Expansion
from .pickling import KeepsDigits
from .projection import Run
from .tables import as_html, as_text, figure, small

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEAD = ("index", "eigenvalue", "error")


class Eigenfunctions(Protocol):
    """What a Spectrum needs of its eigenfunctions, in doubles or with more digits."""

    model: Model

    def runs(self, members: Array) -> Iterator[Run]:
        """Each member's u in doubles."""

    def matrix(self, members: Array, f: Any, other: "Eigenfunctions", other_members: Array) -> Array: ...

    def expansion(self, i: int, part: int) -> Expansion:
        """The u (part 0) or the flux (part 1) of member i."""

    def values(self, members: Array, x: Any) -> Array:
        """Each member's u at x."""

    def expand(self, members: Array, f: Any) -> Array:
        """The coefficient of each member in f."""


@dataclass(frozen=True, eq=False, repr=False)
class Eigenpair(KeepsDigits):
    """An eigenvalue with its `index`, its absolute `error` estimate, its eigenfunction `u` and its `flux`."""

    index: int
    eigenvalue: Number
    error: Number
    _functions: Eigenfunctions
    _member: int
    _digits: int

    @cached_property
    def u(self) -> Expansion:
        """The eigenfunction."""
        return self._functions.expansion(self._member, 0)

    @cached_property
    def flux(self) -> Expansion:
        """p u'."""
        return self._functions.expansion(self._member, 1)

    def __eq__(self, other: object) -> bool:
        """Pairs are equal if they are one member of one solve."""
        if not isinstance(other, Eigenpair):
            return NotImplemented
        return self._functions is other._functions and self._member == other._member

    def __hash__(self) -> int:
        return hash((id(self._functions), self._member))

    def __repr__(self) -> str:
        return f"<Eigenpair {self.index}: {figure(self.eigenvalue, self._digits)} ± {small(self.error)}>"


class Spectrum(KeepsDigits, Sequence[Eigenpair]):
    """A sequence of Eigenpair, with the arrays `eigenvalues`, `errors` and `indices`.

    `continuum` is where the continuous spectrum starts, or `inf` if there is none.

    >>> import chebfd as cf
    >>> spectrum = cf.solve(cf.Problem((0, np.pi)), 3)
    >>> spectrum(np.linspace(0, np.pi, 50)).shape
    (3, 50)

    `solve` makes these; the constructor is not part of the interface.
    """

    def __init__(
        self,
        indices: Array,
        eigenvalues: Array,
        errors: Array,
        functions: Eigenfunctions,
        members: Array,
        digits: int = 15,
    ) -> None:
        self.indices = indices
        self.eigenvalues = eigenvalues
        self.errors = errors
        self.continuum = functions.model.mesh.continuum
        self._functions = functions
        self._members = members
        self._digits = digits

    def __len__(self) -> int:
        return len(self.indices)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """The eigenvalues; or, if objects are asked for, the pairs."""
        if dtype is not None and np.dtype(dtype) == object:
            return np.fromiter(self, object, len(self))
        return np.array(self.eigenvalues, dtype, copy=copy)

    def _take(self, which: Any) -> "Spectrum":
        values = self.eigenvalues[which].copy()
        if values.dtype.kind == "c" and not values.imag.any():
            values = values.real.copy()
        return Spectrum(
            self.indices[which].copy(),
            values,
            self.errors[which].copy(),
            self._functions,
            self._members[which],
            self._digits,
        )

    @overload
    def __getitem__(self, position: int) -> Eigenpair: ...

    @overload
    def __getitem__(self, position: slice | Sequence[int] | Array) -> "Spectrum": ...

    def __getitem__(self, position: Any) -> "Eigenpair | Spectrum":
        if isinstance(position, slice) or np.ndim(position):
            return self._take(position)
        value, member = self.eigenvalues[position], int(self._members[position])
        value = value if value.imag else value.real
        return Eigenpair(
            int(self.indices[position]), value, self.errors[position], self._functions, member, self._digits
        )

    def __call__(self, x: Any) -> Array:
        """Every eigenfunction at x, with shape `(len(spectrum), len(x))`."""
        return self._functions.values(self._members, x)

    def expand(self, f: Any) -> Array:
        """The coefficients of f in the eigenfunctions, so that `expand(f) @ spectrum(x)` approximates f(x).

        f may take any form that a coefficient of a Problem can.
        """
        self._functions.model.kind.refuse(
            Kind.JUMPS | Kind.NONLINEAR | Kind.OUTGOING,
            "expand, which needs orthogonal eigenfunctions,",
            "fit f to spectrum(x) by least squares instead",
        )
        return self._functions.expand(self._members, f)

    def matrix(self, f: Any = 1, other: "Spectrum | None" = None) -> Array:
        """The integrals of `w conj(u_m) f v_n`, where v are the eigenfunctions of `other`, by default these.

        >>> import chebfd as cf
        >>> cf.solve(cf.Problem((0, 1)), 2).matrix(lambda x: x).round(6)
        array([[ 0.5     , -0.180127],
               [-0.180127,  0.5     ]])

        f may take any form that a coefficient of a Problem can.
        """
        other = self if other is None else other
        if not isinstance(other, Spectrum):
            raise ProblemError(
                f"other={other!r} is not a Spectrum; give one, or a slice such as spectrum[:1]."
            )
        require_same_domain(self._functions.model.mesh.domain, other._functions.model.mesh.domain)
        return self._functions.matrix(self._members, f, other._functions, other._members)

    def plot_levels(self, ax: "Axes | None" = None) -> "Axes":
        """Draw q / w, with each eigenfunction at the height of its eigenvalue."""
        from .plots import plot_levels

        return plot_levels(self, ax)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the eigenvalues against their index, or in the complex plane if any is complex."""
        from .plots import plot_spectrum

        return plot_spectrum(self, ax)

    def _rows(self, most: int) -> list[tuple[str, str, str]]:
        def row(i: int) -> tuple[str, str, str]:
            return str(self.indices[i]), figure(self.eigenvalues[i], self._digits), small(self.errors[i])

        if len(self) <= most:
            return [row(i) for i in range(len(self))]
        return [*map(row, range(most // 2)), ("...",) * 3, *map(row, range(1 - most // 2, 0))]

    def __str__(self) -> str:
        return as_text(_HEAD, self._rows(30))

    def _repr_html_(self) -> str:
        return as_html(_HEAD, self._rows(30))

    def __repr__(self) -> str:
        shown = [figure(value, 6) for value in self.eigenvalues[:3]] + ["..."] * (len(self) > 3)
        return f"<Spectrum of {len(self)}: [{', '.join(shown)}]>"
