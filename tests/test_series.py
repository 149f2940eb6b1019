"""`fd_series` beyond the paper's class, and the Adomian polynomials."""

import math
from collections import Counter

import mpmath
import numpy as np
import pytest

import chebfd as cf
from chebfd._fd.adomian import adomian_polynomials
from chebfd._fd.base_problem import base_edges
from chebfd._fd.residuals import Residuals
from chebfd._fd.series import expand
from chebfd._inputs.nonlinearity import Tape

from .problems import example, paper, smooth


def partitions(n, largest):
    if n == 0:
        yield ()
    for first in range(1, min(n, largest) + 1):
        for rest in partitions(n - first, first):
            yield (first, *rest)


class Mpmath:
    """mpmath under NumPy's names."""

    def __getattr__(self, name):
        return getattr(mpmath, name.replace("arc", "a"))


@pytest.mark.parametrize(
    "formula",
    [
        lambda m, u: u**2,
        lambda m, u: 3 * u**5 - u / 7,
        lambda m, u: u**3 / (1 + u**2),
        lambda m, u: m.sin(u) * m.cosh(u) + m.tan(u) - m.tanh(u),
        lambda m, u: m.exp(m.sinh(u)) - m.cos(u),
        lambda m, u: m.log(1 + u) + m.log1p(u**2) + m.expm1(u),
        lambda m, u: m.sqrt(1 + u) - (1 - u) ** -1.5 + 2**u - (1 + u) ** u,
        lambda m, u: m.arctan(u) + m.arcsin(u) - m.arcsinh(u) * m.arctanh(u),
    ],
)
def test_adomian_polynomials_match_the_sum_over_partitions(formula):
    u, tape = np.random.default_rng(0).uniform(-0.4, 0.4, 8), Tape(lambda u: formula(np, u))
    polynomials = adomian_polynomials(tape, u[:, None])[:, 0]
    with mpmath.workdps(40):
        derivatives = list(mpmath.diffs(lambda u: formula(Mpmath(), u), mpmath.mpf(u[0]), 7))
    for j in range(1, 8):
        exact = sum(
            derivatives[len(parts)]
            * math.prod(u[i] ** n / math.factorial(n) for i, n in Counter(parts).items())
            for parts in partitions(j, j)
        )
        assert polynomials[j] == pytest.approx(float(exact), rel=1e-12, abs=1e-15)


def test_terms_are_those_of_mathieus_series():
    terms = cf.fd_series(cf.Problem((0, np.pi), q=lambda x: 2 * np.cos(2 * x)), 0, 5).eigenvalue_terms
    np.testing.assert_allclose(terms, [1, -1, -1 / 8, 1 / 64, -1 / 1536, -11 / 36864], rtol=1e-12)


LAYERED = {
    "p": cf.Piecewise([0, 0.3, 1], [lambda x: 1 + x / 2, 2]),
    "q": np.sin,
    "w": lambda x: 1 + x / 3,
    "left": cf.Robin(1, -2),
    "right": cf.Robin(1, 3),
    "nonlinearity": lambda u: np.sin(u) ** 3 / 4,
}
CONTACTS = [cf.Interface.contact(0.3, 0.1), cf.Interface.transfer(0.8, [[2, 0], [1, 0.4]])]
JUMPS = [*CONTACTS, cf.Interface.jump(0.55, value=0.1, flux=-0.3)]


@pytest.mark.parametrize("pieces", [None, 3])
@pytest.mark.parametrize("index", [0, 3])
@pytest.mark.parametrize(
    "given",
    [
        {"interfaces": CONTACTS, "norm": 0.7},
        {"interfaces": CONTACTS, "norm": 2, "nonlinearity": None},
        {"interfaces": JUMPS, "slope": 0.3},
        {"interfaces": JUMPS, "value": -0.5},
    ],
)
def test_series_sums_to_the_solution(given, index, pieces):
    problem = cf.Problem((0, 1), **LAYERED | given)
    series, pair = cf.fd_series(problem, index, 60, base_pieces=pieces), cf.solve(problem, indices=[index])[0]
    assert series.converging
    assert series.eigenvalues[-1] == pytest.approx(pair.eigenvalue, rel=1e-13)
    x = np.linspace(0, 1, 50)
    np.testing.assert_allclose(series.u(x), pair.u(x), atol=1e-12)
    assert series.residuals[-1] < 1e-9 * series.residuals[0]
    assert series.integrated_residuals[-1] < 1e-10 * series.integrated_residuals[0]


