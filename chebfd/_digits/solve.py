"""`solve` with digits: which eigenpairs are refined together, and the Spectrum that they make."""

import math

import mpmath
import numpy as np

from .._base.errors import ConvergenceError
from .._base.types import Array
from .._base.workers import run_blocks
from .._eigenvalues.clusters import cluster_around, orthonormal_cluster
from .._eigenvalues.counter import Counter, starts
from .._eigenvalues.eigenfunctions import LazyEigenfunctions
from .._linear.panels import Cutter
from .._linear.solution import to_series
from .._mesh.model import Normalisation
from .._problem import Problem
from .._results.spectrum import Spectrum
from .eigenfunctions import PreciseEigenfunctions
from .eigenpairs import Group, Refined, Refiner

_LARGEST_CLUSTER = 256
_CROWDED = 1e6  # In errors: from a neighbour this near, a round of refinement would gain too little.


def _single(counter: Counter, spectrum: Spectrum, i: int) -> Group:
    """An eigenpair that is orthogonal to no other, and so is refined alone."""
    assert isinstance(spectrum._functions, LazyEigenfunctions)
    (start,) = starts(counter, spectrum.indices[i : i + 1])
    if not start.simple and spectrum._functions.model.tape is None:
        raise ConvergenceError(
            "it is multiple as far as doubles can tell, so it cannot be refined; omit digits"
        )
    series = spectrum._functions.series(spectrum._members[i])
    pair = spectrum[i]
    return Group(
        pair.index,
        np.array([pair.eigenvalue]),
        np.array([pair.error]),
        [series],
        start.gap if start.simple else math.inf,
    )


def _cluster(counter: Counter, index: int) -> Group:
    if (cluster := cluster_around(counter, index, _CROWDED, _LARGEST_CLUSTER)) is None:
        raise ConvergenceError("its cluster has hundreds of members, too many to refine; omit digits")
    members = orthonormal_cluster(Cutter(counter.mesh), cluster.found, Normalisation(counter.mesh.left, 1.0))
    return Group(int(cluster.indices[0]), *cluster.found, list(map(to_series, members)), cluster.gap)


def refine_spectrum(
    problem: Problem,
    counter: Counter,
    spectrum: Spectrum,
    failed: dict[int, str],
    digits: int,
    progress: bool,
) -> tuple[Spectrum, dict[int, str]]:
    """`spectrum` with so many digits, and why any of its indices cannot have them."""
    refiner = Refiner(problem, float(abs(spectrum.eigenvalues).max(initial=0)))
    found: dict[int, Refined] = {}

    def job(block: Array) -> None:
        if (index := int(spectrum.indices[block[0]])) not in found:
            try:
                group = (
                    _cluster(counter, index) if refiner.orthogonal else _single(counter, spectrum, block[0])
                )
                found.update(enumerate(refiner(group, digits), group.first))
                own = found[index]
                # No number of digits gives an exact zero a significant one.
                size = max(abs(own.eigenvalue), 1e-6 * problem._model.mesh.unit)
                if own.error > mpmath.mpf(10) ** -digits * size:
                    raise ConvergenceError(
                        f"its error stays at {mpmath.nstr(own.error, 2)}, since a singularity is no sum of "
                        "powers and logarithms or is not where doubles put it, or u decays too slowly; "
                        "give a singularity's exact position in singularities, or ask for fewer digits"
                    )
            except ConvergenceError as error:
                failed[index] = str(error)

    run_blocks(job, list(np.arange(len(spectrum))[:, None]), None, progress)
    indices = np.array([index for index in spectrum.indices.tolist() if index not in failed], np.int64)
    values, errors = (np.fromiter((found[index][i] for index in indices.tolist()), object) for i in range(2))
    functions = PreciseEigenfunctions(problem._model, [found[index].member for index in indices.tolist()])
    members = np.arange(len(indices))
    return Spectrum(indices, values, errors, functions, members, digits), failed
