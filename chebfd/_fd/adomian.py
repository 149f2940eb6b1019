"""Adomian polynomials: the Taylor coefficients in t of N(Σ u⁽ʲ⁾ tʲ), by recurrences on N's tape."""

import numpy as np

from .._jit import kernel
from .._problem.nonlinearity import ADD, CHAIN, DIVIDE, MULTIPLY, SCALE, Tape
from .._types import Array


@kernel
def advance(nodes: Array, factors: Array, taylor: Array, j: int) -> None:
    """Fill `taylor[node, j]` for every node, given u's coefficient j and all coefficients below j."""
    count = taylor.shape[2]
    for node in range(1, len(nodes)):
        operation, a, b, y = nodes[node, 0], taylor[nodes[node, 1]], taylor[nodes[node, 2]], taylor[node, j]
        own, other, factor = a[j], b[j], factors[node]
        if operation == ADD:
            for m in range(count):
                y[m] = own[m] + other[m]
            continue
        factor = factor if operation == SCALE else 1 if operation == DIVIDE else 0
        for m in range(count):
            y[m] = factor * own[m]
        if operation < MULTIPLY:
            continue
        for i in range(0 if operation == MULTIPLY else 1, j + 1):
            first, second = (b[i], taylor[node, j - i]) if operation == DIVIDE else (a[i], b[j - i])
            weight = i if operation == CHAIN else -1 if operation == DIVIDE else 1
            for m in range(count):
                y[m] += weight * first[m] * second[m]
        if operation != MULTIPLY:
            for m in range(count):
                y[m] /= j if operation == CHAIN else b[0, m]


def begin(tape: Tape, u: Array, rank: int) -> Array:
    """Space for the coefficients up to `rank`, shape (node, order, point), with order 0 filled in.

    Order 1 holds each node's derivative by u until `advance` overwrites it.
    """
    taylor = np.empty((len(tape.rows), max(rank, 1) + 1, u.size), u.dtype)
    taylor[0, 0], taylor[0, 1] = u.ravel(), 1
    tape.fill(taylor[:, 0])
    if np.isfinite(taylor[:, 0]).all():
        advance(tape.nodes, tape.factors, taylor, 1)
    else:
        taylor[tape.output, :2] = np.nan
    return taylor
