"""Random problems with exactly known spectra.

Each is -y'' + V y = μ y in disguise. With t = φ(x) and u = m(t) y, it has

    1/p = φ' m²,    w = φ' / m²,    q = w (V + shift + m''/m - 2 (m'/m)²),    λ = μ + shift

and then random units for p and w. The spectra come from closed forms, in mpmath.
"""

import warnings
from dataclasses import dataclass

import mpmath as mp
import numpy as np

import chebfd as cf


@dataclass
class Case:
    name: str
    domain: tuple
    stated: dict
    indices: list
    exact: list
    scale: float  # The size of the terms that make up an eigenvalue near zero.
    slack: float  # The relative change in λ that rounding the statement's own constants may make.


def _shape(random):
    """A name, φ' of the scaled offset s from a centre, and its antiderivative for NumPy or mpmath."""
    b = float(random.uniform(0.2, 0.9))
    steepness = float(random.uniform(2, 12))
    power = float(random.choice([random.uniform(-0.8, -0.05), random.uniform(0.1, 1.5), -0.5, 0.5]))
    shapes = {
        "uniform": (lambda s: 1 + 0 * s, lambda s, m: s),
        "smooth": (lambda s: 1 + b * np.cos(7 * s), lambda s, m: s + b * m.sin(7 * s) / 7),
        "kinked": (lambda s: b + abs(s), lambda s, m: b * s + s * abs(s) / 2),
        "stepped": (lambda s: np.where(s < 0, b, 1.0), lambda s, m: (s + abs(s)) / 2 + b * (s - abs(s)) / 2),
        "steep": (lambda s: np.exp(steepness * s), lambda s, m: m.exp(steepness * s) / steepness),
        "front": (
            lambda s: 1 + b * np.tanh(40 * s),
            lambda s, m: s + b * m.log(m.cosh(40 * s)) / 40,
        ),
        "singular": (lambda s: abs(s) ** power, lambda s, m: m.sign(s) * abs(s) ** (1 + power) / (1 + power)),
    }
    name = random.choice(list(shapes))
    return f"{name} {power:.3g}" if name == "singular" else str(name), *shapes[name]


class _Layer:
    """φ gains about 1 across it, and m = size · exp(rate · t), with t counted from its left edge."""

    def __init__(self, random, lo, hi, gauged):
        self.name, self.slope, self.rise = _shape(random)
        self.width = hi - lo
        self.centre = float(
            random.choice([lo, hi, lo + self.width * random.uniform(0.1, 0.9)], p=[0.2, 0.2, 0.6])
        )
        start, end = ((mp.mpf(x) - self.centre) / self.width for x in (lo, hi))
        self.start = self.rise(start, mp)
        self.factor = float(random.uniform(0.3, 1.5) / (self.rise(end, mp) - self.start))
        self.length = self.factor * (self.rise(end, mp) - self.start)
        self.size = float(10 ** random.uniform(-1, 1)) if gauged else 1.0
        self.rate = float(random.uniform(-1.5, 1.5) * random.integers(2)) if gauged else 0.0

    def speed(self, x):
        return self.factor / self.width * self.slope((x - self.centre) / self.width)

    def gauge_squared(self, x):
        if not self.rate:
            return self.size**2
        t = self.factor * (self.rise((x - self.centre) / self.width, np) - float(self.start))
        return self.size**2 * np.exp(2 * self.rate * t)

    def matrix(self, t, unit):
        """From (y, y') to (u, p u')."""
        m = self.size * mp.exp(self.rate * t)
        return mp.matrix([[m, 0], [unit * self.rate / m, unit / m]])


def _units(random):
    spread = random.choice([0, 3, 40])
    return (10.0 ** random.uniform(-spread, spread, 3)).tolist()


def _indices(random, highest):
    return sorted({0, int(random.integers(1, 12)), int(highest ** random.random())})


def _bead_root(n, before, after, mass):
    """The wavenumber of mode n of a string with fixed ends and a bead, from its Prüfer angle."""

    def miss(k):
        turns, angle = mp.floor(k * before / mp.pi), mp.frac(k * before / mp.pi)
        return mp.pi * (turns + 0.5) - mp.atan(mp.cot(mp.pi * angle) - k * mass) + k * after - (n + 1) * mp.pi

    lo, hi = n * mp.pi / (before + after), (n + 1) * mp.pi / (before + after)
    for _ in range(80):
        middle = (lo + hi) / 2
        lo, hi = (middle, hi) if miss(middle) < 0 else (lo, middle)
    return lo


