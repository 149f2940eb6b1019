"""Gaussian elimination, with pivoting, for the system that joins the panels.

Each panel has four unknowns. Its block holds `carried` rows left over from the panels before it, then
the four rows that tie it to the next panel, over its own columns and the next one's.
"""

from .._jit import helper, modulus
from .._types import Array


@helper
def factorise(blocks: Array, carried: int, scales: Array, pivots: Array) -> bool:
    """Factorise in place. `scales` weighs each row in the choice of pivots. Returns False if singular."""
    for k in range(len(blocks)):
        block, weights, rows = blocks[k], scales[4 * k :], 4 if k == len(blocks) - 1 else carried + 4
        for j in range(4):
            pivot = j
            for i in range(j + 1, rows):
                if modulus(block[i, j]) * weights[i] > modulus(block[pivot, j]) * weights[pivot]:
                    pivot = i
            pivots[k, j], weights[pivot] = pivot, weights[j]
            for column in range(j, 8):
                block[j, column], block[pivot, column] = block[pivot, column], block[j, column]
            if not modulus(block[j, j]) > 0:
                return False
            block[j, j] = 1 / block[j, j]
            for i in range(j + 1, rows):
                block[i, j] = factor = block[i, j] * block[j, j]
                for column in range(j + 1, 8):
                    block[i, column] -= factor * block[j, column]
        for i in range(rows - 4):
            for j in range(4):
                blocks[k + 1, i, j] = block[4 + i, 4 + j]
    return True


@helper
def substitute(blocks: Array, carried: int, pivots: Array, x: Array) -> None:
    """Replace the right-hand side `x`, which has four spare zeros at its end, by the solution."""
    for k in range(len(blocks)):
        b = x[4 * k :]
        for j in range(4):
            b[j], b[pivots[k, j]] = b[pivots[k, j]], b[j]
            for i in range(j + 1, 4 if k == len(blocks) - 1 else carried + 4):
                b[i] -= blocks[k, i, j] * b[j]
    for k in range(len(blocks) - 1, -1, -1):
        b = x[4 * k :]
        for j in range(3, -1, -1):
            total = b[j]
            for column in range(j + 1, 8):
                total -= blocks[k, j, column] * b[column]
            b[j] = total * blocks[k, j, j]


@helper
def substitute_transposed(blocks: Array, carried: int, pivots: Array, x: Array) -> None:
    """As `substitute`, for the transposed system."""
    for k in range(len(blocks)):
        b = x[4 * k :]
        for j in range(4):
            b[j] *= blocks[k, j, j]
            for column in range(j + 1, 8):
                b[column] -= blocks[k, j, column] * b[j]
    for k in range(len(blocks) - 1, -1, -1):
        b = x[4 * k :]
        for j in range(3, -1, -1):
            for i in range(j + 1, 4 if k == len(blocks) - 1 else carried + 4):
                b[j] -= blocks[k, i, j] * b[i]
            b[j], b[pivots[k, j]] = b[pivots[k, j]], b[j]
