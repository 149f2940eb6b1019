# Positions on the line: sign changes of real Chebyshev series, and edges that are meant to coincide.

cdef enum:
    BISECTIONS = 50  # From the width of a piece to a few roundings.

cdef double FURTHEST_SNAP = 1e-10  # Of the position.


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


def snap(const double[::1] points, const double[::1] anchors, double slack):
    result = np.array(points)
    cdef double[::1] out = result
    cdef double below, above, nearest, room
    cdef Py_ssize_t i, piece
    for i in range(points.shape[0]):
        piece = find_piece(anchors, points[i], False)
        below = anchors[piece]
        above = anchors[piece + 1]
        nearest = below if points[i] - below < above - points[i] else above
        room = min(slack, FURTHEST_SNAP * max(fabs(below), fabs(above)))
        # A thin layer is never squeezed out.
        if i > 0:
            room = min(room, (points[i] - points[i - 1]) / 4)
        if i < points.shape[0] - 1:
            room = min(room, (points[i + 1] - points[i]) / 4)
        if fabs(nearest - points[i]) <= room:
            out[i] = nearest
    return result
