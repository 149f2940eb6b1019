"""Pictures of the results."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

if TYPE_CHECKING:
    from .expansion import Expansion
    from .series import FDSeries
    from .spectrum import Spectrum

_MOST_MARKS = 60  # More interfaces than this would hide the curve, so they become ticks.


def _axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    ax.set(xlabel=ax.get_xlabel() or xlabel, ylabel=ax.get_ylabel() or ylabel)
    return ax


def plot_expansion(function: "Expansion", ax: Axes | None, style: dict[str, Any]) -> Axes:
    ax = _axes(ax, "x", function._name)
    x, values = function._curve()
    # A gap in the line at each jump, which a dotted stroke then spans.
    jumps = np.flatnonzero(abs(values[1:, 0] - values[:-1, -1]) > 1e-8 * abs(values).max())
    breaks, name = (jumps + 1) * x.shape[1], style.get("label", function._name)
    parts = [(values, style)]
    if values.dtype.kind == "c":
        parts = [
            (values.real, style | {"label": f"Re {name}"}),
            (
                values.imag,
                {k: v for k, v in style.items() if k != "ls"} | {"label": f"Im {name}", "linestyle": "--"},
            ),
        ]
    for y, options in parts:
        (line,) = ax.plot(np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), **options)
        if len(jumps):
            ax.vlines(x[jumps, -1], y[jumps, -1], y[jumps + 1, 0], colors=[line.get_color()], linestyles=":")
    height = 1 if len(function._interfaces) <= _MOST_MARKS else 0.02
    for position in function._interfaces if height == 1 else ():
        ax.axvline(position, color="0.8", linewidth=0.8, zorder=0)
    if height < 1:
        ax.vlines(
            function._interfaces, 0, height, transform=ax.get_xaxis_transform(), colors="0.6", linewidth=0.5
        )
    if len(parts) > 1:
        ax.legend()
    return ax


def plot_spectrum(spectrum: "Spectrum", ax: Axes | None) -> Axes:
    values = spectrum.eigenvalues.astype(complex)
    marker = "o" if len(values) <= 100 else "."
    if values.imag.any():
        ax = _axes(ax, "Re λ", "Im λ")
        ax.plot(values.real, values.imag, marker)
        ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    else:
        ax = _axes(ax, "index", "λ")
        ax.plot(spectrum.indices, values.real, marker)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return ax


def plot_series(series: "FDSeries", ax: Axes | None) -> Axes:
    ax = _axes(ax, "rank m", "size")
    name, residuals = series._residuals()
    curves = {
        r"$|\lambda^{(m)}|$": abs(series.eigenvalue_terms),
        r"$\max|u^{(m)}|$": np.array([term.norm(np.inf) for term in series.u_terms]),
        name: residuals,
    }
    for (label, sizes), marker in zip(curves.items(), "os^", strict=True):
        ax.semilogy(np.where(sizes > 0, sizes, np.nan).astype(float), marker=marker, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return ax
