"""Nonlinear eigenpairs, far past the radius of one series."""

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import solveh_banded

import chebfd as cf
from chebfd._fd import continuation, states

from .problems import JUMP, assert_matches, paper, smooth


def trap(g, half_width=12):
    domain = (-half_width, half_width)
    return cf.Problem(domain, p=0.5, q=lambda x: x**2 / 2, nonlinearity=lambda u: g * abs(u) ** 2 * u, norm=1)


def elliptic(m, index):
    """g and λ for which u = A sn(k x | m) has norm 1 in the unit box. A negative m is focusing."""
    k, ratio = 2 * (index + 1) * mpmath.ellipk(m), mpmath.ellipe(m) / mpmath.ellipk(m)
    return float(2 * k**2 * (1 - ratio)), float(k**2 * (1 + m))


@pytest.mark.parametrize("index", [0, 1, 4])
@pytest.mark.parametrize("m", [0.3, 0.99, 1 - 1e-9, -0.5, -30, -1e4])
def test_jacobi_elliptic_states(m, index):
    with mpmath.workdps(40):
        g, exact = elliptic(mpmath.mpf(m), index)
    spectrum = cf.solve(cf.Problem((0, 1), nonlinearity=lambda u: g * u**3, norm=1), indices=[index])
    assert_matches(spectrum, [exact], slack=1e-15)
    np.testing.assert_allclose(spectrum[0].u.roots(), np.arange(1, index + 1) / (index + 1), atol=1e-7)
    assert spectrum[0].u.norm() == pytest.approx(1, rel=1e-13)


def test_gross_pitaevskii():
    assert_matches(cf.solve(trap(100, 10), 2), [14.1342870865853, 14.8504637927607], slack=1e-13)


@pytest.mark.parametrize("g", [1000, -20])
def test_trap_keeps_its_branches_and_the_virial_theorem(g):
    spectrum = cf.solve(trap(g, 18), 4)
    x = np.linspace(-18, 18, 4001)
    for pair in spectrum:
        u = pair.u(x)
        kinetic, potential, interaction = (
            np.trapezoid(f, x) / 2 for f in ((2 * pair.flux(x)) ** 2, (x * u) ** 2, g * u**4)
        )
        assert abs(2 * kinetic - 2 * potential + interaction) < 1e-11 * abs(interaction)
        assert pair.eigenvalue == pytest.approx(kinetic + potential + 2 * interaction, rel=1e-12)
        assert len(pair.u.roots()) == pair.index


@pytest.mark.parametrize("problem", [trap(300), paper(smooth, lambda u: 300 * u**3)], ids=["trap", "jump"])
def test_finer_steps_without_short_cuts_reach_the_same_branch(problem, monkeypatch):
    usual = cf.solve(problem, 4).eigenvalues
    monkeypatch.setattr(continuation, "_STEP_TOLERANCE", 1e-14)
    monkeypatch.setattr(states.GroundState, "directly", lambda _: None)
    monkeypatch.setattr(states, "is_symmetric", lambda _: False)
    assert cf.solve(problem, 4).eigenvalues == pytest.approx(usual, rel=1e-13)


