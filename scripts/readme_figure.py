"""Draw the README's picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import chebfd as cf

if __name__ == "__main__":
    figure = Figure(figsize=(6, 3), layout="constrained")
    levels = cf.solve(cf.Problem((-np.inf, np.inf), q=lambda x: x**2), 5)
    levels.plot_levels(figure.subplots())
    figure.savefig(Path(__file__).parents[1] / "docs" / "figures" / "oscillator.png", dpi=100)
