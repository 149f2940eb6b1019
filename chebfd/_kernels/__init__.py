"""The compiled loops. `__init__.pyi` lists them, and each `.pxi` file holds one subject."""

from types import ModuleType as Kernels

from .loading import load

__all__ = ["COMPLEX", "REAL", "Kernels", "kernels_for"]

REAL, COMPLEX = load()


def kernels_for(numbers):
    return COMPLEX if numbers.dtype.kind == "c" else REAL
