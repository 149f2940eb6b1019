"""Infinite intervals, singular ends and steep walls."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from numpy import cos, cosh, exp, inf, pi, sin
from scipy import special

import chebfd as cf

from .problems import assert_matches

LINE, HALF_LINE = (-inf, inf), (0, inf)
N = np.array([0, 1, 2, 9])
HYDROGEN = cf.Problem(HALF_LINE, q=lambda r: -2 / r)
DISC = cf.Problem((0, 1), p=lambda r: r, w=lambda r: r)
HERMITE = cf.Problem(LINE, p=lambda x: exp(-x * x), w=lambda x: exp(-x * x))
BESSEL = np.array([float(mpmath.besseljzero(0, n + 1) ** 2) for n in N.tolist()])


def morse(x):
    return 100 * (exp(-2 * x) - 2 * exp(-x))


def jacobi(x):
    return (1 - x) ** 0.375 * (1 + x) ** 1.5


CASES = {
    "oscillator": (LINE, {"q": lambda x: x * x}, 2 * N + 1),
    "oscillator at 1000": (LINE, {"q": lambda x: (x - 1000) ** 2}, 2 * N + 1),
    "oscillator in SI": (LINE, {"p": 2.0**-130, "q": lambda x: 4 * x * x}, 2.0**-64 * (2 * N + 1)),
    "hydrogen, weighted": (
        HALF_LINE,
        {"p": np.square, "q": lambda r: 10100 - 2 * r, "w": np.square},
        -1 / (N + 101) ** 2,
    ),
    "hydrogen, facing left": ((-inf, 7), {"q": lambda x: 5 - 2 / (7 - x)}, 5 - 1 / (N + 1) ** 2),
    "Hulthén": (
        HALF_LINE,
        {"q": lambda r: -200 * exp(-r) / (1 - exp(-r))},
        -((100 / (N + 1) - (N + 1) / 2) ** 2),
    ),
    "disc": ((0, 1), {"p": lambda r: r, "w": lambda r: r, "left": "neumann"}, BESSEL),
    "critical": ((0, 1), {"q": lambda x: -0.25 / x**2}, BESSEL),
    "fading weight": (HALF_LINE, {"w": lambda x: exp(-x)}, BESSEL / 4),
    "Legendre": ((-1, 1), {"p": lambda x: 1 - x * x}, N * (N + 1)),
    "sphere": ((0, pi), {"p": sin, "q": lambda x: 4 / sin(x), "w": sin}, (N + 2) * (N + 3)),
    "Jacobi": ((-1, 1), {"p": lambda x: (1 - x * x) * jacobi(x), "w": jacobi}, N * (N + 2.875)),
    "Laguerre": (HALF_LINE, {"p": lambda x: x * exp(-x), "w": lambda x: exp(-x)}, N),
    "Hermite": (LINE, {"p": lambda x: exp(-x * x), "w": lambda x: exp(-x * x)}, 2 * N),
    "Morse": (LINE, {"q": morse}, -((9.5 - N) ** 2)),
    "Morse in a box": ((-20, 60), {"q": morse}, -((9.5 - N) ** 2)),
    "huge box": ((-1e6, 1e6), {"q": lambda x: x * x}, 2 * N + 1),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    domain, stated, exact = CASES[name]
    spectrum = cf.solve(cf.Problem(domain, **stated), indices=N)
    assert_matches(spectrum, exact, 1e-12, 1e-15)
    assert [len(pair.u.roots()) for pair in spectrum] == N.tolist()
    assert spectrum.matrix() == pytest.approx(np.eye(4), abs=1e-12)


def test_critical_ends_that_are_no_doubles():
    spectrum = cf.solve(cf.Problem((-pi / 2, pi / 2), q=lambda x: -0.25 / cos(x) ** 2), indices=N)
    assert_matches(spectrum, (N + 0.5) ** 2, 1e-11)


def test_high_levels():
    assert_matches(cf.solve(HYDROGEN, indices=[999]), [-1e-6])
    assert_matches(cf.solve(DISC, indices=[10**6]), [float(mpmath.besseljzero(0, 10**6 + 1) ** 2)])


def test_walls_up_to_overflow_change_nothing():
    with mpmath.workdps(30):  # u is K(2i√λ, 2 exp(x/2)).
        exact = [
            float(mpmath.findroot(lambda z: mpmath.besselk(2j * mpmath.sqrt(z), 2).real, guess))
            for guess in (4.9, 10.0, 15.8)
        ]
    for end in 50, 700, inf:
        assert_matches(cf.solve(cf.Problem((0, end), q=exp), 3), exact)


def test_woods_saxon_whose_formula_overflows():
    def q(x):
        e = math.exp((x - 7) / 0.6)
        return -50 * (1 - 5 * e / (3 * (1 + e))) / (1 + e)

    spectrum = cf.solve(cf.Problem(HALF_LINE, q=q), between=LINE)
    assert len(spectrum) == 14
    assert spectrum.eigenvalues[[0, -1]] == pytest.approx([-49.457788728, -3.908232481], abs=1e-9)


def test_a_tail_that_oscillates_for_ever():
    def q(x):
        return x * x + cos(x)

    boxed = cf.solve(cf.Problem((-12, 12), q=q), 4).eigenvalues
    assert cf.solve(cf.Problem(LINE, q=q), 4).eigenvalues == pytest.approx(boxed, rel=1e-13)


@pytest.mark.parametrize("order", [0.5, 2, 2 + 2.0**-14, 7.25])
def test_every_bound_state_and_none_at_the_edge(order):
    problem = cf.Problem(LINE, q=lambda x: -order * (order + 1) / cosh(x) ** 2)
    spectrum = cf.solve(problem, between=LINE)
    exact = -((order - np.arange(math.ceil(order))) ** 2)
    assert spectrum.continuum == 0
    assert (abs(spectrum.eigenvalues - exact) <= spectrum.errors).all()
    assert spectrum.eigenvalues == pytest.approx(exact, rel=1e-10)
    with pytest.raises(cf.ConvergenceError, match=f"only {len(exact)} eigenvalue.*starts at 0") as caught:
        cf.solve(problem, 12)
    assert len(caught.value.partial) == len(exact)


def test_constant_tails():
    assert_matches(cf.solve(cf.Problem(LINE, interfaces=[cf.Interface.delta(3, -3)]), between=LINE), [-2.25])
    assert_matches(cf.solve(cf.Problem(HALF_LINE, left=cf.Robin(2, 1)), between=LINE), [-4])
    assert not cf.solve(cf.Problem(HALF_LINE, left="neumann"), between=LINE)
    uneven = cf.solve(cf.Problem(LINE, q=cf.Piecewise([-inf, -1, 1, inf], [50, 0, 30])), between=LINE)
    k = np.sqrt(uneven.eigenvalues)
    assert 2 * k + np.arcsin(k / 50**0.5) + np.arcsin(k / 30**0.5) == pytest.approx(
        pi * np.arange(1, 5), rel=1e-14
    )
    assert uneven.continuum == 30


def test_a_continuum_that_the_weight_makes():
    spectrum = cf.solve(
        cf.Problem(HALF_LINE, p=np.square, q=lambda x: -6 / cosh(np.log(x)) ** 2), between=LINE
    )
    assert_matches(spectrum, [-3.75, -0.75])
    assert spectrum.continuum == pytest.approx(0.25)


def test_eigenfunctions_are_right_anywhere():
    atom = pickle.loads(pickle.dumps(cf.solve(HYDROGEN, 2, workers=2)))
    r = np.array([0, 1e-30, 0.5, 20, 1e3, 1e300])
    assert atom(r)[0] == pytest.approx(2 * r * exp(-r), abs=2e-15)
    assert (atom[0].u(inf), atom[0].flux(0)) == pytest.approx((0, 2))
    assert atom.matrix(lambda r: 1 / r**2)[0, 0] == pytest.approx(2, rel=1e-13)
    modes, zeros = cf.solve(DISC, 3), special.jn_zeros(0, 3)
    assert modes.expand(1) * modes(0.0) == pytest.approx(2 / (zeros * special.j1(zeros)), rel=1e-13)
    cubic = cf.solve(HERMITE, 4)[3].u
    assert cubic(15) / cubic(1) == pytest.approx(special.eval_hermite(3, 15) / -4, rel=1e-11)
    with pytest.raises(cf.ProblemError, match="no limit"):
        cubic(100)


def test_slope_and_value_at_a_singular_end():
    assert cf.solve(cf.Problem(HALF_LINE, q=lambda r: -2 / r, slope=3), 1)(1.0) == pytest.approx(
        3 / np.e, rel=1e-13
    )
    axis = cf.Problem((0, 1), p=lambda r: r, w=lambda r: r, value=1)
    assert cf.solve(axis, 1)(0.5) == pytest.approx(special.j0(BESSEL[0] ** 0.5 / 2), rel=1e-13)


def test_digits():
    with mpmath.workdps(60):
        quartic = cf.solve(cf.Problem(LINE, q=lambda x: x**4), 1, digits=50).eigenvalues[0]
        assert abs(quartic - mpmath.mpf("1.060362090484182899647046016692663545515208728528978")) < 1e-50
        (ground,) = cf.solve(HYDROGEN, 1, digits=25)
        assert abs(ground.eigenvalue + 1) < 1e-25 and abs(ground.u(1) - 2 / mpmath.e) < 1e-25
        assert abs(cf.solve(DISC, 1, digits=25).eigenvalues[0] - mpmath.besseljzero(0, 1) ** 2) < 1e-25
        assert abs(cf.solve(HERMITE, indices=[2], digits=20).eigenvalues[0] - 4) < 1e-20


@pytest.mark.parametrize(
    ("domain", "stated", "message"),
    [
        ((0, 1), {"q": lambda x: -0.26 / x**2}, "oscillatory"),
        (HALF_LINE, {"q": lambda x: -(x**-4.0)}, "oscillatory"),
        (HALF_LINE, {"q": lambda x: -x}, "unbounded below"),
        (HALF_LINE, {"q": cos}, "no limit"),
        (HALF_LINE, {"q": lambda x: np.sqrt(5 - x)}, "q is nan"),
        (LINE, {"q": lambda x: -1 / abs(x)}, "not integrable at x=0"),
        (HALF_LINE, {"q": lambda x: -1 / x, "left": "neumann"}, "flux does not vanish"),
        (HALF_LINE, {"q": np.square, "right": cf.Robin(1, 1)}, "singular end"),
        (HALF_LINE, {"q": lambda x: 2 / x**2, "slope": 1}, "slope=1 is impossible"),
        (LINE, {"q": np.square, "value": 1}, "value=1 is impossible"),
        (LINE, {"q": np.square, "interfaces": [cf.Interface.jump(0, flux=1)]}, "jump.*singular"),
    ],
)
def test_refusals(domain, stated, message):
    with pytest.raises(cf.ProblemError, match=message):
        cf.Problem(domain, **stated)


@pytest.mark.parametrize("problem", [HYDROGEN, DISC, cf.Problem((1, inf), q=lambda x: -1 / x**2)])
def test_infinitely_many_are_refused(problem):
    with pytest.raises(cf.ProblemError, match="infinitely many"):
        cf.solve(problem, between=LINE)


@pytest.mark.parametrize(("order", "radius"), [(0, 6), (0.3, 7), (1, 6), (1, 10), (2, 10)])
def test_a_step_index_fibre(order, radius):
    """Far out, the centrifugal term sinks into the rounding of the cladding's index. That sets no scale."""
    k0, core, cladding = 2 * pi / 1.55, 1.46**2, 1.444**2

    def mismatch(value):
        u, v = k0 * radius * mpmath.sqrt(core + value), k0 * radius * mpmath.sqrt(-value - cladding)
        inside = u * mpmath.besselj(order + 1, u) / mpmath.besselj(order, u)
        return inside - v * mpmath.besselk(order + 1, v) / mpmath.besselk(order, v)

    def q(r):
        return order**2 / (k0**2 * r) - r * np.where(r < radius, core, cladding)

    modes = cf.solve(cf.Problem(HALF_LINE, p=lambda r: r / k0**2, q=q, w=lambda r: r), between=LINE)
    with mpmath.workdps(25):
        exact = [float(mpmath.findroot(mismatch, (value, value + 1e-9))) for value in modes.eigenvalues]
    assert_matches(modes, exact, tolerance=1e-14)


