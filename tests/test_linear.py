"""Self-adjoint problems with closed forms or published eigenvalues."""

import mpmath
import numpy as np
import pytest
from scipy import special
from scipy.optimize import brentq

import chebfd as cf

from .problems import assert_matches, assert_orthonormal, coffey_evans


def bessel_zeros(order, count):
    with mpmath.workdps(25):
        guesses = (np.arange(1, count + 1) + order / 2 - 0.25) * np.pi
        return np.array([float(mpmath.findroot(lambda z: mpmath.besselj(order, z), z)) for z in guesses])


@pytest.mark.parametrize(
    ("left", "right", "first"),
    [("dirichlet",) * 2 + (1,), ("neumann", "dirichlet", 0.5), ("neumann",) * 2 + (0,)],
)
def test_string(left, right, first):
    indices = np.array([0, 1, 2, 50, 10**6, 10**9])
    spectrum = cf.solve(cf.Problem((0, 1), left=left, right=right), indices=indices)
    np.testing.assert_allclose(spectrum.eigenvalues, ((indices + first) * np.pi) ** 2, rtol=1e-15, atol=1e-20)


def test_mathieu():
    spectrum = cf.solve(cf.Problem((0, np.pi), q=lambda x: 10 * np.cos(2 * x)), 12)
    assert_matches(spectrum, special.mathieu_b(np.arange(1, 13), 5), slack=1e-14)
    assert_orthonormal(spectrum, tolerance=1e-13)


def test_exponential_potential():
    spectrum = cf.solve(cf.Problem((0, np.pi), q=np.exp), indices=[0, 1, 9, 49])
    assert_matches(
        spectrum, [4.89666937996769149, 10.0451898932537420, 107.116676138267798, 2507.05043440890116]
    )


def test_high_indices_follow_the_asymptotic_law():
    n = np.array([10**4, 10**6])
    spectrum = cf.solve(cf.Problem((0, np.pi), q=np.exp), indices=n - 1)
    mean, square = np.expm1(np.pi) / np.pi, np.expm1(2 * np.pi) / (2 * np.pi)
    assert_matches(spectrum, n**2 + mean + (square - mean**2 - mean) / (4 * n**2), 1e-15)


def test_harmonic_oscillator_through_its_barriers():
    spectrum = cf.solve(cf.Problem((-25, 25), q=lambda x: x**2), 5)
    assert_matches(spectrum, [1, 3, 5, 7, 9])
    x = np.linspace(-22, 22, 45)  # At the ends u is 1e-105.
    np.testing.assert_allclose(spectrum[0].u(x), np.exp(-(x**2) / 2) / np.pi**0.25, rtol=1e-11)
    assert [len(pair.u.roots()) for pair in spectrum] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("height", [1e8, 1e20])
def test_hard_wall(height):
    spectrum = cf.solve(cf.Problem((0, 2), q=cf.Piecewise([0, 1, 2], [0, height])), 2)
    k = np.sqrt(spectrum.eigenvalues)
    np.testing.assert_allclose(k + np.arcsin(k / np.sqrt(height)), [np.pi, 2 * np.pi], rtol=1e-14)
    np.testing.assert_allclose(spectrum[0].u([0.5, 1.5]), [np.sqrt(2), 0], atol=1e-3)


def test_variable_p_and_w():
    # With x = exp(t) this is the string.
    spectrum = cf.solve(cf.Problem((1, 1000), p=lambda x: x, w=lambda x: 1 / x), indices=[0, 1, 7, 10**5])
    assert_matches(spectrum, ((spectrum.indices + 1) * np.pi / np.log(1000)) ** 2, slack=5e-16)
    x = np.geomspace(1, 1000, 30)
    phase, height = 8 * np.pi * np.log(x) / np.log(1000), np.sqrt(2 / np.log(1000))
    np.testing.assert_allclose(spectrum[2].u(x), height * np.sin(phase), atol=1e-13)
    np.testing.assert_allclose(spectrum[2].flux(x), x * spectrum[2].u.derivative()(x), atol=1e-11)


@pytest.mark.parametrize(
    ("a", "b"), [(0, -0.5), (0, -0.9), (0.5, 0), (0.5, -0.5), (0, 1), (0, 2.5), (-1, 0), (0.8, 0.3)]
)
def test_powers_in_p_and_w(a, b):
    # -(x^a u')' = λ x^b u is Bessel's equation.
    spectrum = cf.solve(cf.Problem((0, 1), p=lambda x: x**a, w=lambda x: x**b), 6)
    power = (2 - a + b) / 2
    assert_matches(spectrum, (power * bessel_zeros((1 - a) / (2 * power), 6)) ** 2, 1e-12, slack=1e-15)
    assert [len(pair.u.roots()) for pair in spectrum] == list(range(6))


