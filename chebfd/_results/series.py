"""What `fd_series` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._base.types import Array
from .expansion import Expansion
from .pickling import KeepsDigits
from .tables import as_html, as_text, figure, small

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class FDSeries(KeepsDigits):
    """The FD method for one eigenpair, term by term. Entry m of each sequence belongs to rank m.

    Attributes
    ----------
    index : int
    eigenvalue_terms, eigenvalues : array
        The terms of λ, and their partial sums.
    u_terms : tuple of Expansion
    u : Expansion
        The sum of `u_terms`.
    residuals : array
        The max norm of what each partial sum leaves of the equation; `inf` if a coefficient is unbounded.
    integrated_residuals : array
        The max norm of the running integral of the same.
    converging : bool
        Whether the terms shrink in the long run.
    """

    index: int
    eigenvalue_terms: Array
    eigenvalues: Array
    u_terms: tuple[Expansion, ...]
    u: Expansion
    residuals: Array
    integrated_residuals: Array
    converging: bool
    _digits: int = 15

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the sizes of the terms and the residual against the rank, on a log scale."""
        from .plots import plot_series

        return plot_series(self, ax)

    def _residuals(self) -> tuple[str, Array]:
        """The plain residuals if they are finite, or else the integrated ones, with their name."""
        plain = self.residuals[0] < np.inf
        return ("residual", self.residuals) if plain else ("integrated residual", self.integrated_residuals)

    def _table(self) -> tuple[list[str], list[list[str]]]:
        ends, interfaces = self.u.breakpoints[[0, -1]], self.u._interfaces
        name, residuals = self._residuals()
        spans = {"max|u(m)|": tuple(ends)}
        if len(interfaces) == 1:
            spans = {"max|u(m)| left": (ends[0], interfaces[0]), "max|u(m)| right": (interfaces[0], ends[1])}
        rows = []
        for rank, term in enumerate(self.u_terms):
            norms = [small(term._rounded().restrict(*span).norm(np.inf)) for span in spans.values()]
            eigenvalue = figure(self.eigenvalues[rank], self._digits)
            rows.append(
                [
                    str(rank),
                    eigenvalue,
                    small(abs(self.eigenvalue_terms[rank])),
                    *norms,
                    small(residuals[rank]),
                ]
            )
        return ["m", "eigenvalue", "|lambda(m)|", *spans, name], rows

    def __str__(self) -> str:
        return as_text(*self._table())

    def _repr_html_(self) -> str:
        return as_html(*self._table())

    def __repr__(self) -> str:
        state = figure(self.eigenvalues[-1], self._digits) if self.converging else "diverging"
        return f"<FDSeries of index {self.index}, rank {len(self.u_terms) - 1}: {state}>"