@pytest.mark.parametrize(("nucleus", "side"), [(0, 1), (0, -1), (3, 1)])
def test_the_density_at_a_nucleus(nucleus, side):
    domain = sorted([nucleus, side * inf])
    problem = cf.Problem(domain, p=0.5, q=lambda r: -1 / abs(r - nucleus))
    u = cf.solve(problem, 1)[0].u
    density = cf.approximate(lambda r: u(r) ** 2 / (r - nucleus) ** 2, domain)
    assert abs(u.derivative()(nucleus)) == pytest.approx(2, 1e-10)
    assert [density(nucleus), density.integrate()] == pytest.approx([4, 2], 1e-10)
    assert abs(abs(cf.solve(problem, 1, digits=25)[0].u.derivative()(nucleus)) - 2) < 1e-23


@pytest.mark.parametrize("side", [-1, 1])
def test_a_zero_at_the_origin_keeps_its_relative_accuracy(side):
    domain = sorted([0, side])
    u = cf.solve(cf.Problem(domain), 1)[0].u
    x = side * np.logspace(-200, -1, 400)
    assert u(x) / sin(pi * abs(x)) == pytest.approx(2**0.5, 1e-13)
    assert (u**2)(x[200:]) / sin(pi * x[200:]) ** 2 == pytest.approx(2, 1e-11)
    assert abs(cf.approximate(lambda x: u(x) / x, domain)(0)) == pytest.approx(pi * 2**0.5, 1e-13)


