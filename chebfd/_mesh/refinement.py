"""The one loop that refines panels until a solution's series decay on them."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from .._base.errors import ConvergenceError
from .._base.types import Array

Subdivision = TypeVar("Subdivision")
Result = TypeVar("Result")

_MOST_ROUNDS = 12  # A function that is still rough on 1/4096 of a panel will not become smooth.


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
) -> Result:
    """The result of the first attempt that needs no more parts. `subject` names it in the error."""
    for _ in range(_MOST_ROUNDS):
        found = attempt(panels)
        roughest = found.parts.argmax()
        if found.parts[roughest] == 1:
            return found.result
        panels = split(panels, found)
    raise ConvergenceError(
        f"{subject} cannot be resolved near x={float(found.edges[roughest]):.6g}; smooth the coefficients "
        "there, or ask for less."
    )
