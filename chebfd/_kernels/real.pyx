"""The kernels for real numbers. complex.pyx builds the same subjects on another `scalar`."""

include "base.pxi"

ctypedef double scalar

cdef object SCALAR = np.dtype(float)


cdef inline double real_part(scalar z) noexcept nogil:
    return z


cdef inline double imaginary_part(scalar _z) noexcept nogil:
    return 0


cdef inline scalar conjugate(scalar z) noexcept nogil:
    return z


cdef inline double modulus(scalar z) noexcept nogil:
    """|z|. For a complex z it is a quick bound, up to √2 times too large."""
    return fabs(z)


cdef inline double absolute(scalar z) noexcept nogil:
    return fabs(z)


cdef inline scalar inverse(scalar z) noexcept nogil:
    return 1 / z


cdef inline scalar square_root(scalar z) noexcept nogil:
    return sqrt(z)


cdef inline Wave wave_of(scalar z) noexcept nogil:
    cdef double root = sqrt(fabs(z))
    return Wave(phase=root, size=root, damping=1) if z <= 0 else Wave(phase=0, size=root, damping=exp(-root))


cdef inline void hyperbolic(scalar z, Wave wave, scalar* cosh_root, scalar* sinhc_root) noexcept nogil:
    """cosh √z and sinh √z / √z, each times the damping of z's Wave."""
    if z <= 0:
        cosh_root[0] = cos(wave.size)
        sinhc_root[0] = sin(wave.size) / wave.size
    else:
        cosh_root[0] = (1 + square(wave.damping)) / 2
        sinhc_root[0] = (1 - square(wave.damping)) / (2 * wave.size)


cdef inline void transform(
    scalar* out, const scalar* row, const double* matrix, int count, Py_ssize_t step=1
) noexcept nogil:
    """out = row[::step][:count] @ matrix, whose rows are real and NODES long. `out` may be `row`."""
    vector_combine(out, matrix, NODES, row, step, count, NODES)


cdef inline void combine(
    scalar* out, const scalar* weights, const scalar* rows, int count, Py_ssize_t step
) noexcept nogil:
    """As `transform`, for rows of scalars that are `step` apart."""
    vector_combine(out, rows, step, weights, 1, count, NODES)


cdef inline void combine_eight(scalar* out, const scalar* weights, const scalar* rows, int count) noexcept nogil:
    """As `combine`, for adjoining rows of eight."""
    vector_combine(out, rows, 8, weights, 1, count, 8)


cdef inline void combine_eight_twice(
    scalar* out, scalar* shifted, const scalar* weights, const scalar* rows, int count
) noexcept nogil:
    """`combine_eight` with the weights from the first, and from the second on."""
    vector_combine_twice(out, shifted, rows, weights, 1, count, 8)


cdef inline void integrate(scalar* values) noexcept nogil:
    """Replace values at the points by those of their integral from 0."""
    vector_mirror(values, FOLDED_INTEGRAL)


cdef inline void integrate_to_series(scalar* values) noexcept nogil:
    """Replace them by the series of that integral."""
    vector_by_parity(values, TO_INTEGRAL)


cdef inline void clenshaw(scalar* out, const scalar* series, int count, const double* t) noexcept nogil:
    """A series of `count` terms at NODES real points."""
    vector_clenshaw(out, series, 1, count, t)


cdef inline void clenshaw_anywhere(scalar* out, const scalar* series, int count, const scalar* t) noexcept nogil:
    """As `clenshaw`, at points that are scalars."""
    vector_clenshaw(out, series, 1, count, t)


include "subjects.pxi"
include "roots.pxi"
include "edges.pxi"
include "states.pxi"
include "wkb.pxi"
include "prufer.pxi"
include "floquet.pxi"