@pytest.mark.parametrize(
    "potential", [[1, 0, -2, 0, 1], [0, 1, -2, 0, 0.25], [0] * 10 + [1], [0, 0, 0, 0, 1e6]]
)
def test_diffusion_in_a_steep_well(potential):
    """With p = w = exp(-U), u exp(-U/2) solves Schrödinger's equation with U'²/4 - U''/2."""
    well = np.polynomial.Polynomial(potential)
    partner = cf.Problem(LINE, q=well.deriv() ** 2 / 4 - well.deriv(2) / 2)
    found = cf.solve(cf.Problem(LINE, p=lambda x: exp(-well(x)), w=lambda x: exp(-well(x))), 4)
    assert abs(found.eigenvalues[0]) <= found.errors[0]
    assert found.eigenvalues[1:] == pytest.approx(cf.solve(partner, 4).eigenvalues[1:], rel=1e-11)


@pytest.mark.parametrize(
    ("stated", "box"), [({"q": lambda x: exp(x**4)}, 2), ({"q": 1, "w": lambda x: exp(-(x**4))}, 40)]
)
def test_a_coefficient_that_leaves_the_doubles_at_once(stated, box):
    boxed = cf.solve(cf.Problem((-box, box), **stated), 3).eigenvalues
    assert cf.solve(cf.Problem(LINE, **stated), 3).eigenvalues == pytest.approx(boxed, rel=1e-13)


