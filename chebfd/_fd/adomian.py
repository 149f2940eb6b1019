"""Adomian polynomials: the Taylor coefficients in t of N(Σ u⁽ʲ⁾ tʲ), by recurrences on N's tape."""

import math

import numpy as np

from .._jit import helper, inlined, kernel, modulus
from .._problem.nonlinearity import ADD, CHAIN, DIVIDE, MULTIPLY, SCALE, Program, Tape
from .._types import Array


@helper
def advance(program: Program, taylor: Array, j: int) -> None:
    """Fill `taylor[node, j]` for every node, given u's coefficient j and all coefficients below j."""
    nodes, factors, count = program.nodes, program.factors, taylor.shape[2]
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


@inlined
def fill_gross(program: Program, taylor: Array) -> bool:
    """Put into order 1 the size of each node's terms before they cancel, which sets its rounding.

    Returns whether order 0 is finite.
    """
    finite = True
    for node in range(len(program.nodes)):
        operation, value, gross = program.nodes[node, 0], taylor[node, 0], taylor[node, 1]
        a, b = taylor[program.nodes[node, 1]], taylor[program.nodes[node, 2]]
        for m in range(len(value)):
            size = modulus(value[m])
            finite &= size < math.inf
            if operation == ADD:
                size = a[1, m].real + b[1, m].real
            elif operation >= SCALE:
                slope = program.factors[node] if operation == SCALE else modulus(b[0, m])
                size += a[1, m].real * (1 / slope if operation == DIVIDE else abs(slope))
                size += modulus(a[0, m]) * b[1, m].real if operation == MULTIPLY else 0.0
            gross[m] = size
    return finite


@kernel
def _advance_all(program: Program, taylor: Array) -> None:
    for j in range(1, taylor.shape[1]):
        advance(program, taylor, j)


def polynomials(tape: Tape, terms: Array) -> Array:
    """Adomian polynomials 0, 1, ... from as many terms of u, with shape (order, point)."""
    taylor = np.empty((len(tape.rows), *terms.shape), terms.dtype)
    taylor[0] = terms
    tape.fill(taylor[:, 0])
    _advance_all(tape.program, taylor)
    return np.asarray(taylor[tape.output])
