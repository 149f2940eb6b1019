"""`digits`, against closed forms."""

import math
import pickle
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
from chebpy import chebfun
from mpmath import mpf
from scipy.interpolate import CubicSpline

import chebfd as cf

from .oracles.transfer import random_stack
from .problems import example, from_stack


@pytest.fixture(autouse=True)
def enough_precision():
    with mpmath.workdps(130):
        yield


def assert_digits(spectrum, exact, digits):
    for pair, value in zip(spectrum, exact, strict=True):
        assert isinstance(pair.eigenvalue, mpmath.mpf | mpmath.mpc)
        assert abs(pair.eigenvalue - value) <= pair.error <= mpf(10) ** -digits * abs(value)


@pytest.mark.parametrize("digits", [1, 16, 100])
def test_string_and_its_eigenfunction(digits):
    spectrum = cf.solve(cf.Problem((0, mpmath.pi), p=Fraction(1, 3)), indices=[2, 0], digits=digits)
    assert_digits(spectrum, [3, mpf(1) / 3], digits)
    u, height, small = spectrum[0].u, mpmath.sqrt(2 / mpmath.pi), mpf(10) ** -digits
    checks = [
        (u(Fraction(1, 7)), height * mpmath.sin(mpf(3) / 7)),
        (spectrum([0.25, 1])[1, 0], height * mpmath.sin(0.25)),
        (spectrum[0].flux(1), height * mpmath.cos(3)),
        (u.derivative()(2), 3 * height * mpmath.cos(6)),
        (u.roots()[1], 2 * mpmath.pi / 3),
        (u.norm(1), 2 * height),
        (u.norm(2), 1),
        (u.norm(np.inf), height),
        (u.restrict(0, Fraction(1, 3)).norm(np.inf), height * mpmath.sin(1)),
        (u.breakpoints[-1], mpmath.pi),
        (spectrum.expand(lambda x: x)[0], height * mpmath.pi / 3),
    ]
    assert [abs(found - exact) < small for found, exact in checks] == [True] * len(checks)


def test_settings_are_left_alone():
    with mpmath.workdps(17):
        before = mpmath.mp.prec, flint.ctx.prec
        pair = pickle.loads(pickle.dumps(cf.solve(cf.Problem((0, mpmath.pi)), 1, digits=40)))[0]
        value = pair.u(1)
        with pytest.raises(cf.ProblemError):
            cf.solve(cf.Problem((0, 1), q=math.exp), 1, digits=40)
        assert (mpmath.mp.prec, flint.ctx.prec) == before
    assert abs(value - mpmath.sqrt(2 / mpmath.pi) * mpmath.sin(1)) < 1e-40 > abs(pair.eigenvalue - 1)


@pytest.mark.parametrize(
    "q",
    [
        lambda x: 2 * np.cos(2 * x),
        lambda x: 2 * mpmath.cos(2 * x),
        lambda x: mpf(2) - 4 * np.sin(x) ** 2,
        lambda x: np.where(x < 1, 2 * np.cos(2 * x), np.polyval([4, 0, -2], np.cos(x))),
        lambda x: np.sum(np.array([0, 2]) * np.cos(np.array([1, 2]) * x)),
    ],
)
def test_callables(q):
    def continued_fraction(value):
        tail = 0
        for n in range(81, 1, -2):
            tail = 1 / (value - n * n - tail)
        return value - tail

    assert_digits(
        cf.solve(cf.Problem((0, mpmath.pi), q=q), 1, digits=40),
        [mpmath.findroot(continued_fraction, -0.11)],
        40,
    )


@pytest.mark.parametrize(
    "q",
    [
        math.exp,
        chebfun(np.exp, [0, 1]),
        CubicSpline([0, 0.5, 1], [1, 2, 0]),
        lambda x: np.interp(x, [0, 1], [1, 2]),
    ],
)
def test_callables_in_doubles_are_refused(q):
    with pytest.raises(cf.ProblemError, match=r"q drops to double precision.*NumPy's or mpmath's"):
        cf.solve(cf.Problem((0, 1), q=q), 1, digits=20)


@pytest.mark.parametrize(("a", "b", "digits"), [(0, -0.5, 100), (0, -0.9, 30), (0.5, 0.25, 30)])
def test_singular_p_and_w(a, b, digits):
    power = (2 - mpf(a) + b) / 2
    exact = (power * mpmath.besseljzero((1 - mpf(a)) / (2 * power), 1)) ** 2
    problem = cf.Problem((0, 1), p=(lambda x: x**a) if a else 1, w=lambda x: x**b)
    assert_digits(cf.solve(problem, 1, digits=digits), [exact], digits)


@pytest.mark.parametrize("hint", [[], [Fraction(1, 3)]])
def test_singularities_at_a_fraction(hint):
    def q(x):
        distance = abs(x - Fraction(1, 3))
        return distance**-0.5 + np.log(distance * np.float64(1)) if hint else distance**-0.25

    moved = cf.Problem(
        (Fraction(-1, 3), Fraction(2, 3)),
        q=lambda x: abs(x) ** -0.5 + np.log(abs(x)) if hint else abs(x) ** -0.25,
    )
    assert_digits(
        cf.solve(cf.Problem((0, 1), q=q, singularities=hint), 1, digits=24),
        cf.solve(moved, 1, digits=30).eigenvalues,
        24,
    )


