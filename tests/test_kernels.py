"""The kernels, for real and complex numbers, against NumPy and SciPy.

CI also runs these, with the solvers' tests, on a plain-C build that checks every subscript.
"""

from importlib import import_module

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy.integrate import solve_ivp
from scipy.special import ai_zeros, airy

import chebfd as cf
from chebfd._chebyshev.piecewise import evaluate, sample
from chebfd._fd.adomian import adomian_polynomials
from chebfd._fd.corrections import CorrectionSolver
from chebfd._inputs.ends import End
from chebfd._inputs.nonlinearity import Tape
from chebfd._kernels import COMPLEX, REAL, kernels_for, processor
from chebfd._kernels.matrices import NODES, POINTS, WEIGHTS
from chebfd._linear.panels import TIGHT, Cutter
from chebfd._linear.shooting import shoot

units = pytest.mark.parametrize("unit", [1.0, 1j])


def normal(random, unit, *shape):
    return random.normal(size=(*shape, 2)) @ [1, unit]


@units
@pytest.mark.parametrize("count", [0, 1, 33, 500])
def test_many_series_at_once(unit, count):
    random, edges = np.random.default_rng(count), np.array([-1.0, 0, 0.5, 2.5])
    series = normal(random, unit, 3, 3, NODES) * 0.5 ** np.arange(NODES)
    x = np.concatenate([np.linspace(-1, 2.49, count), edges[:-1], random.uniform(-1, 2.5, count)])
    k = edges.searchsorted(x, "right") - 1
    t = 2 * (x - edges[k]) / np.diff(edges)[k] - 1
    expected = [chebyshev.chebval(t, own[k].T, tensor=False) for own in series]
    np.testing.assert_allclose(evaluate(edges, series, x), expected, atol=4e-15, rtol=0)


@units
def test_series_on_parts(unit):
    series = normal(np.random.default_rng(1), unit, 1, 2, NODES) * 0.5 ** np.arange(NODES)
    found = sample(np.array([-1.0, 1]), series, np.array([-1, 0, 0.5, 1]))
    np.testing.assert_allclose(
        found[:, 1], chebyshev.chebval((1 + POINTS) / 4, series[0].T), atol=4e-15, rtol=0
    )


@pytest.mark.parametrize("eigenvalue", [-30.0, 200.0, 50 + 20j])
def test_fundamental_solutions(eigenvalue):
    mesh = cf.Problem((0, 1), p=np.cosh, q=np.sin, w=np.exp)._model.mesh
    panels = Cutter(mesh)(eigenvalue, TIGHT)
    found = np.eye(2)
    for step in panels.kernels(eigenvalue).Fundamental(panels).steps(eigenvalue):
        found = step @ found

    def slopes(x, y):
        return (
            np.array([[0, 1 / np.cosh(x)], [np.sin(x) - eigenvalue * np.exp(x), 0]]) @ y.reshape(2, 2)
        ).ravel()

    exact = solve_ivp(slopes, (0, 1), np.eye(2).ravel() + 0j, "DOP853", rtol=1e-13, atol=1e-15).y[:, -1]
    np.testing.assert_allclose(found.ravel(), exact, rtol=1e-11)


