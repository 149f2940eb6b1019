"""Coefficients as people write them, singular ones included."""

import itertools
import math
import warnings
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from chebpy import chebfun
from scipy import interpolate, special
from scipy.integrate import quad

import chebfd as cf

from .problems import assert_matches

EXPONENTIAL = [4.89666937996769149, 10.0451898932537420]


def lowest(count=3, domain=(0, 1), **stated):
    return cf.solve(cf.Problem(domain, **stated), count)


def assert_same(first, second, tolerance=1e-13):
    np.testing.assert_allclose(first.eigenvalues, second.eigenvalues, rtol=tolerance)
    assert (abs(first.eigenvalues - second.eigenvalues) <= first.errors + second.errors).all()


@pytest.mark.parametrize(
    "q",
    [
        math.exp,
        mpmath.exp,
        np.vectorize(math.exp),
        lambda x: math.e**x if x > 1 else np.exp(x),
        lambda x: np.exp(x) + 0j,
        lambda x: [math.exp(t) for t in np.atleast_1d(x)],
        chebfun(np.exp, [0, 1, np.pi]),
        cf.Piecewise([-5, 1, 9], [np.exp, cf.Piecewise([1, 2, 9], [math.exp, np.exp])]),
    ],
)
def test_forms_of_one_potential(q):
    assert_matches(lowest(2, [0, np.pi], q=q), EXPONENTIAL, slack=2e-15)


@pytest.mark.parametrize(
    "two",
    [
        2,
        np.int32(2),
        np.float32(2),
        np.array(2.0),
        Fraction(2),
        mpmath.mpf(2),
        lambda x: 2,
        lambda x: np.full_like(x, 2),
    ],
)
def test_forms_of_a_constant(two):
    assert_matches(
        lowest(2, np.array([0, 1]), p=two, q=two, w=two), np.array([1, 4]) * np.pi**2 + 1, slack=5e-16
    )


def moment(centre, power):
    """∫ 2 sin²(πx) |x - centre|^power, or with the logarithm for a power of 0."""
    parts = [(0, centre, (0, power), "alg-logb"), (centre, 1, (power, 0), "alg-loga")]
    return sum(
        quad(
            lambda x: 2 * np.sin(np.pi * x) ** 2,
            a,
            b,
            weight="alg" if power else log,
            wvar=powers,
            epsabs=1e-14,
        )[0]
        for a, b, powers, log in parts
        if a < b
    )


@pytest.mark.parametrize(
    "terms",
    [
        *(
            [(centre, power)]
            for centre, power in itertools.product([0, 0.5, 1 / 3, 0.7071, 1], [-0.9, -0.5, 0, 0.3])
        ),
        [(0.5, -0.5), (0.5, -0.25), (0.5, 0)],
        [(0.2, -0.9), (0.2, -0.3)],
        [(0, -0.7), (0.31, -0.5), (0.33, 0), (0.9, -0.8), (1, -0.1)],
    ],
    ids=str,
)
def test_unhinted_singularities(terms):
    def q(x):
        return (
            sum(abs(x - centre) ** power if power else np.log(abs(x - centre)) for centre, power in terms)
            / 10
        )

    problem = cf.Problem((0, 1), q=q)
    series, spectrum = cf.fd_series(problem, 0, 20), cf.solve(problem, 1)
    assert series.eigenvalue_terms[1] == pytest.approx(sum(moment(*term) for term in terms) / 10, abs=1e-11)
    assert abs(series.eigenvalues[-1] - spectrum.eigenvalues[0]) < 1e-13
    assert spectrum.errors[0] < 1e-10


@pytest.mark.parametrize("seed", range(12))
def test_estimates_cover_singular_potentials(seed):
    random = np.random.default_rng(seed)
    centre, (a, b), (c, d) = random.uniform(0.1, 0.9), random.uniform(-0.9, 0, 2), random.uniform(-3, 3, 2)
    name = "qqw"[seed % 3]

    def f(x):
        return (
            abs(c) * abs(x - centre) ** a * np.cos(x)
            + seed % 2 * (abs(d) if name == "w" else d) * abs(x - centre) ** b
        )

    problem = cf.Problem((0, 1), **{name: f}, interfaces=[cf.Interface.delta(centre, 2)] * (seed % 4 == 0))
    assert_matches(cf.solve(problem, 2), cf.solve(problem, 2, digits=16).eigenvalues.astype(float), 1e-11)


