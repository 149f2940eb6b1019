"""Inputs that could give a wrong answer without a word: thin features, units, and untrusted input."""

import math
import tracemalloc

import mpmath
import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator, UnivariateSpline, interp1d

import chebfd as cf

from .problems import assert_matches


def by_assignment(x):
    q = np.zeros_like(x)
    q[(x > 9) & (x < 11)] = -5
    return q


@pytest.mark.parametrize(
    "q",
    [
        lambda x: -5.0 * (abs(x - 10) < 1),
        lambda x: np.where((x - 10) ** 2 < 1, -5, 0),
        lambda x: np.select([x < 9, x < 11], [0, -5], 0),
        lambda x: -5 if 9 < x < 11 else 0,
        lambda x: -5 * (math.fabs(x - 10) < 1),
        lambda x: 5 * np.heaviside(x - 11, 0) - 5 * np.heaviside(x - 9, 0),
        lambda x: np.piecewise(x, [abs(x - 10) < 1], [-5, 0]),
        lambda x: np.array([0, -5, 0])[np.searchsorted([9, 11], x)],
        by_assignment,
        interp1d([-1e5, 9, 11, 1e5], [0, -5, 0, 0], kind="previous"),
    ],
)
def test_a_thin_layer_however_it_is_written(q):
    k = mpmath.findroot(lambda k: k * mpmath.tan(k) - mpmath.sqrt(5 - k * k), 1)
    assert_matches(cf.solve(cf.Problem((-1e5, 1e5), q=q), 1), [float(k * k - 5)], slack=1e-15)


def test_a_spike_in_a_table():
    knots, spike = np.linspace(0, 1, 5001), -1e4 * (np.arange(5001) == 1851)
    lo, peak, hi = knots[1850:1853]
    layers = cf.Piecewise(
        [0, lo, peak, hi, 1],
        [0, lambda x: -1e4 * (x - lo) / (peak - lo), lambda x: -1e4 * (hi - x) / (hi - peak), 0],
    )
    exact = cf.solve(cf.Problem((0, 1), q=layers), 1).eigenvalues
    for q in lambda x: np.interp(x, knots, spike), RegularGridInterpolator((knots,), spike):
        assert cf.solve(cf.Problem((0, 1), q=q), 1).eigenvalues == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_a_bump_of_a_thousandth_is_found_by_sampling_alone(seed):
    centre, width = np.random.default_rng(seed).uniform(0.01, 0.99), 1e-3 / 11

    def bump(x):  # The sine hides its centre from tracing.
        return 1 + np.exp(-(((np.arcsin(np.sin(x)) - centre) / width) ** 2))

    assert cf.approximate(bump, (0, 1)).integrate() - 1 == pytest.approx(width * np.pi**0.5, rel=1e-9)


def test_expand_sees_a_thin_layer_and_a_shared_pole():
    exact = 2**0.5 / np.pi * (np.cos(0.313 * np.pi) - np.cos(0.3131 * np.pi))
    assert cf.solve(cf.Problem((0, 1)), 1).expand(lambda x: (x > 0.313) & (x < 0.3131)) == pytest.approx(
        [exact], rel=1e-11
    )
    modes = cf.solve(cf.Problem((0, 1), p=lambda x: 5 * x**0.8, w=lambda x: x**-0.8 / 5, left="neumann"), 4)
    for f in modes[2].u, lambda x: 2**0.5 * np.cos(2.5 * np.pi * x**0.2):
        assert modes.expand(f) == pytest.approx([0, 0, 1, 0], abs=1e-11)


@pytest.mark.parametrize("index", [0, 1000, 10**6])
def test_the_estimate_holds_beside_a_pole_of_w(index):
    order = 1 / (2 - mpmath.mpf(0.9))
    pair = cf.solve(cf.Problem((0, 1), w=lambda x: (1 - x) ** -0.9), indices=[index], tol=1e-4)[0]
    with mpmath.workdps(30):
        exact = (mpmath.besseljzero(order, index + 1) / (2 * order)) ** 2
    assert abs(pair.eigenvalue - exact) <= pair.error + 4e-16 * exact


@pytest.mark.parametrize("k", [2, 3, 5])
def test_the_estimate_holds_for_a_logarithmic_singularity(k):
    def p(x):
        return x * abs(np.log(x)) ** k

    pair = cf.solve(cf.Problem((0, 0.5), p=p, w=lambda x: 1 / p(x)), 1, tol=1)[0]
    assert abs(pair.eigenvalue - (np.pi * (k - 1) * np.log(2) ** (k - 1)) ** 2) <= pair.error


def test_the_edge_of_integrability():
    assert cf.approximate(lambda x: x**-0.9995, (0, 1)).integrate() == pytest.approx(
        1 / (1 - 0.9995), rel=1e-9
    )
    with pytest.raises(cf.ProblemError, match="not integrable"):
        cf.approximate(lambda x: 1 / (x * np.log(x)), (0, 0.5))


