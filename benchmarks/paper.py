"""The paper's examples, against SciPy's collocation, ChebPy and mpmath's Taylor shooting."""

from functools import partial

import mpmath
import numpy as np
from chebpy import chebfun
from scipy.integrate import solve_bvp

import chebfd as cf
from tests.oracles.by_hand import base_eigenfunction, by_hand, recursion, waves
from tests.oracles.plain_chebpy import base_root

from .timing import duration, heading, median_times, race, race_heading, row, times


def smooth(x):
    return x + 3 * x**2


def singular(x):
    return abs(0.5 - x) ** -0.5


def example(q):
    jump = cf.Interface.jump(0.5, flux=1)
    return cf.Problem((0, 1), q=q, nonlinearity=lambda u: u**2, interfaces=[jump], slope=1)


def collocate(index, graded):
    """Both halves folded onto one interval: x = 1/2 ± τ, or 1/2 ± τ², which removes the singularity."""
    k, tau = base_root(index), np.linspace(0, np.sqrt(0.5) if graded else 0.5, 10 + 10 * index)

    def slopes(tau, y, parameters):
        offset, speed = (tau**2, 2 * tau) if graded else (tau, 1)
        parts = []
        for sign, u, v in ((-1, y[0], y[1]), (1, y[2], y[3])):
            weighted = 2 if graded else smooth(0.5 + sign * offset)
            parts += [sign * speed * v, sign * (weighted * u + speed * (u * u - parameters[0] * u))]
        return np.array(parts)

    def conditions(middle, ends, _):
        return np.array([ends[0], ends[1] - 1, ends[2], middle[2] - middle[0], middle[3] - middle[1] - 1])

    s = tau**2 if graded else tau
    left = np.array([np.sin(k * (0.5 - s)) / k, np.cos(k * (0.5 - s))])
    right = np.array([(np.sin(k * (0.5 + s)) + np.sin(k * s)) / k, np.cos(k * (0.5 + s)) + np.cos(k * s)])
    return solve_bvp(slopes, conditions, tau, np.vstack([left, right]), [k * k], tol=1e-9, max_nodes=10**6).p[
        0
    ]


def taylor_shooting(guess, digits):
    def miss(eigenvalue):
        def slopes(x, y):
            return [y[1], (smooth(x) - eigenvalue + y[0]) * y[0]]

        u, v = mpmath.odefun(slopes, 0, [0, 1])(0.5)
        return mpmath.odefun(slopes, 0.5, [u, v + 1])(1)[0]

    with mpmath.workdps(digits):
        return mpmath.findroot(miss, (mpmath.mpf(guess), mpmath.mpf(guess) * (1 + 1e-13)))


def examples():
    race_heading()
    for name, q, count, graded in (
        ("Example 1, six eigenvalues", smooth, 6, False),
        ("Example 2, four", singular, 4, True),
    ):
        race(
            name,
            "solve_bvp",
            lambda q=q, count=count: cf.solve(example(q), count).eigenvalues,
            lambda count=count, graded=graded: [collocate(n, graded) for n in range(count)],
            cf.solve(example(q), count, digits=20).eigenvalues.astype(float),
            seconds=4,
            rounds=20,
        )
    reference = cf.fd_series(example(smooth), 0, 6, digits=20).eigenvalues.astype(float)
    race("Example 1 by hand, rank 6", "ChebPy", partial(by_hand, smooth, 6), partial(in_chebpy, 6), reference)


def in_chebpy(rank):
    q, u0, *rest = (chebfun(f, [0, 0.5, 1]) for f in (smooth, base_eigenfunction, *waves()))
    return recursion(q, u0, rest, rank, lambda f: f.sum(), lambda f: f.cumsum())


def digits():
    from chebfd._chebyshev.precise_grid import sized

    def ours(count):
        sized.cache_clear()  # So that the tables for this precision are counted.
        return cf.solve(example(smooth), 1, digits=count).eigenvalues[0]

    guess, reference = cf.solve(example(smooth), 1).eigenvalues[0], ours(70)
    jobs = [lambda: ours(50), lambda: taylor_shooting(guess, 50)]
    errors = [mpmath.nstr(abs(job() - reference) / reference, 1) for job in jobs]
    own, theirs = median_times(*jobs, rounds=2)
    race_heading()
    name = "Example 1, lowest, 50 digits"
    row(name, "odefun, findroot", duration(own), duration(theirs), times(theirs / own), *errors)
    counts = (25, 50, 100, 200)
    heading("digits", *map(str, counts))
    row("time", *map(duration, median_times(*(lambda n=n: ours(n) for n in counts), rounds=2)))
