"""Adomian polynomials: the Taylor coefficients in t of N(Σ u⁽ʲ⁾ tʲ), by recurrences on N's tape."""

import math

import numpy as np

from .._jit import helper, kernel, modulus
from .._problem.nonlinearity import ADD, CHAIN, CONSTANT, DIVIDE, MULTIPLY, SCALE, Program, Tape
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


@helper
def begin(program: Program, taylor: Array) -> bool:
    """Fill order 0 from u's, apart from the elementary functions, and return whether it is finite.

    Order 1 gets the size of each node's terms before they cancel, which sets its rounding.
    """
    finite = True
    for node in range(len(program.nodes)):
        operation, factor, value, gross = (
            program.nodes[node, 0],
            program.factors[node],
            taylor[node, 0],
            taylor[node, 1],
        )
        a, b = taylor[program.nodes[node, 1]], taylor[program.nodes[node, 2]]
        for m in range(len(value)):
            x, y, carried = a[0, m], b[0, m], 0.0
            if operation == MULTIPLY:
                value[m], carried = x * y, a[1, m].real * modulus(y) + modulus(x) * b[1, m].real
            elif operation == ADD:
                value[m], carried = x + y, a[1, m].real + b[1, m].real
            elif operation == SCALE:
                value[m], carried = x * factor, a[1, m].real * abs(factor)
            elif operation == DIVIDE:
                value[m], carried = x / y if y else math.inf, a[1, m].real / modulus(y)
            elif operation == CHAIN:
                carried = a[1, m].real * modulus(y)
            elif operation == CONSTANT:
                value[m] = factor
            gross[m] = max(modulus(value[m]), carried)
            finite &= modulus(value[m]) < math.inf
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
