"""Draw the nine figures of the paper into a folder, without a display."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import chebfd as cf


def example(q):
    jump = cf.Interface.jump(0.5, flux=1)
    return cf.Problem((0, 1), q=q, nonlinearity=lambda u: u**2, interfaces=[jump], slope=1)


def title_of(series):
    n, rank = series.index, len(series.eigenvalues) - 1
    return f"$u_{n}$ and $\\lambda_{n} = {float(series.eigenvalues[-1]):.6f}$, at rank {rank}"


def eigenfunctions(series, *indices):
    """Each in a panel of its own. One that is tiny on the right half gets that half enlarged beside it."""
    panels = [(series[n].u, title_of(series[n])) for n in indices]
    if indices[0] % 4 == 1:
        panels.append((panels[0][0].restrict(0.5, 1), f"$u_{indices[0]}$ on the right half"))
    figure = Figure(figsize=(4.2 * len(panels), 3.2), layout="constrained")
    for (u, title), ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        ax.axhline(0, color="0.8", linewidth=0.8)
        u.plot(ax).set_title(title)
    return figure


def residuals(series, attribute, label):
    figure = Figure(figsize=(5, 3.6), layout="constrained")
    ax = figure.subplots()
    for one, marker in zip(series, "os^vDP", strict=False):
        ax.semilogy(getattr(one, attribute), marker=marker, label=f"index {one.index}")
    ax.set(xlabel="rank m", ylabel=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return figure


def figures():
    first = [cf.fd_series(example(lambda x: x + 3 * x**2), n, 4) for n in range(6)]
    # The last residuals of Example 2 are below what doubles can show.
    second = [cf.fd_series(example(lambda x: abs(0.5 - x) ** -0.5), n, 8, digits=16) for n in range(4)]
    for name, series, groups in (
        ("example1", first, [(0, 2), (1,), (3, 4), (5,)]),
        ("example2", second, [(0, 2), (1,), (3,)]),
    ):
        for indices in groups:
            yield f"{name}_u{'_u'.join(map(str, indices))}", eigenfunctions(series, *indices)
    yield "example1_residual", residuals(first, "residuals", "residual")
    yield "example2_residual", residuals(second, "integrated_residuals", "integrated residual")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"))
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures():
        figure.savefig(path := folder / f"{name}.png", dpi=100)
        print(path)
