"""The paper's examples, against SciPy's collocation, plain ChebPy and mpmath's Taylor shooting."""

import mpmath
import numpy as np
from scipy.integrate import solve_bvp

import chebfd as cf
from tests.oracles.plain_chebpy import base_root, plain_chebpy_terms

from .timing import best_times, duration, heading, relative_error, row, times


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
    heading("workload", "peer", "chebfd", "peer", "ratio", "chebfd's error", "peer's error")
    for name, q, count, peer_name, peer in [
        ("Example 1, six eigenvalues", smooth, 6, "solve_bvp", lambda n: collocate(n, False)),
        ("the same", smooth, 6, "plain ChebPy, rank 12", lambda n: sum(plain_chebpy_terms(smooth, n, 12)[0])),
        ("Example 2, four eigenvalues", singular, 4, "solve_bvp", lambda n: collocate(n, True)),
    ]:
        reference = cf.solve(example(q), count, digits=20).eigenvalues.astype(float)
        jobs = [
            lambda q=q, count=count: cf.solve(example(q), count).eigenvalues,
            lambda peer=peer, count=count: [peer(n) for n in range(count)],
        ]
        errors = [f"{relative_error(job(), reference):.0e}" for job in jobs]
        ours, theirs = best_times(*jobs, seconds=1.5)
        row(name, peer_name, duration(ours), duration(theirs), times(theirs / ours), *errors)


def digits():
    from chebfd._chebyshev.precise_grid import sized

    def ours(count):
        sized.cache_clear()  # So that the tables for this precision are counted.
        return cf.solve(example(smooth), 1, digits=count).eigenvalues[0]

    guess, reference = cf.solve(example(smooth), 1).eigenvalues[0], ours(70)
    jobs = [lambda: ours(50), lambda: taylor_shooting(guess, 50)]
    errors = [mpmath.nstr(abs(job() - reference) / reference, 1) for job in jobs]
    own, theirs = best_times(*jobs, rounds=2)
    heading("workload", "peer", "chebfd", "peer", "ratio", "chebfd's error", "peer's error")
    name = "Example 1, lowest, 50 digits"
    row(name, "odefun, findroot", duration(own), duration(theirs), times(theirs / own), *errors)
    counts = (25, 50, 100, 200)
    heading("digits", *map(str, counts))
    row("time", *map(duration, best_times(*(lambda n=n: ours(n) for n in counts), rounds=2)))
