"""Linear problems with jumps, which are not self-adjoint."""

import mpmath
import numpy as np
import pytest

import chebfd as cf

from .oracles.collocation import collocation_eigenvalues
from .oracles.plain_chebpy import base_root
from .problems import assert_matches, paper, smooth


def with_flux(flux, q=0, at=0.5):
    return cf.Problem((0, 1), q=q, interfaces=[cf.Interface.jump(at, flux=flux)], slope=1)


def test_both_base_families_share_one_index():
    spectrum = cf.solve(paper(0), indices=[*range(100), 10**6, 10**6 + 1])
    assert_matches(spectrum, [base_root(n) ** 2 for n in spectrum.indices], slack=5e-16)


def test_base_functions_that_vanish_on_the_right():
    spectrum = cf.solve(paper(0), indices=[1, 5, 9])
    assert [pair.u.restrict(0.5, 1).norm(np.inf) for pair in spectrum] == [0, 0, 0]
    assert [len(pair.u.roots()) for pair in spectrum] == [0, 2, 4]


def test_past_the_radius():
    real = [-22.8548517736061223, 23.2098399505453762, 41.5651249081816224, 122.416087825639245]
    assert_matches(cf.solve(paper(lambda x: -20 * smooth(x)), 4), real)
    pair = 39.7089424408973158 + 2.15573831557828186j
    spectrum = cf.solve(paper(lambda x: 10 * smooth(x)), 3)
    assert_matches(spectrum, [pair.conjugate(), pair, 88.1156140837213851])
    assert spectrum.eigenvalues[0] == spectrum.eigenvalues[1].conjugate()
    assert spectrum[2:].eigenvalues.dtype == float


@pytest.mark.parametrize("flux", [3, 50, -7, 1e6])
def test_strong_jump_in_closed_form(flux):
    # sin(k/2) (2 cos(k/2) + flux) = 0.
    n = np.arange(-60, 61)
    roots = np.concatenate([2 * np.pi * n[n > 0], 2 * np.arccos(-flux / 2 + 0j) + 4 * np.pi * n])
    exact = roots**2
    exact = exact[np.lexsort((exact.imag, exact.real.round(6)))]
    assert_matches(cf.solve(with_flux(flux), 30), exact[:30], slack=1e-15)


def test_complex_eigenfunction():
    pair = cf.solve(with_flux(3), 2)[1]
    k, x = np.sqrt(pair.eigenvalue), np.linspace(0, 1, 41)
    np.testing.assert_allclose(
        pair.u(x), (np.sin(k * x) + 3 * np.sin(k * np.maximum(x - 0.5, 0))) / k, atol=1e-14
    )
    assert pair.flux(0.5) - pair.flux(0.5, "left") == pytest.approx(3)
    assert len(pair.u.roots()) == 0


def test_triple_eigenvalue():
    with pytest.warns(cf.AccuracyWarning):
        spectrum = cf.solve(with_flux(2), 4)
    exact = np.array([4, 4, 4, 16]) * np.pi**2
    np.testing.assert_allclose(spectrum.eigenvalues, exact, rtol=1e-12)
    assert (abs(spectrum.eigenvalues - exact) <= spectrum.errors).all()


