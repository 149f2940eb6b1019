"""`solve` with digits: which eigenpairs are refined together, and the Spectrum that they make."""

import mpmath
import numpy as np

from .. import _workers
from .._counting.clusters import cluster_around, orthonormal_cluster
from .._counting.prufer import Counter
from .._errors import ConvergenceError
from .._fundamental import to_series
from .._problem.problem import Normalisation, Problem
from .._results.eigenfunctions import Doubles
from .._results.spectrum import Spectrum
from .._solver import Solver
from .._types import Array
from .eigenfunctions import PreciseEigenfunctions
from .eigenpairs import Group, Refined, Refiner

_CROWDED = 1e6  # In errors: from a neighbour this near, a round of refinement would gain too little.


def _group(solver: Solver, spectrum: Spectrum, i: int, orthogonal: bool) -> Group:
    index = int(spectrum.indices[i])
    if not orthogonal:
        assert isinstance(spectrum._functions, Doubles)
        (start,), series = solver.starts(np.array([index])), spectrum._functions.series(spectrum._members[i])
        if not start.simple:
            raise ConvergenceError(
                "it is multiple as far as doubles can tell, so it cannot be refined; omit digits"
            )
        return Group(
            index, np.array([spectrum[i].eigenvalue]), spectrum.errors[i : i + 1], [series], start.gap
        )
    assert isinstance(solver.counter, Counter)
    if (cluster := cluster_around(solver.counter, solver.mesh.level, index, _CROWDED, 256)) is None:
        raise ConvergenceError("its cluster has hundreds of members, too many to refine; omit digits")
    around, (values, errors), own = cluster
    gap, values = abs(values[~own, None] - values[own]).min(), np.maximum.accumulate(values[own])
    members = orthonormal_cluster(solver.cut, values, errors[own], Normalisation(solver.mesh.ends[0], 1.0))
    return Group(int(around[own][0]), values, errors[own], [to_series(member) for member in members], gap)


def refine_spectrum(
    problem: Problem, solver: Solver, spectrum: Spectrum, failed: dict[int, str], digits: int, progress: bool
) -> tuple[Spectrum, dict[int, str]]:
    """`spectrum` with so many digits, and why any of its indices cannot have them."""
    refiner = Refiner(problem, float(abs(spectrum.eigenvalues).max(initial=0)))
    found: dict[int, Refined] = {}

    def job(block: Array) -> None:
        if (index := int(spectrum.indices[block[0]])) not in found:
            try:
                group = _group(solver, spectrum, block[0], refiner.orthogonal)
                found.update(enumerate(refiner(group, digits), group.first))
                own = found[index]
                # No number of digits gives an exact zero a significant one.
                size = max(abs(own.eigenvalue), 1e-6 * problem._mesh.unit)
                if own.error > mpmath.mpf(10) ** -digits * size:
                    raise ConvergenceError(
                        f"its error stays at {mpmath.nstr(own.error, 2)}, since a singularity is no sum of "
                        "powers and logarithms, or is not where doubles put it; give its exact position in "
                        "singularities"
                    )
            except ConvergenceError as error:
                failed[index] = str(error)

    _workers.run(job, list(np.arange(len(spectrum))[:, None]), None, progress)
    indices = np.array([index for index in spectrum.indices.tolist() if index not in failed], np.int64)
    values, errors = (np.fromiter((found[index][i] for index in indices.tolist()), object) for i in range(2))
    functions = PreciseEigenfunctions(problem._mesh, [found[index].member for index in indices.tolist()])
    members = np.arange(len(indices))
    return Spectrum(indices, values, errors, functions, members, refiner.orthogonal, digits), failed