def test_hard_walls_do_not_warn():
    k = mpmath.findroot(lambda k: k + 2 * mpmath.asin(k / 1e6) - mpmath.pi, 3)
    assert_matches(
        cf.solve(cf.Problem((-1, 2), q=lambda x: np.where((x > 0) & (x < 1), 0, 1e12)), 1),
        [float(k * k)],
        slack=1e-15,
    )


@pytest.mark.parametrize("seed", range(25))
def test_units_change_only_the_rounding(seed):
    length, stiffness, weight, height = 10 ** np.random.default_rng(seed).uniform(-40, 40, 4)
    energy = stiffness / length**2

    def solved(length, stiffness, energy, weight, height, strength):
        cubic = strength and (lambda u: strength * energy / height**2 * u**3)
        stated = {
            "q": lambda x: energy * 3e6 * x / length,
            "nonlinearity": cubic or None,
            "slope": 100 * height / length,
        }
        return cf.solve(cf.Problem((0, length), p=stiffness, w=weight, **stated), 2)

    x = np.array([0.003, 0.05, 0.2])
    for strength in 0, 3e3:
        plain, scaled = (
            solved(1, 1, 1, 1, 1, strength),
            solved(length, stiffness, energy, weight, height, strength),
        )
        assert scaled.eigenvalues * weight / energy == pytest.approx(plain.eigenvalues, rel=1e-13)
        assert scaled(x * length) / height == pytest.approx(plain(x), rel=1e-10, abs=1e-15 if strength else 0)


@pytest.mark.parametrize(("name", "exponent"), [("w", 1.5), ("p", -1.5), ("q", -0.5)])
def test_the_origin_changes_only_the_rounding(name, exponent):
    def lowest(origin):
        return cf.solve(
            cf.Problem((origin, origin + 1), **{name: lambda x: abs(x - (origin + 0.296875)) ** exponent}), 2
        )

    assert lowest(75).eigenvalues == pytest.approx(lowest(0).eigenvalues, rel=1e-11)


@pytest.mark.parametrize("radius", [1e-15, 1e-14, 1e-9])
def test_a_ball_cut_short(radius):
    assert_matches(cf.solve(cf.Problem((radius, 1), p=np.square, w=np.square, left="neumann"), 1), [np.pi**2])


def test_a_map_that_returns_out_of_order():
    problem = cf.Problem((0, np.pi), q=np.exp)
    backwards = cf.solve(problem, 50_000, workers=lambda job, blocks: [job(block) for block in blocks][::-1])
    assert (backwards.eigenvalues == cf.solve(problem, 50_000).eigenvalues).all()


def test_data_that_is_missing():
    masked = np.ma.masked_greater([1, 1, 9.97e36], 1e30)
    with pytest.raises(cf.ProblemError, match="masked"):
        cf.Problem((0, 3), w=lambda x: masked[np.minimum(x, 2).astype(int)])
    with pytest.raises(cf.ProblemError, match="masked"):
        cf.Problem((0, 3), w=cf.Piecewise([0, 1, 2, 3], masked))
    x = np.linspace(0, 0.5, 11)
    with pytest.raises(cf.ProblemError, match="cover"):
        cf.Problem((0, 1), q=UnivariateSpline(x, np.exp(5 * x)))


def test_digits_are_of_the_problem_as_stated():
    slope = 1
    problem = cf.Problem((0, 1), q=lambda x: slope * x)
    slope = 5
    with pytest.raises(cf.ConvergenceError, match="other values"):
        cf.fd_series(problem, 0, 3, digits=20)
    negated, plain = (
        cf.Problem((0, 1), q=q) for q in (lambda x: 7 * ~(x > 0.25), cf.Piecewise([0, 0.25, 1], [7, 0]))
    )
    assert (
        abs(cf.solve(negated, 1, digits=25).eigenvalues[0] - cf.solve(plain, 1, digits=25).eigenvalues[0])
        < 1e-25
    )


def test_sympy():
    import sympy

    assert abs(cf.solve(cf.Problem((0, sympy.pi)), 1, digits=30).eigenvalues[0] - 1) < 1e-30
    with pytest.raises(cf.ProblemError, match="lambdify"):
        cf.Problem((0, 1), q=sympy.Symbol("x") ** 2)


def test_limits_come_before_the_memory():
    million = np.linspace(0, 1, 10**6)
    tracemalloc.start()
    with pytest.raises(cf.ProblemError, match="limit of"):
        cf.Problem((0, 1), breakpoints=million)
    with pytest.raises(cf.ConvergenceError, match="limit of"):
        cf.solve(cf.Problem((-np.inf, np.inf), q=np.square), indices=[10**9])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


def test_a_spectrum_is_a_sequence_and_an_array():
    spectrum = cf.solve(cf.Problem((0, 1)), 3)
    assert spectrum[0] in spectrum and spectrum.index(spectrum[1:][0]) == 1
    assert (np.asarray(spectrum) == spectrum.eigenvalues).all()
    with pytest.raises(cf.ProblemError, match="indices="):
        cf.solve(cf.Problem((0, 1)), [0, 1])


def slab(x):
    q = np.zeros_like(x)
    q[(x > 3) & (x < 3.001)] = -2000
    return q