def test_surface_states():
    # Both ends feed the solution: λ = -κ² with κ tanh(κ/2) = 30, or κ coth(κ/2) = 30.
    spectrum = cf.solve(cf.Problem((0, 1), left=cf.Robin(30, 1), right=cf.Robin(30, -1)), 3)
    rates = [brentq(lambda k, s=s: k * np.tanh(k / 2) ** s - 30, 20, 40, xtol=1e-15) for s in (1, -1)]
    assert_matches(spectrum[:2], -np.square(rates), slack=1e-15)
    assert spectrum.eigenvalues[2] > 0
    assert_orthonormal(spectrum)


def test_weight_that_vanishes_on_part():
    spectrum = cf.solve(
        cf.Problem((-1, 1), w=cf.Piecewise([-1, -0.25, 0.25, 1], [0, 2, 0])), indices=[0, 1, 5]
    )
    assert_matches(spectrum, [2.39507915428558247, 24.7291299790649699, 498.796149015843242])


def test_coffey_evans_triplet():
    spectrum = cf.solve(coffey_evans(30), indices=[1, 2, 3, 4, 5])
    exact = [
        117.946307662068759,
        231.664929237127109,
        231.664929312961013,
        231.664929388794917,
        340.888299809613016,
    ]
    assert_matches(spectrum, exact)


@pytest.mark.parametrize("beta", [20, 30, 50, 80])
def test_clusters_are_complete_and_orthonormal(beta):
    spectrum = cf.solve(coffey_evans(beta), 14)
    assert (np.diff(spectrum.eigenvalues) >= 0).all()
    assert np.ptp(spectrum.eigenvalues[2:5]) < 1e-3 < 1 < np.diff(spectrum.eigenvalues)[[1, 4]].min()
    assert_orthonormal(spectrum)
    x = np.linspace(-1.5, 1.5, 101)
    q = -2 * beta * np.cos(2 * x) + (beta * np.sin(2 * x)) ** 2
    for pair in spectrum:
        assert abs(pair.flux.derivative()(x) - (q - pair.eigenvalue) * pair.u(x)).max() < 1e-8
        assert pair.flux(-np.pi / 2) > 0


@pytest.mark.parametrize("strength", [50, 1e6, 1e12, 1e18])
def test_comb_of_deltas(strength):
    comb = [cf.Interface.delta(x, strength) for x in range(1, 20)]
    spectrum = cf.solve(cf.Problem((0, 20), interfaces=comb), 40)
    k = np.sqrt(spectrum.eigenvalues)
    bloch = np.cos(k) + strength * np.sin(k) / (2 * k)
    assert (abs(bloch - np.cos(np.arange(1, 41) * np.pi / 20)) < 1e-14 * strength).all()
    assert (np.rint(k / np.pi) == np.repeat([1, 2], 20)).all()
    assert_orthonormal(spectrum)


def test_si_units():
    edges = [0, 10e-9, 20e-9, 30e-9]
    barrier = lambda x: 4.8e-20 + 1e-13 * x  # noqa: E731
    p, q = (
        cf.Piecewise(edges, [6.6e-38, 9.1e-38, 6.6e-38]),
        cf.Piecewise(edges, [barrier, lambda x: 1e-13 * x, barrier]),
    )
    spectrum = cf.solve(cf.Problem((0, 30e-9), p=p, q=q), 3)
    assert_matches(
        spectrum, [6.61187295844516622e-21, 2.17006220743537900e-20, 4.43361148422255687e-20], slack=1e-15
    )
    assert_orthonormal(spectrum)


@pytest.mark.parametrize(
    ("given", "at_half"), [({"slope": -3}, -3 / np.pi), ({"norm": 5}, 5 * np.sqrt(2 / 3))]
)
def test_normalisations(given, at_half):
    assert cf.solve(cf.Problem((0, 1), p=2, w=3, **given), 1)[0].u(0.5) == pytest.approx(at_half, rel=1e-14)


def test_indices_keep_their_order_and_repeats():
    spectrum = cf.solve(cf.Problem((0, np.pi)), indices=iter([4, 0, 4]))
    assert spectrum.indices.tolist() == [4, 0, 4]
    np.testing.assert_allclose(spectrum(1.0), np.sqrt(2 / np.pi) * np.sin([5, 1, 5]))


