"""Expansions, tables and pictures."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.polynomial.chebyshev import chebval

import chebfd as cf

from .problems import example, paper, smooth

SINES = cf.solve(cf.Problem((0, np.pi), slope=1), 30)
CONTACT = cf.solve(cf.Problem((0, 2), interfaces=[cf.Interface.contact(1, 0.5)]), 2)


def test_shapes():
    u = SINES[0].u
    assert isinstance(u(1), float) and u([[1, 2]]).shape == (1, 2) and u([]).shape == (0,)
    assert (
        SINES([1, 2]).shape == (30, 2)
        and SINES(1).shape == (30,)
        and SINES[::-10].indices.tolist() == [29, 19, 9]
    )
    assert SINES[[0, 2]].indices.tolist() == SINES[abs(SINES.eigenvalues - 5) > 3][:2].indices.tolist()
    assert cf.solve(cf.Problem((0, 1)), 0)([0.5]).shape == (0, 1)


def test_coefficients_are_chebyshevs_on_each_piece():
    u = SINES[20].u
    for lo, hi, series in zip(u.breakpoints, u.breakpoints[1:], u.coefficients, strict=False):
        assert chebval(0.2, series) == pytest.approx(np.sin(21 * (lo + 0.6 * (hi - lo))) / 21, abs=1e-15)


@pytest.mark.parametrize("n", [1, 2, 4, 29])
def test_calculus_on_a_sine(n):
    u, x = SINES[n - 1].u, np.linspace(0, np.pi, 77)
    np.testing.assert_allclose(u.derivative()(x), np.cos(n * x), atol=1e-13)
    np.testing.assert_allclose(u.roots(), np.arange(1, n) * np.pi / n, rtol=1e-14)
    np.testing.assert_allclose(
        [u.norm(1), u.norm(), u.norm(np.inf)], np.array([2, np.sqrt(np.pi / 2), 1]) / n, rtol=1e-14
    )
    assert u.restrict(0, 0.01).norm(np.inf) == pytest.approx(np.sin(0.01 * n) / n, rel=1e-13)


def test_norms_of_a_complex_function():
    u = cf.solve(paper(lambda x: 10 * smooth(x)), 1)[0].u
    x = np.linspace(0, 1, 200001)
    size = abs(u(x))
    exact = [np.trapezoid(size, x), np.trapezoid(size**2, x) ** 0.5, size.max()]
    np.testing.assert_allclose([u.norm(1), u.norm(2), u.norm(np.inf)], exact, rtol=1e-9)


def test_a_jump_has_two_sides_and_is_no_root():
    pair = CONTACT[1]
    assert pair.u(1) - pair.u(1, side="left") == pytest.approx(0.5 * pair.flux(1))
    assert pair.u(1) < 0 < pair.u(1, "left") and len(pair.u.roots()) == 0


@pytest.mark.parametrize(
    "problem", [example(2), cf.Problem((0, 1), w=lambda x: x**-0.5), cf.Problem((0, 3e-8), p=1e-37)]
)
def test_to_chebfun(problem):
    u = cf.solve(problem, 3)[2].u
    exported, x = u.to_chebfun(), np.linspace(0.001, 0.999, 50) * u.breakpoints[-1]
    np.testing.assert_allclose(exported(x), u(x), atol=1e-13 * u.norm(np.inf))
    assert (exported * exported).sum() == pytest.approx(u.norm() ** 2, rel=1e-12)


def test_reprs_are_short_and_tables_whole():
    series, spectrum = cf.fd_series(example(1), 0, 4), cf.solve(example(1), 200)
    for result in (example(1), series, series.u, spectrum, spectrum[0], cf.convergence_bound(example(1), 0)):
        assert len(repr(result)) < 100
    assert len(str(series).splitlines()) == series._repr_html_().count("<tr>") == 6
    assert "19.675482836427" in spectrum._repr_html_() and str(spectrum).splitlines()[-1].split()[0] == "199"


def test_a_jump_is_drawn_as_a_jump():
    ax = Figure().subplots()
    assert CONTACT[1].u.plot(ax, color="red") is ax
    curve, mark = ax.lines
    assert np.isnan(curve.get_ydata()).sum() == 1 and mark.get_xdata() == [1, 1]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "u")


def test_spectra_and_series_are_drawn():
    real, plane, convergence, parts = Figure().subplots(4)
    pair = cf.solve(paper(lambda x: 10 * smooth(x)), 2)
    assert SINES.plot(real).get_xlabel() == "index"
    np.testing.assert_array_equal(pair.plot(plane).lines[0].get_ydata(), pair.eigenvalues.imag)
    assert cf.fd_series(example(1), 0, 4, digits=17).plot(convergence).get_yscale() == "log"
    assert [text.get_text() for text in pair[0].u.plot(parts).get_legend().texts] == ["Re u", "Im u"]


def test_to_chebfun_with_tails_that_underflow():
    u = cf.solve(cf.Problem((-40, 40), q=lambda x: x * x), 3)[2].u
    assert abs(u.to_chebfun().roots() - 0.5**0.5).min() < 1e-13
    with pytest.raises(cf.ProblemError, match="too narrow"):
        u.restrict(0.3, 0.3 + 1e-15).to_chebfun()
