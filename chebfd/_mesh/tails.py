"""What a singular end means: how far the mesh has to go, the principal solution there, and any continuum.

In the normal form y'' = (K - λ Ω) y of survey.py, either Ω fades, and K alone picks the principal solution
exp(-√K s); or it persists, and the continuous spectrum starts at the limit of K / Ω.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import EPS, Array, Number
from .._inputs.coefficients import is_constant
from .._inputs.ends import DIRICHLET, End
from .coefficients import Stated
from .survey import STEP, NormalForm, Survey, heights, in_range, probe
from .trends import diverges, limit_of, runs_away

_WALL = 1e22  # Of K: a thousand times the (π n)² of the highest index.
_FAR = 1e42  # Growth of Ω, over which a state that is bound by a rounding has decayed.
_PILING = 1e-5  # A negative K - λ Ω beyond this is no rounding: u oscillates for ever.
_FADED = 2.0**-60
_FEWEST_STEPS = 52  # Then the gap at a finite end is below a rounding of the domain.
_MOST_STEPS = 200
_SLOWEST_FADING = 0.02  # Of ln Ω in s.
_EXPONENTIAL = 16  # An α beyond this belongs to no power, or a high one: it needs finer differences.
_UNTRUSTED = 45  # The change in ln ρ over which a wrong condition is forgotten to rounding.
_SAME_POWER = 1e-9  # A power is extrapolated, and no better than this.
_CHECKED_STEPS = 16
_BETWEEN_SAMPLES = np.geomspace(2.0**-_CHECKED_STEPS, 1, 32 * _CHECKED_STEPS)
_STENCIL = np.arange(-3, 4) / 64
_FIRST_DERIVATIVE = np.array([-1, 9, -45, 0, 45, -9, 1]) * (64 / 60)
_SECOND_DERIVATIVE = np.array([2, -27, 270, -490, 270, -27, 2]) * (64**2 / 180)


class Remainder(NamedTuple):
    """What lies beyond the horizon: a point mass, and errors in the integrals of r, q and w."""

    mass: Number = 0.0
    errors: tuple[float, float, float] = (0.0, 0.0, 0.0)


class Tail(NamedTuple):
    """The part of a domain on the way to a singular end."""

    end: float
    rungs: Array  # Towards the end, at distances in a ratio of 4. The last is the horizon.
    state: End  # Of the principal solution at the horizon, with the flux towards the end.
    remainder: Remainder
    power: float  # u goes like exp(power · s). NaN if that depends on λ.
    flux_vanishes: bool
    trusted: float  # Up to here, u does not feel the horizon.
    continuum: Number = math.inf
    ray: complex = 1  # The direction in which the continuous spectrum runs.
    ceiling: float = math.inf  # Eigenvalues above it reach past the horizon.
    uniform_from: float | None = None  # Where the coefficients become constant.

    def goes_like(self, order: int) -> bool:
        """Whether u is proportional to this power of the distance from a finite end."""
        return math.isfinite(self.end) and abs(self.power + order) < _SAME_POWER


class Approach(NamedTuple):
    """A singular end, with the survey towards it from the edge of the core."""

    end: float
    survey: Survey
    form: NormalForm
    earliest: int  # The first sample beyond every landmark.
    latest: int  # The last that may be the horizon.
    doubt: float  # The relative error of any laws that stand in for formulas.


def tail_of(stated: Stated, approach: Approach) -> Tail:
    approach = _until_settled(approach)
    form = approach.form
    if math.isinf(approach.end) and abs(form.alpha[-1]) > _EXPONENTIAL:
        approach = approach._replace(form=(form := _with_finer_slopes(stated, approach)))
    if not abs(form.omega[-1]) > abs(form.omega[-2]) * math.exp(-_SLOWEST_FADING * STEP):
        return _fading(approach)
    levels = form.k / form.omega
    first = int((form.omega != 0).argmax())  # A layer on the way may have no weight.
    if form.omega[-1].real < 0 and not form.omega[-1].imag:  # For a positive λ, a negative w is a barrier.
        walls = np.maximum(abs(form.omega / form.omega[first]), form.k.real)
        return _confining(stated, approach, walls, np.full(len(levels), math.inf))
    if not (diverges(levels) or runs_away(levels)):
        return _with_continuum(stated, approach, levels, abs(levels[first]) + 1 / abs(form.omega[first]))
    if (levels[-1] - levels[-2]).real < 0 and abs(levels[-1].imag) <= 1e-9 * abs(levels[-1]):
        raise _oscillatory(approach.end, "q / w is unbounded below")
    return _confining(stated, approach, abs(form.k - levels[first] * form.omega), heights(levels))


def _until_settled(approach: Approach) -> Approach:
    """Without the samples after Ω has faded and K has stopped changing, where a formula may underflow."""
    survey, form = approach.survey, approach.form
    first = max(approach.earliest, _FEWEST_STEPS)
    omega, k = abs(form.omega), form.k[first - 1 :]
    settled = omega[first:] < _FADED * omega[:first].max()
    if np.count_nonzero(settled):
        settled &= abs(k[1:] - k[:-1]) <= 16 * EPS * (1 + abs(k[1:]))
    if not np.count_nonzero(settled):
        return approach
    kept = slice(first + int(settled.argmax()) + 8)
    form = form.take(kept)
    return approach._replace(
        survey=survey.take(kept), form=form, latest=min(approach.latest, len(form.k) - 1)
    )


def _oscillatory(end: float, cause: str) -> ProblemError:
    return ProblemError(
        f"The singular end x={end:.15g} is oscillatory for every λ, since {cause} there, so no eigenvalue is "
        "the lowest. End the domain short of it, or soften q."
    )


def _with_finer_slopes(stated: Stated, approach: Approach) -> NormalForm:
    """With α from a stencil about each sample, and with the -α'/2 that K has where ρ is no power."""
    survey, form = approach.survey, approach.form
    offsets = math.copysign(1, approach.end) * np.outer(survey.d, np.expm1(_STENCIL))
    logarithms = np.log(probe("p", stated["p"], survey.x[:, None] + offsets) / survey.r[:, None])
    alpha = 1 + logarithms @ _FIRST_DERIVATIVE
    k = survey.r * survey.q * survey.d**2 + alpha**2 / 4 - logarithms @ _SECOND_DERIVATIVE / 2
    usable = np.isfinite(k)
    return form._replace(alpha=np.where(usable, alpha, form.alpha), k=np.where(usable, k, form.k))


