"""Pictures of the results."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._base.errors import ProblemError
from .._base.types import EPS, Array
from .._chebyshev.piecewise import evaluate, sample
from .._kernels.matrices import POINTS
from .._mesh.coefficients import Q, W

if TYPE_CHECKING:
    from .bands import Bands
    from .expansion import Expansion
    from .series import FDSeries
    from .spectrum import Spectrum

_MOST_MARKS = 60  # More interfaces than this would hide the curve, so they become ticks.
_FEWEST_PARTS = 16  # Of the width of a picture, each drawn through a piece's points.
_VISIBLE = 1e-3  # Of a curve's height, or of a function's integral: an infinite domain is drawn only so far.
_MOST_ZEROS = 30
_LEVEL_POINTS = 1500


def _axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    ax.set(xlabel=ax.get_xlabel() or xlabel, ylabel=ax.get_ylabel() or ylabel)
    return ax


def _whole_ticks(ax: Axes) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _extent(function: "Expansion") -> tuple[float, float]:
    """A finite domain; or the part of an infinite one in which the function does something."""
    if function._outside is None or np.isfinite(function._domain).all():
        return function._edges[0], function._edges[-1]
    x, values = function._curve()
    ends = [x[0, 0], x[-1, -1]]
    for side, limit in enumerate(function._outside[2:]):
        if np.isinf(function._domain[side]) and limit is not None:
            away = abs(values - limit)
            moving = x[away > _VISIBLE * away.max()]
            ends[side] = moving[-side] if len(moving) else ends[side]
        elif np.isinf(function._domain[side]):
            ends[side] = np.clip(_around_zeros(function)[side], x[0, 0], x[-1, -1])
    return (ends[0], ends[1]) if ends[0] < ends[1] else (x[0, 0], x[-1, -1])


def _around_zeros(function: "Expansion") -> tuple[float, float]:
    """For a function with no limit: a range with its central zeros, or about where it is least."""
    zeros = function._rounded().roots()
    if len(zeros) > 1:
        central = np.sort(zeros[abs(zeros - np.median(zeros)).argsort()[:_MOST_ZEROS]])
        margin = (central[-1] - central[0]) / min(len(central), 8)
        return central[0] - margin, central[-1] + margin
    least = abs(function._series).sum(axis=1).argmin()
    lo, hi = function._edges[least : least + 2]
    return lo - 3 * (hi - lo), hi + 3 * (hi - lo)


def plot_expansion(function: "Expansion", ax: Axes | None, style: dict[str, Any]) -> Axes:
    ax = _axes(ax, "x", function._name)
    lo, hi = _extent(function)
    parts = np.union1d(function._edges.clip(lo, hi), np.linspace(lo, hi, _FEWEST_PARTS + 1))
    x = parts[:-1, None] + np.outer(np.diff(parts), (1 + POINTS) / 2)
    values = sample(function._edges, function._series[:, None], parts)[0]
    poles = [gap.point for gap in function._gaps if gap.unbounded]
    for point in poles:  # The curve stops short of a pole, which would flatten the rest.
        values[abs(x - point) < _VISIBLE * (hi - lo)] = np.nan
    # A gap in the line at each jump, which a dotted stroke then spans.
    jumps = np.flatnonzero(abs(values[1:, 0] - values[:-1, -1]) > 1e-8 * np.nanmax(abs(values)))
    breaks = (jumps + 1) * x.shape[1]
    name = style.get("label", function._name)
    curves = [(values, {"label": name} | style)]
    if values.dtype.kind == "c":
        dashed = {key: value for key, value in style.items() if key != "ls"} | {"linestyle": "--"}
        curves = [
            (values.real, style | {"label": f"Re {name}"}),
            (values.imag, dashed | {"label": f"Im {name}"}),
        ]
    for y, options in curves:
        (line,) = ax.plot(np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), **options)
        if len(jumps):
            ax.vlines(x[jumps, -1], y[jumps, -1], y[jumps + 1, 0], colors=[line.get_color()], linestyles=":")
    _mark_interfaces(ax, function._interfaces)
    if len(curves) > 1:
        ax.legend()
    return ax


def _mark_interfaces(ax: Axes, positions: Array) -> None:
    if len(positions) > _MOST_MARKS:
        ax.vlines(positions, 0, 0.02, transform=ax.get_xaxis_transform(), colors="0.6", linewidth=0.5)
        return
    for position in positions:
        ax.axvline(position, color="0.8", linewidth=0.8, zorder=0)


def plot_spectrum(spectrum: "Spectrum", ax: Axes | None) -> Axes:
    values = spectrum.eigenvalues.astype(complex)
    marker = "o" if len(values) <= 100 else "."
    if values.imag.any():
        ax = _axes(ax, "Re λ", "Im λ")
        ax.plot(values.real, values.imag, marker, label="eigenvalues")
        ax.axhline(0, color="0.8", linewidth=0.8, zorder=0)
        return ax
    ax = _axes(ax, "index", "λ")
    ax.plot(spectrum.indices, values.real, marker, label="eigenvalues")
    _mark_continuum(ax, spectrum)
    _whole_ticks(ax)
    return ax


def _mark_continuum(ax: Axes, spectrum: "Spectrum") -> None:
    if spectrum.continuum < np.inf:
        ax.axhline(spectrum.continuum, color="0.5", linewidth=0.8, linestyle="--", label="continuum")


def plot_levels(spectrum: "Spectrum", ax: Axes | None) -> Axes:
    if not len(spectrum):
        raise ProblemError("plot_levels needs at least one eigenpair, and this Spectrum has none.")
    ax = _axes(ax, "x", "λ")
    mesh = spectrum._functions.model.mesh
    levels = spectrum.eigenvalues.astype(complex).real
    functions = [pair.u for pair in spectrum]
    x = np.linspace(*_extent_of_levels(functions, mesh.domain), _LEVEL_POINTS)
    wide = mesh.edges[1:] > mesh.edges[:-1]
    series = mesh.series[wide][:, [Q, W]].swapaxes(0, 1)
    q, w = evaluate(mesh.edges[np.append(wide, True)], series, x.clip(mesh.edges[0], mesh.edges[-1]))
    potential = np.divide(q, w, out=np.full_like(q, np.nan), where=w != 0).real

    bottom = min(np.nanpercentile(np.append(potential, levels.min()), 2), levels.min())
    gaps = np.diff(np.unique(levels))
    height = 0.45 * (min(gaps.mean(), np.median(gaps[gaps > gaps.mean() / 10])) if len(gaps) else 0)
    height = (
        max(height, 0.02 * (levels.max() - bottom), 0.3 * (levels.min() - bottom) * (len(gaps) < 2)) or 1.0
    )
    ax.plot(x, potential, color="k", linewidth=1.2, label="q / w")
    for index, level, function in zip(spectrum.indices, levels, functions, strict=True):
        u = evaluate(
            function._edges, function._series[None], x.clip(function._edges[0], function._edges[-1])
        )[0].real
        (line,) = ax.plot(x, level + height * u / (abs(u).max() or 1), linewidth=1, label=f"index {index}")
        ax.axhline(level, color=line.get_color(), linewidth=0.4, alpha=0.5)
    _mark_continuum(ax, spectrum)
    _mark_interfaces(ax, mesh.interfaces)
    floor = max(bottom, levels.min() - max(levels.max() - levels.min(), 3 * height))
    top = levels.max() + 1.5 * height
    ax.set(
        xlim=(x[0], x[-1]),
        ylim=(min(floor, levels.min() - height) - 0.05 * (top - floor), top + 0.1 * (top - floor)),
    )
    return ax


def _extent_of_levels(functions: "list[Expansion]", domain: tuple[float, float]) -> tuple[float, float]:
    """The domain, unless the functions live on a small part of it."""
    visible: list[float] = []
    for function in functions:
        if function._outside is not None and None in function._outside:
            visible += _extent(function)
            continue
        x, values = function._curve()
        visible += x[abs(values) > 10 * _VISIBLE * abs(values).max()][[0, -1]].tolist()
    lo, hi = min(visible), max(visible)
    if hi - lo > (domain[1] - domain[0]) / 2:
        return domain
    return max(lo - 0.1 * (hi - lo), domain[0]), min(hi + 0.1 * (hi - lo), domain[1])


def plot_bands(bands: "Bands", ax: Axes | None) -> Axes:
    ax = _axes(ax, "Bloch phase", "λ")
    order = bands.phases.argsort()
    for n, band in enumerate(bands.eigenvalues[order].T):
        ax.plot(bands.phases[order], band, label=f"band {n}", marker="o" if len(order) == 1 else None)
    for top, bottom in zip(bands.edges[:-1, 1], bands.edges[1:, 0], strict=True):
        if bottom > top:
            ax.axhspan(top, bottom, color="0.88", linewidth=0, zorder=0)
    ax.margins(x=0)
    if len(order) and np.allclose(bands.phases[order[[0, -1]]], [0, np.pi]):
        ax.set_xticks([0, np.pi / 2, np.pi], ["0", "π/2", "π"])
    return ax


def plot_series(series: "FDSeries", ax: Axes | None) -> Axes:
    ax = _axes(ax, "rank m", "size")
    name, residuals = series._residuals()
    curves = {
        r"$|\lambda^{(m)}|$": abs(series.eigenvalue_terms),
        r"$\max|u^{(m)}|$": np.array([term.norm(np.inf) for term in series.u_terms]),
        name: residuals,
    }
    rounding = 10.0 ** (15 - series._digits) * EPS
    for (label, sizes), marker in zip(curves.items(), "os^", strict=True):
        sizes = sizes.astype(float)
        # A term below a rounding of the first is noise, or changes nothing.
        floor = 0 if label == name else rounding * sizes[0]
        ax.semilogy(np.where(sizes > floor, sizes, np.nan), marker=marker, label=label)
    _whole_ticks(ax)
    ax.legend()
    return ax
