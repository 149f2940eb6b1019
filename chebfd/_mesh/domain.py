"""The coefficients on any domain. Towards a singular end they are resolved on a geometric ladder."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.errors import ProblemError
from .._base.types import Array
from .._inputs.coefficients import Layer, is_constant
from .._tracing.switches import landmarks
from .coefficients import Coefficients, Stated, resolve_coefficients, resolve_on_ladder
from .fit import Ladder
from .grading import NotIntegrableError
from .laws import Law, law_of, law_of_vanishing_p
from .resolve import Resolved, RoughTailError, union
from .survey import (
    FEWEST,
    NEAREST,
    NormalForm,
    Survey,
    in_range,
    inwards,
    is_singular,
    natural_length,
    normal_form,
    outward_surveys,
    probe,
)
from .tails import Approach, Tail, tail_of

SIDES = (-1, 1)
_LEAST_ROUGH_RUNG = 8  # Up to so many doublings from the core, a tail is resolved however rough it is.


class Domain(NamedTuple):
    """Resolved coefficients, which reach from one end or horizon to the other."""

    ends: tuple[float, float]
    coefficients: Coefficients
    tails: tuple[Tail | None, Tail | None]
    anchors: Array  # With the rungs.
    core: tuple[float, float]  # The part that sets the natural size of an eigenvalue.
    middle: float


def resolve_domain(stated: Stated, anchors: Array, stiffnesses: Callable[[], list[float]]) -> Domain:
    """`anchors` include both ends. `stiffnesses` gives the ratios of flux to u that conditions impose."""
    ends = anchors.item(0), anchors.item(-1)
    singular = set()
    for side, end in (-1, ends[0]), (1, ends[1]):
        if math.isinf(end):
            singular.add(side)
        if law := law_of_vanishing_p(stated["p"][-(side > 0)], end, side):
            if law.power >= 1:
                singular.add(side)
            else:
                stated = _with_laws(stated, {("p", side): law})
    if singular:
        singular |= _singular_sides(stated, ends)
    while True:
        try:
            if not singular:
                return Domain(
                    ends, resolve_coefficients(stated, anchors), (None, None), anchors, ends, sum(ends) / 2
                )
            with np.errstate(all="ignore"):
                return _with_tails(stated, anchors, singular, stiffnesses())
        except ProblemError as error:
            found = _singular_sides(stated, ends)
            if isinstance(error, NotIntegrableError) and error.point in ends:
                found.add(SIDES[ends.index(error.point)])
            if found <= singular:
                raise
            singular |= found


def _singular_sides(stated: Stated, ends: tuple[float, float]) -> set[int]:
    found = set()
    for side, end in zip(SIDES, ends, strict=True):
        if math.isfinite(end):
            span = (ends[1] - ends[0]) / 4 if ends[1] - ends[0] < math.inf else abs(end) or 1.0
            try:
                with np.errstate(all="ignore"):
                    found |= {side} if is_singular(inwards(stated, end, side, span)) else set()
            except ProblemError:  # A fault elsewhere, which resolving will report.
                continue
    return found


def inner_landmarks(stated: Stated, anchors: Array) -> Array:
    """Interfaces, hints, layer edges, and whatever the callables' own code shows."""
    points = anchors[1:-1].tolist()
    for layers in stated.values():
        points += [float(layer.lo) for layer in layers[1:]]
        for lo, hi, piece in layers:
            if not is_constant(piece):
                found = landmarks(piece, float(lo), float(hi))
                # A formula's centre may be an end, but for rounding.
                points += found.switches + [x for x in found.centres if not _is_beside(x, anchors[[0, -1]])]
    return np.array(sorted(set(points)))


def _is_beside(x: float, ends: Array) -> bool:
    return any(abs(x - end) <= NEAREST * math.ulp(x) for end in ends.tolist())


def _centre(stated: Stated, ends: tuple[float, float], marks: Array) -> float:
    """The landmark, or the middle between two, at which q / w is lowest; or else a finite end."""
    if not len(marks):
        return next((end for end in ends if math.isfinite(end)), 0.0)
    if len(marks) == 1:
        return float(marks[0])
    x = np.concatenate([(marks[1:] + marks[:-1]) / 2, marks])
    r, q, w = (probe(name, stated[name], x) for name in "pqw")
    # Near a finite end, a state has to be narrow, which costs more than a Coulomb term gives.
    confinement = 1 / (r * np.minimum(x - ends[0], ends[1] - x) ** 2)
    levels = np.where(in_range(r, q, w) & (w.real > 0), ((q + confinement) / w).real, math.inf)
    return float(x[np.lexsort((abs(r), levels))[0]])