@pytest.mark.parametrize(
    ("f", "exact"),
    [
        (1, lambda n: (1 - (-1.0) ** n) / n),
        (lambda x: x, lambda n: -np.pi * (-1.0) ** n / n),
        (cf.Piecewise([0, 1, np.pi], [1, 0]), lambda n: (1 - np.cos(n)) / n),
        (lambda x: x**-0.5, lambda n: np.sqrt(2 * np.pi / n) * special.fresnel(np.sqrt(2 * n))[0]),
    ],
)
@pytest.mark.parametrize("given", [{}, {"slope": 1}])
def test_expand_gives_the_sine_series(f, exact, given):
    n = np.arange(1, 31)
    spectrum = cf.solve(cf.Problem((0, np.pi), **given), 30)
    heights = 1 / n if given else np.sqrt(2 / np.pi)
    np.testing.assert_allclose(spectrum.expand(f) * heights, exact(n) * 2 / np.pi, atol=1e-13)


def test_expand_uses_the_weight_beyond_a_transfer_matrix():
    interface = cf.Interface.transfer(0.2, [[2, 0], [3, 0.25]])
    spectrum = cf.solve(
        cf.Problem((-1, 1), p=lambda x: 1 + x**2, w=lambda x: 2 + np.cos(x), interfaces=[interface]), 5
    )
    np.testing.assert_allclose(spectrum.expand(spectrum[3].u), np.eye(5)[3], atol=1e-13)


@pytest.mark.parametrize("seed", range(30))
def test_zero_mode_of_an_insulated_stack(seed):
    random = np.random.default_rng(seed)
    edges = [0, random.uniform(0.1, 0.9), 1]
    p, w = random.uniform(1, 10, (2, 2))
    problem = cf.Problem(
        (0, 1), p=cf.Piecewise(edges, p), w=cf.Piecewise(edges, w), left="neumann", right="neumann"
    )
    np.testing.assert_allclose(cf.solve(problem, 1)([0, 0.5, 1]), (w @ np.diff(edges)) ** -0.5, rtol=1e-13)


@pytest.mark.parametrize("half_width", [200, 1e4])
def test_oscillator_on_a_huge_domain(half_width):
    spectrum = cf.solve(cf.Problem((-half_width, half_width), q=lambda x: x * x), 2)
    assert_matches(spectrum, [1, 3], 1e-12)
    assert spectrum[0].u(0) == pytest.approx(np.pi**-0.25, rel=1e-12)
    assert [len(pair.u.roots()) for pair in spectrum] == [0, 1]


@pytest.mark.parametrize("length", [1e3, 1e5])
def test_airy_function_on_a_long_domain(length):
    spectrum = cf.solve(cf.Problem((0, length), q=lambda x: x), 1)
    zero = float(mpmath.airyaizero(1))
    assert_matches(spectrum, [-zero], 1e-12)
    assert spectrum[0].u(1) == pytest.approx(special.airy(1 + zero)[0] / special.airy(zero)[1], rel=1e-12)


@pytest.mark.parametrize("rate", [20, 45, 100, 400])
def test_p_and_w_of_a_huge_range(rate):
    spectrum = cf.solve(cf.Problem((0, 1), p=lambda x: np.exp(rate * x), w=lambda x: np.exp(rate * x)), 3)
    assert_matches(spectrum, rate**2 / 4 + (np.arange(1, 4) * np.pi) ** 2)
    np.testing.assert_allclose(spectrum[1].u.roots(), [0.5], rtol=1e-9)


def test_hermite_polynomials():
    def gaussian(x):
        return np.exp(-x * x)

    spectrum = cf.solve(cf.Problem((-12, 12), p=gaussian, w=gaussian, left="neumann", right="neumann"), 4)
    assert_matches(spectrum, [0, 2, 4, 6])
    x = np.linspace(-3, 3, 7)
    np.testing.assert_allclose(spectrum(x)[:2] * np.pi**0.25, [1 + 0 * x, -np.sqrt(2) * x], atol=1e-12)


