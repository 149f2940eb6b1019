# Plateaus: panels on which a repulsive N holds u level, as inside a condensate.
#
# The linearisation's solutions grow by many orders across one, but the solution with a source is as smooth as u.
# So it comes from collocation between given end values, and a panel need not be as narrow as the healing length.

cdef double LEAST_PLATEAU = 4  # In ordinary panels, which cost less if they are fewer.
cdef double PLATEAU_RANGE = 4  # Of u, which is then right relative to itself.
cdef double GRADING = 4  # The parts into which a panel is cut while it holds the end of a plateau.
cdef double PLATEAU_ROUNDINGS = 16  # Collocation leaves so many in the last terms of a series.


cdef struct Green:  # u = f @ rows, where f holds the source at the inner points, and u at the two ends.
    scalar rows[NODES][NODES]


cdef bint is_plateau(const Panel* panel, const scalar* u) noexcept nogil:
    cdef double least = largest(u, NODES) / PLATEAU_RANGE
    cdef double sign = copysign(1, real_part(u[0]))
    cdef int i
    for i in range(NODES):
        if not sign * real_part(u[i]) > least:
            return False
    return nearly_constant(panel.r)


cdef int points_in_barrier(const Panel* panel, const scalar* potential) noexcept nogil:
    cdef int count = 0
    cdef int i
    for i in range(NODES):
        count += real_part(panel.r[i] * potential[i]) > 0
    return count


cdef inline bint is_smooth(const scalar* values, double tolerance) noexcept nogil:
    cdef scalar[NODES] series
    to_coefficients(series, values, TO_COEFFICIENTS)
    return decays(series, 0, max(tolerance, PLATEAU_ROUNDINGS * EPS))


cdef inline void fill_flux(Pair* y, const Panel* panel) noexcept nogil:
    """v = u' / r."""
    cdef int i
    for i in range(NODES):
        y.v[i] = y.u[i] - y.u[NODES // 2]
    transform(y.v, y.v, SLOPES, NODES)
    for i in range(NODES):
        y.v[i] *= inverse(panel.half * panel.r[i])


cdef void invert(Green* matrix) noexcept nogil:
    """Gauss–Jordan elimination. The operator is definite, so it needs no pivoting."""
    cdef scalar[NODES] row
    cdef scalar by_pivot, factor
    cdef int pivot, j, i
    for pivot in range(NODES):
        by_pivot = inverse(matrix.rows[pivot][pivot])
        for i in range(NODES):
            row[i] = matrix.rows[pivot][i] * by_pivot
        for j in range(NODES):
            factor = matrix.rows[j][pivot]
            for i in range(NODES):
                matrix.rows[j][i] -= factor * row[i]
            matrix.rows[j][pivot] = -factor * by_pivot
        memcpy(matrix.rows[pivot], row, sizeof(row))
        matrix.rows[pivot][pivot] = by_pivot


cdef void plateau_solutions(Basis* basis, Green* green, const Panel* panel, const scalar* potential) noexcept nogil:
    """Invert (u' / r)' - g u, times half² r₀. The basis is the two solutions that vanish at one end each."""
    cdef scalar r0 = panel.r[NODES // 2]
    cdef scalar[NODES] stiffness
    cdef scalar* row
    cdef int j, i
    for i in range(NODES):
        stiffness[i] = r0 * inverse(panel.r[i])
    for j in range(NODES):
        row = green.rows[j]
        for i in range(NODES):
            row[i] = SLOPES[j * NODES + i] * stiffness[i]
        transform(row, row, SLOPES, NODES)
        row[j] -= (panel.half * r0) * (panel.half * potential[j])
        row[0] = j == 0
        row[LAST] = j == LAST
    invert(green)
    # The Join takes their coefficients to be a u and a flux.
    cdef scalar compliance = panel.half * r0 / NODES
    for i in range(NODES):
        basis.first.u[i] = green.rows[0][i]
        basis.second.u[i] = green.rows[LAST][i] * compliance
    fill_flux(&basis.first, panel)
    fill_flux(&basis.second, panel)


cdef void plateau_response(Pair* y, const Green* green, const Panel* panel) noexcept nogil:
    """Replace a source, whose f_u is 0, by the solution that vanishes at both ends."""
    cdef scalar unit = panel.half * panel.r[NODES // 2]
    cdef int i
    for i in range(NODES):
        y.v[i] = unit * (panel.half * y.v[i])
    y.v[0] = y.v[LAST] = 0
    combine(y.u, y.v, &green.rows[0][0], NODES, NODES)
    fill_flux(y, panel)
