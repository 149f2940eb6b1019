"""Eigenvalue problems in one dimension: `-(p u')' + q u + g N(u) = λ w u`, with interfaces.

>>> import numpy as np, chebfd as cf
>>> cf.solve(cf.Problem((0, np.pi)), 3).eigenvalues.round(12)
array([1., 4., 9.])
"""

from ._api.approximate import approximate
from ._api.bands import bands
from ._api.convergence_bound import ConvergenceBound, convergence_bound
from ._api.fd_series import fd_series
from ._api.solve import solve
from ._base.errors import AccuracyWarning, ConvergenceError, ProblemError
from ._inputs.coefficients import Piecewise
from ._inputs.ends import Bloch, Robin
from ._inputs.interfaces import Interface
from ._problem import Problem
from ._results.bands import Bands
from ._results.expansion import Expansion
from ._results.series import FDSeries
from ._results.spectrum import Eigenpair, Spectrum

__all__ = [
    "AccuracyWarning",
    "Bands",
    "Bloch",
    "ConvergenceBound",
    "ConvergenceError",
    "Eigenpair",
    "Expansion",
    "FDSeries",
    "Interface",
    "Piecewise",
    "Problem",
    "ProblemError",
    "Robin",
    "Spectrum",
    "approximate",
    "bands",
    "convergence_bound",
    "fd_series",
    "solve",
]
