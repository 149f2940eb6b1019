"""A problem as the solvers see it: arrays, and none of the user's callables."""

import operator
from enum import Flag, auto
from functools import cache, cached_property, reduce
from typing import NamedTuple

from .._base.errors import ProblemError
from .._inputs.ends import End
from .._inputs.nonlinearity import Tape
from .mesh import Mesh


class Normalisation(NamedTuple):
    """The state at the left end; or, if `norm` is not zero, only its direction."""

    start: End
    norm: float


class Kind(Flag):
    """The features of a problem, which decide the mechanisms that serve it."""

    NONLINEAR = auto()
    ROUGH_N = auto()
    JUMPS = auto()
    SINGULAR = auto()
    PERIODIC = auto()
    BLOCH = auto()
    MASSES = auto()
    RIGID = auto()
    INDEFINITE = auto()
    COMPLEX = auto()
    OUTGOING = auto()

    @cached_property
    def self_adjoint(self) -> bool:
        """Whether the problem without N is, so that an angle counts its eigenvalues."""
        return not self & (Kind.JUMPS | Kind.COMPLEX | Kind.OUTGOING)

    @cached_property
    def orthogonal(self) -> bool:
        """Whether its eigenfunctions are, in the usual inner product."""
        return self.self_adjoint and Kind.NONLINEAR not in self

    def refuse(self, features: "Kind", subject: str, remedy: str) -> None:
        """Raise if the problem has any of the features, which do not combine with `subject`."""
        if self._value_ & features._value_:
            feature = next(iter(self & features))
            raise ProblemError(f"{subject} does not combine with {_WORDS[feature]}; {remedy}.")


_WORDS = {
    Kind.NONLINEAR: "a nonlinearity",
    Kind.ROUGH_N: "a nonlinearity that is not analytic, such as an odd or fractional power of abs(u)",
    Kind.JUMPS: "a jump interface",
    Kind.SINGULAR: "an infinite or singular end, where a coefficient is not integrable",
    Kind.PERIODIC: "periodic or antiperiodic ends",
    Kind.BLOCH: "Bloch ends",
    Kind.MASSES: "a point mass",
    Kind.RIGID: "a layer with p = inf",
    Kind.INDEFINITE: "a w of both signs",
    Kind.COMPLEX: "complex coefficients or conditions",
    Kind.OUTGOING: "an outgoing end",
}
BEYOND_THE_PAPER = ~(Kind.NONLINEAR | Kind.JUMPS)


@cache
def kind_of(*features: Kind) -> Kind:
    """The Kind of a problem with these features, if they combine."""
    kind = reduce(operator.or_, features, Kind(0))
    if Kind.JUMPS in kind:
        kind.refuse(BEYOND_THE_PAPER, "A jump interface", "use Interface.delta for a delta potential")
    if Kind.NONLINEAR in kind:
        excluded = Kind.BLOCH | Kind.INDEFINITE | Kind.COMPLEX | Kind.OUTGOING
        kind.refuse(excluded, "A nonlinearity", "remove one of the two")
    if kind & (Kind.PERIODIC | Kind.BLOCH):
        kind.refuse(Kind.SINGULAR | Kind.COMPLEX, "ends", "state one finite period of a real, regular medium")
    return kind


class Model(NamedTuple):
    """It pickles, and threads may share it."""

    mesh: Mesh
    normalisation: Normalisation
    tape: Tape | None
    kind: Kind
