"""Type inference that remembers its answers. Numba's tries dozens of templates for every `+`, each time."""

from functools import cache
from typing import Any


@cache
class Remembering:
    """Stands in for a typing context. There is one for each."""

    def __init__(self, context: Any) -> None:
        self.context = context
        self.resolve_setitem = cache(context.resolve_setitem)
        self.calls: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)

    def resolve_function_type(self, function: Any, args: Any, keywords: dict[str, Any]) -> Any:
        if (call := (function, *args, *keywords.items())) not in self.calls:
            self.calls[call] = self.context.resolve_function_type(function, args, keywords)
        return self.calls[call]
