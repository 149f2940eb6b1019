"""Smooth linear problems, against pyslise."""

import math

import numpy as np
import pyslise

import chebfd as cf

from .timing import duration, heading, median_times, relative_error, row, times


def potentials(m):
    """Each written with the module `m`: NumPy for chebfd, and math for pyslise, which calls with scalars."""

    def woods_saxon(x):
        e = m.exp((x - 7) / 0.6)
        return -50 * (1 - 5 * e / (3 * (1 + e))) / (1 + e)

    return {
        "exp(x)": (m.exp, 0, np.pi),
        "Mathieu": (lambda x: 2 * m.cos(2 * x), 0, np.pi),
        "x + 3x²": (lambda x: x + 3 * x**2, 0, 1),
        "Coffey–Evans": (lambda x: -40 * m.cos(2 * x) + 400 * m.sin(2 * x) ** 2, -np.pi / 2, np.pi / 2),
        "Woods–Saxon": (woods_saxon, 0, 15),
    }


def _jobs(state, make_peer, count, points):
    x = np.linspace(*state().domain, points)

    def ours():
        spectrum = cf.solve(state(), count)
        return spectrum(x) if points else spectrum.eigenvalues

    def theirs():
        if points:
            return [np.array(f(x))[0] for _, _, f in make_peer().eigenpairsByIndex(0, count, (0, 1))]
        return [value for _, value in make_peer().eigenvaluesByIndex(0, count, (0, 1))]

    return ours, theirs


def _errors(state, jobs, count, points):
    """Against 20 digits, at four of the indices; for eigenfunctions, at every 37th point."""
    indices = [0, 3, count // 2, count - 1]
    exact = cf.solve(state(), indices=indices, digits=20)
    x = np.linspace(*state().domain, points)[::37]
    for job in jobs:
        found = np.array(job())
        if len(found) < count:
            yield f"lacks {count - len(found)}"
        elif points:
            yield f"{abs(abs(found[indices, ::37]) - abs(exact(x).astype(float))).max():.0e}"
        else:
            yield f"{relative_error(found[indices], exact.eigenvalues.astype(float)):.0e}"


def compare():
    problems = {}
    for (name, (q, a, b)), (scalar, _, _) in zip(
        potentials(np).items(), potentials(math).values(), strict=True
    ):
        problems[name] = (
            lambda q=q, a=a, b=b: cf.Problem((a, b), q=q),
            lambda q=scalar, a=a, b=b: pyslise.Pyslise(q, a, b, tolerance=1e-12),
        )
    varying = (
        lambda: cf.Problem((0, 2), p=lambda x: 1 + x**2, q=np.sin, w=lambda x: 2 + np.cos(x)),
        lambda: pyslise.SturmLiouville(lambda x: 1 + x**2, math.sin, lambda x: 2 + math.cos(x), 0, 2, 1e-12),
    )
    heading("workload", "potential", "chebfd", "pyslise", "ratio", "chebfd's error", "pyslise's error")
    for count, points in ((10, 0), (100, 0), (1000, 0), (100, 1000)):
        workload, ratios = f"{count} eigenfunctions at {points} points" if points else f"lowest {count}", []
        extra = {"variable p and w": varying} if (count, points) == (100, 0) else {}
        for name, (state, make_peer) in (problems | extra).items():
            jobs = _jobs(state, make_peer, count, points)
            errors = list(_errors(state, jobs, count, points))
            ours, theirs = median_times(*jobs)
            ratios += [theirs / ours] * (name in problems)
            row(workload, name, duration(ours), duration(theirs), times(theirs / ours), *errors)
        row(
            workload,
            "**geometric mean of five**",
            "",
            "",
            f"**{times(np.exp(np.log(ratios).mean()))}**",
            "",
            "",
        )
