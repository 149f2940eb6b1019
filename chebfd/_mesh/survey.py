"""The coefficients at distances that double or halve on the way to an end, over the range of doubles."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .._base.types import EPS, Array
from .._inputs.coefficients import Layer, constant_value, is_constant
from .._inputs.sampling import Sampler
from .coefficients import Stated
from .overflow import RANGE, Widened, require_overflow

STEP = math.log(2)  # In s, the logarithm of the distance, which grows towards the end.
_OUTWARDS = 0.7368 * 2.0 ** np.arange(-200, 300)  # No round numbers, at which a formula may be singular.
_INWARDS = 0.5 ** np.arange(400)
_SHORT = 1e20  # Products with the distance may end a survey sooner by less than this.
_WALL_RATIO = 100  # From one sample to the next.
_HIGH_WALL = 1e100  # Of q d² / p. No state gets that far.
NEAREST = 4096  # In roundings of a finite end: nearer to it, a panel's points are no distinct doubles.
_CANCELLED = 1e-9  # Of the first distance: this near an end, a formula such as 1 / (exp(x) - 1) may give out.
FEWEST = 4  # Samples that show a trend.


class Survey(NamedTuple):
    """Samples in order towards an end. d is the distance from it, or if it is infinite, from a centre."""

    x: Array
    d: Array
    r: Array
    q: Array
    w: Array

    @property
    def is_cut_short(self) -> bool:
        """Whether an outward survey ends long before the distances do."""
        return len(self.d) > 1 and bool(self.d[0] < self.d[-1] < _OUTWARDS[-1] / _SHORT)

    def take(self, which: slice) -> "Survey":
        return Survey(self.x[which], self.d[which], self.r[which], self.q[which], self.w[which])


def probe(name: str, layers: list[Layer], x: Array) -> Array:
    """Unchecked values of q, w, 1/p or another function."""
    if len(layers) == 1:
        return _probe_layer(name, layers[0], x)
    which = np.searchsorted([float(layer.lo) for layer in layers[1:]], x)
    found = [(which == i, _probe_layer(name, layers[i], x[which == i])) for i in np.unique(which)]
    values = np.empty(x.shape, np.result_type(*(part for _, part in found)))
    for where, part in found:
        values[where] = part
    return values


def _probe_layer(name: str, layer: Layer, x: Array) -> Array:
    if not is_constant(layer.piece):
        return Sampler(name, layer.piece, float(layer.lo), float(layer.hi)).probe(x)
    value = constant_value(name, layer.piece)
    values = np.empty(x.shape, type(value))
    values.fill((1 / value if value else math.inf) if name == "p" else value)
    return values


def outward_surveys(
    stated: Stated, ends: tuple[float, float], centre: float
) -> tuple[Stated, dict[int, Survey]]:
    """The coefficients with any formula widened; and by side, each infinite end's survey."""
    surveys = {}
    for side, end in zip((-1, 1), ends, strict=True):
        if math.isinf(end):
            surveys[side] = _outwards(stated, centre, side)
            if wider := _widened(stated, surveys[side], side):
                stated = wider
                surveys[side] = _outwards(stated, centre, side)
    return stated, surveys


def _outwards(stated: Stated, centre: float, side: int) -> Survey:
    """From a centre towards an infinite end."""
    d = _OUTWARDS[_OUTWARDS.searchsorted(2**20 * math.ulp(centre)) :]
    x = centre + side * d
    return surveyed(stated, x, abs(x - centre), 0.0)


def _widened(stated: Stated, survey: Survey, side: int) -> Stated | None:
    """With a q that does not overflow, if it gives NaN anywhere but in a steep wall."""
    layers = stated["q"][::side]
    if len(survey.x) < FEWEST or not survey.is_cut_short or is_constant(layers[-1].piece):
        return None
    before, last = survey.q[-2:] * survey.r[-2:]
    is_wall = abs(last) > _WALL_RATIO * abs(before) or abs(last) * survey.d[-1] ** 2 > _HIGH_WALL
    if is_wall or not np.isnan(probe("q", stated["q"], survey.x[-1:] + side * survey.d[-1:])):
        return None
    return stated | {"q": [*layers[:-1], layers[-1]._replace(piece=Widened(layers[-1].piece))][::side]}


def inwards(stated: Stated, end: float, side: int, span: float) -> Survey:
    """Towards a finite end, from at most `span` away."""
    d = 2.0 ** math.floor(math.log2(span)) * _INWARDS
    d = d[d >= max(NEAREST * math.ulp(end), 1 / RANGE)]
    x = end - side * d
    return surveyed(stated, x, abs(x - end), _CANCELLED * span)


