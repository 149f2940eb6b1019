# Lower bounds on the rate at which solutions decay, Re sqrt(r (q - λ w)), for every λ in a convex set.

cdef struct Segment:
    double lo
    double hi
    double rate  # 0 where there may be no barrier.
    double panel
    double half_plane  # That holds z: the right one (0), or else the upper or the lower (±1).


cdef struct Range:  # Of z = r (q - λ w) on a piece, over the corners of the set.
    double least_real  # A bound on (Re √z)², such as the least Re z.
    double least_imaginary
    double most_imaginary
    double most_size
    bint settled  # Whether bisecting the piece would tell little more.


cdef void multiply_by_r(Piece* piece) noexcept nogil:
    """Replace q and w by r q and r w, which on an axis are far more level than their factors."""
    cdef scalar[NODES] r, product
    cdef bint is_constant = variation(piece.series[R]) == 0
    cdef int row, i
    if not is_constant:
        transform(r, piece.series[R], TO_VALUES, NODES)
    for row in range(Q, W + 1):
        if is_constant:
            for i in range(NODES):
                piece.series[row][i] *= piece.series[R][0]
            continue
        transform(product, piece.series[row], TO_VALUES, NODES)
        for i in range(NODES):
            product[i] *= r[i]
        to_coefficients(piece.series[row], product, TO_COEFFICIENTS)


cdef inline double least_along(const scalar* series, scalar direction) noexcept nogil:
    """A lower bound on the part of a function that lies along a direction of the complex plane."""
    cdef scalar[NODES] parts
    cdef int i
    for i in range(NODES):
        parts[i] = real_part(conjugate(direction) * series[i])
    return real_part(parts[0]) - variation(parts)


cdef Range range_on(const Piece* piece, const scalar[::1] corners) noexcept nogil:
    """The piece has been multiplied by r."""
    cdef Range z = Range(INFINITY, INFINITY, -INFINITY, 0, True)
    cdef scalar[NODES] series
    cdef scalar centre
    cdef double radius
    # Where r w is complex, a line of constant Re λ is tilted. Beyond d in that direction, (Re √z)² ≥ d cos(tilt).
    cdef scalar weight = piece.series[W][0]
    cdef bint is_tilted = imaginary_part(weight) != 0 and real_part(weight) > TINY
    cdef scalar tilt = weight * (1 / absolute(weight)) if is_tilted else 1
    cdef double least_tilted = INFINITY
    cdef double highest_real = INFINITY  # At the worst corner.
    cdef Py_ssize_t corner, i
    for corner in range(corners.shape[0]):
        for i in range(NODES):
            series[i] = piece.series[Q][i] - corners[corner] * piece.series[W][i]
        centre = series[0]
        radius = variation(series)
        z.least_real = min(z.least_real, least_along(series, 1))
        highest_real = min(highest_real, -least_along(series, -1))
        least_tilted = min(least_tilted, least_along(series, tilt) if is_tilted else -INFINITY)
        z.least_imaginary = min(z.least_imaginary, imaginary_part(centre) - radius)
        z.most_imaginary = max(z.most_imaginary, imaginary_part(centre) + radius)
        z.most_size = max(z.most_size, absolute(centre) + radius)
        if imaginary_part(centre) != 0 or real_part(centre) + radius > 0:
            z.settled &= radius <= absolute(centre) / 3
    if z.least_imaginary < 0 < z.most_imaginary and not is_tilted:  # Then only the real part makes a barrier.
        z.settled &= highest_real <= 0 or z.least_real > highest_real / 3
    z.least_real = max(z.least_real, least_tilted * real_part(tilt))
    return z


cdef double least_rate(Range z, const Piece* piece) noexcept nogil:
    """Re √z is at least √(Re z), and at least |Im z| / 2√|z|."""
    cdef double rate = sqrt(max(z.least_real, 0.0))
    rate = max(rate, max(z.least_imaginary, -z.most_imaginary) / (2 * sqrt(z.most_size) + TINY))
    if not rate > 0:
        return 0
    # u itself falls more slowly than that where r grows, since its amplitude goes like √r.
    cdef double swing = variation(piece.series[R]) / absolute(piece.series[R][0])
    return max(rate - swing / piece.half, rate / 16)


cdef class Barriers(Kernel):
    cdef Segment* segments
    cdef Piece* stack
    cdef Py_ssize_t count, room

    def __call__(self, mesh, const scalar[::1] corners):
        cdef const scalar[:, :, ::1] series = as_scalars(mesh.series)
        cdef const double[::1] edges = mesh.edges
        cdef Py_ssize_t panel
        self.room = series.shape[0] + 256
        self.segments = <Segment*>self.allocate(self.room * sizeof(Segment))
        self.stack = <Piece*>self.allocate((DEEPEST + 1) * sizeof(Piece))
        for panel in range(series.shape[0]):
            memcpy(self.stack.series, &series[panel, 0, 0], sizeof(self.stack.series))
            self.stack.half = (edges[panel + 1] - edges[panel]) / 2
            multiply_by_r(self.stack)
            self.bisect(self.stack, edges[panel], edges[panel + 1], panel, corners)
        result = np.empty((self.count, sizeof(Segment) // sizeof(double)))
        cdef double[:, ::1] out = result
        memcpy(&out[0, 0], self.segments, self.count * sizeof(Segment))
        return result.T

    cdef int bisect(self, Piece* piece, double lo, double hi, Py_ssize_t panel, const scalar[::1] corners) except -1:
        cdef Range z = range_on(piece, corners)
        cdef bint thin = piece.half * sqrt(z.most_size) < 0.5 or hi - lo <= 16 * EPS * fabs(lo)
        if not (z.settled or thin or piece - self.stack == DEEPEST):
            halve(piece, piece + 1)
            self.bisect(piece + 1, lo, (lo + hi) / 2, panel, corners)
            return self.bisect(piece, (lo + hi) / 2, hi, panel, corners)
        if self.count == self.room:
            self.room *= 2
            self.segments = <Segment*>self.enlarge(self.segments, self.room * sizeof(Segment))
        self.segments[self.count] = Segment(
            lo=lo,
            hi=hi,
            rate=least_rate(z, piece) if hi > lo else 0,
            panel=panel,
            half_plane=0 if z.least_real > 0 else copysign(1, z.least_imaginary),
        )
        self.count += 1
        return self.count_work(10)