def _horizon(approach: Approach, reached: Array) -> int:
    """The first sample past the landmarks from which on a condition holds, or else the last there is."""
    backwards = reached[approach.latest :: -1]
    failing = int(backwards.argmin())
    first = 0 if backwards[failing] else len(backwards) - failing
    return min(max(first, approach.earliest, 1), approach.latest)


def _rungs(survey: Survey, horizon: int) -> Array:
    return np.concatenate([survey.x[:horizon:2], survey.x[horizon : horizon + 1]])


def _trusted(approach: Approach, horizon: int) -> float:
    """Where ρ changes exponentially, the principal solution need not be small at the horizon."""
    survey, form = approach.survey, approach.form
    if not (math.isinf(approach.end) and abs(form.alpha[horizon]) > _EXPONENTIAL):
        return float(survey.x[horizon])
    retreat = -math.expm1(-2 * _UNTRUSTED / abs(form.alpha[horizon]))
    return float(survey.x[horizon] - math.copysign(min(retreat, 0.75) * survey.d[horizon], approach.end))


def _confining(stated: Stated, approach: Approach, walls: Array, levels: Array) -> Tail:
    """Every solution but the principal one grows so fast that any condition at the horizon will do."""
    survey, form = approach.survey, approach.form
    horizon = _horizon(approach, walls >= _WALL)
    rungs = _rungs(survey, horizon)
    ceiling = float(levels[horizon:].min())
    trusted = _trusted(approach, horizon)
    if horizon == len(survey.x) - 1 and math.isinf(approach.end):  # Go on as far as doubles allow.
        stretches = np.arange(1, 16) / 16
        further = survey.x[-1] + math.copysign(survey.d[-1], approach.end) * stretches
        r, q, w = (probe(name, stated[name], further) for name in "pqw")
        if count := int(np.append(in_range(r, q, w), False).argmin()):
            rungs = np.append(rungs, further[count - 1])
            trusted += further[count - 1] - survey.x[-1]
            ceiling += (levels[-1] - levels[-2]) * stretches[count - 1] if ceiling < math.inf else 0
    # Beyond the horizon u decays over a resistance of about ρ / √K.
    remainder = Remainder(
        errors=(abs(form.rho[horizon]) / math.sqrt(min(abs(form.k[horizon]), _WALL) + 1), 0, 0)
    )
    return Tail(approach.end, rungs, DIRICHLET, remainder, math.nan, True, trusted, ceiling=ceiling)


