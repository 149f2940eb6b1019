"""Adomian polynomials, the paper's (38): the Taylor coefficients A_j in t of N(Σ u⁽ʲ⁾ tʲ).

The paper sums over the partitions of j. Here each operation on N's tape has a recurrence instead.
"""

import numpy as np

from .._base.types import Array
from .._chebyshev.grid import DOUBLES, Grid
from .._inputs.nonlinearity import ADD, CONSTANT, DIVIDE, MULTIPLY, SCALE, Node, Tape


def cauchy_product(a: Array, b: Array, j: int) -> Array:
    """Σ a_m b_(j-m) over 0 ≤ m ≤ j, for series that run along the first axis."""
    return np.asarray(np.einsum("m...,m...->...", a[: j + 1], b[j::-1]))


class AdomianPolynomials:
    """A_0, A_1, ... from one term of u after another, up to `rank`."""

    def __init__(self, tape: Tape, first: Array, rank: int, grid: Grid = DOUBLES) -> None:
        self.tape = tape
        self.grid = grid
        self.taylor = np.zeros((len(tape.nodes), rank + 1, *first.shape), first.dtype)  # Of every node.
        self.taylor[:, 0] = tape.values(first, grid)
        self.terms = self.taylor[tape.output]

    def advance(self, j: int, u: Array) -> None:
        """Find A_j from u⁽ʲ⁾ and the lower orders."""
        self.taylor[0, j] = u
        for y, node in zip(self.taylor[1:], self.tape.nodes[1:], strict=True):
            if node.operation != CONSTANT:
                y[j] = self._coefficient(node, y, j)

    def _coefficient(self, node: Node, y: Array, j: int) -> Array:
        a = self.taylor[node.a]
        b = self.taylor[node.b]
        if node.operation == ADD:
            return np.asarray(a[j] + b[j])
        if node.operation == SCALE:
            return np.asarray(a[j] * self.grid.number(node.constant))
        if node.operation == MULTIPLY:
            return cauchy_product(a, b, j)
        if node.operation == DIVIDE:  # From y b = a.
            return np.asarray((a[j] - cauchy_product(b[1:], y, j - 1)) / b[0])
        # y = f(a), and b = f'(a), so y' = a' b.
        orders = np.arange(1, j + 1).reshape(-1, *[1] * (a.ndim - 1))
        return np.asarray(cauchy_product(a[1 : j + 1] * orders, b, j - 1) / j)


def adomian_polynomials(tape: Tape, terms: Array) -> Array:
    """As many polynomials as there are terms of u, in doubles."""
    polynomials = AdomianPolynomials(tape, terms[0], len(terms) - 1)
    with np.errstate(all="ignore"):
        for j in range(1, len(terms)):
            polynomials.advance(j, terms[j])
    return np.asarray(polynomials.terms)
