# Sign changes of real Chebyshev series.

cdef enum:
    BISECTIONS = 50  # From the width of a piece to a few roundings.


def bisect(const double[:, ::1] series, const int64_t[::1] pieces, const double[::1] lo, const double[::1] hi):
    result = np.empty(pieces.shape[0])
    cdef double[::1] out = result
    cdef const double* own
    cdef double below, above, middle
    cdef bint negative
    cdef int count, _round
    cdef Py_ssize_t i
    with nogil:
        for i in range(pieces.shape[0]):
            own = &series[pieces[i], 0]
            count = significant_terms(own, 0)
            below = lo[i]
            above = hi[i]
            negative = value_at(own, count, below) < 0
            for _round in range(BISECTIONS):
                middle = (below + above) / 2
                if (value_at(own, count, middle) < 0) == negative:
                    below = middle
                else:
                    above = middle
            out[i] = (below + above) / 2
    return result