@units
@pytest.mark.parametrize("borders", [0, 1, 5])
@pytest.mark.parametrize("count", [3, 4, 30])
def test_join_solves_its_system(unit, borders, count):
    random = np.random.default_rng(count)
    links, ends = normal(random, unit, count, 2, 2), normal(random, unit, borders + 3, count, 2, 2)
    integrals = normal(random, unit, borders + 3, count, borders)
    jumps, targets = normal(random, unit, count, 2), normal(random, unit, borders + 2)
    join = kernels_for(links).Join(count, borders, End(1.0, 0.5), End(0.0, 1.0), None, True)
    assert join.factorise(links, ends[:-1], integrals[:-1], (1.0, 1.0, 1.0))
    states, shifts = join.solve(ends[-1], integrals[-1], jumps, targets)

    weights = np.vstack([states.T, np.outer(shifts, np.ones(count)), np.ones(count)])
    y = np.einsum("jk,jksp->ksp", weights, ends)
    made = [y[0, 0, 1] - 0.5 * y[0, 0, 0], -y[-1, 1, 0], *np.einsum("jk,jki->i", weights, integrals)]
    across = y[1:, 0] - np.einsum("kij,kj->ki", links[1:], y[:-1, 1])
    tolerance = 1e-13 * abs(weights).max()
    np.testing.assert_allclose(made, targets, atol=tolerance, rtol=0)
    np.testing.assert_allclose(across, jumps[1:], atol=tolerance, rtol=0)


@pytest.mark.parametrize("kernels", [REAL, COMPLEX])
def test_bordered_solver_gives_first_order_perturbation_theory(kernels):
    model = cf.Problem((0, np.pi))._model
    panels = Cutter(model.mesh)(4.0, TIGHT)
    y = shoot(panels, 4.0, model.normalisation).y.astype(float if kernels is REAL else complex)
    solver = kernels.BorderedSolver(panels, model.normalisation)
    assert solver.factorise(4.0, y)
    x = panels.edges[:-1, None] + panels.half[:, None] * (1 + POINTS)
    shift, correction = solver.solve(np.stack([0 * x, x**2 * y[:, 0]], axis=1))
    assert shift == pytest.approx(np.pi**2 / 3 - 1 / 8, rel=1e-14)
    assert abs(panels.half @ (correction[:, 0] * y[:, 0]) @ WEIGHTS) < 1e-15


@pytest.mark.parametrize("nonlinearity", [lambda u: u**3 - u * u / 3, lambda u: np.sin(u) ** 2 / (2 + u)])
@pytest.mark.parametrize(
    "given", [{"norm": 0.5}, {"slope": 1, "interfaces": [cf.Interface.jump(0.5, flux=3)]}]
)
def test_compiled_recursion_is_the_plain_one(nonlinearity, given):
    problem = cf.Problem((0, 1), nonlinearity=nonlinearity, **given)
    plain = cf.fd_series(problem, 0, 6).eigenvalue_terms
    start, model = plain[0].item(), problem._model
    linear = shoot(Cutter(model.mesh)(start, TIGHT), start, model.normalisation)
    compiled = CorrectionSolver(model).taylor_terms(linear, 0.0, 1.0, 0.0, 0.0)
    np.testing.assert_allclose(compiled.eigenvalues[:7], plain, rtol=1e-9, atol=1e-15)


def test_adomian_polynomials_of_a_square():
    terms = np.random.default_rng(0).normal(size=6)
    found = adomian_polynomials(Tape(lambda u: u * u), terms[:, None])[:, 0]
    np.testing.assert_allclose(found, np.convolve(terms, terms)[:6], rtol=1e-14)


@pytest.mark.parametrize("variant", processor.VARIANTS)
@pytest.mark.parametrize("shift", [0, 2j])
def test_every_build_that_runs_here(variant, shift, monkeypatch):
    for kernels, numbers in ((REAL, "real"), (COMPLEX, "complex")):
        build = import_module(f"chebfd._kernels.{numbers}_{variant}")
        for name, member in vars(build).items():
            if callable(member):
                monkeypatch.setattr(kernels, name, member)
    zeros, x = ai_zeros(3)[0], np.linspace(0, 20, 77)
    spectrum = cf.solve(cf.Problem((0, 20), q=lambda x: x + shift), 3)
    np.testing.assert_allclose(spectrum.eigenvalues, shift - zeros, rtol=1e-14)
    expected = airy(x + zeros[:, None])[0] / airy(zeros[:, None])[1]
    np.testing.assert_allclose(spectrum(x), expected, atol=1e-13, rtol=0)