@pytest.mark.parametrize("name", "pqw")
@pytest.mark.parametrize("seed", range(6))
def test_unhinted_steps_kinks_and_bumps(name, seed):
    a = np.random.default_rng(seed).uniform(0.02, 0.97)
    b = a + 1 / 250
    for plain, hinted in [
        (lambda x: 1 + 3 * (x > a), cf.Piecewise([0, a, 1], [1, 4])),
        (lambda x: 1 + abs(x - a), cf.Piecewise([0, a, 1], [lambda x: 1 + a - x, lambda x: 1 + x - a])),
        (lambda x: np.where((a < x) & (x < b), 50.0, 1.0), cf.Piecewise([0, a, b, 1], [1, 50, 1])),
    ]:
        assert_same(lowest(**{name: plain}), lowest(**{name: hinted}))

    def bump(x):
        return 1 + 9 * np.exp(-((1500 * (x - a)) ** 2))

    assert_same(lowest(**{name: bump}), lowest(**{name: bump}, breakpoints=a + np.linspace(-0.004, 0.004, 9)))


def test_np_interp_over_hundreds_of_points():
    random = np.random.default_rng(0)
    x, y = np.append(0, np.sort(random.uniform(0, 1, 299))), random.uniform(0, 50, 300)
    x[-1] = 1
    assert_same(lowest(q=lambda t: np.interp(t, x, y)), lowest(q=interpolate.make_interp_spline(x, y, k=1)))


@pytest.mark.parametrize(
    "kind",
    [interpolate.CubicSpline, interpolate.make_interp_spline, interpolate.InterpolatedUnivariateSpline],
)
def test_splines_with_thousands_of_knots(kind):
    x = np.linspace(0, np.pi, 5000)
    np.testing.assert_allclose(
        lowest(2, (0, np.pi), q=kind(x, np.exp(x))).eigenvalues, EXPONENTIAL, rtol=1e-13
    )


def test_edges_that_miss_by_a_rounding():
    summed = np.append(0, np.cumsum([0.1] * 10))
    values, contacts = np.arange(1, 11), [cf.Interface.contact(x, 0.2) for x in (0.8, 0.3)]
    assert summed[-1] != 1 and summed[3] != 0.3
    rounded, clean = (
        lowest(p=cf.Piecewise(e, values), interfaces=contacts) for e in (summed, np.arange(11) / 10)
    )
    assert_same(rounded, clean)
    assert np.diff(rounded[0].u.breakpoints).min() > 0.01


def test_a_callable_stays_on_its_own_piece():
    def inside(lo, hi, f):
        def guarded(x):
            assert np.all((lo <= x) & (x <= hi))
            return f(x)

        return guarded

    pieces = [inside(0, 0.4, lambda x: np.sqrt(0.4 - x)), inside(0.4, 1, lambda x: (x - 0.4) ** -0.5)]
    plain = lowest(q=lambda x: np.where(x < 0.4, abs(x - 0.4) ** 0.5, abs(x - 0.4) ** -0.5))
    assert_same(lowest(q=cf.Piecewise([0, 0.4, 1], pieces)), plain)


@pytest.mark.parametrize(
    "q",
    [
        lambda x: np.exp(x).astype(np.float32),
        lambda x: np.exp(np.float32(x)).astype(float),
        lambda x: np.exp(x).round(8),
        lambda x: np.exp(x) + 1e-7 * np.sin(1e13 * x * x),
        lambda x: (np.exp(x) + 1e6) - 1e6,
    ],
)
def test_noisy_data_gets_an_estimate_that_holds(q):
    with warnings.catch_warnings(action="ignore", category=cf.AccuracyWarning):
        spectrum = lowest(2, (0, np.pi), q=q)
    assert (abs(spectrum.eigenvalues - EXPONENTIAL) <= spectrum.errors).all() and spectrum.errors.max() < 1e-3


def test_tol_and_the_warning():
    problem = cf.Problem((0, np.pi), q=lambda x: np.exp(x).astype(np.float32))
    with pytest.warns(cf.AccuracyWarning, match="relative error"):
        cf.solve(problem, 1)
    assert len(cf.solve(problem, 1, tol=1e-4)) == 1
    with pytest.raises(cf.ConvergenceError, match="misses tol=1e-10") as caught:
        cf.solve(problem, indices=[0, 10**4], tol=1e-10)
    assert caught.value.partial.indices.tolist() == [10**4]


def test_linear_potential_far_from_the_origin():
    spectrum = lowest(3, (1e6, 1e6 + 30), q=lambda x: x - 1e6)
    np.testing.assert_allclose(spectrum.eigenvalues, -special.ai_zeros(3)[0], rtol=1e-12)


def test_vectorize_does_not_cast_to_int():
    def q(x):
        return 0 if x < 0.5 else x

    assert_same(lowest(q=np.vectorize(q)), lowest(q=q))