def _fading(approach: Approach) -> Tail:
    survey, form = approach.survey, approach.form
    if (diverges(form.k) or runs_away(form.k)) and abs(form.k[-1]) > 100:
        if form.k[-1].real < 0 and not form.k[-1].imag:
            raise _oscillatory(approach.end, "q falls faster than -p / distance²")
        horizon = _horizon(approach, abs(form.k) >= _WALL)
        alpha, k, error = form.alpha[horizon], form.k[horizon], abs(form.k[horizon]) ** 0.5
    else:
        alpha, k, error = _limits(approach)
        settled = (abs(form.omega) <= _FADED * abs(form.omega).max()) & (
            abs(form.k - k) <= EPS * (1 + abs(k)) + 4 * error
        )
        settled[:_FEWEST_STEPS] = False
        horizon = min(_horizon(approach, settled), max(2 * _MOST_STEPS - 1, approach.earliest))
    root = cmath.sqrt(k) if isinstance(k, complex) else math.sqrt(k)
    rho, omega = form.rho[horizon], form.omega[horizon]
    power = alpha / 2 - root
    power = 0.0 if abs(power) <= _SAME_POWER * abs(alpha) else power
    if not power:  # Then u has a limit, and its flux is only what q and w add.
        error = 0.0

    # To first order, what is left of Ω and of K's change acts through its integral against y².
    fading = math.log(abs(form.omega[horizon - 1] / omega)) / STEP if omega else 1.0
    mass = omega / rho / (max(fading, _SLOWEST_FADING) + 2 * root)
    changes = abs(survey.r * survey.q * survey.d**2 - power * (power - alpha)) + abs(
        power * (form.alpha - alpha)
    )
    settling = (
        math.log(changes[horizon - 1] / changes[horizon]) / STEP
        if changes[horizon - 1 : horizon + 1].all()
        else 1
    )
    q_error = 2 * (changes[horizon] + error) / abs(rho) / (max(settling, _SLOWEST_FADING) + 2 * abs(root))
    q_error += error / abs(rho * root) if root else 0
    if abs(root) <= 1.01:
        remainder = Remainder(mass, (0.0, q_error, 1e-3 * abs(mass)))
    else:
        remainder = Remainder(0.0, (0.0, q_error, abs(mass)))
    flux_vanishes = not power or (alpha / 2 + root).real > _SAME_POWER
    rungs = _rungs(survey, horizon)
    state = End(1.0, np.divide(power, rho).item())
    return Tail(approach.end, rungs, state, remainder, float(power.real), flux_vanishes, float(rungs[-1]))


def _limits(approach: Approach) -> tuple[Number, Number, float]:
    """Those of α and K, and the error of K. A K that cannot be told from the critical 0 is that."""
    survey = approach.survey
    alpha, alpha_error = limit_of(approach.form.alpha)
    if abs(alpha - round(alpha.real)) <= 4 * alpha_error + 64 * EPS:
        alpha, alpha_error = float(round(alpha.real)), 0.0
    strength, error = limit_of(survey.r * survey.q * survey.d**2)
    k = strength + alpha**2 / 4
    error += abs(alpha) * alpha_error + (16 * EPS + approach.doubt) * abs(strength)
    if abs(k) <= 4 * error:
        return alpha, 0.0, error
    if k.real < 0 and not k.imag:
        raise _oscillatory(approach.end, "q falls below the critical multiple of -p / distance²")
    return alpha, k, error