@pytest.mark.parametrize("seed", range(25))
def test_against_collocation(seed):
    random = np.random.default_rng(seed)
    edges = np.append(0, np.cumsum(random.uniform(0.15, 0.5, random.integers(2, 5))))
    a, b, c, d = random.uniform(-1, 1, 4)
    stated = {
        "p": lambda x: 1 + a * np.sin(x) / 2,
        "q": lambda x: 40 * b * np.cos(5 * d * x),
        "w": lambda x: np.exp(c * x / 2),
    }
    links = [
        (
            [[1, 0], [random.choice([0, 5.0]), 1]],
            random.normal(size=2) * [random.choice([0, 0.3]), random.choice([0.5, 4])],
        )
        for _ in edges[2:]
    ]
    start, right = [(0, 1), (1, 0), (1, 2.0)][seed % 3], [(1, 0), (0, 1), (3, 1)][seed // 3 % 3]
    problem = cf.Problem(
        edges[[0, -1]],
        interfaces=[cf.Interface(x, *link) for x, link in zip(edges[1:-1], links, strict=True)],
        left=cf.Robin(start[1], -start[0]),
        right=cf.Robin(*right),
        **stated | {"value" if start[0] else "slope": 1},
    )
    exact = collocation_eigenvalues(edges, *stated.values(), links, start, right, n=36)
    np.testing.assert_allclose(cf.solve(problem, 10).eigenvalues, exact[:10], rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(cf.solve(problem, indices=[8]).eigenvalues, exact[8], rtol=1e-6)


def test_between_takes_real_parts():
    spectrum = cf.solve(with_flux(3, lambda x: x), between=(30, 100))
    pair = 35.8573564613058963 + 24.2929184758260770j
    assert_matches(spectrum, [pair.conjugate(), pair, 40.7199393634720366])


def test_decay_through_a_barrier_beyond_the_jump():
    wall = cf.Piecewise([0, 1, 3], [0, 1e4])
    pair = cf.solve(cf.Problem((0, 3), q=wall, interfaces=[cf.Interface.jump(0.5, flux=1)], slope=1), 1)[0]
    assert pair.u(2.5) / pair.u(1) == pytest.approx(
        np.exp(-1.5 * np.sqrt(1e4 - pair.eigenvalue)), rel=1e-11, abs=0
    )


def test_expand_is_refused():
    with pytest.raises(cf.ProblemError, match="orthogonal"):
        cf.solve(paper(0), 2).expand(1)


@pytest.mark.parametrize(
    ("at", "value", "flux"), [(1e-3, -0.1, 0), (1e-3, 1, 0), (1e-3, 0, 30), (0.01, -1e3, 0), (1e-6, 0.3, 5)]
)
def test_jump_near_the_left_end(at, value, flux):
    def miss(k):
        return (
            mpmath.sin(k) + flux * mpmath.sin(k * (1 - at)) + value * k * mpmath.cos(k * (1 - at))
        ) / mpmath.cos(k)

    def newton(k):
        return k - miss(k) / mpmath.diff(miss, k)

    spectrum = cf.solve(cf.Problem((0, 1), interfaces=[cf.Interface.jump(at, value, flux)], slope=1), 12)
    with mpmath.workdps(40):
        at = mpmath.mpf(at)
        roots = [newton(newton(mpmath.mpc(k))) for k in np.sqrt(spectrum.eigenvalues + 0j)]
    assert_matches(spectrum, [complex(k**2) for k in roots], 1e-12)
    assert len(set(spectrum.eigenvalues)) == 12 and spectrum.eigenvalues[-1].real > 0


def test_jump_before_any_weight():
    problem = cf.Problem(
        (0, 1), w=cf.Piecewise([0, 0.5, 1], [0, 1]), interfaces=[cf.Interface.jump(0.25, flux=1)], slope=1
    )
    spectrum = cf.solve(problem, 3)
    k = np.sqrt(spectrum.eigenvalues)  # At 1/2 the state is (3/4, 2).
    np.testing.assert_allclose(k / 2 + np.arctan(3 * k / 8), np.pi * np.arange(1, 4), rtol=1e-14)
    assert spectrum[1].u(0.5) == pytest.approx(0.75)


@pytest.mark.parametrize("hints", [[], [0.5 - 1e-9]])
def test_a_cancelled_solution_has_no_zeros_of_noise(hints):
    jump = cf.Interface.jump(0.5, flux=1)
    spectrum = cf.solve(cf.Problem((0, 1), interfaces=[jump], slope=1, breakpoints=hints), 10)
    # The paper's second family: sin(k x) / k with k = 2π, 6π, 10π up to the jump, and 0 after it.
    assert [len(spectrum[i].u.roots()) for i in (1, 5, 9)] == [0, 2, 4]
    assert spectrum[1].u(0.77) == spectrum[1].flux(0.77) == 0