def test_residual_is_that_of_the_function_returned():
    problem = cf.Problem((0, 1), p=lambda x: 1 + x, q=smooth, nonlinearity=lambda u: u**3, norm=1)
    series, x = cf.fd_series(problem, 1, 2), np.linspace(0, 1, 20001)
    u, slope = series.u(x), series.u.derivative()
    residual = -slope(x) - (1 + x) * slope.derivative()(x) + (smooth(x) + u**2 - series.eigenvalues[2]) * u
    assert series.residuals[2] == pytest.approx(abs(residual).max(), rel=1e-6)
    running = np.cumsum(residual[1:] + residual[:-1]) * x[1] / 2
    assert series.integrated_residuals[2] == pytest.approx(abs(running).max(), rel=1e-6)


def test_residual_sees_a_corrupted_term():
    problem = example(1)
    expanded = expand(problem._model, 0, 20, base_edges(problem, None))
    total = expanded.u.sum(axis=0)
    total[0, 5] += 1e-8
    plain = Residuals(expanded.splitting, expanded.eigenvalue.sum(), total).plain()
    assert abs(plain[0]).max() > 1e-6 > 1e-11 > abs(plain[1:]).max()


def test_rate_improves_with_base_pieces():
    problem = paper(lambda x: 5 * smooth(x))
    exact = cf.solve(problem, 1).eigenvalues[0]
    errors = [
        abs(cf.fd_series(problem, 0, 3, base_pieces=k).eigenvalues[2:] - exact).max() for k in (1, 4, 16, 64)
    ]
    assert (np.array(errors[1:]) < np.array(errors[:-1]) / 30).all()


@pytest.mark.parametrize(("strength", "converges"), [(8, True), (10, False), (-20, False), (1e4, False)])
def test_divergence_is_flagged(strength, converges, recwarn):
    series = cf.fd_series(paper(lambda x: strength * smooth(x)), 0, 3)
    assert series.converging == converges
    assert [w.category for w in recwarn] == [cf.AccuracyWarning] * (not converges)


@pytest.mark.parametrize("q", [0, 1000])
def test_series_that_ends_converges(q):
    series = cf.fd_series(paper(q), 2, 6)
    assert series.converging
    assert series.eigenvalues[-1] == pytest.approx((8 * np.pi / 3) ** 2 + q, rel=1e-14)


def test_multiple_base_eigenvalue():
    problem = cf.Problem((0, 1), q=smooth, interfaces=[cf.Interface.jump(0.5, flux=2)], slope=1)
    with pytest.raises(cf.ConvergenceError, match=r"is multiple.*use solve"):
        cf.fd_series(problem, 0, 4)
    assert cf.solve(problem, 3).errors.max() < 1e-10


def test_complex_base_eigenvalue():
    problem = cf.Problem((0, 1), q=lambda x: x, interfaces=[cf.Interface.jump(0.5, flux=3)], slope=1)
    series = cf.fd_series(problem, 1, 14)
    assert series.eigenvalues[-1] == pytest.approx(35.8573564613058963 + 24.2929184758260770j, rel=1e-14)
    assert series.residuals[-1] < 1e-11


def test_rank_zero_and_a_high_rank():
    assert len(cf.fd_series(example(1), 0, 0).u_terms) == 1
    assert cf.fd_series(example(1), 0, 300).eigenvalues[-1] == pytest.approx(19.675482836427098, rel=1e-15)
