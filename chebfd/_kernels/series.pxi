# Chebyshev series of NODES terms: sizes, transforms and evaluation.

cdef inline int significant_terms(const scalar* series, double negligible) noexcept nogil:
    """The number of terms, at least 1, up to the last that is not negligible."""
    cdef int count = NODES
    while count > 1 and modulus(series[count - 1]) <= negligible:
        count -= 1
    return count


cdef inline int chop(scalar* series, double negligible) noexcept nogil:
    """Set the terms after the significant ones to zero, and return the number of those."""
    cdef int count = significant_terms(series, negligible)
    memset(series + count, 0, (NODES - count) * sizeof(scalar))
    return count


cdef inline double largest(const scalar* values, Py_ssize_t count) noexcept nogil:
    cdef double[4] most = [0, 0, 0, 0]  # Four do not wait for each other.
    cdef Py_ssize_t i, lane
    for i in range(0, count - 3, 4):
        for lane in range(4):
            most[lane] = max(most[lane], modulus(values[i + lane]))
    for i in range(count - count % 4, count):
        most[0] = max(most[0], modulus(values[i]))
    return max(max(most[0], most[1]), max(most[2], most[3]))


cdef inline double total(const scalar* values, int count) noexcept nogil:
    """The sum of the moduli, which for a series bounds its values."""
    cdef double[4] sums = [0, 0, 0, 0]  # Four sums do not wait for each other.
    cdef int i, lane
    for i in range(0, count - 3, 4):
        for lane in range(4):
            sums[lane] += modulus(values[i + lane])
    for i in range(count - count % 4, count):
        sums[0] += modulus(values[i])
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline scalar sum_of(const scalar* values) noexcept nogil:
    """The sum of NODES values, by halves, which suits vectors of any width."""
    cdef scalar[8] sums
    cdef int i
    for i in range(8):
        sums[i] = (values[i] + values[i + 16]) + (values[i + 8] + values[i + 24])
    for i in range(4):
        sums[i] += sums[i + 4]
    return (sums[0] + sums[2]) + (sums[1] + sums[3])


cdef inline scalar inner(const scalar* first, const scalar* second) noexcept nogil:
    """The sum of NODES products."""
    cdef scalar[NODES] products
    cdef int i
    for i in range(NODES):
        products[i] = first[i] * second[i]
    return sum_of(products)


cdef inline double variation(const scalar* series) noexcept nogil:
    """A bound on how far a series strays from its constant term."""
    return total(series + 1, NODES - 1)


