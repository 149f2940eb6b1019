"""What `bands` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .._base.types import Array
from .tables import as_html, as_text, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEAD = ("band", "bottom", "top", "gap above")


@dataclass(frozen=True, eq=False, repr=False)
class Bands:
    """A band structure. It prints as a table of edges and gaps.

    Attributes
    ----------
    phases : array
    eigenvalues, errors : array
        With shape `(len(phases), count)`.
    edges : array
        The bottom and the top of each band, with shape `(count, 2)`.
    """

    phases: Array
    eigenvalues: Array
    errors: Array
    edges: Array

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the eigenvalues against the phase, with the gaps shaded."""
        from .plots import plot_bands

        return plot_bands(self, ax)

    def _rows(self) -> list[tuple[str, ...]]:
        gaps = [f"{gap:.6g}" for gap in self.edges[1:, 0] - self.edges[:-1, 1]]
        pairs = zip(self.edges, [*gaps, ""], strict=False)
        return [
            (str(n), figure(bottom, 15), figure(top, 15), gap) for n, ((bottom, top), gap) in enumerate(pairs)
        ]

    def __str__(self) -> str:
        return as_text(_HEAD, self._rows())

    def _repr_html_(self) -> str:
        return as_html(_HEAD, self._rows())

    def __repr__(self) -> str:
        return f"<Bands: {len(self.edges)} at {len(self.phases)} phases>"
