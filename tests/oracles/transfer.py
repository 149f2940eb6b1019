"""Stacks of constant layers, and their eigenvalues from exact transfer matrices in mpmath."""

from dataclasses import dataclass

import mpmath
import numpy as np


@dataclass
class Stack:
    edges: np.ndarray
    p: np.ndarray
    q: np.ndarray
    w: np.ndarray
    matrices: dict  # By the number of the edge.
    left: tuple
    right: tuple

    def shoot(self, eigenvalue):
        """What the solution from the left end leaves of the right end's condition."""
        u, v = mpmath.mpf(self.left[1]), -mpmath.mpf(self.left[0])
        for k, (p, q, w) in enumerate(zip(self.p.tolist(), self.q.tolist(), self.w.tolist(), strict=True)):
            (a, b), (c, d) = self.matrices.get(k, [[1, 0], [0, 1]])
            u, v = a * u + b * v, c * u + d * v
            width, g = mpmath.mpf(self.edges[k + 1]) - self.edges[k], q - eigenvalue * w
            phase = mpmath.sqrt(-g / p) * width
            cos, sin = mpmath.cos(phase).real, width * mpmath.sinc(phase).real
            u, v = cos * u + sin * v / p, g * sin * u + cos * v
        return self.right[0] * u + self.right[1] * v

    def encloses(self, value, radius):
        """Whether an odd number of eigenvalues lie within `radius` of `value`."""
        with mpmath.workdps(80):
            return self.shoot(mpmath.mpf(value) - radius) * self.shoot(mpmath.mpf(value) + radius) <= 0


def random_stack(seed, contrast=10.0, crossing=True):
    """With `crossing`, interfaces may make u jump; without, they are deltas."""
    random = np.random.default_rng(seed)
    count = int(random.integers(1, 9))
    edges = np.append(0, np.cumsum(random.uniform(0.05, 1, count)))
    p, w = contrast ** random.uniform(-0.5, 0.5, (2, count))
    matrices = {}
    for k in range(1, count):
        kind, (a, b, c) = random.integers(4 if crossing else 2), random.uniform(0.3, 2, 3).tolist()
        choices = [None, [[1, 0], [8 * (a - 1), 1]], [[1, b / 4], [0, 1]], [[a, b - 1], [0, c]]]
        if kind:
            matrices[k] = choices[kind]
    left, right = (
        [(1, 0), (0, 1), tuple(random.uniform(-2, 2, 2).tolist())][random.integers(3)] for _ in "lr"
    )
    return Stack(edges, p, p * random.uniform(-30, 30, count), w, matrices, left, right)
