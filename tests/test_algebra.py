"""Functions as values."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special

import chebfd as cf

from .oracles.by_hand import by_hand
from .problems import example, singular, smooth

LINE = (-np.inf, np.inf)
X = cf.approximate(lambda x: x, (0, 1))
WAVE = cf.approximate(lambda x: np.sin(3 * np.pi * x), (0, 1))


def power(exponent, point=0.3):
    return cf.approximate(lambda x: abs(x - point) ** exponent, (0, 1))


def integral_of_power(exponent, point=0.3):
    return (point ** (1 + exponent) + (1 - point) ** (1 + exponent)) / (1 + exponent)


def random_function(random):
    """A callable with a step and a kink, real or complex and of any size, and that size."""
    step, kink = random.uniform(0.1, 0.9, 2)
    size = 10.0 ** random.uniform(-100, 100)
    rate = random.uniform(1, 30) * random.choice([1j, 1 + 0j]) if random.random() < 0.3 else 0
    return (
        lambda x: (
            size
            * (3 + np.cos(9 * x + (x > step)) * np.exp(1j * abs(rate) * x if rate else 0) + abs(x - kink))
        ),
        size,
    )


@pytest.mark.parametrize("seed", range(20))
def test_identities(seed):
    random = np.random.default_rng(seed)
    (first, a), (second, b) = random_function(random), random_function(random)
    f, g = cf.approximate(first, (0, 1)), cf.approximate(second, (0, 1))
    x = random.random(50)
    for found, exact in [
        (f * g, first(x) * second(x)),
        (f / g, first(x) / second(x)),
        (2 - f / a + g * (1 / b), 2 - first(x) / a + second(x) / b),
        (np.sqrt(f), np.sqrt(first(x))),
        (np.log(f / a) ** (g / b), np.log(first(x) / a) ** (second(x) / b)),
        (abs(f - 3.2 * a), abs(first(x) - 3.2 * a)),
        (np.real(f) - 1j * f.imag, f.conj()(x)),
        (f.antiderivative().derivative(), first(x)),
    ]:
        assert abs(found(x) - exact).max() < 5e-14 * abs(exact).max()
    big, other = f.antiderivative(), g.antiderivative()
    assert (big * g + f * other).integrate() == pytest.approx(big(1) * other(1), rel=1e-14)
    assert f.integrate(x[0], x[1]) == pytest.approx(big(x[1]) - big(x[0]), abs=1e-14 * a)


@pytest.mark.parametrize("point", [0, 0.3, 0.5])
def test_singularities_keep_their_accuracy(point):
    for function, exponent in [
        (power(-0.5, point), -0.5),
        (power(-0.9, point), -0.9),
        (power(-0.25, point) ** 2, -0.5),
        (power(-0.4, point) * power(-0.45, point), -0.85),
        (1 / power(0.5, point), -0.5),
        (np.sqrt(power(-0.5, point)), -0.25),
    ]:
        assert function.integrate() == pytest.approx(integral_of_power(exponent, point), rel=1e-14)


def test_kinks_and_roots():
    assert len(abs(WAVE).breakpoints) <= len(WAVE.breakpoints) + 2
    assert np.maximum(WAVE, 0).integrate() == pytest.approx(4 / (3 * np.pi), rel=1e-14)
    assert np.sqrt(abs(WAVE)).integrate() == pytest.approx(special.beta(0.75, 0.5) / np.pi, rel=1e-14)
    assert np.floor(3.5 * X).integrate() == pytest.approx(4.5 / 3.5, rel=1e-14)


@pytest.mark.parametrize("domain", [(0, 1), (-10, 10), LINE])
def test_a_self_consistent_loop_keeps_few_pieces(domain):
    trap = cf.approximate(np.square, domain)
    field, counts = 0, []
    for _ in range(60):
        u = cf.solve(cf.Problem(domain, q=trap + field), 1)[0].u
        field = (field + 3 * u * u) / 2
        counts.append(len(field.breakpoints))
    assert counts[-1] <= counts[0] + 4
    direct = cf.solve(cf.Problem(domain, q=np.square, nonlinearity=lambda u: 3 * u**3, norm=1), 1)
    assert u(0.5) == pytest.approx(direct(0.5)[0], rel=1e-12)


def test_an_expansion_is_a_coefficient():
    root = power(-0.5, 0.5)
    assert cf.solve(cf.Problem((0, 1), p=1 / root, w=root), 2).eigenvalues == pytest.approx(
        np.pi**2 / 8 * np.array([1, 4]), rel=1e-14
    )


@pytest.mark.parametrize(("number", "q"), [(1, smooth), (2, singular)])
def test_the_papers_recursion_by_hand(number, q):
    assert by_hand(q, 6) == pytest.approx(cf.fd_series(example(number), 0, 6).eigenvalues, rel=1e-13)


def test_dipole_elements_of_a_box():
    m, n = np.ogrid[1:41, 1:41]
    exact = np.where(
        (m + n) % 2, -8 * m * n / (np.pi * np.maximum(abs(m * m - n * n), 1)) ** 2, 0.5 * (m == n)
    )
    assert cf.solve(cf.Problem((0, 1)), 40).matrix(X) == pytest.approx(exact, abs=1e-14)


def test_franck_condon_factors():
    lower, upper = (cf.solve(cf.Problem(LINE, q=lambda x, c=c: (x - c) ** 2), 12) for c in (0, 2))
    poisson = [np.exp(-2) * 2**n / math.factorial(n) for n in range(12)]
    assert lower[:1].matrix(other=upper)[0] ** 2 == pytest.approx(poisson, rel=1e-12)


def test_hellmann_feynman():
    def level(strength):
        return cf.solve(cf.Problem((0, 1), q=strength * power(-0.5), w=1 + X), 3)

    slopes = (
        8 * (level(2.01).eigenvalues - level(1.99).eigenvalues)
        - level(2.02).eigenvalues
        + level(1.98).eigenvalues
    ) / 0.12
    assert np.diag(level(2).matrix(power(-0.5) / (1 + X))) == pytest.approx(slopes, rel=1e-10)


def test_on_infinite_domains():
    x = cf.approximate(lambda x: x, LINE)
    assert (x * x * np.exp(-x * x)).integrate() == pytest.approx(np.pi**0.5 / 2, rel=1e-14)
    assert cf.approximate(lambda x: 1 / (1 + x * x), LINE).integrate() == pytest.approx(np.pi, rel=1e-14)
    assert cf.approximate(lambda x: np.exp(-x) / x**0.5, (0, np.inf)).integrate() == pytest.approx(
        np.pi**0.5, rel=1e-14
    )
    step = cf.approximate(lambda x: np.cosh(x - 1000) ** -2, LINE).antiderivative()
    assert step([-np.inf, 1000, np.inf]) == pytest.approx([0, 1, 2], abs=1e-13)


def test_digits_are_kept():
    u = cf.solve(cf.Problem((0, mpmath.pi)), 2, digits=30)[1].u
    found = [abs(u).integrate(), np.exp(u).integrate(), (1 / (2 + u)).antiderivative()(mpmath.pi)]
    with mpmath.workdps(40):
        height = mpmath.sqrt(2 / mpmath.pi)
        exact = [2 * height, mpmath.pi * mpmath.besseli(0, height), mpmath.pi / mpmath.sqrt(4 - height**2)]
        assert max(abs(a - b) for a, b in zip(found, exact, strict=True)) < 1e-30


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: X + cf.approximate(1, (0, 2)), "unlike domains"),
        (lambda: 1 / (X - 0.3), r"divisor has a zero near x=0\.3"),
        (lambda: 1 / (X - 0.3) ** 2, r"divisor has a zero near x=0\.3"),
        (lambda: np.log(WAVE), r"negative near x=0\.3"),
        (lambda: np.tan(2 * X), r"pole near x=0\.785"),
        (lambda: power(-0.5) ** 2, r"not integrable at x=0\.3"),
        (lambda: X * np.sin, "approximate"),
        (lambda: np.ones(3) * X, "approximate"),
        (lambda: cf.approximate(np.tanh, LINE).integrate(), "diverges"),
        (
            lambda: cf.solve(cf.Problem((0, np.inf), q=lambda r: -2 / r), 1).matrix(lambda r: r**-3),
            "diverges",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(cf.ProblemError, match=message):
        call()


def test_a_formula_that_overflows_before_its_tail_has_faded():
    f = cf.approximate(lambda x: np.exp(x) / (1 + np.exp(x)) / (1 + x * x), LINE)
    assert f.integrate() == pytest.approx(np.pi / 2, rel=1e-13)


@pytest.mark.parametrize("length", [1e-40, 5e-11, 1e25])
@pytest.mark.parametrize("domain", [(0, np.inf), LINE])
def test_a_power_of_x_meets_a_state_of_any_size(length, domain):
    u = cf.solve(cf.Problem(domain, p=length**2, q=lambda x: (x / length) ** 2), 1)[0].u
    x, square = (cf.approximate(f, domain) for f in (lambda x: x, np.square))
    moments = [(f * u**2).integrate() / length**2 for f in (x**2, x * x, square)]
    assert moments == pytest.approx([0.5 if domain == LINE else 1.5] * 3, rel=1e-13)


@pytest.mark.parametrize(("domain", "centre", "width"), [((0, 1), 0.3, 1e-4), (LINE, 1000, 1)])
def test_a_peak_between_points_at_which_exp_underflows(domain, centre, width):
    x = cf.approximate(lambda x: x, domain)
    peak = np.exp(-(((x - centre) / width) ** 2))
    # The exponent has the rounding of its largest value on a piece.
    assert peak.integrate() == pytest.approx(width * np.pi**0.5, rel=1e-7)


def test_matrix_elements_of_what_is_huge_where_the_states_are_not():
    morse = cf.solve(cf.Problem((-20, 60), q=lambda x: 100 * (np.exp(-2 * x) - 2 * np.exp(-x))), 3)
    # From the theorem of Hellmann and Feynman.
    assert morse.matrix(lambda x: np.exp(-2 * x)).diagonal() == pytest.approx([0.95, 0.85, 0.75], rel=1e-13)
    for reach in 50, 1e6:
        ground = cf.solve(cf.Problem((-reach, reach), q=np.square), 1)
        assert ground.matrix(lambda x: x**8)[0] == pytest.approx(105 / 16, rel=1e-13)
        assert ground.expand(np.square) == pytest.approx(np.pi**0.25 * 2**0.5, rel=1e-13)
