"""The FD recursion: the Taylor coefficients in s of an eigenpair, as the problem changes with s.

The problem at s has the nonlinearity (t + s h) N, and the base's coefficients plus s times `change`.
"""

from typing import NamedTuple

import numpy as np

from .._chebyshev import N
from .._jit import brief, helper, modulus
from .._mesh.mesh import Q, R, W
from .._problem.nonlinearity import Program
from .._types import Array, Number
from .adomian import advance
from .linearisation import Linearisation, respond


class Terms(NamedTuple):
    """The terms of λ; their relative sizes; and in rows, the terms of u, N's other nodes and the flux.

    There may be room in `taylor` for more terms than were found.
    """

    eigenvalue: Array
    sizes: Array
    taylor: Array

    def at(self, s: float, count: int) -> tuple[Number, Array]:
        """λ and y from the first so many terms."""
        y = np.empty((2, self.taylor.shape[2] // N, N), self.taylor.dtype)
        return _sum(self, s, count, y.reshape(2, -1)), y


@helper
def fill_sum(terms: Terms, s: float, count: int, y: Array) -> Number:
    """`Terms.at`, into a flat y."""
    eigenvalue, taylor = terms.eigenvalue, terms.taylor
    total, flux = 0 * eigenvalue[0], len(taylor) - 1
    for m in range(y.shape[1]):
        y[0, m] = y[1, m] = 0
    for j in range(count - 1, -1, -1):
        total = total * s + eigenvalue[j]
        for m in range(y.shape[1]):
            y[0, m], y[1, m] = y[0, m] * s + taylor[0, j, m], y[1, m] * s + taylor[flux, j, m]
    return total


@brief
def _sum(terms: Terms, s: float, count: int, y: Array) -> Number:
    return fill_sum(terms, s, count, y)


@helper
def recur(
    system: Linearisation,
    program: Program,
    terms: Terms,
    w: Array,
    change: Array,
    t: float,
    h: float,
    tolerance: float,
    unit: float,
) -> int:
    """Fill in terms until two running are below the tolerance, or one is huge. Returns the last rank."""
    eigenvalue, sizes, taylor = terms
    u, v, count, measure = taylor[0], taylor[len(taylor) - 1], taylor.shape[2], system.measure
    height, rank = 0.0, 0
    for j in range(len(eigenvalue)):
        f1, f2, rank = u[j], v[j], j
        if j:
            for m in range(count):
                f1[m] = f2[m] = 0
            # With u⁽ʲ⁾ = 0, the Adomian polynomial lacks just its part that the linearisation holds.
            if t:
                advance(program, taylor, j)
            integral = 0 * eigenvalue[0]
            for i in range(1, j):
                factor, earlier = eigenvalue[i], u[j - i]
                for m in range(count):
                    f2[m] -= factor * earlier[m]
                for m in range(count if system.carried == 2 else 0):
                    integral -= measure[m] * w[m] * u[i, m] * earlier[m]
            own, previous = taylor[program.output, j if t else 0], taylor[program.output, j - 1]
            for m in range(count):
                f2[m] = w[m] * f2[m] + t * own[m] + h * previous[m]
            for m in range(change.shape[1]):
                f1[m] = change[R, m] * v[j - 1, m]
                f2[m] += change[Q, m] * u[j - 1, m]
                for i in range(j if change[W, m] else 0):
                    term = change[W, m] * u[j - 1 - i, m]
                    f2[m] -= eigenvalue[i] * term
                    integral -= measure[m] * u[i, m] * term
            eigenvalue[j] = respond(system, f1, f2, 0.0, integral)
            advance(program, taylor, j)
        size = 0.0
        for m in range(0, count, 3):
            size = max(size, modulus(f1[m]))
        height = height if j else size
        sizes[j] = size / height + modulus(eigenvalue[j]) / (modulus(eigenvalue[0]) + unit)
        if j and not (sizes[j] + sizes[j - 1] >= tolerance and sizes[j] < 1e100):
            break
    return rank
