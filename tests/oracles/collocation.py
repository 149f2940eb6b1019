"""Linear problems with jumps, by dense Chebyshev collocation of the first-order system."""

import numpy as np
from scipy.linalg import eigvals


def _differentiation(n):
    t = -np.cos(np.pi * np.arange(n) / (n - 1))
    signs = (-1.0) ** np.arange(n) * np.r_[2, np.ones(n - 2), 2]
    matrix = np.outer(signs, 1 / signs) / (t[:, None] - t + np.eye(n))
    return t, matrix - np.diag(matrix.sum(axis=1))


def collocation_eigenvalues(edges, p, q, w, links, start, right, n=48):
    """Those below 1e5, sorted. `links` has (matrix, jump) by inner edge; `start` is (u, p u') at the left.

    A jump is made homogeneous by scaling it with the solution's own state at the left end.
    """
    t, d = _differentiation(n)
    size = 2 * n * (len(edges) - 1)
    a, b = np.zeros((size, size)), np.zeros((size, size))
    amplitude = np.zeros(size)
    amplitude[[0, n]] = np.array(start) / np.dot(start, start)
    for k, (lo, hi) in enumerate(zip(edges, edges[1:], strict=False)):  # noqa: RUF007
        x, u, v = lo + (hi - lo) * (1 + t) / 2, 2 * n * k + np.arange(n), 2 * n * k + n + np.arange(n)
        a[np.ix_(u, u)], a[u, v] = 2 / (hi - lo) * d, -1 / p(x)
        a[np.ix_(v, v)], a[v, u], b[v, u] = -2 / (hi - lo) * d, q(x), w(x)
        a[[u[0], v[-1]]] = b[[u[0], v[-1]]] = 0
        if k:
            matrix, jump = links[k - 1]
            for part, row in enumerate((u[0], u[0] - 1)):
                a[row] = jump[part] * amplitude
                a[row, [u[0] - n - 1, u[0] - 1, (u, v)[part][0]]] += *matrix[part], -1
    a[0, [0, n]], a[-1, [size - n - 1, size - 1]] = (start[1], -start[0]), right
    values = eigvals(a, b)
    values = values[abs(values) < 1e5]
    return values[np.lexsort((values.imag, values.real.round(6)))]
