"""Stacks of complex layers: exact transfer matrices, with the zeros counted by dense sampling."""

from dataclasses import dataclass

import mpmath
import numpy as np

import chebfd as cf


@dataclass
class LossyStack:
    edges: np.ndarray
    p: np.ndarray
    q: np.ndarray
    w: np.ndarray
    left: str
    right: str

    def problem(self):
        stated = {name: cf.Piecewise(self.edges, getattr(self, name)) for name in "pqw"}
        return cf.Problem(self.edges[[0, -1]], left=self.left, right=self.right, **stated)

    def miss(self, z, m=np):
        """The characteristic function, with NumPy or with mpmath."""

        def outward(condition, k):
            if condition != "outgoing":
                return (0, 1) if condition == "dirichlet" else (1, 0)
            p, q, w = (complex(part[k]) for part in (self.p, self.q, self.w))
            return 1, 1j * p * m.sqrt(1j) * m.sqrt((z * w - q) / p / 1j)

        u, v = outward(self.left, 0)
        v = -v
        for p, q, w, lo, hi in zip(
            self.p.tolist(),
            self.q.tolist(),
            self.w.tolist(),
            self.edges[:-1].tolist(),
            self.edges[1:].tolist(),
            strict=True,
        ):
            k = m.sqrt((z * w - q) / p)
            cos, sin = m.cos(k * (hi - lo)), m.sin(k * (hi - lo))
            u, v = cos * u + sin / (k * p) * v, -k * p * sin * u + cos * v
        end = outward(self.right, -1)
        return u * end[1] - v * end[0]

    def count(self, lo, hi):
        """The zeros in a rectangle that no cut crosses."""
        corners = [lo, complex(hi.real, lo.imag), hi, complex(lo.real, hi.imag), lo]
        values = self.miss(np.interp(np.linspace(0, 4, 80_001), range(5), corners))
        return round(np.angle(values[1:] / values[:-1]).sum() / (2 * np.pi))

    def polished(self, guess):
        with mpmath.workdps(40):
            start = mpmath.mpc(guess)
            return complex(
                mpmath.findroot(lambda z: self.miss(z, mpmath), (start, start * (1 + 1e-13)), verify=False)
            )


def random_lossy_stack(seed, ends=("dirichlet", "neumann", "outgoing")):
    """Any cut starts at a real part below 1, and runs straight down."""
    random = np.random.default_rng([seed, 17])
    count = int(random.integers(2, 8))
    edges = np.append(0, np.cumsum(random.integers(2, 12, count) / 16))
    p, w = random.uniform(0.5, 3, (2, count)) * np.exp(1j * random.uniform(-0.5, 0.5, (2, count)))
    q = random.uniform(-20, 40, count) + 1j * random.uniform(-30, 10, count)
    left, right = map(str, random.choice(ends, 2))
    for k, condition in (0, left), (-1, right):
        if condition == "outgoing":
            p[k], w[k], q[k] = abs(p[k]), abs(w[k]), -abs(q[k])
    return LossyStack(edges, p, q, w, left, right)