cdef void to_coefficients(scalar* out, const scalar* values, const double* matrix) noexcept nogil:
    """Transform values so that a constant has exactly one term."""
    cdef scalar level = values[NODES // 2]
    cdef int i
    for i in range(NODES):
        out[i] = values[i] - level
    transform(out, out, matrix, NODES)
    out[0] += level


cdef inline scalar value_at(const scalar* series, int count, scalar t) noexcept nogil:
    """Clenshaw's sum at one point."""
    cdef scalar b1 = 0
    cdef scalar b2 = 0
    cdef int k
    for k in range(count - 1, 0, -1):
        b1, b2 = 2 * t * b1 + (series[k] - b2), b1
    return t * b1 + (series[0] - b2)


cdef inline scalar mean_of(const scalar* series) noexcept nogil:
    cdef scalar mean = 0
    cdef int k
    for k in range(NODES - 2, -1, -2):
        mean += MEANS[k] * series[k]
    return mean


cdef inline double mean_size(const scalar* series) noexcept nogil:
    """About the mean of the modulus. The second bound holds where a function changes sign."""
    return max(absolute(mean_of(series)), absolute(series[1]) / 4)


def size_integrals(const double[::1] edges, const scalar[:, :, ::1] series, double lo, double hi):
    cdef double[4] sums = [0, 0, 0, 0]
    cdef double width
    cdef Py_ssize_t k, row
    for k in range(series.shape[0]):
        width = min(edges[k + 1], hi) - max(edges[k], lo)
        for row in range(series.shape[1] if width > 0 else 0):
            sums[row] += width * mean_size(&series[k, row, 0])
    return sums


def lowest_level(const double[::1] edges, const scalar[:, :, ::1] series, double lo, double hi):
    cdef double lowest = INFINITY
    cdef Py_ssize_t k
    for k in range(series.shape[0]):
        if lo < edges[k + 1] and edges[k] < hi and mean_size(&series[k, <int>W, 0]):
            lowest = min(lowest, real_part(series[k, <int>Q, 0]) / mean_size(&series[k, <int>W, 0]))
    return lowest


cdef inline void place_part(double* t, const double* piece, const double* part) noexcept nogil:
    """The points of a part, in the coordinate of the piece that holds it. Each is given by its two edges."""
    # Offsets from the piece's edge are exact where positions are not.
    cdef double scale = 1 / (piece[1] - piece[0]) if piece[1] > piece[0] else 0
    cdef double start = part[0] - piece[0]
    cdef double width = part[1] - part[0]
    cdef int i
    for i in range(NODES):
        t[i] = (2 * start + width * (1 + POINTS[i])) * scale - 1


cdef inline void sample_part(
    scalar* out, Py_ssize_t step, const scalar* series, Py_ssize_t count, const double* piece, const double* part
) noexcept nogil:
    """Each of a piece's `count` series at the points of a part, in rows that are `step` apart."""
    cdef double[NODES] t
    cdef Py_ssize_t i
    place_part(t, piece, part)
    for i in range(count):
        clenshaw(out + i * step, series + i * NODES, significant_terms(series + i * NODES, 0), t)


def sample(
    const double[::1] edges, const scalar[:, :, ::1] series, const double[::1] parts, const int64_t[::1] owner
):
    result = np.empty((series.shape[1], parts.shape[0] - 1, NODES), SCALAR)
    cdef scalar[:, :, ::1] out = result
    cdef Py_ssize_t step = out.shape[1] * NODES
    cdef Py_ssize_t k
    with nogil:
        for k in range(out.shape[1]):
            sample_part(&out[0, k, 0], step, &series[owner[k], 0, 0], series.shape[1], &edges[owner[k]], &parts[k])
    return result


def restrict(
    const double[::1] edges, const scalar[:, :, ::1] series, const double[::1] parts, const int64_t[::1] owner
):
    result = np.empty((parts.shape[0] - 1, series.shape[1], NODES), SCALAR)
    cdef scalar[:, :, ::1] out = result
    cdef double[NODES] t
    cdef scalar[NODES] values
    cdef const scalar* own
    cdef scalar* new
    cdef Py_ssize_t part, function
    cdef Py_ssize_t piece = 0
    cdef int count
    with nogil:
        for part in range(parts.shape[0] - 1):
            while owner is None and piece < series.shape[0] - 1 and edges[piece + 1] <= parts[part]:
                piece += 1
            if owner is not None:
                piece = owner[part]
            place_part(t, &edges[piece], &parts[part])
            for function in range(series.shape[1]):
                own = &series[piece, function, 0]
                new = &out[part, function, 0]
                count = significant_terms(own, 0)
                if count == 1 or (parts[part] == edges[piece] and parts[part + 1] == edges[piece + 1]):
                    memcpy(new, own, NODES * sizeof(scalar))
                    continue
                clenshaw(values, own, count, t)
                to_coefficients(new, values, TO_COEFFICIENTS)
                memset(new + count, 0, (NODES - count) * sizeof(scalar))
                chop(new, EPS / 4 * total(new, NODES))
    return result


cdef Py_ssize_t find_piece(const double[::1] edges, double x, bint right) noexcept nogil:
    """The piece that holds x. At an edge, `right` picks the side."""
    cdef Py_ssize_t below = 0
    cdef Py_ssize_t above = edges.shape[0] - 1
    cdef Py_ssize_t middle
    while above - below > 1:
        middle = (below + above) // 2
        if edges[middle] < x or (right and edges[middle] == x):
            below = middle
        else:
            above = middle
    return below


cdef void tabulate_polynomials(double* table, const double* t, int terms) noexcept nogil:
    """Row NODES - 1 - k gets T_k(t), so that a sum over the rows takes its small terms first."""
    cdef double* row = table + LAST * NODES
    cdef int _k, i
    for i in range(NODES):
        row[i] = 1
        row[i - NODES] = t[i]
    for _k in range(2, terms):
        row -= NODES
        for i in range(NODES):
            row[i - NODES] = 2 * t[i] * row[i] - row[i + NODES]


def evaluate(
    const double[::1] edges, const scalar[:, :, ::1] series, const double[::1] x, bint right, scalar[:, ::1] out
):
    cdef double[NODES * NODES + 8] room
    cdef double* table = aligned(room)
    cdef int terms = series.shape[2]
    cdef const double* polynomials = table + (NODES - terms) * NODES
    cdef double[NODES] t
    cdef scalar[NODES] values
    cdef double lo, hi
    cdef Py_ssize_t function, run, i
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t piece = 0
    memset(t, 0, sizeof(t))
    with nogil:
        while first < x.shape[0]:
            if not edges[piece] < x[first] < edges[piece + 1]:
                piece = find_piece(edges, x[first], right)
            lo = edges[piece]
            hi = edges[piece + 1]
            # Neighbouring points usually share a piece, and then share one vector pass.
            run = 1
            while run < NODES and first + run < x.shape[0] and lo < x[first + run] < hi:
                run += 1
            for i in range(run):
                t[i] = (x[first + i] - lo) * (2 / (hi - lo)) - 1
            tabulate_polynomials(table, t, terms)
            for function in range(series.shape[0]):
                if first + NODES <= x.shape[0]:  # What lies past the run is written again later.
                    transform(&out[function, first], &series[function, piece, terms - 1], polynomials, terms, -1)
                else:
                    transform(values, &series[function, piece, terms - 1], polynomials, terms, -1)
                    memcpy(&out[function, first], values, run * sizeof(scalar))
            first += run