def test_a_thin_layer_in_a_helper_that_cannot_be_followed():
    stated = cf.Problem((-40, 40), q=cf.Piecewise([-40, 3, 3.001, 40], [0, -2000, 0]))
    found = cf.solve(cf.Problem((-40, 40), q=lambda x: slab(np.asarray(x, float))), 1)
    assert found.eigenvalues == pytest.approx(cf.solve(stated, 1).eigenvalues, rel=1e-11)


@pytest.mark.parametrize("centre", [75.3, 1e4 + 0.1])
def test_the_estimate_covers_the_rounding_of_a_thin_layers_edges(centre):
    def well(at):
        return cf.solve(cf.Problem((at - 50, at + 50), q=lambda x: -2e3 * (abs(x - at) < 7e-4)), 1, tol=1e-6)

    found = well(centre)
    assert abs(found.eigenvalues - well(0).eigenvalues) <= found.errors < 4e-11 * centre


@pytest.mark.parametrize("seed", range(40))
def test_a_cusp_whose_argument_is_rounded(seed):
    random = np.random.default_rng(seed)
    length, centre = 10 ** random.uniform(-9, 3), random.uniform(0.2, 2)
    plain = cf.Problem((-centre, 3 - centre), q=lambda s: -5 * abs(s) ** -0.75)
    scaled = cf.Problem((0, 3 * length), p=length**2, q=lambda x: -5 * abs(x / length - centre) ** -0.75)
    assert_matches(cf.solve(scaled, 1, tol=1e-8), cf.solve(plain, 1).eigenvalues, 1e-9)


def hidden_bump(centre, radius, height):
    def bump(x):  # The conversion hides its centre from tracing.
        t = np.minimum(((np.asarray(x, float) - centre) / radius) ** 2, 1)
        return height * np.exp(1 - 1 / (1 - t + 1e-300))

    return bump


@pytest.mark.parametrize("centre", np.linspace(0.28, 0.9, 6))
def test_a_thin_bump_on_a_zero_potential_beside_an_axis(centre):
    disc = {"p": lambda x: x, "w": lambda x: x, "q": hidden_bump(centre, 6e-4, 100)}
    hinted = cf.solve(cf.Problem((0, 1), breakpoints=centre + np.array([-6e-4, 0, 6e-4]), **disc), 2)
    assert cf.solve(cf.Problem((0, 1), **disc), 2).eigenvalues == pytest.approx(hinted.eigenvalues, rel=1e-12)


@pytest.mark.parametrize("centre", np.linspace(1.5, 3, 12))
def test_a_bump_of_a_thirtieth_of_its_distance_on_the_line(centre):
    bump = hidden_bump(centre, centre / 58, 10)
    hints = centre + centre / 58 * np.array([-1, 0, 1])
    boxed = cf.solve(cf.Problem((-9, 9), q=lambda x: x * x + bump(x), breakpoints=hints), 2)
    found = cf.solve(cf.Problem((-np.inf, np.inf), q=lambda x: x * x + bump(x)), 2)
    assert found.eigenvalues == pytest.approx(boxed.eigenvalues, rel=1e-12)


def assert_estimate_holds(problem, exact):
    (pair,) = cf.solve(problem, 1)
    assert abs(pair.eigenvalue - exact) <= pair.error < 1e-10 * abs(exact)


@pytest.mark.parametrize("layers", [1000, 60_000])
def test_equal_thin_layers_round_alike(layers):
    cuts = np.linspace(0, 1, layers + 1)[1:-1]
    massless = cf.Problem(
        (0, 1), w=0, right="neumann", interfaces=[cf.Interface.mass(1, 2)], breakpoints=cuts
    )
    assert_estimate_holds(massless, 0.5)
    assert_estimate_holds(cf.Problem((0, 1), q=5, right=cf.Robin(-1, 1), breakpoints=cuts), 5)


@pytest.mark.parametrize("slope", [3, 3 + 1j])
def test_thin_cells_on_a_slope_round_alike(slope):
    def miss(eigenvalue):
        k = mpmath.cbrt(slope)
        a, b = -eigenvalue / k**2, k - eigenvalue / k**2
        return mpmath.airyai(a) * mpmath.airybi(b, 1) - mpmath.airybi(a) * mpmath.airyai(b, 1)

    with mpmath.workdps(30):
        exact = complex(mpmath.findroot(miss, 4.5))
    cuts = np.linspace(0, 1, 60_001)[1:-1]
    assert_estimate_holds(cf.Problem((0, 1), q=lambda x: slope * x, right="neumann", breakpoints=cuts), exact)


def test_thin_panels_of_a_nonlinear_state_round_alike():
    stated = {"p": np.exp, "nonlinearity": lambda u: u**3, "slope": 1, "right": "neumann"}
    exact = float(cf.solve(cf.Problem((0, 1), **stated), 1, digits=20).eigenvalues[0])
    assert_estimate_holds(cf.Problem((0, 1), **stated, breakpoints=np.linspace(0, 1, 3002)[1:-1]), exact)
