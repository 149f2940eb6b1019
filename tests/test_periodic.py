"""Periodic, antiperiodic and Bloch ends, and bands."""

import mpmath
import numpy as np
import pytest
from scipy import special

import chebfd as cf

from .problems import assert_matches


def lattice(depth, ends="periodic", cells=1):
    return cf.Problem((0, cells * np.pi), q=lambda x: 2 * depth * np.cos(2 * x), ends=ends)


def plane_waves(depth, phase, count):
    """From the tridiagonal matrix in 40 digits."""
    with mpmath.workdps(40):
        orders = range(-16 - int(depth**0.5), 17 + int(depth**0.5))
        matrix = mpmath.diag([(2 * n + phase / mpmath.pi) ** 2 for n in orders])
        for i in range(len(orders) - 1):
            matrix[i, i + 1] = matrix[i + 1, i] = depth
        return np.array(sorted(mpmath.eigsy(matrix, eigvals_only=True)), float)[:count]


@pytest.mark.parametrize("depth", [0.01, 1, 25])
@pytest.mark.parametrize(("ends", "first"), [("periodic", 0), ("antiperiodic", 1)])
def test_mathieus_values_agree_with_scipy(depth, ends, first):
    orders = np.arange(first, 14, 2)
    exact = np.sort(np.append(special.mathieu_a(orders, depth), special.mathieu_b(orders[orders > 0], depth)))
    assert cf.solve(lattice(depth, ends), len(exact)).eigenvalues == pytest.approx(
        exact, rel=1e-12, abs=1e-13
    )


@pytest.mark.parametrize(("depth", "phase"), [(1, 1e-7), (1, -2.5), (1e-6, np.pi - 1e-9), (400, 0.7)])
def test_nearly_closed_gaps_and_narrow_bands(depth, phase):
    spectrum = cf.solve(lattice(depth, cf.Bloch(phase)), 10)
    assert_matches(spectrum, plane_waves(depth, phase, 10), slack=1e-15)
    assert spectrum.matrix() == pytest.approx(np.eye(10), abs=1e-9)
    for pair in spectrum:
        assert pair.u(np.pi) == pytest.approx(np.exp(1j * phase) * pair.u(0), abs=1e-9)


@pytest.mark.parametrize("depth", [2, 400])
def test_several_cells_in_one_period(depth):
    exact = np.sort(np.concatenate([plane_waves(depth, 2 * np.pi * k / 3, 3) for k in (-1, 0, 1)]))
    spectrum = cf.solve(lattice(depth, cells=3), 9)
    assert_matches(spectrum, exact, slack=1e-15)
    assert spectrum.matrix() == pytest.approx(np.eye(9), abs=1e-9)
    assert spectrum(0.0).dtype == float


@pytest.mark.parametrize("cells", [2, 3])
def test_a_deep_lattice_whose_cells_nearly_decouple(cells):
    problem = cf.Problem((0, 2 * np.pi), q=lambda x: 38.36 * np.cos(cells * x), ends="periodic")
    scale = cells**2 / 4  # From the period π of `plane_waves` to 2π / cells.
    folded = [scale * plane_waves(19.18 / scale, 2 * np.pi * k / cells, 4) for k in range(cells)]
    assert_matches(cf.solve(problem, 4 * cells), np.sort(np.concatenate(folded)), slack=1e-15)


@pytest.mark.parametrize("depth", [1e-4, 1, 60])
def test_a_band_agrees_with_plane_waves_between_its_edges(depth):
    found = cf.bands(lattice(depth), 6)
    for k in (1, 37, 99):
        errors = abs(found.eigenvalues[k] - plane_waves(depth, found.phases[k], 6))
        assert (errors <= found.errors[k]).all()
    assert found.errors.max() < 1e-13 * abs(found.eigenvalues).max()


