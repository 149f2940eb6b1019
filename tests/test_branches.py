"""Nonlinear states on every kind of domain, and what is said when a branch ends."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import chebfd as cf

from .oracles.elements import compare
from .problems import assert_matches

LINE = (-np.inf, np.inf)


def cubic(strength):
    return {"nonlinearity": lambda u: strength * u**3, "norm": 1}


@pytest.mark.parametrize("seed", range(24))
def test_random_traps_agree_with_spectral_elements(seed):
    ours, theirs = compare(seed)
    assert ours == pytest.approx(theirs, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize(("strength", "index"), [(10, 0), (1e4, 0), (1e5, 0), (1e4, 5), (1e5, 2), (1e6, 7)])
@pytest.mark.parametrize("domain", [LINE, (-1e4, 3e4)])
def test_condensates_obey_the_virial_theorem(strength, index, domain):
    (pair,) = cf.solve(cf.Problem(domain, p=0.5, q=lambda x: x * x / 2, **cubic(strength)), indices=[index])
    x, u = cf.approximate(lambda x: x, domain), pair.u
    kinetic, trap, interaction = (
        (f * f).integrate() / 2 for f in (2 * pair.flux, x * u, strength**0.5 * u * u)
    )
    assert 2 * kinetic + interaction == pytest.approx(2 * trap, rel=1e-12)
    assert pair.eigenvalue == pytest.approx(kinetic + trap + 2 * interaction, rel=1e-12)
    assert len(u.roots()) == index


@pytest.mark.parametrize("index", [1, 3])
def test_long_steps_keep_the_branch_of_dark_solitons(index, monkeypatch):
    """A ripple gives them several places at which to rest."""
    problem = cf.Problem(LINE, p=0.5, q=lambda x: x * x / 2 + np.cos(2 * x + 1), **cubic(5000))
    found = cf.solve(problem, indices=[index])
    monkeypatch.setattr("chebfd._fd.continuation._SLOW", 0)
    assert_matches(found, cf.solve(problem, indices=[index]).eigenvalues, slack=3e-15)


@pytest.mark.parametrize("strength", [1e4, 1e7, 1e12])
@pytest.mark.parametrize("index", [0, 1])
def test_a_condensate_in_a_box_needs_few_pieces(strength, index):
    """Each side of a zero is a tanh, which lacks one healing length 1 / √λ of the norm."""
    box = cf.solve(cf.Problem((0, 10), p=0.5, **cubic(strength)), indices=[index])
    root = (index + 1 + np.sqrt((index + 1) ** 2 + 10 * strength)) / 10
    assert_matches(box, [root**2], 1e-14)
    x = np.geomspace(1e-3 / root, 2, 50)
    assert box(x)[0] == pytest.approx(root / strength**0.5 * np.tanh(root * x), rel=1e-12)
    assert box[0].flux(x) == pytest.approx(
        root**2 / strength**0.5 * (1 - np.tanh(root * x) ** 2) / 2, abs=1e-12 * root**2 / strength**0.5
    )
    assert len(box[0].u.breakpoints) < 200


def test_a_huge_condensate_is_near_the_thomas_fermi_limit():
    trap = cf.Problem(LINE, p=0.5, q=lambda x: x * x / 2, **cubic(1e12))
    assert cf.solve(trap, 1).eigenvalues == pytest.approx([(1.5e12) ** (2 / 3) / 2], rel=1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_a_ring_that_is_mostly_barrier_is_like_a_box(seed):
    random = np.random.default_rng(seed)
    domain, strength = (random.uniform(-60, -50), random.uniform(25, 30)), random.uniform(500, 2000)
    stated = {"p": 0.5, "q": lambda x: x * x / 2, "interfaces": [cf.Interface.delta(-1.6, 3.2)], "norm": 1}
    stated["nonlinearity"] = lambda u: strength * u**3 / (1 + u * u)
    box, ring = (cf.solve(cf.Problem(domain, ends=ends, **stated), 1) for ends in (None, "periodic"))
    assert abs(ring.eigenvalues - box.eigenvalues) < ring.errors + box.errors
    x = np.linspace(-10, 10, 41)
    assert ring(x) == pytest.approx(box(x), abs=1e-13)


@pytest.mark.parametrize("tilt", [1e-11, 1e-9, 1e-7])
@pytest.mark.parametrize("strength", [0.1, 1])
def test_a_slight_tilt_of_a_deep_double_well_acts_at_second_order(strength, tilt):
    level, tilted = (
        cf.solve(cf.Problem(LINE, q=lambda x, a=a: 3 * (x * x - 9) ** 2 + a * x, **cubic(strength)), 1)
        for a in (0, tilt)
    )
    assert_matches(tilted, level.eigenvalues, 1e-13, 1e-14)
    x = np.array([-3.0, 3.0])
    assert tilted(x) == pytest.approx(level(x), rel=100 * tilt / strength)


def test_the_flux_of_a_condensate_vanishes_on_an_axis():
    stated = {"p": lambda r: r, "q": lambda r: r**3, "w": lambda r: r, "g": lambda r: r}
    for pair in cf.solve(cf.Problem((0, np.inf), **stated, **cubic(700)), 3):
        assert abs(pair.flux(0)) < 1e-25


def test_a_leak_is_named_where_the_branch_stalls_just_short_of_it():
    problem = cf.Problem(
        LINE,
        q=lambda x: np.where(abs(x - 1.3) < 2.5, 0, 9.2),
        w=lambda x: np.where(x < 0.1, 3, 1),
        interfaces=[cf.Interface.delta(0.8, 25)],
        **cubic(2400),
    )
    with pytest.raises(cf.ConvergenceError, match="leaks into the continuum"):
        cf.solve(problem, 1)


@pytest.mark.parametrize("power", [1, 2, 3, 6])
@pytest.mark.parametrize("length", [1, 1.1e-5])
def test_an_axis_may_be_the_right_end(power, length):
    def weight(x):
        return abs(x / length) ** power

    stated = {"p": lambda x: length**2 * weight(x), "w": weight, "g": weight, "norm": length**0.5}
    usual, mirrored = (
        cf.solve(cf.Problem(domain, nonlinearity=lambda u: 3 * u**3, **stated), 3)
        for domain in ((0, 2 * length), (-2 * length, 0))
    )
    assert_matches(mirrored, usual.eigenvalues, slack=1e-14)
    x = np.linspace(0, 2 * length, 9)
    assert abs(mirrored(-x)) == pytest.approx(abs(usual(x)), abs=1e-11)


@pytest.mark.parametrize("end", [1, 1.9, 37])
def test_n_acts_beyond_a_horizon_too(end):
    """On a sphere the ground state is constant."""
    sphere = cf.Problem((-end, end), p=lambda x: end**2 - x * x, **cubic(50))
    assert_matches(cf.solve(sphere, 1), [25 / end])


def test_a_pinned_soliton():
    problem = cf.Problem(LINE, p=0.5, interfaces=[cf.Interface.delta(0, -1)], **cubic(-2))
    assert_matches(cf.solve(problem, 1), [-2])
    assert abs(cf.solve(problem, 1, digits=25).eigenvalues[0] + 2) < 1e-25


def test_a_sphere_is_the_odd_state_of_a_line():
    sphere = cf.Problem((0, np.inf), p=np.square, q=lambda r: r**4, w=np.square, g=np.square, **cubic(200))
    radial = cf.Problem((0, np.inf), q=np.square, g=lambda r: 1 / r**2, **cubic(200))
    assert_matches(cf.solve(sphere, 2), cf.solve(radial, 2).eigenvalues, 1e-12, 1e-14)


def test_a_uniform_ring():
    ring = cf.Problem((0, 4), ends="periodic", **cubic(100))
    assert_matches(cf.solve(ring, 1), [25])
    assert_matches(cf.solve(cf.Problem((0, 4), ends="periodic", **cubic(-1)), 1), [-0.25])


@pytest.mark.parametrize("exponent", [0.2, 1, 4 / 3])
def test_powers_of_abs_against_an_integrator(exponent):
    def law(u):
        return -20 * abs(u) ** exponent * u

    problem = cf.Problem((0, 1), q=lambda x: 9 * x, nonlinearity=law, slope=8)
    for pair in cf.solve(problem, 3):
        path = solve_ivp(
            lambda x, y, value=pair.eigenvalue: [y[1], (9 * x - value) * y[0] + law(y[0])],
            (0, 1),
            [0, 8],
            method="DOP853",
            rtol=1e-13,
            atol=1e-14,
        )
        assert abs(path.y[0, -1]) < 2e-11
        assert len(pair.u.roots()) == pair.index
    with pytest.raises(cf.ProblemError, match=r"digits.*abs"):
        cf.solve(problem, 1, digits=20)


def test_g_and_a_mass_against_an_integrator():
    g = cf.Piecewise([0, 0.5, 1], [0, np.exp])
    problem = cf.Problem(
        (0, 1),
        g=g,
        nonlinearity=lambda u: (abs(u) / 2) ** 2 * 4 * u,
        interfaces=[cf.Interface.mass(0.5, 0.3)],
        slope=5,
    )
    value = cf.solve(problem, 1).eigenvalues[0]
    u = 5 * np.sin(value**0.5 / 2) / value**0.5
    start = [u, 5 * np.cos(value**0.5 / 2) - 0.3 * value * u]
    path = solve_ivp(
        lambda x, y: [y[1], np.exp(x) * y[0] ** 3 - value * y[0]],
        (0.5, 1),
        start,
        method="DOP853",
        rtol=1e-13,
        atol=1e-14,
    )
    assert abs(path.y[0, -1]) < 1e-12


def test_g_in_the_series():
    problem = cf.Problem((0, 1), g=np.cos, **cubic(1))
    series = cf.fd_series(problem, 0, 12)
    assert series.eigenvalues[-1] == pytest.approx(cf.solve(problem, 1).eigenvalues[0], rel=1e-14)
    assert series.residuals[-1] < 1e-10
    assert float(cf.fd_series(problem, 0, 12, digits=20).eigenvalues[-1]) == pytest.approx(
        series.eigenvalues[-1], rel=1e-14
    )


def test_parity_picks_each_branch_of_a_deep_double_well():
    wells = cf.Piecewise([0, 1, 2, 3], [0, 1e4, 0])
    even, odd = cf.solve(cf.Problem((0, 3), q=wells, **cubic(-4)), 2)
    one = cf.Problem((0, 2), q=wells, nonlinearity=lambda u: -4 * u**3, norm=0.5**0.5)
    assert [even.eigenvalue, odd.eigenvalue] == pytest.approx(
        [cf.solve(one, 1).eigenvalues[0]] * 2, rel=1e-13
    )
    assert (even.u(2.6), odd.u(2.6)) == pytest.approx((even.u(0.4), -even.u(0.4)), rel=1e-13)


@pytest.mark.parametrize("barrier", [100, 1e3, 1e4])
def test_a_second_well_fills_at_a_corner(barrier):
    wells = cf.Piecewise([0, 1, 2, 3], [0, barrier, 3])
    problem = cf.Problem((0, 3), q=wells, nonlinearity=lambda u: 30 * u**5 - u**3, norm=1)
    (pair,) = cf.solve(problem, 1)
    assert pair.u(2.5) > 0.5 * pair.u(0.5) and not len(pair.u.roots())
    field = 30 * pair.u**4 - pair.u**2 + cf.approximate(wells, (0, 3))
    assert cf.solve(cf.Problem((0, 3), q=field), 1).eigenvalues[0] == pytest.approx(
        pair.eigenvalue, rel=1e-12
    )


@pytest.mark.parametrize(
    ("domain", "stated", "message"),
    [
        (
            (0, 18),
            {
                "q": lambda x: 40.9 * np.cos(2 * np.pi * x + 2.99),
                "nonlinearity": lambda u: 0.134 * np.sin(5.06 * u),
                "norm": 1,
            },
            "folds back",
        ),
        (LINE, {"q": lambda x: -2 / np.cosh(x) ** 2, **cubic(50)}, "leaks into the continuum"),
        (LINE, {"q": lambda x: np.exp(-x * x), **cubic(-9)}, "only 0 eigenvalues"),
        (
            (0, 2),
            {"q": cf.Piecewise([0, 1, 2], [400, 0]), "nonlinearity": lambda u: 5 * np.sin(u), "slope": 1},
            "limit of",
        ),
    ],
)
def test_diagnoses(domain, stated, message):
    with pytest.raises(cf.ConvergenceError, match=message):
        cf.solve(cf.Problem(domain, **stated), 1)


@pytest.mark.parametrize("strength", np.linspace(215, 500, 40))
def test_a_state_that_a_jump_cancels_goes_straight_through_a_crossing(strength):
    """It vanishes on the right half, whose own level it passes at λ = π²."""
    stated = {"nonlinearity": lambda u: -strength * u**2, "slope": 1}
    whole = cf.Problem((0, 1), interfaces=[cf.Interface.jump(0.5, flux=1)], **stated)
    left = cf.solve(cf.Problem((0, 0.5), **stated), 1).eigenvalues
    assert cf.solve(whole, indices=[1]).eigenvalues == pytest.approx(left, abs=1e-10)
