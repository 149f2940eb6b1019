"""Nonlinear states from Legendre spectral elements, by arclength continuation in short steps."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import eigh

import chebfd as cf


@dataclass
class Trap:
    """-u''/2 + q u + g N(u) = λ u with Dirichlet ends and norm 1. q and g are smooth between the edges."""

    name: str
    edges: np.ndarray
    q: object
    g: object
    nonlinearity: object
    slope: object  # N'
    index: int

    def problem(self):
        ends = self.edges[[0, -1]]
        return cf.Problem(ends, p=0.5, q=self.q, g=self.g, nonlinearity=self.nonlinearity, norm=1)


def _matrices(trap, degree):
    """The stiffness matrix, and the diagonal ones of w and g, without the two end nodes."""
    top = legendre.Legendre.basis(degree)
    t = np.concatenate([[-1], top.deriv().roots(), [1]])
    weights = 2 / (degree * (degree + 1) * top(t) ** 2)
    slopes = np.outer(top(t), 1 / top(t)) / (t[:, None] - t + np.eye(degree + 1))
    np.fill_diagonal(slopes, 0)
    np.fill_diagonal(slopes, -slopes.sum(axis=1))
    size = degree * (len(trap.edges) - 1) + 1
    stiffness, mass, strength = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    for k, (lo, hi) in enumerate(zip(trap.edges[:-1], trap.edges[1:], strict=True)):
        own, half = slice(k * degree, (k + 1) * degree + 1), (hi - lo) / 2
        x = (lo + half * (1 + t)).clip(np.nextafter(lo, hi), np.nextafter(hi, lo))
        stiffness[own, own] += slopes.T * weights @ slopes / (2 * half) + np.diag(half * weights * trap.q(x))
        mass[own] += half * weights
        strength[own] += half * weights * trap.g(x)
    return stiffness[1:-1, 1:-1], mass[1:-1], strength[1:-1]


def follow(trap, degree=22, longest=0.03):
    """λ at t = 1, or None if the branch turns back first."""
    stiffness, mass, strength = _matrices(trap, degree)
    (value,), u = eigh(stiffness, np.diag(mass), subset_by_index=[trap.index] * 2)
    point = np.append(u, [value, 0])  # u, λ and t
    metric = np.append(mass, [0, 1])
    along_t = np.eye(len(point))[-1]

    def system(point, row):
        u, value, t = point[:-2], *point[-2:]
        force = strength * trap.nonlinearity(u)
        jacobian = np.zeros((len(point), len(point)))
        jacobian[:-2, :-2] = stiffness + np.diag(t * strength * trap.slope(u) - value * mass)
        jacobian[:-2, -2:] = np.transpose([-mass * u, force])
        jacobian[-2, :-2] = 2 * mass * u
        jacobian[-1] = row
        return jacobian, np.append(stiffness @ u + t * force - value * mass * u, [mass @ u**2 - 1, 0])

    def corrected(point, row):
        for _ in range(6):
            step = np.linalg.solve(*system(point, row))
            point = point - step
            if metric @ step**2 < 1e-20:
                return point
        return None

    def tangent_at(point, row):
        jacobian = system(point, row)[0]
        tangent = np.linalg.solve(jacobian, along_t)
        return tangent / np.sqrt(metric @ tangent**2), np.linalg.slogdet(jacobian)[0]

    (tangent, orientation), length = tangent_at(point, along_t), longest
    while length > 1e-9:
        is_last = point[-1] + length * tangent[-1] >= 1
        row = along_t if is_last else metric * tangent
        found = corrected(point + ((1 - point[-1]) / tangent[-1] if is_last else length) * tangent, row)
        turned, sign = tangent_at(found, metric * tangent) if found is not None else (-tangent, 0)
        if sign != orientation or metric @ (turned * tangent) < 0.98 or (found[-1] > 1 and not is_last):
            length /= 3
        elif is_last:
            return found[-2]
        elif turned[-1] < 0:
            return None
        else:
            point, tangent, length = found, turned, min(2 * length, longest)
    raise ArithmeticError("The branch has a corner that these steps cannot follow.")


def random_trap(seed):
    """A trap, a double well, a lattice or some layers, none of them symmetric."""
    random = np.random.default_rng([seed, 16])
    a, b, c = random.uniform(0.2, 1, 3)
    cuts = np.sort(random.choice(np.arange(-4, 5), 3, replace=False)) * 1.0
    levels, strengths = random.uniform(0, 6, 4), random.uniform(0, 1, 4)
    name = ["trap", "double well", "lattice", "layers"][seed % 4]
    q = {
        "trap": lambda x: a * x * x + b * np.exp(-((x - c) ** 2)),
        "double well": lambda x: 0.3 * a * (x * x - 5 * b) ** 2 + 0.3 * c * x,
        "lattice": lambda x: 5 * a * np.cos(3 * x + c) + 0.1 * b * x,
        "layers": lambda x: levels[np.searchsorted(cuts, x)],
    }[name]
    size = float(random.choice([1, 1, -0.1, -0.2]) * 10 ** random.uniform(-0.5, 1.6))
    g = (
        (lambda x: size * strengths[np.searchsorted(cuts, x)])
        if name == "layers"
        else (lambda x: size + 0 * x)
    )
    laws = [
        (lambda u: u**3, lambda u: 3 * u**2),
        (lambda u: u**3 / (1 + u * u), lambda u: u * u * (3 + u * u) / (1 + u * u) ** 2),
        (lambda u: u**5 - 0.3 * u**3, lambda u: 5 * u**4 - 0.9 * u**2),
        (lambda u: np.sin(5 * u) / 5 - u, lambda u: np.cos(5 * u) - 1),
    ]
    return Trap(
        name, np.arange(-5.0, 6), q, g, *laws[random.integers(4)], int(random.choice([0, 0, 1, 2, 3]))
    )


def compare(seed):
    """What chebfd and the elements make of one random trap: an eigenvalue, "fold", or another outcome."""
    trap = random_trap(seed)
    try:
        ours = cf.solve(trap.problem(), indices=[trap.index]).eigenvalues[0]
    except cf.ConvergenceError as error:
        ours = "fold" if "folds back" in str(error) else str(error)
    try:
        theirs = follow(trap)
        if theirs is not None and theirs < -4:  # A narrow soliton.
            theirs = follow(trap, degree=40)
    except ArithmeticError as error:
        theirs = str(error)
    return ours, "fold" if theirs is None else theirs