def in_range(r: Array, q: Array, w: Array) -> Array:
    size = abs(r) if r.dtype.kind == "c" else r
    return np.asarray((size > 1 / RANGE) & (size + abs(q) + abs(w) < RANGE))


def surveyed(stated: Stated, x: Array, d: Array, cancelled: float) -> Survey:
    """The first unbroken run of samples that doubles can hold."""
    survey = Survey(x, d, *(probe(name, stated[name], x) for name in "pqw"))
    if len(stated["p"]) > 1:
        _bridge_rigid_layers(survey, stated["p"])
    valid = in_range(survey.r, survey.q, survey.w)
    first = int(valid.argmax())
    last = first + int(valid[first:].argmin())
    last = len(x) if valid[last] else last
    is_fault = last < len(x) and not (
        all(cmath.isfinite(part[last]) for part in survey) and survey.r[last].real > 0
    )
    if is_fault and d[last] > cancelled:
        for name in "pqw":
            layer = next(layer for layer in stated[name] if x[last] <= float(layer.hi))
            require_overflow(name, layer, float(x[last - 1] if last else 2 * x[0] - x[1]), float(x[last]))
    # The normal form has products of them, which give out sooner.
    products = abs(survey.r[first:last]) * (abs(survey.q) + abs(survey.w))[first:last] * d[first:last] ** 2
    (held,) = (products < RANGE).nonzero()
    return survey.take(slice(first + held[0], first + held[-1] + 1) if len(held) else slice(0))


def _bridge_rigid_layers(survey: Survey, layers: list[Layer]) -> None:
    """One on the way says nothing about the end, so its samples get the next 1/p."""
    may_be_rigid = np.array([is_constant(layer.piece) for layer in layers])
    may_be_rigid[[0, -1]] = False
    owners = np.searchsorted([float(layer.lo) for layer in layers[1:]], survey.x)
    for i in np.flatnonzero((may_be_rigid[owners] & (survey.r == 0))[:-1])[::-1]:
        survey.r[i] = survey.r[i + 1]


def is_singular(survey: Survey) -> bool:
    """Whether 1/p, q or w grows at least like 1 / distance, towards a finite end."""
    if len(survey.d) < FEWEST:
        return False
    masses = abs(np.array(survey.take(slice(-FEWEST, None))[2:])) * survey.d[-FEWEST:]
    return bool(((masses[:, 1:] > 0.9999 * masses[:, :-1]) & (masses[:, 1:] > 0)).all(axis=1).any())


class NormalForm(NamedTuple):
    """With ρ = r d and u = √ρ y, the equation in s is y'' = (K - λ Ω) y, at each point of a Survey."""

    rho: Array
    alpha: Array  # d ln ρ / ds
    k: Array
    omega: Array

    def take(self, which: slice) -> "NormalForm":
        return NormalForm(self.rho[which], self.alpha[which], self.k[which], self.omega[which])


def normal_form(survey: Survey) -> NormalForm:
    rho = survey.r * survey.d
    slopes = np.log(rho[1:] / rho[:-1]) / abs(np.log(survey.d[1:] / survey.d[:-1]))
    alpha = np.concatenate([slopes[:1], slopes])
    area = survey.d * survey.d
    return NormalForm(rho, alpha, survey.r * survey.q * area + alpha * alpha / 4, survey.r * survey.w * area)


def heights(levels: Array) -> Array:
    """An imaginary part confines a state as a positive real one does."""
    return levels.real + abs(levels.imag) if levels.dtype.kind == "c" else levels


def natural_length(survey: Survey, form: NormalForm) -> float | None:
    """The width of the lowest state about the centre of an outward survey, if the coefficients set one."""
    omega = form.omega if np.count_nonzero(form.omega.real > 0) else -form.omega  # Then for a negative λ.
    levels = heights((form.k + 1) / omega)
    levels[~(omega.real > 0) | (levels != levels)] = math.inf
    lowest = levels.argmin()
    if levels[lowest] + 1e-9 * abs(levels[lowest]) < min(levels[0], levels[-1]):
        return float(survey.d[lowest])
    # A well that is too weak for that estimate, or a barrier, is where q does most.
    beyond = survey.q[-1] / survey.w[-1] if survey.w[-1] else 0
    excess = survey.q - beyond * survey.w
    excess[abs(excess) <= 16 * EPS * abs(survey.q)] = 0  # Far out, d² would magnify its rounding.
    strengths = np.nan_to_num(abs(survey.r * excess) * survey.d**2)
    strongest = strengths.max()
    if strongest > 2 * max(strengths[0], strengths[-1]):
        # A centrifugal term has no peak, but a plateau that lasts until rounding hides it.
        return float(survey.d[(strengths > min(1, strongest / 2)).argmax()])
    return None
