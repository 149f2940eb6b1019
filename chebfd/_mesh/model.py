"""A problem as the solvers see it: arrays, and none of the user's callables."""

from typing import NamedTuple

from .._inputs.ends import End
from .._inputs.nonlinearity import Tape
from .mesh import Mesh


class Normalisation(NamedTuple):
    """The state at the left end; or, if `norm` is not zero, only its direction."""

    start: End
    norm: float


class Kind(NamedTuple):
    """What decides which mechanisms serve a problem."""

    nonlinear: bool
    jumps: bool

    @property
    def self_adjoint(self) -> bool:
        """Whether the problem without N is, so that the Prüfer angle counts its eigenvalues."""
        return not self.jumps

    @property
    def orthogonal(self) -> bool:
        """Whether its eigenfunctions are."""
        return not (self.nonlinear or self.jumps)


class Model(NamedTuple):
    """It pickles, and threads may share it."""

    mesh: Mesh
    normalisation: Normalisation
    tape: Tape | None
    kind: Kind
