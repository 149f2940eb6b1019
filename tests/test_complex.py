"""Complex coefficients and outgoing ends."""

from itertools import pairwise

import mpmath
import numpy as np
import pytest

import chebfd as cf

from .oracles.lossy import LossyStack, random_lossy_stack
from .problems import assert_matches, paper, smooth

LINE = (-np.inf, np.inf)
OPEN = {"left": "outgoing", "right": "outgoing"}


def assert_are_zeros(spectrum, stack):
    exact = np.array([stack.polished(value) for value in spectrum.eigenvalues])
    assert (abs(spectrum.eigenvalues - exact) <= spectrum.errors + 2e-16 * abs(exact)).all()
    assert (spectrum.errors <= 1e-10 * (abs(exact) + 1)).all()
    assert len(np.unique(exact.round(8))) == len(exact)


@pytest.mark.parametrize("seed", range(30))
def test_random_stacks_in_a_window(seed):
    stack = random_lossy_stack(seed)
    lo, hi = 1.5 - 90j, 400 + 60j
    spectrum = cf.solve(stack.problem(), between=(lo, hi))
    assert spectrum.indices.tolist() == list(range(stack.count(lo, hi)))
    assert_are_zeros(spectrum, stack)


@pytest.mark.parametrize("seed", range(15))
def test_random_stacks_by_index(seed):
    stack = random_lossy_stack(seed, ("dirichlet", "neumann"))
    spectrum = cf.solve(stack.problem(), 13)
    assert (np.diff(spectrum.eigenvalues.real) > 0).all()
    line = spectrum.eigenvalues[-2:].real.mean()
    assert stack.count(-3000 - 6000j, line + 6000j) == 12
    assert_are_zeros(spectrum, stack)
    assert_matches(cf.solve(stack.problem(), indices=[12]), spectrum.eigenvalues[12:], 1e-12, 1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_a_window_is_searched_on_both_sides_of_its_cuts(seed):
    stack = random_lossy_stack(seed, ("outgoing",))
    points = sorted((stack.q / stack.w)[[0, -1]].real)
    spectrum = cf.solve(stack.problem(), between=(-120 - 70j, 150 + 30j))
    lines = [-120, *points, 150]
    strips = [(lo + 1e-9 - 70j, hi - 1e-9 + 30j) for lo, hi in pairwise(lines)]
    assert len(spectrum) == sum(stack.count(*strip) for strip in strips)
    assert_are_zeros(spectrum, stack)


def test_uniform_loss_at_any_index():
    indices = np.array([0, 1, 200, 10**6])
    spectrum = cf.solve(cf.Problem((0, 1), w=2 + 0.5j), indices=indices)
    assert_matches(spectrum, (np.pi * (indices + 1)) ** 2 / (2 + 0.5j))


def test_bender_and_boettchers_cubic_oscillator():
    spectrum = cf.solve(cf.Problem(LINE, q=lambda x: 1j * x**3), 2)
    assert_matches(spectrum, [1.156267071988113, 4.109228752809652], 1e-12, 1e-15)


def test_the_estimate_follows_the_condition_number():
    n = np.arange(26)
    spectrum = cf.solve(cf.Problem(LINE, q=lambda x: 1j * x * x), 26, tol=1)
    assert (abs(spectrum.eigenvalues - (2 * n + 1) * 1j**0.5) <= spectrum.errors).all()
    assert spectrum.errors[0] < 1e-13 and spectrum.errors[-1] > 1e-8


def test_complex_coulomb_and_a_lossy_disc():
    charge = 1 + 0.2j
    atom = cf.solve(cf.Problem((0, np.inf), q=lambda x: -2 * charge / x), 3)
    assert_matches(atom, -((charge / np.arange(1, 4)) ** 2), 1e-12)
    disc = cf.solve(cf.Problem((0, 1), p=lambda r: r, w=lambda r: (1 + 1j) * r), 3)
    assert_matches(disc, [complex(mpmath.besseljzero(0, n)) ** 2 / (1 + 1j) for n in (1, 2, 3)], 1e-12)


def test_complex_delta_and_robin():
    well = cf.Problem(LINE, interfaces=[cf.Interface.delta(0, -2 + 1j)])
    assert_matches(cf.solve(well, 1), [-((-1 + 0.5j) ** 2)])
    assert_matches(cf.solve(well, between=(-5 - 5j, -0.01 + 5j)), [-((-1 + 0.5j) ** 2)])
    spectrum = cf.solve(cf.Problem((0, 1), right=cf.Robin(2j, 1)), 4)
    k = np.sqrt(spectrum.eigenvalues)
    assert abs(2j * np.sin(k) + k * np.cos(k)).max() < 1e-13


def test_cavity_with_the_branch_point_in_the_window():
    cavity = cf.Problem((-1, 2), w=cf.Piecewise([-1, 0, 1, 2], [1, 9, 1]), **OPEN)
    spectrum = cf.solve(cavity, between=(-5 - 12j, 50 + 0j))
    assert_matches(spectrum, ((np.pi * np.arange(1, 7) - 1j * np.log(2)) / 3) ** 2)
    k, u = np.sqrt(spectrum[0].eigenvalue), spectrum[0].u
    assert u(2) == pytest.approx(u(1) * np.exp(1j * k), rel=1e-13)
    assert u(-1).real > 0 and abs(u(-1).imag) < 1e-15


def test_bound_states_and_a_narrow_resonance():
    edges, ones = np.array([-4.0, -3, -1, 1, 3, 4]), np.ones(5)
    stack = LossyStack(edges, ones, np.array([2.0, 35, 0, 35, 2]), ones, **OPEN)
    bound, narrow = cf.solve(stack.problem(), between=(0 - 1j, 8 + 1j))
    assert bound.eigenvalue.imag == 0
    assert -1e-9 < narrow.eigenvalue.imag / narrow.eigenvalue.real < 0
    assert narrow.eigenvalue.imag == pytest.approx(stack.polished(narrow.eigenvalue).imag, rel=1e-4)


def test_a_double_zero_and_zeros_on_the_sides():
    wells = cf.Problem((0, 3), q=cf.Piecewise([0, 1, 2, 3], [1j, 1e5, 1j]))
    one = cf.solve(cf.Problem((0, 2), q=cf.Piecewise([0, 1, 2], [1j, 1e5])), 1).eigenvalues[0]
    assert cf.solve(wells, 2).eigenvalues == pytest.approx([one, one], rel=1e-12)
    string = cf.Problem((0, np.pi), q=1j)
    assert_matches(cf.solve(string, between=(1 + 1j, 9 + 2j)), np.array([1, 4, 9]) + 1j)


def test_complex_corners_for_real_problems():
    spectrum = cf.solve(cf.Problem((0, np.pi)), between=(3 - 1j, 17 + 1j))
    assert spectrum.indices.tolist() == [0, 1, 2]
    assert_matches(spectrum, [4, 9, 16])
    assert not cf.solve(cf.Problem((0, np.pi)), between=(3 + 1j, 17 + 2j))
    by_index = cf.solve(paper(smooth), 6).eigenvalues
    assert cf.solve(paper(smooth), between=(-99j, by_index[-1].real + 1 + 99j)).eigenvalues == pytest.approx(
        by_index
    )


def test_eigenfunctions_are_normalised_and_rebuild_a_function():
    def w(x):
        return 1 + 0.5j * x

    spectrum = cf.solve(cf.Problem((0, 1), p=1 - 0.3j, q=lambda x: 5j * x, w=w), 60, workers=2)
    u = spectrum[2].u
    assert (abs(cf.approximate(w, (0, 1))) * abs(u) ** 2).integrate() == pytest.approx(1, rel=1e-13)
    assert np.angle(u.derivative()(0)) == pytest.approx(0, abs=1e-12)
    x = np.linspace(0, 1, 7)
    assert spectrum.expand(lambda x: np.sin(np.pi * x) ** 7) @ spectrum(x) == pytest.approx(
        np.sin(np.pi * x) ** 7, abs=1e-10
    )
    exact = (cf.approximate(w, (0, 1)) * u.conj() * spectrum[3].u).integrate()
    assert spectrum[:5].matrix()[2, 3] == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cf.solve(cf.Problem((0, 1), **OPEN), 2), "window"),
        (lambda: cf.solve(cf.Problem((0, 1), **OPEN), between=(0, 9)), "complex corners"),
        (lambda: cf.solve(cf.Problem((0, 1), w=-1 + 0.1j), 2), "no first member"),
        (lambda: cf.solve(cf.Problem((0, 1), q=1j), between=(-9j, 1e14 + 9j)), "limit of"),
        (lambda: cf.solve(cf.Problem((0, 1), q=1j), between=(9j, 5 - 9j)), "reversed"),
        (lambda: cf.solve(cf.Problem((0, 1), q=1j), 1, digits=20), "digits.*complex"),
        (
            lambda: cf.solve(cf.Problem(LINE, q=lambda x: 1j / np.cosh(x)), between=(-1 - 1j, 1 + 1j)),
            "continuous",
        ),
        (
            lambda: cf.solve(cf.Problem((0, 1), **OPEN), between=(1 - 1j, 9 + 1j)).expand(1),
            "expand.*outgoing",
        ),
        (lambda: cf.Problem((0, 1), q=1j, nonlinearity=np.sin, norm=1), "nonlinearity.*complex"),
        (lambda: cf.Problem((0, 1), nonlinearity=np.sin, g=1j, norm=1), "nonlinearity.*complex"),
        (lambda: cf.Problem((0, np.inf), right="outgoing"), "singular end"),
        (lambda: cf.fd_series(cf.Problem((0, 1), q=1j), 0, 2), "fd_series.*complex"),
        (lambda: paper(1j), "jump.*complex"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(cf.ProblemError, match=message):
        call()


@pytest.mark.parametrize("metal", [-11.6 + 1.2j, -1.5 + 0.01j])
@pytest.mark.parametrize("reach", [np.inf, 300])
def test_a_plasmon_is_bound_between_two_barriers(metal, reach):
    edges, k = [-reach, 0, reach], 2 * np.pi / 0.633
    p, w = (cf.Piecewise(edges, [scale / metal, scale]) for scale in (k**-2, 1))
    found = cf.solve(cf.Problem((-reach, reach), p=p, q=-1, w=w), between=(-4 - 0.5j, -1.01 + 0.5j))
    assert found.eigenvalues == pytest.approx([-metal / (metal + 1)], rel=1e-13)
    assert abs(found(0.1) / found(0)) == pytest.approx(abs(np.exp(-0.1 * k * np.sqrt(-1 / (metal + 1)))))


def test_a_robin_end_binds_a_state_where_p_is_nearly_negative():
    problem = cf.Problem((0, np.inf), p=-1 + 0.1j, w=-1 + 0.1j, left=cf.Robin(2, -1))
    found = cf.solve(problem, between=(-9 - 3j, -1 + 3j))
    assert found.eigenvalues == pytest.approx([-((2 / (-1 + 0.1j)) ** 2)], rel=1e-13)


@pytest.mark.parametrize(
    "stated",
    [
        {"q": lambda x: x * x - (1e4 + 3e3j) * np.exp(-(((x - 5) / 0.01) ** 2))},
        {"q": lambda x: x * x + 500j * (abs(x) < 1.5)},
        {"q": np.square, "interfaces": [cf.Interface.delta(3, -100 + 20j)]},
    ],
)
def test_the_lowest_eigenvalue_may_lie_far_from_the_others(stated):
    boxed = cf.solve(cf.Problem((-7, 7), **stated), 2).eigenvalues
    assert abs(boxed[0]) > 400
    assert cf.solve(cf.Problem((-np.inf, np.inf), **stated), 2).eigenvalues == pytest.approx(boxed, rel=1e-12)


def test_a_fibre_with_a_lossy_core():
    k, core, cladding = 2 * np.pi, (1.46 + 1e-4j) ** 2, 1.45**2
    fibre = cf.Problem(
        (0, np.inf), p=lambda r: r / k**2, q=lambda r: -r * np.where(r < 2, core, cladding), w=lambda r: r
    )

    def mismatch(z):
        a, b = 2 * k * mpmath.sqrt(core + z), 2 * k * mpmath.sqrt(-z - cladding)
        return a * mpmath.besselj(1, a) / mpmath.besselj(0, a) - b * mpmath.besselk(1, b) / mpmath.besselk(
            0, b
        )

    exact = complex(mpmath.findroot(mismatch, (-2.116, -2.1159)))
    assert cf.solve(fibre, between=(-2.2 - 0.1j, -2.105 + 0.1j)).eigenvalues == pytest.approx([exact], 1e-13)
    with pytest.raises(cf.ConvergenceError, match="only 1 "):
        cf.solve(fibre, 2)


def test_a_lossy_atom_with_angular_momentum():
    atom = cf.Problem((0, np.inf), q=lambda r: 6 / r**2 - (2 + 0.2j) / r)
    assert_matches(cf.solve(atom, 3), -((1 + 0.1j) ** 2) / np.arange(3, 6) ** 2, 1e-12)


@pytest.mark.parametrize("can_be_widened", [True, False])
def test_a_lossy_well_whose_formula_overflows(can_be_widened):
    def q(x):
        x = x if can_be_widened else np.asarray(x, float)
        return (
            2 * (x > 0)
            - (33 - 4j) / np.cosh(2.5 * x) ** 2
            - 29 * np.sinh(2 * x - 3) ** 2 / np.cosh(2 * x - 3) ** 4
        )

    line, boxed = (cf.solve(cf.Problem(domain, q=q), 3).eigenvalues for domain in (LINE, (-40, 40)))
    assert line == pytest.approx(boxed, rel=1e-12)


@pytest.mark.parametrize("end", [60, np.inf])
def test_a_lossy_well_between_an_axis_and_a_wall(end):
    def q(r):
        return np.exp(r) + 12 / r**2 - (12 + 2j) * np.exp(-r * r)

    snug = cf.solve(cf.Problem((0, 7.5), q=q), 3).eigenvalues
    assert cf.solve(cf.Problem((0, end), q=q), 3).eigenvalues == pytest.approx(snug, rel=1e-12)


def test_a_lossy_square_well_on_the_line():
    """Solutions decay inside it too, but it is no barrier."""
    stated = {"q": lambda x: -(35 + 5j) * (abs(x - 3) < 2)}
    line, boxed = cf.Problem(LINE, **stated), cf.solve(cf.Problem((-8, 14), **stated), 1)
    found = cf.solve(line, between=(boxed.eigenvalues[0] - 1e-3 - 1e-3j, boxed.eigenvalues[0] + 1e-3 + 1e-3j))
    assert found.eigenvalues == pytest.approx(boxed.eigenvalues, rel=1e-13)
    assert abs(found([0, 3, 4])) == pytest.approx(abs(boxed([0, 3, 4])), rel=1e-10)


@pytest.mark.parametrize(("p", "w"), [(1, 1 + 0.1j), (1 + 0.2j, 1)])
def test_counting_beside_a_tilted_continuum(p, w):
    problem = cf.Problem(LINE, p=p, q=lambda x: -12 * p / np.cosh(x) ** 2, w=w)
    assert_matches(cf.solve(problem, 3), -np.array([9, 4, 1]) * p / w, 1e-12)
    with pytest.raises(cf.ConvergenceError, match="only 3 "):
        cf.solve(problem, 4)


@pytest.mark.parametrize("matrix", [[[-2, 0.3], [1, -0.65]], [[0.02, 0], [-1, 0.02]], [[1, -0.05], [0, 1]]])
def test_a_deep_state_of_a_transfer_matrix_comes_first(matrix):
    (a, b), (c, d) = matrix
    decay = max(np.roots([b, a + d, c]))
    problem = cf.Problem(LINE, q=0.5j, interfaces=[cf.Interface.transfer(1.1, matrix)])
    assert_matches(cf.solve(problem, 1), np.array([0.5j - decay**2]), 1e-12)


@pytest.mark.parametrize("centre", [0, 0.3])
@pytest.mark.parametrize("strength", [5, 5 + 1j])
def test_a_lossy_well_with_a_cusp_on_the_line(centre, strength):
    def q(x):
        return x * x - strength * abs(x - centre) ** -0.5 + 1j * np.exp(-x * x)

    line, boxed = (cf.solve(cf.Problem(domain, q=q), 3) for domain in (LINE, (-7, 7)))
    assert_matches(line, boxed.eigenvalues, 1e-12, 1e-12)


@pytest.mark.parametrize("ends", [(-40, 40), (-40, 1.5), (-1.5, 40)])
@pytest.mark.parametrize("interfaces", [[], [cf.Interface.delta(1, 2)], [cf.Interface.mass(-1, 0.2)]])
def test_a_thick_cladding_costs_a_leaky_mode_no_digits(ends, interfaces):
    stated = {"q": lambda x: -9.0 * (abs(x) < 1), "interfaces": interfaces, **OPEN}
    window = (0.1 - 30j, 60 + 1j)
    padded, snug = (cf.solve(cf.Problem(own, **stated), between=window) for own in (ends, (-1.01, 1.01)))
    assert len(snug) >= 3
    assert_matches(padded, snug.eigenvalues, slack=1e-14)
    inside, outside = np.linspace(-1, 1, 8), np.array([ends[0] / 3 - 1, ends[1] / 3 + 1])
    for pair, other in zip(padded, snug, strict=True):
        assert pair.u(inside) / pair.u(1) == pytest.approx(other.u(inside) / other.u(1), abs=1e-12)
        wave = np.exp(1j * np.sqrt(pair.eigenvalue) * (abs(outside) - 1))
        assert pair.u(outside) / pair.u([-1, 1]) == pytest.approx(wave, rel=1e-12)


def test_a_lone_delta_between_open_ends():
    problem = cf.Problem((-50, 70), interfaces=[cf.Interface.delta(0, -4)], **OPEN)
    assert_matches(cf.solve(problem, between=(-50 - 50j, 50 + 50j)), [-4])


def test_an_interface_deep_in_a_wall_hides_no_lossy_state():
    stated = {"q": lambda r: 1500 * (r**-12.0 - 2 * r**-6.0) + 1j * np.exp(-r * r)}
    plain, marked = (
        cf.solve(cf.Problem((0, np.inf), interfaces=own, **stated), 2)
        for own in ([], [cf.Interface.contact(0.2, 0.03)])
    )
    assert_matches(marked, plain.eigenvalues, slack=1e-14)


@pytest.mark.parametrize("strength", [-30 + 5j, -1e3 + 800j, -1e6 + 1e5j, -1e4 - 9e3j])
def test_a_zero_far_from_all_others_is_counted(strength):
    delta = cf.Interface.delta(0, strength)
    spectrum = cf.solve(cf.Problem((-2, 2), interfaces=[delta]), 3)
    assert spectrum.eigenvalues[:2] == pytest.approx([-(strength**2) / 4, np.pi**2 / 4], rel=1e-13)


def test_lossy_eigenfunctions_do_not_depend_on_the_order_of_asking():
    problem, x = cf.Problem((0, np.pi), q=3j, p=1 + 0.2j), np.linspace(0, np.pi, 9)
    together, spectrum = cf.solve(problem, 40)(x), cf.solve(problem, 40)
    assert together == pytest.approx(np.sqrt(2 / np.pi) * np.sin(np.outer(range(1, 41), x)), abs=1e-13)
    for n in (33, 2, 20):
        np.testing.assert_array_equal(spectrum[n].u(x), together[n])
