"""Convex polygons in the complex plane, as lists of their vertices, anticlockwise."""

import math
from collections.abc import Iterator

Polygon = list[complex]


def rectangle(lo: complex, hi: complex) -> Polygon:
    return [lo, complex(hi.real, lo.imag), hi, complex(lo.real, hi.imag)]


def _sides(polygon: Polygon) -> Iterator[tuple[complex, complex]]:
    return zip(polygon, polygon[1:] + polygon[:1], strict=True)


def _ahead(z: complex, point: complex, normal: complex) -> float:
    return ((z - point) * normal.conjugate()).real


def clipped(polygon: Polygon, point: complex, normal: complex) -> Polygon:
    """The part behind the line through `point` with this outward normal."""
    kept = []
    for a, b in _sides(polygon):
        first, second = _ahead(a, point, normal), _ahead(b, point, normal)
        if first <= 0:
            kept.append(a)
        if min(first, second) < 0 < max(first, second):
            near, far, share = (a, b, first / (first - second))
            if share > 0.5:
                near, far, share = (b, a, second / (second - first))
            crossing = near + share * (far - near)
            # On a line that is parallel to an axis, that coordinate is exact however long the side is.
            real = point.real if normal.imag == 0 else crossing.real
            kept.append(complex(real, point.imag if normal.real == 0 else crossing.imag))
    return kept if len(kept) > 2 else []


def meets_ray(polygon: Polygon, origin: complex, direction: complex) -> bool:
    nearest, furthest = 0.0, math.inf
    for a, b in _sides(polygon):
        normal = -1j * (b - a)
        distance, speed = _ahead(origin, a, normal), _ahead(direction, 0j, normal)
        if speed > 0:
            furthest = min(furthest, -distance / speed)
        elif speed < 0:
            nearest = max(nearest, -distance / speed)
        elif distance > 0:
            return False
    return nearest <= furthest


def bounds(polygon: Polygon) -> tuple[complex, complex]:
    reals, imaginaries = [z.real for z in polygon], [z.imag for z in polygon]
    return complex(min(reals), min(imaginaries)), complex(max(reals), max(imaginaries))
