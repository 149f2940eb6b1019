"""The FD recursion: the Taylor coefficients in s of an eigenpair, as the problem changes with s.

The problem at s has the nonlinearity (t + s h) N, and the base's coefficients plus s times `change`.
"""

from typing import NamedTuple

import numpy as np

from .._chebyshev import N
from .._fundamental import Solution
from .._jit import kernel, modulus
from .._mesh.mesh import Q, R, W
from .._problem.nonlinearity import Tape
from .._types import Array
from .adomian import advance
from .linearisation import Linearisation, respond


class Terms(NamedTuple):
    """Term j of λ, u and the flux, and its size relative to term 0."""

    eigenvalue: Array
    u: Array
    v: Array
    sizes: Array


@kernel
def _recur(
    system: Linearisation,
    nodes: Array,
    factors: Array,
    output: int,
    taylor: Array,
    terms: Terms,
    w: Array,
    measure: Array,
    change: Array | None,
    settings: Array,
) -> int:
    """Fill in terms until two running are below the tolerance, or one is huge. Returns the last rank."""
    t, h, tolerance, unit = settings[0], settings[1], settings[2], settings[3]
    eigenvalue, u, v, count = terms.eigenvalue, taylor[0], terms.v, taylor.shape[2]
    height = 0.0
    for j in range(len(eigenvalue)):
        f1, f2 = u[j], v[j]
        if j:
            for m in range(count):
                f1[m] = f2[m] = 0
            # With u⁽ʲ⁾ = 0, the Adomian polynomial lacks just its part that the linearisation holds.
            if t:
                advance(nodes, factors, taylor, j)
            integral = 0 * eigenvalue[0]
            for i in range(1, j):
                factor, earlier = eigenvalue[i], u[j - i]
                for m in range(count):
                    f2[m] -= factor * earlier[m]
                for m in range(count if system.carried == 2 else 0):
                    integral -= measure[m] * w[m] * u[i, m] * earlier[m]
            own, previous = taylor[output, j if t else 0], taylor[output, j - 1]
            for m in range(count):
                f2[m] = w[m] * f2[m] + t * own[m] + h * previous[m]
            if change is not None:
                for m in range(count):
                    f1[m] = change[R, m] * v[j - 1, m]
                    f2[m] += change[Q, m] * u[j - 1, m]
                    for i in range(j if change[W, m] else 0):
                        f2[m] -= eigenvalue[i] * change[W, m] * u[j - 1 - i, m]
                        integral -= measure[m] * change[W, m] * u[i, m] * u[j - 1 - i, m]
            eigenvalue[j] = respond(
                system, f1.reshape(count // N, N), f2.reshape(count // N, N), 0.0, integral
            )
            advance(nodes, factors, taylor, j)
        size = 0.0
        for m in range(0, count, 3):
            size = max(size, modulus(f1[m]))
        height = height if j else size
        terms.sizes[j] = size / height + modulus(eigenvalue[j]) / (modulus(eigenvalue[0]) + unit)
        if j and not (terms.sizes[j] + terms.sizes[j - 1] >= tolerance and terms.sizes[j] < 1e100):
            return j
    return len(eigenvalue) - 1


def corrections(
    system: Linearisation,
    base: Solution,
    tape: Tape,
    taylor: Array,
    t: float,
    h: float,
    tolerance: float = 0.0,
    change: Array | None = None,
) -> Terms:
    """The terms about `base`, as many as `taylor` (from `adomian.begin`) has room for."""
    panels, eigenvalue, y = base
    count, points = taylor.shape[1:]
    terms = Terms(np.empty(count, y.dtype), taylor[0], np.empty((count, points), y.dtype), np.empty(count))
    terms.eigenvalue[0], terms.v[0] = eigenvalue, y[1].ravel()
    w = panels.values[W].ravel()
    measure = panels.measure().ravel() if system.carried == 2 else w
    settings = np.array([t, h, tolerance, panels.mesh.unit])
    rank = _recur(system, tape.nodes, tape.factors, tape.output, taylor, terms, w, measure, change, settings)
    return Terms(*(part[: rank + 1] for part in terms))
