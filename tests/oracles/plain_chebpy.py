"""The FD recursion for the paper's problem with N(u) = u², written directly in ChebPy."""

import numpy as np


def base_root(index):
    """√λ of the base problem: 2π, 4π, ... interleaved with the other multiples of 4π/3."""
    return np.pi * (index + 1) if index % 2 else 4 * np.pi / 3 * (index // 2 + index // 4 + 1)


def plain_chebpy_terms(q, index, rank):
    """The terms of λ, and of u as Chebfuns."""
    from chebpy import chebfun

    k, halves = base_root(index), [0, 0.5, 1]
    sine, cosine, potential = (
        chebfun(f, halves) for f in (lambda x: np.sin(k * x), lambda x: np.cos(k * x), q)
    )
    base = chebfun(lambda x: (np.sin(k * x) + np.sin(k * np.maximum(x - 0.5, 0))) / k, halves)

    def response(source):
        """The solution of u'' + k² u = source that starts from rest."""
        return (sine * (cosine * source).cumsum() - cosine * (sine * source).cumsum()) / k

    eigenvalues, terms, to_shift = [k * k], [base], response(base)
    for j in range(1, rank + 1):
        source = potential * terms[-1]
        for i in range(j):
            source = source + terms[i] * terms[j - 1 - i]
            if i:
                source = source - eigenvalues[i] * terms[j - i]
        free = response(source)
        eigenvalues.append(free(1.0) / to_shift(1.0))
        terms.append(free - eigenvalues[-1] * to_shift)
    return eigenvalues, terms
