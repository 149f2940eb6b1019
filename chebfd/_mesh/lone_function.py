"""One function by itself on any domain, for `approximate`."""

import math

import numpy as np

from .._base.errors import ProblemError
from .._base.types import EPS, Array, Number
from .._chebyshev.outside import Outside
from .._inputs.coefficients import Layer
from .domain import SIDES, clipped, inner_landmarks, replaced
from .fit import ErrorBudget, Ladder
from .resolve import Resolved, RoughTailError, resolve
from .survey import FEWEST, Survey, outward_surveys, probe
from .trends import diverges, limit_of

_FADED = 1e-80  # Of its largest value: a weight that is smaller makes any polynomial negligible.
_MOST_STEPS = 100  # Doublings of the distance.
_ALWAYS_RESOLVED = 8
_SAME_SLOPE = 0.25  # Of ln f, from one sample to the next.
_SMALLEST_SCALE = 1e-42
_CANCELLING = 64  # Roundings of its size in the core: a formula whose terms cancel in a tail has that noise.
_SHARE = 1e-6  # It may yet be multiplied by something that is large where it is small.


def resolve_alone(layers: list[Layer], anchors: Array) -> tuple[Resolved, Outside | None]:
    """`anchors` include the ends, which may be infinite."""
    ends = float(anchors[0]), float(anchors[-1])
    if math.isfinite(ends[1] - ends[0]):
        return resolve("f", layers, anchors, ErrorBudget(_SHARE, at_zeros=False)), None
    with np.errstate(all="ignore"):
        one = [Layer(*ends, 1.0)]
        stated = {"p": one, "q": layers, "w": one}
        marks = inner_landmarks(stated, anchors)
        centre = _centre(layers, ends, marks)
        stated, surveys = outward_surveys(stated, ends, centre)
        shells = [_shells(survey) for survey in surveys.values()]
        anchors = np.unique(np.concatenate([anchors, *shells]))
        surveys = {side: _from_first_change(survey, marks, side) for side, survey in surveys.items()}
        horizons = {side: _horizon(survey, marks, side) for side, survey in surveys.items()}
        while True:
            try:
                return _resolve_to(stated["q"], anchors, surveys, horizons)
            except RoughTailError as rough:
                for side, survey in surveys.items():
                    starts = side * (rough.lo if side > 0 else rough.hi)
                    first = starts[starts >= side * survey.x[0]].min(initial=math.inf)
                    if first < math.inf:
                        horizons[side] = int((side * survey.x).searchsorted(first, "right")) - 1, None


def _centre(layers: list[Layer], ends: tuple[float, float], marks: Array) -> float:
    plain = next((end for end in ends if math.isfinite(end)), 0.0)
    candidates = np.append(marks, plain)
    return float(candidates[np.nan_to_num(abs(probe("f", layers, candidates))).argmax()])


def _shells(survey: Survey) -> Array:
    """Edges that close in on the zero of a pure power, which has no scale and may meet a function of any."""
    slopes = np.diff(np.log(abs(survey.q[survey.q != 0])))
    if not (len(slopes) and slopes.min() > 0 and np.ptp(slopes) < _SAME_SLOPE):
        return np.empty(0)
    return np.asarray(survey.x[(survey.d > _SMALLEST_SCALE) & (survey.d < 1)][::-2])


def _from_first_change(survey: Survey, marks: Array, side: int) -> Survey:
    """From where the function first departs from the power law that it has at the centre; or from about 1."""
    if len(survey.x) < FEWEST:
        raise ProblemError("f is not finite on the way to infinity; check its formula, or end the domain.")
    slopes = np.diff(np.log(abs(survey.q)))
    known = np.isfinite(slopes)
    changed = known & (abs(slopes - slopes[known.argmax()]) > _SAME_SLOPE)
    first = changed.argmax() if changed.any() else survey.d.searchsorted(abs(marks).max(initial=0) or 1.0)
    return survey.take(slice(min(int(first), len(survey.x) - FEWEST), None))


def _horizon(survey: Survey, marks: Array, side: int) -> tuple[int, Number | None]:
    """The sample at which the pieces end, and the constant beyond it if there is one."""
    earliest = int((side * survey.x).searchsorted((side * marks).max(initial=-math.inf), "right")) + 1
    latest = min(earliest + _MOST_STEPS, len(survey.x) - 1)
    limit, error = limit_of(survey.q)
    size = abs(survey.q[: latest + 1]).max()
    if diverges(survey.q) or not error <= EPS * size:
        return latest, None
    (varying,) = (abs(survey.q - limit) > EPS * abs(limit) + _FADED * size).nonzero()
    horizon = min(max(varying[-1] + 1 if len(varying) else 0, earliest), latest)
    return int(horizon), limit if abs(survey.q[horizon] - limit) <= EPS * size else None


def _resolve_to(
    layers: list[Layer],
    anchors: Array,
    surveys: dict[int, Survey],
    horizons: dict[int, tuple[int, Number | None]],
) -> tuple[Resolved, Outside]:
    edges = [anchors[np.isfinite(anchors)]]
    core = [float(anchors[0]), float(anchors[-1])]
    limits: list[Number | None] = [None, None]
    for side, survey in surveys.items():
        horizon, limit = horizons[side]
        edges += [survey.x[:horizon:2], survey.x[horizon : horizon + 1]]
        core[side > 0] = float(survey.x[min(_ALWAYS_RESOLVED, horizon)])
        limits[side > 0] = limit
        if limit is not None:  # A last piece that is the limit shows integrals that nothing more is to come.
            edges.append(survey.x[horizon : horizon + 1] + side * survey.d[horizon])
            layers = replaced(
                clipped(layers, *sorted((survey.x[horizon], -side * math.inf))),
                side,
                survey.x[horizon],
                limit,
            )
            if (
                limit == 0
                and abs(survey.q * survey.d)[horizon] > 1e-14 * abs(survey.q * survey.d)[: horizon + 1].max()
            ):
                edges.pop()
    cuts = np.unique(np.concatenate(edges))
    inner = [surveys[side].x[0] if side in surveys else core[side > 0] for side in SIDES]
    size = np.nan_to_num(abs(probe("f", layers, np.linspace(inner[0], inner[1], 66)[1:-1])), posinf=0).max()
    ladder = Ladder(cuts, np.zeros(len(cuts) - 1), (core[0], core[1]), math.inf, _CANCELLING * EPS * size)
    resolved = resolve(
        "f", clipped(layers, cuts[0], cuts[-1]), cuts, ErrorBudget(_SHARE, at_zeros=False, ladder=ladder)
    )
    return resolved, Outside(float(anchors[0]), float(anchors[-1]), *limits)
