"""How the cost grows, what threads give, and what a fresh process pays."""

import inspect
import os
import re
import subprocess
import sys
import tempfile
import time
import tracemalloc

import numpy as np

import chebfd as cf

from .paper import base_root, collocate, example, smooth
from .timing import best_times, duration, heading, row, times

_OURS = """
import chebfd as cf
q, jump = lambda x: x + 3 * x**2, cf.Interface.jump(0.5, flux=1)
problem = cf.Problem((0, 1), q=q, nonlinearity=lambda u: u**2, interfaces=[jump], slope=1)
cf.solve(problem, 6)
"""
_VECTORS = """
import re
from chebfd import _chebyshev
from chebfd._counting import characteristic, prufer
from chebfd._fd import point
for kernel in (_chebyshev._sample, prufer._locate, characteristic.aberth, point.visit):
    code = "".join(kernel.inspect_asm().values())
    print(kernel.__name__, len(re.findall(r"v(?:fn?m|add|mul)\\w*pd.*%[yz]mm|fmla.*\\.2d", code)))
"""


def stack(layers):
    random = np.random.default_rng(1)
    edges = np.append(0, np.cumsum(random.uniform(0.5, 1.5, layers)))
    p, w = (cf.Piecewise(edges, random.uniform(1, 3, layers)) for _ in range(2))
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
        ("Example 1, 400 eigenpairs, two threads", "one thread", threads(400, 2), threads(400, 1)),
        ("exp(x), 300,000 eigenvalues, two threads", "one thread", *(many(n) for n in (2, 1))),
        ("Example 1, six eigenpairs, two threads", "one thread", threads(6, 2), threads(6, 1)),
    ]:
        for job in jobs:
            job()
        a, b = best_times(*jobs, seconds=1.5, rounds=5)
        row(first, second, duration(a), duration(b), times(b / a))

    heading("job", "peak of allocated memory")
    for name, job in {
        "exp(x), a million eigenvalues": lambda: cf.solve(cf.Problem((0, np.pi), q=np.exp), 10**6),
        "1,000 layers, ten eigenfunctions": lambda: cf.solve(stack(1000), 10)(1.0),
        "10,000 layers, ten eigenfunctions": lambda: cf.solve(stack(10_000), 10)(1.0),
    }.items():
        row(name, f"{_peak_memory(job) / 1e6:.0f} MB")


def _process(code, cache):
    start = time.perf_counter()
    settings = os.environ | {"NUMBA_CACHE_DIR": cache}
    done = subprocess.run(
        [sys.executable, "-c", code], env=settings, check=True, capture_output=True, text=True
    )
    return time.perf_counter() - start, done.stdout


def start_up():
    peer = "import numpy as np\nfrom scipy.integrate import solve_bvp\n"
    peer += "".join(map(inspect.getsource, (smooth, base_root, collocate)))
    peer += "for n in range(6): collocate(n, False)"
    with tempfile.TemporaryDirectory() as cache:
        first, listing = _process(_OURS, cache)[0], _process(_OURS + _VECTORS, cache + "/again")[1]
        later, theirs = np.median(
            [[_process(code, cache)[0] for code in (_OURS, peer)] for _ in range(7)], axis=0
        )
    heading("a fresh process solves Example 1", "chebfd", "solve_bvp", "chebfd / solve_bvp")
    row("the first time, compiling", duration(first), duration(theirs), times(first / theirs))
    row("later", duration(later), duration(theirs), times(later / theirs))
    heading("kernel", "vector arithmetic instructions")
    for name, count in re.findall(r"(\w+) (\d+)", listing):
        row(name, count)