def layered(seed, kind="separate"):
    """Up to four layers with V = 0. `kind` is "separate", "ring" or "mass"."""
    random = np.random.default_rng([seed, len(kind)])
    length, p_unit, w_unit = _units(random)
    count = int(random.integers(2 if kind == "mass" else 1, 5))
    origin = random.choice([0, 0, -1, random.uniform(-100, 100)])
    edges = (length * (origin + np.append(0, random.uniform(0.2, 1, count).cumsum()))).tolist()
    bead = int(random.integers(1, count)) if kind == "mass" else None
    # The gauge has to match where the ends meet, and across a mass.
    plain = {"ring": {0, count - 1}, "mass": {bead, (bead or 0) - 1}}.get(kind, ())
    layers = [_Layer(random, edges[i], edges[i + 1], i not in plain) for i in range(count)]
    shift = float(random.choice([0, random.uniform(-30, 30)]))

    def piecewise(formula):
        return cf.Piecewise(edges, [lambda x, layer=layer: formula(layer, x) for layer in layers])

    stated = {
        "p": piecewise(lambda own, x: p_unit / (own.speed(x) * own.gauge_squared(x))),
        "w": piecewise(lambda own, x: w_unit * own.speed(x) / own.gauge_squared(x)),
        "q": piecewise(lambda own, x: p_unit * (shift - own.rate**2) * own.speed(x) / own.gauge_squared(x)),
        "interfaces": [],
    }
    for x, before, after in zip(edges[1:], layers, layers[1:], strict=False):
        (m, _), (c, d) = before.matrix(before.length, p_unit).tolist()
        link = after.matrix(0, p_unit) * mp.matrix([[1 / m, 0], [-c / (m * d), 1 / d]])
        if (before.size, before.rate, after.size, after.rate) != (1, 0, 1, 0):
            stated["interfaces"].append(cf.Interface.transfer(x, np.array(link.tolist(), float)))

    total = sum(layer.length for layer in layers)
    indices = _indices(random, 1e6)
    if kind == "ring":
        phase = float(random.choice([0, np.pi, 1e-7, random.uniform(-7, 7)]))
        stated["ends"] = {0: "periodic", np.pi: "antiperiodic"}.get(phase) or cf.Bloch(phase)
        share = 1 if phase == np.pi else abs((phase / mp.pi + 1) % 2 - 1)
        roots = [(n + 1 - share if n % 2 else n + share) * mp.pi / total for n in indices]
    elif kind == "mass":
        mass = float(10 ** random.uniform(-3, 2))
        stated["interfaces"] += [cf.Interface.mass(edges[bead], w_unit * mass)]
        stated["interfaces"] += [cf.Interface.delta(edges[bead], p_unit * mass * shift)]
        before = sum(layer.length for layer in layers[:bead])
        roots = [_bead_root(n, before, total - before, mass) for n in indices]
    else:
        free = random.integers(2, size=2).tolist()
        for name, layer, t, is_free in zip(
            ("left", "right"), (layers[0], layers[-1]), (0, layers[-1].length), free, strict=True
        ):
            (m, _), (c, _) = layer.matrix(t, p_unit).tolist()
            stated[name] = cf.Robin(float(-c / m), 1) if is_free else "dirichlet"
        roots = [(n + 1 - mp.mpf(sum(free)) / 2) * mp.pi / total for n in indices]
    unit = mp.mpf(p_unit) / w_unit
    name = f"{kind} at {origin:.3g}: {', '.join(layer.name + '*' * bool(layer.rate) for layer in layers)}"
    scale = float(unit * (abs(shift) + 3 + 1 / total**2))
    return Case(
        name, (edges[0], edges[-1]), stated, indices, [unit * (k * k + shift) for k in roots], scale, 2e-15
    )


