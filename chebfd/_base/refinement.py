"""The one loop that refines panels until a function's series decay on them."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from .errors import ConvergenceError
from .types import Array

Subdivision = TypeVar("Subdivision")
Result = TypeVar("Result")

SMOOTH_ROUNDS = 12  # A smooth function that is still rough on 1/4096 of a panel will stay so.
KINKED_ROUNDS = 64  # Enough to close in on a kink.


class Attempt(NamedTuple, Generic[Result]):
    """What was found on the panels between `edges`, and the equal parts that each needs: 1 if resolved."""

    result: Result
    edges: Array
    parts: Array


def refine_until_resolved(
    panels: Subdivision,
    attempt: Callable[[Subdivision], Attempt[Result]],
    split: Callable[[Subdivision, Attempt[Result]], Subdivision],
    subject: str,
    rounds: int = SMOOTH_ROUNDS,
) -> Result:
    """The result of the first attempt that needs no more parts. `subject` names it in the error."""
    for _ in range(rounds):
        found = attempt(panels)
        roughest = found.parts.argmax()
        if found.parts.item(roughest) == 1:
            return found.result
        panels = split(panels, found)
    raise ConvergenceError(
        f"{subject} cannot be resolved near x={float(found.edges[roughest]):.6g}; smooth the coefficients "
        "there, or ask for less."
    )
