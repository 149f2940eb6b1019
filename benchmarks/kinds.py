"""Infinite, periodic, nonlinear and complex problems, each against what people use for it."""

import math

import mpmath
import numpy as np
import pyslise
from scipy import linalg

import chebfd as cf

from .timing import race, race_heading, row, times

LINE = (-np.inf, np.inf)


def on_the_line():
    """pyslise gets a box that is just wide enough."""
    ratios = []
    for name, count, potential, box in [
        ("x²", 100, lambda m: lambda x: x * x, (-17, 17)),
        ("x⁴ + x²", 10, lambda m: lambda x: x**4 + x * x, (-4.6, 4.6)),
        ("Morse", 10, lambda m: lambda x: 100 * (m.exp(-2 * x) - 2 * m.exp(-x)), (-1.6, 38)),
    ]:

        def ours(count=count, potential=potential):
            return cf.solve(cf.Problem(LINE, q=potential(np)), count).eigenvalues

        def theirs(count=count, potential=potential, box=box):
            found = pyslise.Pyslise(potential(math), *box, tolerance=1e-12).eigenvaluesByIndex(
                0, count, (0, 1)
            )
            return [value for _, value in found]

        exact = {"x²": 2 * np.arange(100) + 1, "Morse": -((9.5 - np.arange(10)) ** 2)}.get(name)
        if exact is None:
            exact = cf.solve(cf.Problem(LINE, q=potential(np)), count, digits=18).eigenvalues.astype(float)
        ratios.append(race(f"{name} on the line, lowest {count}", "pyslise", ours, theirs, exact))
    row("**geometric mean of three**", "", "", "", f"**{times(np.exp(np.log(ratios).mean()))}**", "", "")


def _plane_waves(coefficients, phases, orders):
    """For the period 2π. `coefficients(k)` are those of q in exp(i k x)."""
    matrices = np.tile(coefficients(np.subtract.outer(orders, orders)), (len(phases), 1, 1))
    matrices[:, *np.diag_indices(len(orders))] += (orders + phases[:, None] / (2 * np.pi)) ** 2
    return np.linalg.eigvalsh(matrices)


def periodic():
    def cosine(k):
        return 1.0 * (abs(k) == 1)

    def lattice(q=lambda x: 2 * np.cos(x)):
        return cf.Problem((0, 2 * np.pi), q=q, ends="periodic")

    def by_pyslise():
        found = pyslise.PyslisePeriodic(lambda x: 2 * math.cos(x), 0, 2 * np.pi, 1e-12).eigenvaluesByIndex(
            0, 100
        )
        return [value for _, value, multiplicity in found for _ in range(multiplicity)][:100]

    exact = linalg.eigvalsh_tridiagonal(
        np.arange(-70.0, 71) ** 2, np.ones(140), lapack_driver="stebz", tol=1e-300
    )
    race(
        "2 cos x, lowest 100 periodic",
        "pyslise",
        lambda: cf.solve(lattice(), 100).eigenvalues,
        by_pyslise,
        exact[:100],
    )

    phases, orders = np.linspace(0, np.pi, 101), np.arange(-14, 15)
    race(
        "2 cos x, 8 bands at 101 phases",
        "29 plane waves",
        lambda: cf.bands(lattice(), 8).eigenvalues,
        lambda: _plane_waves(cosine, phases, orders)[:, :8],
        _plane_waves(cosine, phases, np.arange(-12, 13))[:, :8],
    )
    step = cf.Piecewise([0, np.pi / 2, 3 * np.pi / 2, 2 * np.pi], [2, 0, 2])
    race(
        "Kronig–Penney, the same",
        "29 plane waves",
        lambda: cf.bands(lattice(step), 8).eigenvalues,
        lambda: _plane_waves(lambda k: np.sinc(k / 2), phases, orders)[:, :8],
        _kronig_penney(cf.bands(lattice(step), 8).eigenvalues, phases),
    )


