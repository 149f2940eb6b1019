"""How the cost grows, what threads give, and what a fresh process pays."""

import os
import subprocess
import sys
import time
import tracemalloc

import numpy as np

import chebfd as cf

from .paper import example, smooth
from .timing import duration, heading, median_times, row, times

_OURS = """
import chebfd as cf
q, jump = lambda x: x + 3 * x**2, cf.Interface.jump(0.5, flux=1)
problem = cf.Problem((0, 1), q=q, nonlinearity=lambda u: u**2, interfaces=[jump], slope=1)
cf.solve(problem, 6)
"""


def stack(layers, loss=0):
    random = np.random.default_rng(1)
    edges = np.append(0, np.cumsum(random.uniform(0.5, 1.5, layers)))
    p, w = (cf.Piecewise(edges, random.uniform(1, 3, layers) + part) for part in (0, loss))
    return cf.Problem((0, edges[-1]), p=p, w=w)


def _peak_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth():
    def at(index):
        return lambda: cf.solve(cf.Problem((0, np.pi), q=np.exp), indices=[index])

    def level(n):
        return lambda: cf.solve(cf.Problem((0, np.inf), q=lambda r: -2 / r), indices=[n - 1])

    def condensate(g, index):
        stated = {"p": 0.5, "q": lambda x: x * x / 2, "nonlinearity": lambda u: u**3, "g": g, "norm": 1}
        return lambda: cf.solve(cf.Problem((-np.inf, np.inf), **stated), indices=[index])

    def lattice():
        return cf.Problem((0, 2 * np.pi), q=np.cos, ends="periodic")

    def window(count):
        corners = -50j, (np.pi * (count + 0.5) / 2) ** 2 + 50j
        return lambda: cf.solve(cf.Problem((-1, 1), q=lambda x: 40j * x), between=corners)

    def functions():
        spectrum = cf.solve(cf.Problem((0, np.pi), q=np.exp), 100)
        spectrum(1.0)
        return spectrum

    def many(workers):
        return lambda: cf.solve(cf.Problem((0, np.pi), q=np.exp), 300_000, workers=workers)

    def threads(count, workers):
        return lambda: cf.solve(example(smooth), count, workers=workers)

    heading("first job", "second job", "first", "second", "second / first")
    for first, second, *jobs in [
        ("exp(x), index 10", "index 1,000,000", at(10), at(10**6)),
        (
            "1,000 layers, lowest 10",
            "10,000 layers",
            *(lambda n=n: cf.solve(stack(n), 10) for n in (1000, 10_000)),
        ),
        (
            "Example 1, index 100",
            "index 1,000",
            *(lambda n=n: cf.solve(example(smooth), indices=[n]) for n in (100, 1000)),
        ),
        (
            "Example 1, rank 30",
            "rank 120",
            *(lambda m=m: cf.fd_series(example(smooth), 0, m) for m in (30, 120)),
        ),
        ("a condensate, g = 1e3", "g = 1e9", condensate(1e3, 0), condensate(1e9, 0)),
        ("its index 2, g = 1e3", "g = 1e6", condensate(1e3, 2), condensate(1e6, 2)),
        ("hydrogen, level 10", "level 1,000", level(10), level(1000)),
        (
            "a lattice, index 10",
            "index 1,000,000",
            *(lambda n=n: cf.solve(lattice(), indices=[n]) for n in (10, 10**6)),
        ),
        (
            "100 lossy layers, lowest 10",
            "1,000 layers",
            *(lambda n=n: cf.solve(stack(n, 0.1j), 10) for n in (100, 1000)),
        ),
        ("40ix, a window of 100", "of 1,000", window(100), window(1000)),
        (
            "exp(x), 100 eigenfunctions",
            "those and their matrix",
            functions,
            lambda: functions().matrix(np.cos),
        ),
        ("Example 1, 400 eigenpairs, two threads", "one thread", threads(400, 2), threads(400, 1)),
        ("exp(x), 300,000 eigenvalues, two threads", "one thread", *(many(n) for n in (2, 1))),
    ]:
        for job in jobs:
            job()
        a, b = median_times(*jobs, seconds=1.5, rounds=5)
        row(first, second, duration(a), duration(b), times(b / a))

    heading("job", "peak of allocated memory")
    for name, job in {
        "exp(x), a million eigenvalues": lambda: cf.solve(cf.Problem((0, np.pi), q=np.exp), 10**6),
        "1,000 layers, ten eigenfunctions": lambda: cf.solve(stack(1000), 10)(1.0),
        "10,000 layers, ten eigenfunctions": lambda: cf.solve(stack(10_000), 10)(1.0),
    }.items():
        row(name, f"{_peak_memory(job) / 1e6:.0f} MB")


def _process(code):
    # With bytecode, as pip leaves it, even where Python has been told to write none.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True, env=environment)
    return time.perf_counter() - start


def start_up():
    ours, bare = np.median([[_process(code) for code in (_OURS, "import numpy")] for _ in range(15)], axis=0)
    heading("a fresh process solves Example 1", "one only imports NumPy", "ratio")
    row(duration(ours), duration(bare), times(ours / bare))
