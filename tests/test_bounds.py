"""The paper's theorems."""

import math

import mpmath
import numpy as np
import pytest
from scipy.optimize import brentq

import chebfd as cf

from .problems import JUMP, example, paper, singular, smooth


@pytest.mark.parametrize(
    ("index", "v0", "a"), [(0, 8 / 3, 4 * np.pi / (3 + 2 * 3**0.5)), (1, 4, np.pi), (3, 8 / 3, 2 * np.pi)]
)
@pytest.mark.parametrize(
    ("q", "norm"), [(smooth, 1.5), (singular, 8**0.5), (lambda x: np.cos(np.pi * x), 2 / np.pi)]
)
def test_linear_radius_in_closed_form(index, v0, a, q, norm):
    bound = cf.convergence_bound(paper(q), index)
    radius = 1 / ((1 + v0) * norm * (1 + 2 * v0 + 2 * math.sqrt(v0 * (1 + v0))))
    assert (bound.q_norm, bound.radius, bound.ratio) == pytest.approx(
        (norm, radius, 1 / (a * radius)), rel=1e-12
    )


def test_nonlinear_radius_by_search():
    v0 = 8 / 3
    f = np.linspace(v0, v0 + 1, 200001)
    z = (f - v0) * (1 - f + v0) / ((1 + v0) * (1.5 * f + np.sinh(f) + np.cosh(v0) * v0 - np.sinh(v0)))
    assert cf.convergence_bound(paper(smooth, np.sin), 0).radius == pytest.approx(z.max(), rel=1e-9)


@pytest.mark.parametrize(
    ("index", "v0", "a", "b"),
    [
        (0, 8 / 3, 4 * np.pi / (3 + 2 * 3**0.5), 9 / (32 * np.pi)),
        (1, 4, np.pi, 1 / (8 * np.pi)),
        (3, 8 / 3, 2 * np.pi, 3 / (16 * np.pi)),
    ],
)
@pytest.mark.parametrize("rank", [0, 3])
def test_linear_bounds_in_closed_form(index, v0, a, b, rank):
    # The paper's generating function, summed at z = 1 / a, less its first terms.
    force = (1 + v0) / 100

    def rise(z):
        return (1 - force * z - mpmath.sqrt((1 - force * z) ** 2 - 4 * v0 * force * z)) / 2

    with mpmath.workdps(40):
        tail = float(
            rise(1 / mpmath.mpf(a)) - mpmath.polyval(mpmath.taylor(rise, 0, rank)[::-1], 1 / mpmath.mpf(a))
        )
    bound = cf.convergence_bound(paper(0.01), index)
    assert bound.eigenvalue_error(rank) == pytest.approx(a / (1 + v0) * tail, rel=1e-12, abs=0)
    assert bound.eigenfunction_error(rank) == pytest.approx(b * tail, rel=1e-12, abs=0)


def test_nonlinear_bounds_sum_the_generating_function():
    v0, a, b = 8 / 3, 2 * np.pi, 3 / (16 * np.pi)

    def miss(f):
        return (f - v0) ** 2 + (1 + v0) / a * (f + f * f + v0 * v0) / 200 - (f - v0)

    rise = brentq(miss, v0, v0 + 0.4, xtol=1e-15) - v0
    bound = cf.convergence_bound(paper(1 / 200, lambda u: u * u / 200), 3)
    assert bound.eigenvalue_error(0) == pytest.approx(a / (1 + v0) * rise, rel=1e-12)
    assert bound.eigenfunction_error(0) == pytest.approx(b * rise, rel=1e-12)


def test_nothing_is_guaranteed():
    bound = cf.convergence_bound(example(1), 0)
    assert not bound.guaranteed and bound.eigenvalue_error(3) == bound.eigenfunction_error(3) == np.inf
    assert cf.convergence_bound(paper(0, lambda u: u**3 / (1 + u**2)), 10**6).radius == 0
    assert cf.convergence_bound(example(1), 1000).guaranteed


def test_nothing_to_converge():
    bound = cf.convergence_bound(paper(0), 0)
    assert (bound.radius, bound.ratio, bound.eigenvalue_error(0)) == (np.inf, 0, 0)


@pytest.mark.parametrize("seed", range(24))
def test_majorants_dominate_and_bounds_cover(seed):
    random, index = np.random.default_rng(seed), seed % 8
    c, centre = random.normal(size=6), random.uniform(0.1, 0.9)
    shapes = (
        lambda x: c[0] + c[1] * np.cos(9 * c[2] * x),
        lambda x: c[0] * abs(x - centre) ** -0.7,
        lambda x: c[0] / np.cosh(90 * (x - centre)),
    )
    forms = (None, lambda u: (c[3] * u**2 + c[4] * u**3) / 20, lambda u: c[5] * np.sin(u) / 10)
    shape, form = shapes[seed // 8], forms[seed % 3]

    def scaled(size):
        return paper(lambda x: size * shape(x), form and (lambda u: size * form(u)))

    problem = scaled(random.uniform(0.3, 0.98) / cf.convergence_bound(scaled(1), index).ratio)
    bound, series = cf.convergence_bound(problem, index), cf.fd_series(problem, index, 5)
    pair, x = cf.solve(problem, indices=[index])[0], np.linspace(0, 1, 401)
    assert bound.guaranteed
    majorants = bound._majorant.terms(6) * bound.ratio ** np.arange(7)
    for m in range(6):
        if m:
            assert series.u_terms[m].norm(np.inf) <= bound._scales.b * majorants[m]
            assert abs(series.eigenvalue_terms[m]) <= bound._scales.a / (1 + bound._scales.v0) * majorants[m]
        assert abs(series.eigenvalues[m] - pair.eigenvalue) <= bound.eigenvalue_error(m)
        assert abs(
            sum(term(x) for term in series.u_terms[: m + 1]) - pair.u(x)
        ).max() <= bound.eigenfunction_error(m)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"p": 2}, "p other than 1"),
        ({"w": np.exp}, "w other than 1"),
        ({"right": "neumann"}, "not Dirichlet"),
        ({"slope": 2}, "other than slope=1"),
        ({"interfaces": [cf.Interface.jump(0.4, flux=1)]}, "interfaces"),
        ({"interfaces": [cf.Interface.delta(0.5, 1)]}, "interfaces"),
    ],
)
def test_other_classes_are_refused(changes, named):
    with pytest.raises(cf.ProblemError, match=named):
        cf.convergence_bound(cf.Problem((0, 1), **JUMP | changes), 0)