def _with_continuum(stated: Stated, approach: Approach, levels: Array, scale: float) -> Tail:
    """`scale` is the size of a low eigenvalue."""
    survey, form = approach.survey, approach.form
    uniform = _uniform_from(approach)
    continuum, error = (
        ((survey.q[-1] / survey.w[-1]).item(), 0.0) if uniform < len(levels) else limit_of(levels)
    )
    if not error <= 1e-3 * (abs(continuum) + scale):
        if survey.is_cut_short:
            raise ProblemError(
                f"q / w shows no limit before a formula overflows beyond x={survey.x[-1]:.6g}; rewrite it "
                "so that it does not, or end the domain."
            )
        raise ProblemError(
            f"q / w has no limit towards x={approach.end:.15g}, as a periodic potential has none; state one "
            'period with ends="periodic" and use bands, or end the domain.'
        )
    continuum = 0.0 if abs(continuum) < 1e-40 * scale else continuum
    horizon = min(_horizon(approach, abs(form.omega) * scale >= _FAR), max(_MOST_STEPS, approach.earliest))
    rungs = _rungs(survey, horizon)

    # K - λ Ω at the continuum decides whether eigenvalues pile up there, wherever rounding lets it show.
    excess = form.k - continuum * form.omega
    noise = (64 * EPS * abs(continuum) + error * (continuum != 0)) * abs(form.omega)
    shown = max(int(np.count_nonzero(noise[: horizon + 1] < 1e-6)) - 1, 0)
    ceiling = continuum.real
    piles_up = excess[shown].real < -_PILING and shown >= approach.earliest
    if piles_up or (excess.real + noise < -_PILING)[horizon:].any():
        ceiling = min(float(levels[horizon:].real.min()), math.nextafter(ceiling, -math.inf))

    rho, omega = form.rho[horizon], form.omega[horizon]
    root = np.sqrt(excess[shown] + 0j) if excess[shown].real > _PILING and shown >= approach.earliest else 0j
    flux = complex((form.alpha[horizon] / 2 - root) / rho)
    state = End(1.0, flux if flux.imag else flux.real)
    remainder = Remainder(errors=(0.0, (1 + abs(root) + abs(continuum * omega)) / abs(rho), abs(omega / rho)))
    tail = Tail(approach.end, rungs, state, remainder, math.nan, True, _trusted(approach, horizon))
    tail = tail._replace(continuum=continuum, ray=complex(abs(omega) / omega), ceiling=ceiling)
    if uniform < horizon and _stays_uniform(stated, survey, uniform):
        rungs = np.concatenate([_rungs(survey, uniform), rungs[-1:]])
        remainder = Remainder() if abs(omega) * scale >= _FAR else remainder
        return tail._replace(rungs=rungs, remainder=remainder, uniform_from=float(survey.x[uniform]))
    return tail


def _uniform_from(approach: Approach) -> int:
    """A sample from which on the coefficients are constant, as far as any eigenvalue can tell."""
    _, d, r, q, w = approach.survey
    constant = (abs(r - r[-1]) <= EPS * abs(r)) & (abs(w - w[-1]) <= EPS * abs(w))
    constant &= abs(r * (q - q[-1])) * d**2 <= EPS * (1 / 16 + abs(r * q) * d**2)
    (varying,) = (~constant).nonzero()
    first = max(varying[-1] + 2 if len(varying) else 0, approach.earliest, 1)
    return int(first if first < len(d) - 1 else len(d))


def _stays_uniform(stated: Stated, survey: Survey, first: int) -> bool:
    """Whether nothing lies between the samples either, such as a far well that a formula does not place."""
    last = min(first + _CHECKED_STEPS, len(survey.x) - 1)
    x = survey.x[first] + (survey.x[last] - survey.x[first]) * _BETWEEN_SAMPLES
    for name, own in zip("pqw", survey[2:], strict=True):
        if not is_constant(stated[name][0 if survey.x[0] > survey.x[-1] else -1].piece):
            allowed = abs(own[first] - own[-1]) + 16 * EPS * abs(own[-1])
            if name == "q":
                allowed += EPS / abs(survey.r[first] * survey.d[first] ** 2)
            if (abs(probe(name, stated[name], x) - own[-1]) > allowed).any():
                return False
    return True
