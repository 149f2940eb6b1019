# A rough count of a real mesh's eigenvalues below λ: the phase ∫ sqrt(r (λ w - q)) where that is real, over π.

cdef enum:
    WKB_STRIDE = 3  # Every third point will do.

cdef double DEEPEST_LEVEL = 100


cdef struct WkbPoint:
    double level  # q / w
    double weight  # sqrt(r w) dx / π


cdef union Ordinal:  # A positive double and its bits ascend together.
    double value
    int64_t bits


cdef inline int64_t rank_of(double x) noexcept nogil:
    cdef Ordinal size
    size.value = fabs(x)
    return size.bits if x > 0 else -size.bits


cdef inline double with_rank(int64_t rank) noexcept nogil:
    cdef Ordinal size
    size.bits = rank if rank > 0 else -rank
    return size.value if rank > 0 else -size.value


cdef class Wkb(Kernel):
    """It does not change, so threads may share it."""

    cdef WkbPoint* points
    cdef Py_ssize_t count
    cdef double lowest, ceiling

    def __init__(self, mesh, double ceiling):
        cdef const double[:, :, ::1] series = mesh.series
        cdef const double[::1] half = mesh.half
        cdef double[3][NODES] values
        cdef double weight
        cdef Py_ssize_t k, i
        self.points = <WkbPoint*>self.allocate(series.shape[0] * (NODES // WKB_STRIDE + 1) * sizeof(WkbPoint))
        self.lowest = self.ceiling = ceiling
        for k in range(series.shape[0]):
            for i in range(3):
                transform(values[i], &series[k, i, 0], TO_VALUES, significant_terms(&series[k, i, 0], 0))
            for i in range(1, NODES, WKB_STRIDE):
                weight = WKB_STRIDE * WEIGHTS[i] * half[k] / M_PI * sqrt(values[R][i] * values[W][i])
                if weight > 0:
                    self.points[self.count] = WkbPoint(level=values[Q][i] / values[W][i], weight=weight)
                    self.lowest = min(self.lowest, self.points[self.count].level)
                    self.count += 1
        # Beside a singular end q / w has no floor, though the eigenvalues have.
        self.lowest = max(self.lowest, min(-DEEPEST_LEVEL * mesh.level, ceiling))

    cdef double turns(self, double eigenvalue) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.count):
            if eigenvalue > self.points[i].level:
                total += self.points[i].weight * sqrt(eigenvalue - self.points[i].level)
        return total

    def __call__(self, double turns, double slack):
        return self.level(turns, slack)

    cdef double level(self, double turns, double slack) noexcept nogil:
        """A λ that has from `turns` to `turns + slack`, or else the ceiling."""
        cdef int64_t below = rank_of(self.lowest)
        cdef int64_t above = rank_of(self.ceiling)
        cdef int64_t middle
        cdef double reached
        if self.turns(self.ceiling) <= turns:
            return self.ceiling
        while below + 2 < above:
            middle = below // 2 + above // 2
            reached = self.turns(with_rank(middle))
            if reached < turns:
                below = middle
            else:
                above = middle
                if reached <= turns + slack:
                    break
        return with_rank(above)