def test_bessel_polynomials():
    problem = cf.Problem(HALF_LINE, p=lambda x: x**-9.0 * exp(-1 / x), w=lambda x: x**-11.0 * exp(-1 / x))
    found = cf.solve(problem, between=(-inf, 24.5))
    assert_matches(found, [0, 9, 16, 21, 24], 1e-12)
    assert len(found[1].u.breakpoints) < 2000


def test_a_formula_that_gives_nan_before_its_coulomb_tail_has_faded():
    """Eckart's well and a Coulomb term, both with inf / inf from r = 710 on."""

    def naive(r):
        return 3 - 2 / r * exp(r) / (1 + exp(r)) - 30 * exp(r) / (1 + exp(r)) ** 2

    def careful(r):
        return 3 - 2 / r * special.expit(r) - 7.5 / cosh(r / 2) ** 2

    found, expected = (cf.solve(cf.Problem(HALF_LINE, q=q), indices=[0, 5, 100]) for q in (naive, careful))
    assert_matches(found, expected.eigenvalues, slack=1e-15)
    assert found.continuum == pytest.approx(3, rel=1e-14)


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"q": lambda x: np.where(abs(x) < 3, x * x, inf)}, "infinite beyond x=-?3;"),
        ({"q": lambda x: np.where(x > 0, x, inf)}, "infinite beyond x=0;"),
        ({"p": cf.Piecewise([-inf, 0, inf], [-2, 1])}, "p must be positive"),
    ],
)
def test_what_is_wrong_along_a_tail_is_named(stated, message):
    with pytest.raises(cf.ProblemError, match=message):
        cf.Problem(LINE, **stated)


@pytest.mark.parametrize(
    ("stated", "domain", "box"),
    [
        ({"q": np.square, "w": np.sign}, LINE, (-12, 12)),
        ({"q": np.square, "w": lambda x: x}, LINE, (-12, 16)),
        ({"q": lambda x: -2 * exp(-((100 * np.log(x / 500)) ** 2))}, HALF_LINE, (400, 600)),
    ],
)
def test_against_a_box(stated, domain, box):
    boxed = cf.solve(cf.Problem(box, **stated), 3).eigenvalues
    assert cf.solve(cf.Problem(domain, **stated), 3).eigenvalues == pytest.approx(boxed, rel=1e-12)


def test_every_state_of_a_sphere_below_a_raised_continuum():
    def q(r):
        return 3 - 30 * exp(-r)

    sphere = cf.Problem(HALF_LINE, p=np.square, q=lambda r: r * r * q(r), w=np.square)
    found, plain = (cf.solve(own, between=LINE) for own in (sphere, cf.Problem(HALF_LINE, q=q)))
    assert_matches(found, plain.eigenvalues, 1e-12, 1e-14)


