"""With an outgoing end, D has a cut. A window is split into convex parts, on each of which D is analytic."""

import cmath
import itertools
import math
from typing import NamedTuple

import numpy as np

from .._inputs.ends import Exterior
from .._mesh.mesh import Mesh
from .polygons import Polygon, clipped, meets_ray

PRINCIPAL = cmath.exp(0.25j * math.pi)  # The middle of the range of arg k.
_NOTCH = 1e-12  # A branch point is left out, with this share of its size around it.
_THINNING = 2.0**-30  # Some cladding has to remain, for the cells to have a length.


class Region(NamedTuple):
    """A polygon, and for each end the direction within 90° of which k lies there."""

    polygon: Polygon
    sheets: tuple[complex, complex]
    branch_point: complex | None


def _cut(beyond: Exterior) -> tuple[complex, complex]:
    """The branch point, where k = 0, and the direction in which k² has the argument -π/2."""
    direction = -1j / (beyond.r * beyond.w)
    return complex(beyond.q / beyond.w), direction / abs(direction)


def regions(window: Polygon, exteriors: list[Exterior | None], unit: float, tilt: float) -> list[Region]:
    """Three wedges about each branch point. The outer two go on past the cut by the angle `tilt`.

    So a zero on the cut is inside a region, and those that are found beyond it belong to another sheet.
    """
    found = [Region(window, (PRINCIPAL, PRINCIPAL), None)]
    cuts = [beyond and _cut(beyond) for beyond in exteriors]
    for cut in dict.fromkeys(cut for cut in cuts if cut and meets_ray(window, *cut)):
        point, direction = cut
        notch = _NOTCH * (abs(point) + unit)
        wedges = []
        for region, (start, end) in itertools.product(
            found, itertools.pairwise((-tilt, 2 + tilt, 4.1, 2 * math.pi + tilt))
        ):
            middle = (start + end) / 2
            polygon = clipped(region.polygon, point, direction * cmath.exp(1j * start) * -1j)
            polygon = clipped(polygon, point, direction * cmath.exp(1j * end) * 1j)
            outwards = direction * cmath.exp(1j * middle)
            if polygon := clipped(polygon, point + notch * outwards, -outwards):
                sheet = cmath.exp(0.5j * (middle - math.pi / 2))
                left, right = (
                    sheet if own == cut else old for own, old in zip(cuts, region.sheets, strict=True)
                )
                wedges.append(Region(polygon, (left, right), point))
        found = wedges
    return found


def is_physical(eigenvalue: complex, exteriors: list[Exterior | None], region: Region) -> bool:
    """Whether a zero that was found in a region has the k that an outgoing end means."""
    pairs = zip(exteriors, region.sheets, strict=True)
    return all((beyond.wavenumber(eigenvalue) / sheet).real > 0 for beyond, sheet in pairs if beyond)


def with_thin_cladding(mesh: Mesh) -> Mesh:
    """The same eigenvalues. Carried in through the cladding, a leaky wave would be lost to rounding."""
    if not (mesh.left.exterior or mesh.right.exterior):
        return mesh
    is_cladding = (mesh.edges[:-1] < mesh.cladding[0]) | (mesh.edges[1:] > mesh.cladding[1])
    return mesh._replace(half=np.where(is_cladding, _THINNING * mesh.half, mesh.half))