def test_unhinted_step_and_kink():
    hinted = cf.Problem(
        (0, 1),
        q=cf.Piecewise([0, 0.3, 0.7, 1], [lambda x: 5.0 + (0.7 - x), lambda x: 0.7 - x, lambda x: x - 0.7]),
    )
    plain = cf.Problem((0, 1), q=lambda x: (5 if x < 0.3 else 0) + abs(x - 0.7))
    assert_digits(cf.solve(plain, 2, digits=30), cf.solve(hinted, 2, digits=40).eigenvalues, 30)


@pytest.mark.parametrize("seed", range(4))
def test_layers(seed):
    stack = random_stack(seed)
    for pair in cf.solve(from_stack(stack), 3, digits=50):
        assert stack.encloses(pair.eigenvalue, pair.error) and pair.error < 1e-50 * abs(pair.eigenvalue)


def test_cluster_that_doubles_cannot_separate():
    # Two wells behind a delta: sin k = 0, or 2 k cos k + strength sin k = 0.
    spectrum = cf.solve(cf.Problem((-1, 1), interfaces=[cf.Interface.delta(0, 10**20)]), 2, digits=50)
    even = mpmath.findroot(lambda k: 2 * k * mpmath.cos(k) / 10**20 + mpmath.sin(k), 3.14)
    assert_digits(spectrum, [even**2, mpmath.pi**2], 50)
    assert abs(spectrum[1].u(0.5) + 1) < 1e-30


def test_eigenvalue_near_zero_keeps_its_digits():
    problem = cf.Problem((0, mpmath.pi), q=Fraction(1, 10**25) - 1)
    assert_digits(cf.solve(problem, 1, digits=20), [mpf(10) ** -25], 20)
    assert (
        abs(cf.solve(cf.Problem((0, 1), left="neumann", right="neumann"), 1, digits=20).eigenvalues[0])
        < 1e-20
    )


def test_complex_pair():
    problem = cf.Problem((0, 1), interfaces=[cf.Interface.jump(0.5, flux=3)], slope=1)
    k = 2 * mpmath.pi + 2j * mpmath.acosh(1.5)
    spectrum = cf.solve(problem, 3, digits=40)
    assert_digits(spectrum, [mpmath.conj(k**2), k**2, 4 * mpmath.pi**2], 40)
    assert abs(spectrum[1].u(0.25) - mpmath.sin(k / 4) / k) < 1e-40
    assert "j" in str(spectrum)


@pytest.mark.parametrize(("m", "index", "digits"), [("0.9", 0, 100), ("-3", 1, 30)])
def test_elliptic_state(m, index, digits):
    k, m = 2 * (index + 1) * mpmath.ellipk(mpf(m)), mpf(m)
    g = 2 * k**2 * (1 - mpmath.ellipe(m) / mpmath.ellipk(m))
    problem = cf.Problem((0, 1), nonlinearity=lambda u: g * u**3, norm=1)
    assert_digits(cf.solve(problem, indices=[index], digits=digits), [k**2 * (1 + m)], digits)


@pytest.mark.parametrize(
    "given",
    [{"norm": Fraction(1, 3)}, {"slope": 1, "interfaces": [cf.Interface.jump(Fraction(1, 3), value=0.01)]}],
)
def test_series_sums_to_the_solution(given):
    problem = cf.Problem(
        (0, 1),
        p=lambda x: 1 + x / 100,
        q=np.sin,
        w=lambda x: 1 + x / 50,
        nonlinearity=lambda u: np.sin(u) ** 3 / 9,
        **given,
    )
    series, pair = (
        cf.fd_series(problem, 1, 14, base_pieces=3, digits=30),
        cf.solve(problem, indices=[1], digits=30)[0],
    )
    assert abs(series.eigenvalues[-1] - pair.eigenvalue) < 1e-28 > abs(series.u(0.2) - pair.u(0.2))
    assert series.residuals[-1] < 1e-26 > series.integrated_residuals[-1]


def test_table_shows_the_digits():
    assert "19.67548283642709792431205868" in str(cf.fd_series(example(1), 0, 45, digits=28))


def test_constants_that_n_computes_get_the_digits():
    with mpmath.workdps(15):
        problem = cf.Problem((0, 1), nonlinearity=lambda u: mpmath.sqrt(2) * u, norm=1)
        spectrum, series = cf.solve(problem, 1, digits=30), cf.fd_series(problem, 0, 1, digits=30)
    assert_digits(spectrum, [mpmath.pi**2 + mpmath.sqrt(2)], 30)
    assert abs(series.eigenvalue_terms[1] - mpmath.sqrt(2)) < 1e-30


@pytest.mark.parametrize("height", [4000, 1e5])
def test_eigenfunctions_of_a_close_pair_get_the_digits(height):
    wells = cf.Problem((0, 1), q=cf.Piecewise([0, 0.375, 0.625, 1], [0, height, 0]))
    even, odd = cf.solve(wells, 2, digits=20)([0.25, 0.75])
    assert abs(even[0] - even[1]) < 1e-20 > abs(odd[0] + odd[1])


def test_roots_that_doubles_merge_are_refused():
    problem = cf.Problem((0, 1), interfaces=[cf.Interface.jump(0.5, flux=2 - 1e-10)], slope=1)
    with pytest.raises(cf.ConvergenceError, match="multiple") as caught:
        cf.solve(problem, 4, digits=20)
    assert_digits(caught.value.partial, [16 * mpmath.pi**2], 20)