@pytest.mark.parametrize(
    "nonlinearity",
    [
        lambda u: 200 * u**3 / (1 + u**2),
        lambda u: 30 * (np.sin(u) - u),
        lambda u: 5 * np.expm1(u),
        lambda u: -20 * u**3 + u**5,
        lambda u: 9 * np.tanh(u) ** 3 + np.arctan(u) * np.sqrt(1 + u * u),
    ],
)
@pytest.mark.parametrize("given", [{"value": 1.5}, {"norm": 0.8}])
def test_layers_and_deltas_against_shooting(nonlinearity, given):
    p, edges = [1.0, 0.5], [0, 0.4, 1]
    stated = {"q": smooth, "w": np.cosh, "interfaces": [cf.Interface.delta(0.4, 5)], "left": cf.Robin(1, -2)}
    for pair in cf.solve(
        cf.Problem((0, 1), p=cf.Piecewise(edges, p), nonlinearity=nonlinearity, **stated | given), 3
    ):
        state = [start := given.get("value", pair.u(0)), start / 2, 0]
        for k in range(2):

            def slopes(x, y, k=k, pair=pair):
                return (
                    y[1] / p[k],
                    (smooth(x) - pair.eigenvalue * np.cosh(x)) * y[0] + nonlinearity(y[0]),
                    np.cosh(x) * y[0] ** 2,
                )

            state = solve_ivp(slopes, edges[k : k + 2], state, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
            state[1] += 5 * state[0]
        assert abs(state[0]) < 1e-8
        assert len(pair.u.roots()) == pair.index
        assert "value" in given or state[2] == pytest.approx(0.64, rel=1e-9)


def test_complex_branch():
    spectrum = cf.solve(paper(lambda x: 10 * smooth(x), lambda u: u**2), 2)
    value = spectrum.eigenvalues[1]
    assert value.imag > 1 and spectrum.eigenvalues[0] == pytest.approx(value.conjugate(), rel=1e-13)
    state = np.array([0, 1], complex)
    for span in (0, 0.5), (0.5, 1):
        slopes = lambda x, y: (y[1], (10 * smooth(x) - value + y[0]) * y[0])  # noqa: E731
        state = solve_ivp(slopes, span, state, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1] + [0, 1]
    assert abs(state[0]) < 1e-12
    with pytest.raises(cf.ConvergenceError, match="abs is not analytic"):
        cf.solve(paper(lambda x: 10 * smooth(x), lambda u: abs(u) ** 2 * u), 1)


def test_a_fold_is_reported_and_costs_no_other_index():
    with pytest.raises(cf.ConvergenceError, match=r"Index 0: its branch folds back at t=0\.\d+") as caught:
        cf.solve(paper(smooth, lambda u: -400 * u**2), indices=[0, 1, 20])
    error = caught.value
    assert set(error.failed) == {0, 1} and error.partial.indices.tolist() == [20]
    assert abs(error.partial[0].u(1)) < 1e-14

    # Just short of the fold, the two branches have nearly met.
    t = float(error.failed[0].split("t=")[1].split()[0])
    near = cf.solve(cf.Problem((0, 1), q=smooth, nonlinearity=lambda u: -400 * t * 0.9999 * u**2, **JUMP), 2)
    assert 0 < np.diff(near.eigenvalues)[0] < 0.5


def test_blow_up_is_reported():
    # The focusing quintic collapses once g ‖u‖⁴ reaches 3π²/4.
    with pytest.raises(cf.ConvergenceError, match=r"blows up at t=0\.74"):
        cf.solve(cf.Problem((0, 1), nonlinearity=lambda u: -10 * u**5, norm=1), 1)


def test_a_start_that_rounding_cannot_separate_is_refused():
    wells = cf.Piecewise([0, 1, 2, 3, 4, 6], [1e4, 0, 1e4, 0, 1e4])
    with pytest.raises(cf.ConvergenceError, match="multiple"):
        cf.solve(cf.Problem((0, 6), q=wells, nonlinearity=lambda u: -(u**3), norm=1), 1)


@pytest.mark.parametrize("g", [10, -5])
@pytest.mark.parametrize("depth", [8, 13, 16, 20])
def test_symmetric_double_well_keeps_its_symmetry(depth, g):
    # One of the two branches passes a pitchfork, at a t as small as the tunnelling gap.
    stated = {"q": lambda x: (depth * (x * x - 1)) ** 2, "nonlinearity": lambda u: g * u**3}
    halves = [cf.Problem((0, 3), left=end, norm=0.5**0.5, **stated) for end in ("neumann", "dirichlet")]
    exact = [cf.solve(half, 1).eigenvalues[0] for half in halves]
    assert_matches(cf.solve(cf.Problem((-3, 3), norm=1, **stated), 2), exact, slack=1e-14)


def test_tilted_double_well_follows_its_own_bend():
    stated = {
        "q": lambda x: (13 * (x * x - 1)) ** 2 + 1e-7 * x,
        "nonlinearity": lambda u: -5 * u**3,
        "norm": 1,
    }
    u = cf.solve(cf.Problem((-3, 3), **stated), 1)[0].u
    assert u(-1) > 1e4 * u(1) > 0


def test_polyval_is_a_nonlinearity():
    forms = lambda u: np.polyval([1, 2, 0, 0], u), lambda u: u**3 + 2 * u**2
    first, second = (cf.solve(cf.Problem((0, 1), nonlinearity=form, norm=1), 1).eigenvalues for form in forms)
    assert first == pytest.approx(second, rel=1e-14)


def relaxed_ground_state(q, w, g, length, n=3000):
    """λ of the positive state of -u'' + q u + g u³ = λ w u, by finite differences and imaginary time."""
    h = length / (n + 1)
    x, u = h * np.arange(1, n + 1), np.ones(n)
    for _ in range(3000):
        u /= np.sqrt(h * w(x) @ u**2)
        potential = q(x) + g * u * u
        value = np.sum(np.diff(u, prepend=0, append=0) ** 2) / h + h * potential @ u**2
        bands = [np.full(n, -1 / h**2), 2 / h**2 + potential + 2 * g * u * u]
        u = solveh_banded(bands, value * w(x) * u + 2 * g * u**3)
    return value


@pytest.mark.parametrize(
    ("q", "w", "g", "length"),
    [
        (lambda x: 400 * ((x - 2) ** 2 - 1) ** 2 + x, np.ones_like, 10, 4),
        (lambda x: 1000 * ((x - 2) ** 2 - 1) ** 2 + 3 * x, np.ones_like, 50, 4),
        (lambda x: 1e4 * ((x > 1) & (x < 1.2)), np.ones_like, 100, 2),
        (lambda x: (x - 15) ** 2 / 10 + 200 * np.sin(x - 15) ** 2, np.ones_like, 1000, 30),
        (lambda x: 1e3 * ((x > 1) & (x < 2)), lambda x: np.where(x < 2, 1, 0.1), 3000, 3),
    ],
)
def test_ground_state_fills_a_well_behind_a_high_barrier(q, w, g, length):
    pair = cf.solve(cf.Problem((0, length), q=q, w=w, nonlinearity=lambda u: g * u**3, norm=1), 1)[0]
    assert len(pair.u.roots()) == 0
    assert pair.eigenvalue == pytest.approx(relaxed_ground_state(q, w, g, length), rel=2e-3)


def test_excited_state_keeps_its_zero_behind_a_high_barrier():
    wells = cf.Problem(
        (-2, 2), q=lambda x: 400 * (x * x - 1) ** 2 + x, nonlinearity=lambda u: -5 * u**3, norm=1
    )
    pair = cf.solve(wells, indices=[1])[0]
    assert len(pair.u.roots()) == 1 and min(abs(pair.u([-1, 1]))) > 0.5


def test_estimate_covers_a_state_bound_by_a_delta():
    layers = {"p": [3.3, 0.12], "q": [1.1, -0.14], "w": [0, 3.1]}
    stated = {name: cf.Piecewise([0, 0.55, 1], values) for name, values in layers.items()}
    delta = cf.Interface.delta(0.55, -28)
    problem = cf.Problem(
        (0, 1), **stated, interfaces=[delta], left="neumann", nonlinearity=lambda u: 280 * u**5, norm=1
    )
    assert_matches(cf.solve(problem, 1), cf.solve(problem, 1, digits=20).eigenvalues.astype(float))