def _approaches(
    stated: Stated,
    ends: tuple[float, float],
    marks: Array,
    singular: set[int],
    stiffnesses: list[float],
    surveys: dict[int, Survey],
    centre: float,
) -> tuple[dict[int, Approach], dict[tuple[str, int], Law], tuple[float, float]]:
    """By side, each singular end's survey; any laws that replace formulas beside it; and the core."""
    forms: dict[int, NormalForm] = {}
    core = list(ends)
    span = (ends[1] - ends[0]) / 4
    if span == math.inf:
        forms = {side: normal_form(survey) for side, survey in surveys.items() if len(survey.x) >= FEWEST}
        length = _length([(surveys[side], form) for side, form in forms.items()], centre, marks, stiffnesses)
        for side, form in forms.items():
            outer = slice(surveys[side].d.searchsorted(0.99 * length), None)
            surveys[side], forms[side] = surveys[side].take(outer), form.take(outer)
        span = max(min(abs(centre - end) for end in ends), length * (centre in ends)) / 4
        core = [max(centre - length, ends[0]), min(centre + length, ends[1])]

    laws: dict[tuple[str, int], Law] = {}
    for side in singular - surveys.keys():
        end = ends[side > 0]
        room = min(4 * span, abs(marks - end).min(initial=math.inf))
        for name in "pqw":
            if law := law_of(stated[name][-(side > 0)], end, side, room):
                laws[name, side] = law
        surveys[side] = inwards(_with_laws(stated, laws), end, side, span)
        if len(surveys[side].x):
            core[side > 0] = side * min(side * core[side > 0], side * float(surveys[side].x[0]))

    approaches = {}
    for side, survey in surveys.items():
        if len(survey.x) < FEWEST:
            raise ProblemError(
                "The coefficients leave the range of doubles too soon on the way to "
                f"x={ends[side > 0]:.15g}; divide p, q and w by their common factor, or end the domain."
            )
        beyond = int(np.count_nonzero(side * survey.x <= side * marks[-(side > 0)])) if len(marks) else 0
        doubt = sum(law.doubt for (_, own), law in laws.items() if own == side)
        latest = len(survey.x) - 1
        form = forms.get(side) or normal_form(survey)
        approaches[side] = Approach(ends[side > 0], survey, form, beyond + 1, latest, doubt)
    return approaches, laws, (core[0], core[1])


def _length(
    usable: list[tuple[Survey, NormalForm]], centre: float, marks: Array, stiffnesses: list[float]
) -> float:
    """The size of the core: from the coefficients if they have a scale, or else from the statement."""
    lengths = [length for survey, form in usable if (length := natural_length(survey, form))]
    for survey, _ in usable if stiffnesses and not lengths else ():
        (held,) = (abs(survey.r * survey.d) * max(stiffnesses) >= 1).nonzero()
        lengths += survey.d[held[:1]].tolist()
    length = min(lengths) if lengths else abs(marks - centre).max(initial=0) or abs(centre) or 1.0
    # Some samples have to remain beyond it.
    return float(min([length, *(survey.d[-FEWEST] for survey, _ in usable)]))


def _with_laws(stated: Stated, laws: dict[tuple[str, int], Law]) -> Stated:
    for (name, side), law in laws.items():
        stated = stated | {name: replaced(stated[name], side, law.end - side * law.reach, law)}
    return stated


def replaced(layers: list[Layer], side: int, cut: float, piece: object) -> list[Layer]:
    """The layers with another piece from `cut` to the end on that side."""
    if side < 0:
        return [Layer(layers[0].lo, cut, piece), layers[0]._replace(lo=cut), *layers[1:]]
    return [*layers[:-1], layers[-1]._replace(hi=cut), Layer(cut, layers[-1].hi, piece)]


