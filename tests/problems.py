"""Problems and checks that several test files share."""

import numpy as np

import chebfd as cf

JUMP = {"interfaces": [cf.Interface.jump(0.5, flux=1)], "slope": 1}


def smooth(x):
    return x + 3 * x**2


def singular(x):
    return abs(0.5 - x) ** -0.5


def paper(q, nonlinearity=None):
    return cf.Problem((0, 1), q=q, nonlinearity=nonlinearity, **JUMP)


def example(number):
    return paper(smooth if number == 1 else singular, lambda u: u**2)


def coffey_evans(beta):
    return cf.Problem(
        (-np.pi / 2, np.pi / 2), q=lambda x: -2 * beta * np.cos(2 * x) + (beta * np.sin(2 * x)) ** 2
    )


def from_stack(stack, **changes):
    stated = {name: cf.Piecewise(stack.edges, getattr(stack, name)) for name in "pqw"}
    stated["interfaces"] = [cf.Interface.transfer(stack.edges[k], m) for k, m in stack.matrices.items()]
    stated |= {"left": cf.Robin(*stack.left), "right": cf.Robin(*stack.right)}
    return cf.Problem(stack.edges[[0, -1]], **stated | changes)


def assert_matches(spectrum, exact, tolerance=1e-13, slack=2e-16):
    """The eigenvalues are right, their estimates cover their errors, and the estimates are of some use."""
    exact = np.asarray(exact)
    sizes = np.maximum(abs(exact), np.median(abs(exact)) / 100)
    errors = abs(spectrum.eigenvalues - exact)
    assert (errors <= tolerance * sizes).all(), errors / sizes
    assert (errors <= spectrum.errors + slack * abs(exact)).all(), errors / spectrum.errors
    assert (spectrum.errors <= 100 * tolerance * sizes).all(), spectrum.errors / sizes


def quadrature(spectrum):
    """Gauss–Legendre points and weights on the pieces of all the eigenfunctions."""
    edges = np.unique(np.concatenate([pair.u.breakpoints for pair in spectrum]))
    t, weights = np.polynomial.legendre.leggauss(32)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + t)).ravel(), (half * weights).ravel()


def assert_orthonormal(spectrum, weight=lambda x: 1, tolerance=1e-9):
    x, weights = quadrature(spectrum)
    values = spectrum(x)
    assert abs((values * weights * weight(x)) @ values.T - np.eye(len(spectrum))).max() < tolerance
