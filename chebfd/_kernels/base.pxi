# What every kernel needs that does not depend on `scalar`.

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc, PyMem_RawRealloc
from libc.float cimport DBL_EPSILON
from libc.math cimport (
    INFINITY, M_PI, NAN, atan2, cbrt, ceil, copysign, cos, exp, fabs, floor, hypot, log, sin, sqrt
)
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

import math

import numpy as np

from chebfd._kernels import matrices

cdef extern from "vectors.h" nogil:
    void vector_combine(
        double* out,
        const double* rows,
        Py_ssize_t row_step,
        const double* weights,
        Py_ssize_t weight_step,
        int count,
        int width,
    )
    void vector_combine_twice(
        double* out,
        double* shifted,
        const double* rows,
        const double* weights,
        Py_ssize_t weight_step,
        int count,
        int width,
    )
    void vector_mirror(double* values, const double* folded)
    void vector_by_parity(double* values, const double* matrix)
    void vector_clenshaw(double* out, const double* c, Py_ssize_t step, int count, const double* points)

cdef enum:
    NODES = 32
    LAST = NODES - 1
    CACHE_LINE = 64

# The coefficients of u' = r v, v' = (q - λ w) u + g N(u), in the order in which a Mesh holds them and their errors.
cdef enum:
    R, Q, W, G, SHAPE, SKEW

cdef double EPS = DBL_EPSILON
cdef double TINY = 1e-280  # Close to underflow, with room for a rounding error of it.


cdef const double* address(matrix) except NULL:
    cdef const double[::1] flat = matrix.reshape(-1)
    return &flat[0]


cdef const double* POINTS = address(matrices.POINTS)
cdef const double* INNER_POINTS = address(matrices.INNER_POINTS)
cdef const double* WEIGHTS = address(matrices.WEIGHTS)
cdef const double* MEANS = address(matrices.MEANS)
cdef const double* AT_CENTRE = address(matrices.AT_CENTRE)
cdef const double* TO_VALUES = address(matrices.TO_VALUES)
cdef const double* TO_COEFFICIENTS = address(matrices.TO_COEFFICIENTS)
cdef const double* INNER_TO_COEFFICIENTS = address(matrices.INNER_TO_COEFFICIENTS)
cdef const double* DERIVATIVE = address(matrices.DERIVATIVE)
cdef const double* SLOPES = address(matrices.SLOPES)
cdef const double* ANTIDERIVATIVE = address(matrices.ANTIDERIVATIVE)
cdef const double* TO_INTEGRAL = address(matrices.TO_INTEGRAL)
cdef const double* FOLDED_INTEGRAL = address(matrices.FOLDED_INTEGRAL)
cdef const double* TO_LEFT_HALF = address(matrices.TO_LEFT_HALF)
cdef const double* TO_RIGHT_HALF = address(matrices.TO_RIGHT_HALF)
cdef const double* TO_MONOMIALS = address(matrices.TO_MONOMIALS)


# The solution exp(√Z t) over a unit of t.
cdef struct Wave:
    double phase  # |Im √Z|
    double size  # |√Z|
    double damping  # exp(-Re √Z), by which the solution is multiplied so that it cannot overflow.


cdef inline double square(double x) noexcept nogil:
    return x * x


cdef inline double* aligned(double* room) noexcept nogil:
    """The first place that starts a cache line. A vector that straddles two takes twice as long to load."""
    return room + (-<size_t>room % CACHE_LINE) // sizeof(double)


cdef enum:
    MOST_BLOCKS = 16
    # Cells or panels between two looks for Ctrl-C: some hundredths of a second.
    WORK_BETWEEN_SIGNALS = 100_000


cdef class Kernel:
    """Owns scratch memory, and lets Ctrl-C through. One thread at a time may use an instance."""

    cdef void* blocks[MOST_BLOCKS]
    cdef int block_count
    cdef Py_ssize_t work_done

    def __dealloc__(self):
        cdef int i
        for i in range(self.block_count):
            PyMem_RawFree(self.blocks[i])

    cdef void* allocate(self, size_t size) except NULL:
        cdef void* block = PyMem_RawMalloc(size) if self.block_count < MOST_BLOCKS else NULL
        if block == NULL:
            raise MemoryError
        self.blocks[self.block_count] = block
        self.block_count += 1
        return block

    cdef void* enlarge(self, void* block, size_t size) except NULL:
        cdef int i = 0
        while self.blocks[i] != block:
            i += 1
        block = PyMem_RawRealloc(block, size)
        if block == NULL:
            raise MemoryError
        self.blocks[i] = block
        return block

    cdef int count_work(self, Py_ssize_t amount) except -1 nogil:
        self.work_done += amount
        if self.work_done > WORK_BETWEEN_SIGNALS:
            self.work_done = 0
            with gil:
                PyErr_CheckSignals()
        return 0
