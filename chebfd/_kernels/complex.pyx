"""The kernels for complex numbers. real.pyx says what each of these routines does."""

include "base.pxi"

ctypedef double complex scalar

cdef object SCALAR = np.dtype(complex)


cdef inline scalar from_parts(double real, double imaginary) noexcept nogil:
    cdef scalar z
    z.real = real
    z.imag = imaginary
    return z


cdef inline double real_part(scalar z) noexcept nogil:
    return z.real


cdef inline double imaginary_part(scalar z) noexcept nogil:
    return z.imag


cdef inline scalar conjugate(scalar z) noexcept nogil:
    return z.conjugate()


cdef inline double modulus(scalar z) noexcept nogil:
    return fabs(z.real) + fabs(z.imag)


cdef inline double absolute(scalar z) noexcept nogil:
    cdef double square = z.real * z.real + z.imag * z.imag
    return sqrt(square) if TINY < square < 1 / TINY else hypot(z.real, z.imag)


cdef inline scalar inverse(scalar z) noexcept nogil:
    # Scaled first, since the square of z may be outside the range of doubles.
    cdef double scale = 1 / modulus(z)
    cdef double real = z.real * scale
    cdef double imaginary = z.imag * scale
    scale /= real * real + imaginary * imaginary
    return from_parts(real * scale, -imaginary * scale)


cdef inline scalar square_root(scalar z) noexcept nogil:
    cdef double larger_part = sqrt((absolute(z) + fabs(z.real)) / 2)
    cdef double smaller_part = fabs(z.imag) / (2 * larger_part) if larger_part else 0
    if z.real > 0:
        return from_parts(larger_part, copysign(smaller_part, z.imag))
    return from_parts(smaller_part, copysign(larger_part, z.imag))


cdef inline Wave wave_of(scalar z) noexcept nogil:
    cdef scalar root = square_root(z)
    return Wave(phase=fabs(root.imag), size=absolute(root), damping=exp(-root.real))


cdef inline void hyperbolic(scalar z, Wave wave, scalar* cosh_root, scalar* sinhc_root) noexcept nogil:
    cdef scalar root = square_root(z)
    cdef double even = (1 + square(wave.damping)) / 2
    cdef double odd = (1 - square(wave.damping)) / 2
    cdef double cosine = cos(root.imag)
    cdef double sine = sin(root.imag)
    cosh_root[0] = from_parts(even * cosine, odd * sine)
    sinhc_root[0] = from_parts(odd * cosine, even * sine) * inverse(root)


cdef inline void interleave(scalar* out, const double* real, const double* imaginary) noexcept nogil:
    cdef int i
    for i in range(NODES):
        out[i] = from_parts(real[i], imaginary[i])


cdef inline void transform(
    scalar* out, const scalar* row, const double* matrix, int count, Py_ssize_t step=1
) noexcept nogil:
    cdef double[2][NODES] parts
    cdef int part
    for part in range(2):
        vector_combine(parts[part], matrix, NODES, <const double*>row + part, 2 * step, count, NODES)
    interleave(out, parts[0], parts[1])


cdef inline void add_parts(scalar* out, const double* by_real, const double* by_imaginary) noexcept nogil:
    """Eight sums, from those with the weights' real parts and with their imaginary parts."""
    cdef int i
    for i in range(8):
        out[i] = from_parts(by_real[2 * i] - by_imaginary[2 * i + 1], by_real[2 * i + 1] + by_imaginary[2 * i])


cdef inline void combine_eight(
    scalar* out, const scalar* weights, const scalar* rows, int count, Py_ssize_t step=8
) noexcept nogil:
    cdef double[2][16] sums
    cdef int part
    for part in range(2):
        vector_combine(sums[part], <const double*>rows, 2 * step, <const double*>weights + part, 2, count, 16)
    add_parts(out, sums[0], sums[1])


cdef inline void combine_eight_twice(
    scalar* out, scalar* shifted, const scalar* weights, const scalar* rows, int count
) noexcept nogil:
    cdef double[2][16] sums, later
    cdef int part
    for part in range(2):
        vector_combine_twice(sums[part], later[part], <const double*>rows, <const double*>weights + part, 2, count, 16)
    add_parts(out, sums[0], sums[1])
    add_parts(shifted, later[0], later[1])


cdef inline void combine(
    scalar* out, const scalar* weights, const scalar* rows, int count, Py_ssize_t step
) noexcept nogil:
    cdef int first
    for first in range(0, <int>NODES, 8):
        combine_eight(out + first, weights, rows + first, count, step)


cdef inline void integrate_each_part(scalar* values, bint as_series) noexcept nogil:
    cdef double[2][NODES] parts
    cdef int i
    for i in range(NODES):
        parts[0][i] = values[i].real
        parts[1][i] = values[i].imag
    for i in range(2):
        if as_series:
            vector_by_parity(parts[i], TO_INTEGRAL)
        else:
            vector_mirror(parts[i], FOLDED_INTEGRAL)
    interleave(values, parts[0], parts[1])


cdef inline void integrate(scalar* values) noexcept nogil:
    integrate_each_part(values, False)


cdef inline void integrate_to_series(scalar* values) noexcept nogil:
    integrate_each_part(values, True)


cdef inline void clenshaw(scalar* out, const scalar* series, int count, const double* t) noexcept nogil:
    cdef double[2][NODES] parts
    cdef int part
    for part in range(2):
        vector_clenshaw(parts[part], <const double*>series + part, 2, count, t)
    interleave(out, parts[0], parts[1])


cdef void clenshaw_anywhere(scalar* out, const scalar* series, int count, const scalar* t) noexcept nogil:
    cdef int i
    for i in range(NODES):
        out[i] = value_at(series, count, t[i])


include "subjects.pxi"
include "characteristic.pxi"
include "sieve.pxi"
