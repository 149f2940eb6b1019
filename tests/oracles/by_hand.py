"""The paper's recursion for its lowest eigenpair and N = u², in any algebra of functions."""

import numpy as np

import chebfd as cf

ROOT = 4 * np.pi / 3  # Of the base eigenvalue.


def recursion(q, u0, waves, rank, integral, antiderivative):
    """The eigenvalue at each rank. `waves` are sin kx, cos kx and the adjoint solution."""
    sine, cosine, adjoint = waves
    eigenvalue, u = [ROOT**2], [u0]
    for j in range(1, rank + 1):
        force = q * u[-1]
        for i in range(j):
            force = force + u[i] * u[j - 1 - i]
        for i in range(1, j):
            force = force - eigenvalue[i] * u[j - i]
        eigenvalue.append(integral(adjoint * force) / integral(adjoint * u0))
        force = force - eigenvalue[j] * u0
        u.append((sine * antiderivative(cosine * force) - cosine * antiderivative(sine * force)) / ROOT)
    return np.cumsum(eigenvalue)


def waves():
    return lambda x: np.sin(ROOT * x), lambda x: np.cos(ROOT * x), lambda x: np.sin(ROOT * (1 - x))


def base_eigenfunction(x):
    return (np.sin(ROOT * x) + np.sin(ROOT * np.maximum(x - 0.5, 0))) / ROOT


def by_hand(q, rank):
    q, u0, *rest = (cf.approximate(f, (0, 1), breakpoints=[0.5]) for f in (q, base_eigenfunction, *waves()))
    return recursion(q, u0, rest, rank, cf.Expansion.integrate, cf.Expansion.antiderivative)
