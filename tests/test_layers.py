"""Seeded properties of random stacks of constant layers."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest

import chebfd as cf

from .oracles.transfer import random_stack
from .problems import assert_orthonormal, from_stack

seeds = pytest.mark.parametrize("seed", range(20))
INDICES = [0, 1, 2, 3, 4, 5, 6, 7, 40, 1000]


def assert_agree(first, second, factor=1.0):
    assert (
        abs(first.eigenvalues * factor - second.eigenvalues) <= first.errors * factor + second.errors
    ).all()


@seeds
@pytest.mark.parametrize("contrast", [10, 1e6])
def test_estimates_enclose_the_exact_eigenvalues(seed, contrast):
    stack = random_stack(seed, contrast)
    spectrum = cf.solve(from_stack(stack), indices=INDICES)
    for pair in spectrum:
        assert stack.encloses(pair.eigenvalue, pair.error)
    assert np.median(spectrum.errors / abs(spectrum.eigenvalues)) < 1e-14


@seeds
@pytest.mark.parametrize("contrast", [10, 1e6])
def test_eigenfunction_n_has_n_zeros_and_starts_positive(seed, contrast):
    stack = random_stack(seed, contrast, crossing=False)
    for pair in cf.solve(from_stack(stack), indices=INDICES[:-1]):
        if abs(pair.u.coefficients).sum(axis=1).min() > 1e-290:
            assert len(pair.u.roots()) == pair.index
            assert (pair.u if stack.left[1] else pair.flux)(0) > 0


@seeds
@pytest.mark.parametrize("contrast", [10, 1e6])
def test_orthonormal(seed, contrast):
    stack = random_stack(seed, contrast)
    determinants = [np.linalg.det(stack.matrices.get(k, np.eye(2))) for k in range(len(stack.w))]
    weights = stack.w / np.cumprod(determinants)
    assert_orthonormal(
        cf.solve(from_stack(stack), 12), lambda x: weights[np.searchsorted(stack.edges, x) - 1]
    )


@seeds
def test_interfaces_and_ends_hold(seed):
    stack = random_stack(seed)
    for pair in cf.solve(from_stack(stack), 4):
        size = pair.u.norm(np.inf) + pair.flux.norm(np.inf)
        for k, x in enumerate(stack.edges[1:-1], 1):
            before, after = ([pair.u(x, side), pair.flux(x, side)] for side in ("left", "right"))
            assert abs(np.dot(stack.matrices.get(k, np.eye(2)), before) - after).max() < 1e-12 * size
        for x, condition in ((0, stack.left), (stack.edges[-1], stack.right)):
            assert abs(np.dot(condition, [pair.u(x), pair.flux(x)])) < 1e-12 * size


@seeds
def test_shifting_rescaling_and_reflecting_change_nothing(seed):
    stack = random_stack(seed)
    stack.edges = np.round(stack.edges * 1024) / 1024  # So that the shift is exact.
    original = cf.solve(from_stack(stack), indices=INDICES)
    assert_agree(original, cf.solve(from_stack(replace(stack, edges=stack.edges + 2.0**30)), indices=INDICES))

    length, energy, mass = 2.0**-30, 2.0**-70, 2.0**20
    flux = energy * length
    scaled = replace(
        stack,
        edges=stack.edges * length,
        p=stack.p * flux * length,
        q=stack.q * energy,
        w=stack.w * mass,
        matrices={k: [[a, b / flux], [c * flux, d]] for k, ((a, b), (c, d)) in stack.matrices.items()},
        left=(stack.left[0] * flux, stack.left[1]),
        right=(stack.right[0] * flux, stack.right[1]),
    )
    assert_agree(original, cf.solve(from_stack(scaled), indices=INDICES), energy / mass)

    count = len(stack.p)
    mirrored = replace(
        stack,
        edges=-stack.edges[::-1],
        **{name: getattr(stack, name)[::-1] for name in "pqw"},
        matrices={count - k: [[d, b], [c, a]] for k, ((a, b), (c, d)) in stack.matrices.items()},
        left=(stack.right[0], -stack.right[1]),
        right=(stack.left[0], -stack.left[1]),
    )
    assert_agree(original, cf.solve(from_stack(mirrored), indices=INDICES))


@seeds
def test_idle_breakpoints_and_interfaces_change_nothing(seed):
    stack = random_stack(seed)
    plain, points = from_stack(stack), np.random.default_rng(seed).uniform(0, stack.edges[-1], 3)
    idle = [*plain.interfaces, cf.Interface.delta(points[0], 0)]
    first, second = cf.solve(plain, 6), cf.solve(from_stack(stack, breakpoints=points, interfaces=idle), 6)
    assert_agree(first, second)
    np.testing.assert_allclose(first(points), second(points), atol=1e-10)


@seeds
def test_between_selects_by_value(seed):
    problem = from_stack(random_stack(seed))
    values = cf.solve(problem, 9).eigenvalues
    assert cf.solve(problem, between=(values[2], values[6])).indices.tolist() == [2, 3, 4, 5, 6]
    assert cf.solve(problem, between=(-np.inf, values[:2].mean())).indices.tolist() == [0]
    assert len(cf.solve(problem, between=np.linspace(values[3], values[4], 4)[1:3])) == 0


def test_ten_thousand_layers():
    # A periodic stack of M cells between Dirichlet ends has an eigenvalue wherever its Bloch phase is nπ/M.
    cells = 5000
    edges = np.arange(2 * cells + 1)
    spectrum = cf.solve(
        cf.Problem((0, 2 * cells), w=cf.Piecewise(edges, [1, 4] * cells)), indices=[0, 9, 2500]
    )
    k = np.sqrt(spectrum.eigenvalues)
    half_sine = np.sqrt(np.sin(1.5 * k) ** 2 + np.sin(k) * np.sin(2 * k) / 8)
    np.testing.assert_allclose(2 * np.arcsin(half_sine), (spectrum.indices + 1) * np.pi / cells, rtol=1e-12)
    assert len(spectrum[1].u.roots()) == 9


def test_thin_layers_keep_the_derivatives_of_an_eigenfunction():
    layers = 5000
    edges, x = np.linspace(0, 1, layers + 1), np.linspace(0.01, 0.99, 7)
    factors = np.resize([1.0, 3.0], layers)  # With p = 1 / w, this is a string in the variable ∫ w.
    w = cf.Piecewise(edges, factors)
    pair = cf.solve(cf.Problem((0, 1), p=cf.Piecewise(edges, 1 / factors), w=w), 3)[2]
    x += 0.3 / layers
    k = 1.5 * np.pi
    phase = k * np.interp(x, edges, np.append(0, np.cumsum(factors)) / layers)
    local = factors[(x * layers).astype(int)]
    assert pair.u(x) == pytest.approx(np.sin(phase), abs=1e-12)
    assert pair.flux(x) == pytest.approx(k * np.cos(phase), abs=1e-11)
    assert pair.u.derivative()(x) == pytest.approx(local * k * np.cos(phase), abs=1e-11)


def test_digits_on_many_layers():
    factors = np.resize([1.0, 4.0], 120)
    edges = np.arange(121)
    problem = cf.Problem((0, 120), p=cf.Piecewise(edges, 1 / factors), w=cf.Piecewise(edges, factors))
    with mpmath.workdps(30):
        assert abs(cf.solve(problem, 1, digits=25).eigenvalues[0] * (300 / mpmath.pi) ** 2 - 1) < 1e-25