@pytest.mark.parametrize("start", [-30, -inf])
def test_an_eigenfunction_that_levels_off_where_q_and_w_fade(start):
    stated = {"q": lambda x: 20 * exp(-x * x), "w": lambda x: 1.0 * (x > 0.5), "left": "neumann"}
    found, snug = (cf.solve(cf.Problem((a, 3), **stated), 1) for a in (start, -7))
    assert found([-25, 0, 1]) == pytest.approx(snug([-7, 0, 1]), rel=1e-12)


@pytest.mark.parametrize(("lo", "hi"), [(0, 1), (-3, 3), (2, 2.5)])
@pytest.mark.parametrize("q", [np.square, lambda x: -9 / np.cosh(x) ** 2])
def test_a_rigid_layer_on_the_way_to_infinity(q, lo, hi):
    p = cf.Piecewise([-np.inf, lo, hi, np.inf], [1, np.inf, 1])
    line, boxed = (cf.solve(cf.Problem((-end, end), p=p, q=q), 1) for end in (np.inf, 30))
    assert_matches(line, boxed.eigenvalues, slack=1e-13)


@pytest.mark.parametrize("centre", np.linspace(-2.2, 2.2, 12))
@pytest.mark.parametrize(
    "q", [np.cosh, lambda x: 3 - 12 / np.cosh(x) ** 2, lambda x: 3 - (12 + 1j) / np.cosh(x) ** 2]
)
def test_a_weightless_layer_on_the_way_to_infinity(q, centre):
    stated = {"q": q, "w": lambda x: 1.0 * (abs(x - centre) > 0.4)}
    line, boxed = (cf.solve(cf.Problem((-end, end), **stated), 1) for end in (np.inf, 30))
    assert_matches(line, boxed.eigenvalues, slack=1e-13)
    assert line.continuum == pytest.approx(np.inf if q is np.cosh else 3, rel=1e-15)


@pytest.mark.parametrize("centre", [0.3, 1.64, -4.79])
@pytest.mark.parametrize("strength", [30, 300])
def test_a_deep_cusp_on_the_line(strength, centre):
    """The ground state is a series in √|x|, and vanishes far out."""

    def far_out(value):
        terms = [mpmath.mpf(1), 0, 0]  # Of u, in powers of √x.
        for n in range(3, 900):
            earlier = terms[n - 4] if n > 3 else 0
            terms.append((-strength * terms[n - 3] - value * earlier) * 4 / (n * (n - 2)))
        return mpmath.polyval(terms[::-1], mpmath.sqrt(25 / strength ** (2 / 3)))

    found = cf.solve(cf.Problem(LINE, q=lambda x: -strength * abs(x - centre) ** -0.5), 1)
    with mpmath.workdps(60):
        exact = mpmath.findroot(far_out, (found.eigenvalues[0], found.eigenvalues[0] + 1e-9), verify=False)
    assert_matches(found, [float(exact)], 1e-11)


@pytest.mark.parametrize("length", np.geomspace(1e-9, 1e3, 30))
def test_a_weight_whose_root_is_a_rounding_inside_the_end(length):
    def weight(x):
        return (1 - x / length) ** 3.3 * (1 + x / length) ** 0.5

    jacobi = cf.Problem((-length, length), p=lambda x: (length**2 - x * x) * weight(x), w=weight)
    n = np.arange(1, 4)
    assert_matches(cf.solve(jacobi, indices=n), n * (n + 4.8), 1e-10)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("cut", [0.3, 0.1, 1e-3, 1e-9])
def test_a_zero_at_the_origin_outlasts_finer_pieces(side, cut):
    domain, x = sorted((0, side)), side * np.array([1e-40, 1e-20, cut / 2])
    square = cf.approximate(lambda x: x * x * np.exp(x), domain)
    cube = cf.approximate(lambda x: x**3, domain, breakpoints=[side * cut])
    one = cf.approximate(lambda x: np.maximum(abs(x) / cut, 1), domain)
    np.testing.assert_allclose((square + cube)(x) / x**2, np.exp(x) + x, rtol=1e-11)
    np.testing.assert_allclose((square * one)(x) / x**2, np.exp(x), rtol=1e-11)
    np.testing.assert_allclose(square.restrict(*sorted((0, side * cut)))(x) / x**2, np.exp(x), rtol=1e-11)