def clipped(layers: list[Layer], lo: float, hi: float) -> list[Layer]:
    return [layer for layer in layers if float(layer.lo) < hi and lo < float(layer.hi)]


def _with_tails(stated: Stated, anchors: Array, singular: set[int], stiffnesses: list[float]) -> Domain:
    ends = float(anchors[0]), float(anchors[-1])
    marks = inner_landmarks(stated, anchors)
    centre = _centre(stated, ends, marks) if math.isinf(ends[1] - ends[0]) else math.nan
    stated, surveys = outward_surveys(stated, ends, centre)
    approaches, laws, core = _approaches(stated, ends, marks, singular, stiffnesses, surveys, centre)
    stated = _with_laws(stated, laws)
    while True:
        tails = {side: tail_of(stated, approach) for side, approach in approaches.items()}
        try:
            coefficients, edges = _resolve_to_horizons(stated, anchors, core, approaches, tails)
            break
        except RoughTailError as rough:
            approaches = {side: _short_of(rough, side, approach) for side, approach in approaches.items()}
    added = [tail.uniform_from for tail in tails.values() if tail.uniform_from is not None]
    rows = [_as_stated(own, name, laws, added) for own, name in zip(coefficients.rows, "pqwg", strict=False)]
    coefficients = Coefficients(rows[0], rows[1], rows[2], rows[3] if len(rows) > 3 else None)
    middle = sum(ends) / 2
    if ends == (-math.inf, math.inf):
        middle = float(marks[0] + marks[-1]) / 2 if len(marks) else 0.0
    return Domain(ends, coefficients, (tails.get(-1), tails.get(1)), edges, core, middle)


def _short_of(rough: RoughTailError, side: int, approach: Approach) -> Approach:
    """The approach with its horizon before the first rough stretch."""
    x = side * approach.survey.x
    starts = side * (rough.lo if side > 0 else rough.hi)
    first = starts[starts >= x[0]].min(initial=math.inf)
    return approach._replace(latest=min(int(x.searchsorted(first, "right")) - 1, approach.latest))


def _resolve_to_horizons(
    stated: Stated,
    anchors: Array,
    core: tuple[float, float],
    approaches: dict[int, Approach],
    tails: dict[int, Tail],
) -> tuple[Coefficients, Array]:
    lo, hi = (float(tails[side].rungs[-1] if side in tails else anchors[-(side > 0)]) for side in SIDES)
    edges = anchors[(lo <= anchors) & (anchors <= hi)]
    for side, tail in tails.items():
        edges = union(edges, tail.rungs[::side])
    always_resolved = [lo, hi]
    level = 0.0
    for side, tail in tails.items():
        survey, earliest = approaches[side].survey, approaches[side].earliest
        always_resolved[side > 0] = float(survey.x[min(max(earliest, _LEAST_ROUGH_RUNG), len(survey.x) - 1)])
        if survey.w[0] and math.isinf(tail.end):
            level = max(level, abs(survey.q[0] / survey.w[0]))
        if tail.uniform_from is not None:
            values = {"p": 1 / survey.r[-1], "q": tail.continuum * survey.w[-1], "w": survey.w[-1]}
            varying = (name for name in values if not is_constant(stated[name][-(side > 0)].piece))
            stated = stated | {
                name: replaced(stated[name], side, tail.uniform_from, values[name]) for name in varying
            }
    stated = {name: clipped(layers, lo, hi) for name, layers in stated.items()}
    resolved_range = always_resolved[0], always_resolved[1]
    ladder = Ladder(edges, np.zeros(len(edges) - 1), resolved_range, float(anchors[-1] - anchors[0]))
    return resolve_on_ladder(stated, ladder, level), edges


def _as_stated(own: Resolved, name: str, laws: dict[tuple[str, int], Law], added: list[float]) -> Resolved:
    """With the errors of any laws, and with only the layers that the user stated."""
    for side in SIDES:
        if law := laws.get((name, side)):
            added = [*added, law.end - side * law.reach]
            within = abs(own.edges[:-1] + own.edges[1:] - 2 * law.end) < 2 * law.reach
            own.errors[within] += law.doubt * abs(own.series[within, 0])
    if len(own.layer_edges) == 2:
        return own
    return own._replace(layer_edges=np.array([x for x in own.layer_edges.tolist() if x not in added]))
