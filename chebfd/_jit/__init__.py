"""How kernels are compiled.

Kernels never allocate: their callers pass every array. That lets them run without reference
counting, so that a slice costs nothing. Their indices count from 0 upwards, never back from the end.
"""

from .compiler import brief, helper, kernel
from .intrinsics import clenshaw32, combine8, combine32, modulus

__all__ = ["brief", "clenshaw32", "combine8", "combine32", "helper", "kernel", "modulus"]