def test_a_free_ring():
    ring = cf.Problem((0, 2 * np.pi), ends="periodic")
    assert_matches(cf.solve(ring, indices=[1, 2, 1_999_999, 2_000_000]), [1, 1, 1e12, 1e12])
    assert cf.solve(ring, between=(1, 9)).indices.tolist() == [1, 2, 3, 4, 5, 6]
    modes, x = cf.solve(ring, 41), np.linspace(0, 6, 9)
    assert modes.expand(lambda x: np.exp(np.sin(x))) @ modes(x) == pytest.approx(np.exp(np.sin(x)), rel=1e-12)


def test_bands_of_a_dirac_comb():
    comb = cf.Problem((0, 1), interfaces=[cf.Interface.delta(0.3, 6)], ends="antiperiodic")
    found = cf.bands(comb, 5)
    k = np.sqrt(found.eigenvalues)
    assert found.eigenvalues.shape == found.errors.shape == (101, 5)
    assert np.cos(k) + 3 * np.sin(k) / k == pytest.approx(
        np.outer(np.cos(found.phases), np.ones(5)), abs=1e-14
    )
    assert found.edges[:, 1] == pytest.approx((np.pi * np.arange(1, 6)) ** 2, rel=1e-14)
    assert str(found).splitlines()[0].split() == ["band", "bottom", "top", "gap", "above"]
    some = cf.bands(comb, 5, phases=[2 * np.pi + found.phases[7], -found.phases[3]])
    assert some.eigenvalues == pytest.approx(found.eigenvalues[[7, 3]], rel=1e-14)
    assert some.edges == pytest.approx(found.edges, rel=1e-14)


def test_digits():
    with mpmath.workdps(50):
        problem = cf.Problem((0, mpmath.pi), q=lambda x: 2 * np.cos(2 * x), ends="antiperiodic")
        lowest = cf.solve(problem, 1, digits=35).eigenvalues[0]
        assert abs(lowest - mpmath.mpf("-0.110248816992095169906547847546593759584")) < 1e-35


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"left": "dirichlet"}, "left or right"),
        ({"ends": "neumann"}, "not .periodic."),
        ({"ends": None, "left": "periodic"}, "ends="),
        ({"p": lambda x: x}, "ends.*singular"),
        ({"interfaces": [cf.Interface.jump(0.5, flux=1)]}, "jump.*periodic"),
        ({"interfaces": [cf.Interface.transfer(0.5, [[2, 0], [0, 1]])]}, "multiply to 1"),
        ({"ends": cf.Bloch(1), "nonlinearity": np.sin, "norm": 1}, "nonlinearity.*Bloch"),
        ({"slope": 1}, "give norm"),
    ],
)
def test_refusals(stated, message):
    with pytest.raises(cf.ProblemError, match=message):
        cf.Problem((0, 1), **{"ends": "periodic"} | stated)


def test_refused_calls():
    with pytest.raises(cf.ProblemError, match="ends="):
        cf.bands(cf.Problem((0, 1)), 2)
    with pytest.raises(cf.ProblemError, match=r"digits.*Bloch"):
        cf.solve(lattice(1, cf.Bloch(1)), 1, digits=20)


@pytest.mark.parametrize("start", np.linspace(-38.6, -37.8, 9))
def test_a_bloch_state_that_all_but_underflows_at_the_seam(start):
    ring = cf.Problem((start, 45), q=np.square, ends=cf.Bloch(1))
    x = np.linspace(-3, 3, 7)
    assert abs(cf.solve(ring, 1)(x)[0]) == pytest.approx(np.exp(-x * x / 2) / np.pi**0.25, rel=1e-13)


@pytest.mark.parametrize("resistance", [4.7e10, 1e13, 1e16])
def test_the_estimates_of_a_nearly_disconnected_ring_hold(resistance):
    # The parts act as masses 1, 1 and 2 on a ring of weak springs.
    contacts = [cf.Interface.contact(x, resistance) for x in (1, 2, 3)]
    spectrum = cf.solve(cf.Problem((0, 4), ends="periodic", interfaces=contacts), 3)
    assert (abs(spectrum.eigenvalues - np.array([0, 2, 3]) / resistance) <= spectrum.errors).all()
    assert spectrum.errors.max() < 1e-12