@pytest.mark.parametrize("power", [0.5, 0.9, 0.95, 0.97])
@pytest.mark.parametrize("centre", [0, 0.3])
def test_poles_of_both_w_and_one_over_p(power, centre):
    problem = cf.Problem((0, 1), p=lambda x: abs(x - centre) ** power, w=lambda x: abs(x - centre) ** -power)
    spectrum, length = (
        cf.solve(problem, 4, tol=10),
        (centre ** (1 - power) + (1 - centre) ** (1 - power)) / (1 - power),
    )
    errors = abs(spectrum.eigenvalues - (np.arange(1, 5) * np.pi / length) ** 2)
    assert (errors <= np.minimum(spectrum.errors, 1e-10)).all()
    for pair in spectrum:
        # u is a sine of the integral of w, so that its zeros crowd towards the pole.
        integral = (1 - power) * length * np.arange(1, pair.index + 1) / (pair.index + 1) - centre ** (
            1 - power
        )
        zeros = centre + np.sign(integral) * abs(integral) ** (1 / (1 - power))
        np.testing.assert_allclose(pair.u.roots(), zeros, rtol=1e-6)


@pytest.mark.parametrize("strength", [1e7, 1e20])
def test_very_strong_surface_state(strength):
    spectrum = cf.solve(cf.Problem((0, 1), left=cf.Robin(strength, 1)), 3)
    exact = np.array([-(strength**2), *(np.array([1, 2]) * np.pi / (1 - 1 / strength)) ** 2])
    assert_matches(spectrum, exact, slack=1e-15)


def test_tails_that_underflow_have_no_roots():
    assert len(cf.solve(cf.Problem((0, 2), interfaces=[cf.Interface.delta(1, -3000)]), 1)[0].u.roots()) == 0
    morse = cf.Problem((-5, 200), q=lambda x: 100 * (np.exp(-2 * x) - 2 * np.exp(-x)))
    assert [len(pair.u.roots()) for pair in cf.solve(morse, 3)] == [0, 1, 2]
    for pair in cf.solve(cf.Problem((0, 3), q=cf.Piecewise([0, 1, 2, 3], [0, 1e6, 0])), 2):
        assert len(pair.u.roots()) <= 1


def test_a_cluster_is_the_same_however_it_is_asked_for():
    wells = cf.Problem((0, 3), q=cf.Piecewise([0, 1, 2, 3], [0, 1e4, 0]))
    apart = [cf.solve(wells, indices=[n])[0].u([0.5, 2.5]) for n in (0, 1)]
    np.testing.assert_array_equal(apart, cf.solve(wells, 2)([0.5, 2.5]))


@pytest.mark.parametrize("start", [0, 1, 100])
@pytest.mark.parametrize(
    ("a", "b"), [(0.7, -0.8), (0.5, -0.9), (0.5, -0.4), (0.9, 0), (-1, -0.5), (-2, -0.5)]
)
def test_estimates_cover_shared_singularities(a, b, start):
    problem = cf.Problem((start, start + 1), p=lambda x: (x - start) ** a, w=lambda x: (x - start) ** b)
    spectrum, power = cf.solve(problem, 6, tol=1e-2), (2 - a + b) / 2
    exact = np.array(
        [(power * float(mpmath.besseljzero((1 - a) / (2 * power), k))) ** 2 for k in range(1, 7)]
    )
    assert (abs(spectrum.eigenvalues - exact) <= spectrum.errors + 2e-15 * exact).all()
    assert [len(pair.u.roots()) for pair in spectrum] == list(range(6))


def test_proportional_singularities_lose_nothing():
    def f(x):
        return abs(x - 0.5) ** -0.9

    spectrum = cf.solve(cf.Problem((0, 1), p=lambda x: 1 / f(x), w=f, q=lambda x: 30 * f(x)), 4)
    assert_matches(spectrum, 30 + (np.arange(1, 5) * np.pi / (20 * 0.5**0.1)) ** 2, 1e-11)
    assert [len(pair.u.roots()) for pair in spectrum] == [0, 1, 2, 3]


@pytest.mark.parametrize(("rate", "h"), [(15, 2), (26, 4), (30, 3), (60, 5)])
def test_slow_eigenfunction_in_a_steep_medium(rate, h):
    def medium(x):
        return np.exp(-rate * x)

    pair = cf.solve(cf.Problem((0, 1), p=medium, w=medium, left=cf.Robin(h, 1)), 1)[0]
    assert pair.u(0.2) / pair.u(0) == pytest.approx(np.exp(-0.2 * h), rel=1e-6)


@pytest.mark.parametrize(("q", "edge", "h"), [(-25, 0.7, 125), (286, 0.8, 196)])
def test_surface_state_at_the_right_end(q, edge, h):
    problem = cf.Problem((0, 1), q=q, w=cf.Piecewise([0, edge, 1], [0, 2]), right=cf.Robin(h, -1))
    assert_matches(cf.solve(problem, 1), [(q - h * h) / 2])


