"""What an approximation leaves of the equation: the paper's (ex_4) and (second_residual)."""

import numpy as np

from .._base.types import Array, Number
from .._chebyshev.series import at_right, derivative, integral_from_left
from .._linear.solution import V
from .._mesh.coefficients import R
from .splitting import Splitting


class Residuals:
    """Of λ and the Chebyshev series of u. The flux comes from differentiating that series."""

    def __init__(self, splitting: Splitting, eigenvalue: Number, series: Array) -> None:
        self.splitting = splitting
        grid = splitting.grid
        self.r, q, w = splitting.base + splitting.change
        self.slope = derivative(series) / splitting.half[:, None]
        self.u = grid.to_values(series)
        self.flux = grid.to_values(self.slope) / self.r
        self.load = (q - w * eigenvalue) * self.u + splitting.g * splitting.tape(self.u, grid)

    def plain(self) -> Array:
        """The series of -(p u')' + (q - λ w) u + N(u), where (p u')' = (u'' - r' p u') / r."""
        grid = self.splitting.grid
        curvature = grid.to_values(derivative(self.slope))
        r_slope = grid.to_values(derivative(self.splitting.series[R]))
        flux_slope = (curvature - r_slope * self.flux) / (self.r * self.splitting.half[:, None])
        return grid.to_coefficients(self.load - flux_slope)

    def integrated(self) -> Array:
        """The series of p u'(a) - p u' + ∫ₐ ((q - λ w) u + N(u)), plus the jumps at interfaces."""
        grid, half = self.splitting.grid, self.splitting.half
        within = integral_from_left(grid.to_coefficients(self.load), half, half * 0)
        links = self.splitting.links.take(slice(1, None))
        before = np.stack([self.u[:, -1], self.flux[:, -1]], axis=1)
        prescribed = (links.carry(before) - before + links.offsets)[:, V]
        steps = at_right(within) + prescribed
        running = within - grid.to_coefficients(self.flux)
        running[:, 0] += np.cumsum(np.concatenate([self.flux[:1, 0], steps[:-1]]))
        return running
