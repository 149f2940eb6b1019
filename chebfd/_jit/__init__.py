"""How kernels are compiled.

Kernels never allocate: their callers pass every array but small scratch. That lets them run without
reference counting, so that a slice costs nothing. Their indices count from 0, never back from the end.
"""

from .compiler import brief, helper, kernel
from .intrinsics import clenshaw32, combine8, combine32, matrix, mirror32, modulus, vector

__all__ = [
    "brief",
    "clenshaw32",
    "combine8",
    "combine32",
    "helper",
    "kernel",
    "matrix",
    "mirror32",
    "modulus",
    "vector",
]
