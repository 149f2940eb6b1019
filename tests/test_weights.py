"""Point masses, weights of both signs, and rigid layers."""

import mpmath
import numpy as np
import pytest

import chebfd as cf

from .problems import assert_matches

EVERYTHING = (-np.inf, np.inf)


def roots(function, guesses):
    with mpmath.workdps(40):
        return [mpmath.findroot(function, guess) for guess in guesses]


@pytest.mark.parametrize(("end", "x"), [("left", 0), ("right", 1)])
def test_rod_with_a_tip_mass(end, x):
    rod = cf.Problem((0, 1), interfaces=[cf.Interface.mass(x, 0.5)], **{end: "neumann"})
    exact = roots(lambda k: 2 * mpmath.cos(k) - k * mpmath.sin(k), [1, 3.6, 6.6])
    spectrum = cf.solve(rod, 3)
    assert_matches(spectrum, [float(k * k) for k in exact])
    u = spectrum[1].u
    assert (u * u).integrate() + 0.5 * u(x) ** 2 == pytest.approx(1, rel=1e-14)
    assert spectrum.matrix() == pytest.approx(np.eye(3), abs=1e-14)
    assert spectrum.expand(u) == pytest.approx([0, 1, 0], abs=1e-14)
    precise = cf.solve(rod, 1, digits=30)
    with mpmath.workdps(40):
        assert abs(precise.eigenvalues[0] - exact[0] ** 2) < 1e-30
        assert abs(precise.matrix()[0, 0] - 1) < 1e-30 and abs(precise.expand(precise[0].u)[0] - 1) < 1e-30


def test_beads_on_a_weightless_string():
    beads = cf.Problem((0, 41), w=0, interfaces=[cf.Interface.mass(x, 1) for x in range(1, 41)])
    assert_matches(cf.solve(beads, between=EVERYTHING), 4 * np.sin(np.arange(1, 41) * np.pi / 82) ** 2)
    with pytest.raises(cf.ConvergenceError, match="only 40 eigenvalues"):
        cf.solve(beads, 41)


def test_a_chain_of_two_masses_has_two_bands():
    masses = [cf.Interface.mass(0, 1), cf.Interface.mass(1, 3)]
    found = cf.bands(cf.Problem((0, 2), w=0, interfaces=masses, ends="periodic"), 2)
    assert found.edges == pytest.approx(np.array([[0, 2 / 3], [2, 8 / 3]]), abs=1e-14)


def test_a_mass_on_the_line():
    problem = cf.Problem(EVERYTHING, q=1, interfaces=[cf.Interface.mass(0, 1)])
    assert_matches(cf.solve(problem, between=EVERYTHING), [8**0.5 - 2])


def test_a_weight_of_both_signs():
    def miss(value):
        lo, hi = (mpmath.cbrt(value) * (mpmath.mpf(0.3) - x) for x in (0, 1))
        return mpmath.airyai(lo) / mpmath.airybi(lo) * mpmath.airybi(hi) - mpmath.airyai(hi)

    problem = cf.Problem((0, 1), w=lambda x: x - 0.3)
    spectrum = cf.solve(problem, 3)
    assert_matches(spectrum, np.array(roots(miss, [40, 200, 490]), float))
    assert [len(pair.u.roots()) for pair in spectrum] == [0, 1, 2]
    assert spectrum.matrix() == pytest.approx(np.eye(3), abs=1e-13)
    assert cf.solve(problem, between=(0, 300)).indices.tolist() == [0, 1]
    high = cf.solve(problem, indices=[3000])[0]
    assert high.eigenvalue == pytest.approx(
        float(roots(miss, [(high.eigenvalue, high.eigenvalue + 1)])[0]), rel=1e-14
    )
    assert len(high.u.roots()) == 3000


def test_a_rigid_layer_acts_as_a_mass():
    rigid = cf.solve(cf.Problem((0, 3), p=cf.Piecewise([0, 1, 2, 3], [1, np.inf, 1])), 4)
    assert_matches(rigid, cf.solve(cf.Problem((0, 2), interfaces=[cf.Interface.mass(1, 1)]), 4).eigenvalues)
    assert rigid.eigenvalues[[1, 3]] == pytest.approx([np.pi**2, 4 * np.pi**2], rel=1e-15)
    assert rigid(1.1)[0] == pytest.approx(rigid(1.9)[0], rel=1e-15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cf.Interface.mass(0, -1), "negative"),
        (lambda: cf.Robin(lambda value: value, 1), "Interface.mass"),
        (lambda: cf.solve(cf.Problem((0, 1), q=-200, w=lambda x: x - 0.3), 1), "not positive definite"),
        (lambda: cf.solve(cf.Problem((0, 1), w=lambda x: x - 0.3), between=(-900, 900)), "negate w"),
        (lambda: cf.Problem((0, 1), w=-1), "nowhere positive"),
        (lambda: cf.Problem((0, 1), p=np.inf), "infinite everywhere"),
        (
            lambda: cf.Problem((0, 1), w=lambda x: x - 0.3, nonlinearity=np.sin, norm=1),
            "nonlinearity.*both signs",
        ),
        (lambda: cf.Problem((0, 1), p=lambda x: x, interfaces=[cf.Interface.mass(0, 1)]), "singular end"),
        (
            lambda: cf.Problem((0, 2), interfaces=[cf.Interface.mass(1, 1), cf.Interface.contact(1, 1)]),
            "orders",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(cf.ProblemError, match=message):
        call()


@pytest.mark.parametrize("q", [np.cosh, lambda x: 1 + x**4])
def test_a_weight_that_is_negative_up_a_steep_wall(q):
    line, boxed = (
        cf.solve(cf.Problem((-end, end), q=q, w=lambda x: np.exp(-x * x) - 0.2), 3) for end in (np.inf, 9)
    )
    assert_matches(line, boxed.eigenvalues, slack=1e-13)


@pytest.mark.parametrize("ends", ["periodic", cf.Bloch(1)])
def test_eigenfunctions_on_a_ring_whose_weight_is_mostly_negative(ends):
    stated = {"q": 1, "w": lambda x: np.exp(-x * x) - 0.2}
    ring, boxed = (cf.solve(cf.Problem((-30, 25), ends=own, **stated), 3) for own in (ends, None))
    x = np.linspace(-3, 3, 13)
    assert abs(ring(x)) == pytest.approx(abs(boxed(x)), abs=1e-12)