def test_eigenfunctions_do_not_depend_on_the_order_of_asking():
    problem, x = cf.Problem((0, np.pi), q=np.exp), np.linspace(0, np.pi, 50)
    together, spectrum = cf.solve(problem, 70)(x), cf.solve(problem, 70)
    for n in np.random.default_rng(0).permutation(70):
        np.testing.assert_array_equal(spectrum[n].u(x), together[n])
        np.testing.assert_allclose(cf.solve(problem, indices=[n])(x)[0], together[n], atol=1e-13, rtol=0)


def test_scattered_sines():
    n, x = np.array([5, 0, 3000, 5, *range(40, 90), 700, 701, 1]), np.linspace(0, np.pi, 50)
    found = cf.solve(cf.Problem((0, np.pi)), indices=n)(x)
    error = abs(found - np.sqrt(2 / np.pi) * np.sin(np.outer(n + 1, x))).max(axis=1)
    assert (error < 4e-15 * (n + 1)).all()


def test_a_neighbour_that_overflows_is_alone_in_failing():
    problem = cf.Problem((0, 1.2), q=cf.Piecewise([0, 1, 1.2], [900, 0]), slope=1e298)
    spectrum = cf.solve(problem, 4)
    with pytest.raises(cf.ConvergenceError, match="range of doubles"):
        spectrum[0].u(0.5)
    k = np.sqrt(spectrum.eigenvalues[3] - 900)
    assert spectrum[3].u(0.5) == pytest.approx(1e298 * np.sin(k / 2) / k, rel=1e-13)


def test_a_neighbour_that_doubles_cannot_resolve_is_alone_in_failing():
    # The layer, four doubles thick, acts as a third unit of a uniform string.
    thin = 4 * np.spacing(1.0)
    p, w = (cf.Piecewise([0, 1, 1 + thin, 2], [1, inner, 1]) for inner in (thin, 1 / thin))
    spectrum = cf.solve(cf.Problem((0, 2), p=p, w=w), 20)
    with pytest.raises(cf.ConvergenceError, match="within a rounding of x"):
        spectrum[19].u(0.5)
    assert spectrum[16].u(0.5) == pytest.approx(np.sqrt(2 / 3) * np.sin(17 * np.pi / 6), rel=1e-13)


@pytest.mark.parametrize("height", [1e4, 1e5])
@pytest.mark.parametrize("detuning", [3e-12, 1e-10, -3e-11])
def test_decoupled_wells_of_nearly_equal_depth(height, detuning):
    def level(floor, n):
        def miss(k):
            return k + mpmath.asin(k / mpmath.sqrt(height - mpmath.mpf(floor))) - n * mpmath.pi

        with mpmath.workdps(25):
            return float(floor + mpmath.findroot(miss, n * np.pi) ** 2)

    wells = cf.Problem((0, 3), q=cf.Piecewise([0, 1, 2, 3], [0, height, detuning]))
    exact = sorted(level(floor, n) for floor in (0, detuning) for n in range(1, 7))
    assert_matches(cf.solve(wells, 12), exact, 1e-14)
    assert_matches(cf.solve(wells, indices=[1, 4, 7]), exact[1:8:3], 1e-14)


def test_a_cluster_that_is_a_few_error_estimates_wide():
    wells = cf.Problem((0, 3 * np.pi), q=lambda x: 139 * np.cos(2 * x))
    assert_matches(cf.solve(wells, 3), cf.solve(wells, 3, digits=20).eigenvalues.astype(float))


def test_an_eigenfunction_on_more_panels_than_are_held_at_once():
    k, x = 20_001 * np.pi, np.linspace(0.1, 0.9, 12)
    pair = cf.solve(cf.Problem((0, 1), p=2), indices=[20_000])[0]
    assert len(pair.u.breakpoints) > 4097
    assert pair.u(x) == pytest.approx(np.sqrt(2) * np.sin(k * x), abs=5e-11)
    assert pair.flux(x) / (2 * k) == pytest.approx(np.sqrt(2) * np.cos(k * x), abs=5e-11)


def test_a_flux_that_is_asked_for_after_other_eigenfunctions():
    spectrum, x = cf.solve(cf.Problem((0, np.pi)), 50), np.linspace(0, np.pi, 9)
    spectrum(x)
    for n in (3, 40, 17):
        exact = np.sqrt(2 / np.pi) * (n + 1) * np.cos((n + 1) * x)
        assert spectrum[n].flux(x) == pytest.approx(exact, abs=1e-12)