@pytest.mark.parametrize(
    ("naive", "careful"),
    [
        (lambda x: x / (np.exp(x) - 1), lambda x: x / np.expm1(x)),
        (lambda x: (1 - np.exp(-x)) ** -0.5, lambda x: (-np.expm1(-x)) ** -0.5),
        (lambda x: (1 - np.cos(x)) / x**2, lambda x: np.sinc(x / (2 * np.pi)) ** 2 / 2),
    ],
)
def test_formulas_that_cancel_at_an_end(naive, careful):
    assert_same(lowest(q=naive), lowest(q=careful), 1e-12)


def test_narrow_peak_whose_tail_is_seen_first():
    problem = cf.Problem((-1e4, 1.1e4), q=lambda x: -10 * np.exp(-x * x))
    assert len(problem._model.mesh.edges) < 100
    assert_same(cf.solve(problem, 1), lowest(1, (-20, 20), q=problem.q))


SOFTENINGS = [
    lambda d, e: (abs(d) + e) ** -0.6,
    lambda d, e: np.maximum(abs(d), e) ** -0.6,
    lambda d, e: (d * d + e * e) ** -0.3,
]


@pytest.mark.parametrize("softened", SOFTENINGS)
@pytest.mark.parametrize(("softening", "length"), [(1e-8, 3.7), (1e-11, 1), (1e-12, 3.7)])
def test_a_softened_pole(softened, softening, length):
    # At the origin, doubles are fine enough for the softening to be an ordinary feature.
    exact = cf.solve(cf.Problem((-0.3, 0.7), q=lambda x: softened(x, softening)), 2).eigenvalues
    problem = cf.Problem((0, length), q=lambda x: softened(x / length - 0.3, softening) / length**2)
    spectrum = cf.solve(problem, 2)
    assert_matches(spectrum, exact / length**2, 1e-11, 1e-15)
    assert len(spectrum[0].u.breakpoints) < 200


def test_the_shift_that_softening_makes():
    def lowest(softening):
        return cf.solve(cf.Problem((0, 1), q=lambda x: (abs(x - 0.3) + softening) ** -0.5), 1)[0]

    bare = lowest(0)
    lost_integral = 4 * np.sqrt(1e-12)
    assert bare.eigenvalue - lowest(1e-12).eigenvalue == pytest.approx(
        lost_integral * bare.u(0.3) ** 2, rel=1e-5
    )


@pytest.mark.parametrize(("length", "start", "centre"), [(0.72, -0.4287, 0.4313), (0.22, -0.5946, 0.5703)])
def test_a_pole_whose_argument_is_coarser_than_x(length, start, centre):
    exact = cf.solve(cf.Problem((-centre, 1 - centre), q=lambda x: abs(x) ** -0.7), 3).eigenvalues
    domain = start * length, (start + 1) * length
    problem = cf.Problem(domain, q=lambda x: abs(x / length - start - centre) ** -0.7 / length**2)
    assert_matches(cf.solve(problem, 3), exact / length**2, 1e-11, 1e-15)


def off_and_at_the_origin(q):
    """The lowest eigenpair with q's feature at 0.3, and the eigenvalue with it at the origin."""
    (exact,) = cf.solve(cf.Problem((-0.3, 0.7), q=q), 1).eigenvalues
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cf.AccuracyWarning)
        return cf.solve(cf.Problem((0, 1), q=lambda x: q(x - 0.3)), 1)[0], exact


@pytest.mark.parametrize("softening", 10.0 ** np.arange(-7, -10.1, -0.5))
@pytest.mark.parametrize(
    "softened",
    [lambda d, e: 1 / (abs(d) + e), lambda d, e: e / (d * d + e * e), lambda d, e: 1 / (d + 1j * e)],
)
def test_a_softened_coulomb_pole_keeps_its_digits(softened, softening):
    pair, exact = off_and_at_the_origin(lambda d: softened(d, softening))
    assert abs(pair.eigenvalue - exact) <= pair.error < 1e-11 * abs(exact)


@pytest.mark.parametrize("softening", [1e-9, 1e-11, 3e-12, 1e-13, 1e-14])
@pytest.mark.parametrize(
    "changed",
    [
        lambda d, e: np.where(abs(d) > e, abs(d) ** -0.9, 0),
        lambda d, e: abs(d) ** -0.9 * np.tanh(abs(d) / e),
        lambda d, e: abs(d) ** -0.3 * (abs(d) + e) ** -0.2,
        lambda d, e: 1 / np.hypot(d, e),
    ],
)
def test_the_estimate_holds_where_a_pole_changes_its_law(changed, softening):
    pair, exact = off_and_at_the_origin(lambda d: changed(d, softening))
    assert abs(pair.eigenvalue - exact) <= pair.error