def _kronig_penney(guess, phases):
    """Newton's method on the closed-form discriminant, in long doubles."""

    def miss(z):
        a, b = np.sqrt(z), np.sqrt(z - 2)
        width = np.longdouble(np.pi)
        mixed = (a / b + b / a) / 2 * np.sin(a * width) * np.sin(b * width)
        return (np.cos(a * width) * np.cos(b * width) - mixed).real - np.cos(
            phases[:, None].astype(np.longdouble)
        )

    z = guess.astype(np.clongdouble)
    return (z - miss(z) * 2e-7 / (miss(z + 1e-7) - miss(z - 1e-7))).real.astype(float)


def _sine_newton(g, radius, points):
    """Collocation in a sine basis, with dense Newton steps from the Thomas–Fermi profile."""
    k = np.arange(1, points + 1)
    h = 2 * radius / (points + 1)
    x = h * k - radius
    sines = np.sin(np.outer(k, k) * (np.pi / (points + 1))) * np.sqrt(2 / (points + 1))
    hamiltonian = sines * (np.pi * k / (2 * radius)) ** 2 / 2 @ sines + np.diag(x * x / 2)
    value = (3 * g / 32**0.5) ** (2 / 3)
    u = np.sqrt(np.maximum(value - x * x / 2, 0) / g)
    jacobian = np.zeros((points + 1, points + 1))
    while True:
        jacobian[:-1, :-1] = hamiltonian + np.diag(3 * g * u * u - value)
        jacobian[:-1, -1] = -u
        jacobian[-1, :-1] = 2 * h * u
        step = np.linalg.solve(jacobian, np.append(hamiltonian @ u + (g * u * u - value) * u, h * u @ u - 1))
        u, value = u - step[:-1], value - step[-1]
        if abs(step[:-1]).max() < 1e-8 * u.max():
            return [value]


def condensates():
    for g, radius, points in (10, 8, 72), (300, 10, 114), (1e4, 28, 392):

        def trap(g=g, radius=radius):
            return cf.Problem(
                (-radius, radius), p=0.5, q=lambda x: x * x / 2, nonlinearity=lambda u: g * u**3, norm=1
            )

        race(
            f"condensate, g = {g:g}",
            f"Newton, {points} sines",
            lambda trap=trap: cf.solve(trap(), 1).eigenvalues,
            lambda given=(g, radius, points): _sine_newton(*given),
            cf.solve(trap(), 1, digits=18).eigenvalues.astype(float),
        )


def _collocation(points, count):
    x = np.cos(np.pi * np.arange(points + 1) / points)
    signs = np.r_[2, np.ones(points - 1), 2] * (-1) ** np.arange(points + 1)
    slopes = np.outer(signs, 1 / signs) / (x[:, None] - x + np.eye(points + 1))
    slopes -= np.diag(slopes.sum(axis=1))
    values = linalg.eigvals((np.diag(40j * x) - slopes @ slopes)[1:-1, 1:-1])
    return values[np.lexsort((values.imag, values.real.round(6)))][:count]


def _series_root(guess):
    """The eigenvalue of -u'' + 40ix u on (-1, 1) beside a guess, from power series about 0."""

    def at_the_ends(value, start):
        terms = [0, *start]  # From x⁻¹ on.
        for n in range(400):
            terms.append((40j * terms[n] - value * terms[n + 1]) / ((n + 1) * (n + 2)))
        return [mpmath.polyval(terms[:0:-1], x) for x in (-1, 1)]

    def determinant(value):
        even, odd = at_the_ends(value, (1, 0)), at_the_ends(value, (0, 1))
        return even[0] * odd[1] - even[1] * odd[0]

    with mpmath.workdps(80):
        start = mpmath.mpc(guess)
        return complex(mpmath.findroot(determinant, (start, start + 1e-9), tol=1e-40))


def lossy():
    race(
        "40ix, lowest 50",
        "collocation, 120 points",
        lambda: cf.solve(cf.Problem((-1, 1), q=lambda x: 40j * x), 50).eigenvalues,
        lambda: _collocation(120, 50),
        [_series_root(guess) for guess in _collocation(120, 50)],
    )


def compare():
    race_heading()
    on_the_line()
    periodic()
    condensates()
    lossy()