def _solvable(random):
    """A name, the range of t, V, the eigenvalue of an index, and the highest index to ask for."""
    order = float(random.choice([0, 0.5, 1, 1.5, random.uniform(0, 3), random.integers(2, 100) + 0.5]))
    depth = float(random.choice([random.uniform(0.1, 12), random.integers(1, 6) + 2.0**-12]))
    barrier = order**2 - 0.25
    inf = np.inf
    problems = {
        "oscillator": ((-inf, inf), lambda t: t * t, lambda n: 2 * n + 1, 3000),
        "Pöschl–Teller": (
            (-inf, inf),
            lambda t: -depth * (depth + 1) / np.cosh(t) ** 2,
            lambda n: -((mp.mpf(depth) - n) ** 2),
            depth,
        ),
        "Morse": (
            (-inf, inf),
            lambda t: np.exp(-2 * t) - (2 * depth + 1) * np.exp(-t),
            lambda n: -((mp.mpf(depth) - n) ** 2),
            depth,
        ),
        "Airy": ((0, inf), lambda t: t, lambda n: -mp.airyaizero(n + 1), 300),
        "Coulomb": (
            (0, inf),
            lambda t: barrier / t**2 - 2 / t,
            lambda n: -1 / (n + 0.5 + mp.mpf(order)) ** 2,
            1000,
        ),
        "radial": ((0, inf), lambda t: barrier / t**2 + t * t, lambda n: 4 * n + 2 + 2 * mp.mpf(order), 1000),
        "trigonometric": (
            (0, np.pi / 2),
            lambda t: barrier / np.sin(t) ** 2,
            lambda n: (2 * n + 1.5 + mp.mpf(order)) ** 2,
            1e4,
        ),
    }
    name = str(random.choice(list(problems)))
    return f"{name} {order:.4g} {depth:.4g}", *problems[name]


def singular(seed):
    """A solvable potential with an infinite or singular end, at a random place, facing either way."""
    random = np.random.default_rng([seed, 0])
    name, (start, end), potential, level, highest = _solvable(random)
    length, p_unit, w_unit = _units(random)
    length = 2.0 ** round(np.log2(length))  # So that the finite ends are where the formulas have them.
    origin = float(random.choice([0, 0, 1, random.integers(-100, 100)]))
    facing = float(random.choice([-1, 1]))
    shift = float(random.choice([0, 0, random.uniform(-3, 3)]))
    is_half_line = start == 0 and end == np.inf
    stretch = float(random.choice([1, 1, 2, 0.5])) if is_half_line else 1.0
    power = float(random.choice([0, 0, -0.5, -1])) if start == 0 and "Airy" not in name else 0.0
    bend = float(random.choice([0, 0, 0.5])) if start < 0 else 0.0

    def t_and_speed(x):
        d = facing * (x - origin * length) / length
        if bend:
            return d + bend * np.tanh(d), (1 + bend / np.cosh(d) ** 2) / length
        return (
            (d, 1 / length + 0 * d) if stretch == 1 else (d**stretch, stretch * d ** (stretch - 1) / length)
        )

    def density(x):
        t, speed = t_and_speed(x)
        return speed / t ** (2 * power) if power else speed

    def q(x):
        t = t_and_speed(x)[0]
        gauge = -power * (power + 1) / t**2 if power else 0
        return p_unit * density(x) * (potential(t) + gauge + shift)

    stated = {
        "p": lambda x: p_unit * density(x) / t_and_speed(x)[1] ** 2,
        "q": q,
        "w": lambda x: w_unit * density(x),
    }
    domain = sorted(length * (origin + facing * x) for x in (start, end))
    indices = [n for n in _indices(random, max(highest, 1)) if n < highest]
    unit = mp.mpf(p_unit) / w_unit
    exact = [unit * (level(n) + shift) for n in indices]
    name = f"{name} at {origin:g}, stretch {stretch:g}, gauge {power:g}, bend {bend:g}, shift {shift:.3g}"
    # The far end of the trigonometric well is a rounding away from π/2.
    slack = 2e-15 + (4e-16 * abs(origin) if "trig" in name else 0)
    return Case(name, tuple(domain), stated, indices, exact, float(unit * (abs(shift) + 1)), slack)


KINDS = {
    "separate": layered,
    "ring": lambda seed: layered(seed, "ring"),
    "mass": lambda seed: layered(seed, "mass"),
    "singular": singular,
}


@dataclass
class Outcome:
    case: Case
    refusal: str = ""
    error: float = 0.0  # The largest, relative.
    excess: float = 0.0  # The largest ratio of an error to its estimate.
    warned: bool = False


def attempt(kind, seed):
    with mp.workdps(40):
        case = KINDS[kind](seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", cf.AccuracyWarning)
        try:
            spectrum = cf.solve(cf.Problem(case.domain, **case.stated), indices=case.indices)
        except (cf.ProblemError, cf.ConvergenceError) as error:
            return Outcome(case, str(error))
    with mp.workdps(40):
        errors = np.array(
            [float(abs(found - exact)) for found, exact in zip(spectrum.eigenvalues, case.exact, strict=True)]
        )
    sizes = abs(spectrum.eigenvalues) + case.scale
    excess = (errors / (spectrum.errors + case.slack * sizes)).max()
    return Outcome(case, "", (errors / sizes).max(), excess, bool(caught))
