# The inner loops of `_chebyshev/algebra.py`, in doubles.

cdef enum:
    MERGEABLE_TERMS = 26  # With more, a piece has no room for a neighbour of its own width.

cdef double MERGE_ROUNDINGS = 24


cdef bint reproduces(
    const scalar* whole, const double* span, const scalar* own, const double* part, double size
) noexcept nogil:
    cdef double[NODES] t
    cdef scalar[NODES] expected, found
    cdef int i
    place_part(t, span, part)
    clenshaw(found, whole, significant_terms(whole, 0), t)
    transform(expected, own, TO_VALUES, significant_terms(own, 0))
    for i in range(NODES):
        found[i] -= expected[i]
    return largest(found, NODES) <= MERGE_ROUNDINGS * EPS * size


cdef double inherited_size(const scalar* own, const scalar* neighbour, double side) noexcept nogil:
    """A level piece that continues a steep neighbour's low end loses nothing by sharing its rounding.

    It lies on that `side` (±1) of the neighbour. For any other piece this is 0.
    """
    cdef double size = total(own, NODES)
    cdef double other = total(neighbour, NODES)
    if 4 * variation(own) > size or other > WIDEST_RANGE * size:
        return 0
    return other / 8 if modulus(value_at(neighbour, NODES, side)) < 2 * size else 0


cdef bint merge(
    scalar* first, const scalar* second, double lo, double middle, double hi, double least, double floor_size
) noexcept nogil:
    """Replace the first of two neighbouring series by one for both, if that is right to rounding on each.

    `least` is the size of the smallest piece that has gone into the first. No size counts as below the floor.
    """
    cdef double share = (middle - lo) / (hi - lo)
    cdef int[2] counts = [significant_terms(first, 0), significant_terms(second, 0)]
    cdef double size = max(total(second, NODES), floor_size, inherited_size(second, first, 1))
    least = max(least, floor_size, inherited_size(first, second, -1))
    if max(counts[0], counts[1]) > MERGEABLE_TERMS and 0.125 < share < 0.875 and size > floor_size:
        return False
    cdef double[2][NODES] t
    cdef scalar[2][NODES] values
    cdef scalar[NODES] whole
    cdef int i
    for i in range(NODES):
        t[0][i] = min((1 + POINTS[i]) / share - 1, 1.0)
        t[1][i] = max(1 - (1 - POINTS[i]) * (hi - lo) / (hi - middle), -1.0)
    clenshaw(values[0], first, counts[0], t[0])
    clenshaw(values[1], second, counts[1], t[1])
    for i in range(NODES):
        whole[i] = values[1 + POINTS[i] > 2 * share][i]
    to_coefficients(whole, whole, TO_COEFFICIENTS)
    if chop(whole, EPS * max(total(whole, NODES), floor_size)) > NODES - 3:
        return False
    cdef double[2] span = [lo, hi]
    cdef double[3] parts = [lo, middle, hi]
    if total(whole, NODES) > MERGE_ROUNDINGS * min(least, size):
        return False
    if not (reproduces(whole, span, first, parts, least) and reproduces(whole, span, second, parts + 1, size)):
        return False
    memcpy(first, whole, sizeof(whole))
    return True


def merged(const double[::1] edges, const scalar[:, ::1] series, const double[::1] fixed, double floor_size):
    result = np.empty(edges.shape[0]), np.empty((series.shape[0], NODES), SCALAR)
    cdef double[::1] new_edges = result[0]
    cdef scalar[:, ::1] new = result[1]
    cdef Py_ssize_t count = 0, mark = 0
    cdef double least = 0
    cdef double start
    cdef Py_ssize_t k
    with nogil:
        for k in range(series.shape[0]):
            while mark < fixed.shape[0] and fixed[mark] < edges[k]:
                mark += 1
            if count and not (mark < fixed.shape[0] and fixed[mark] == edges[k]):
                start = new_edges[count - 1]
                if merge(&new[count - 1, 0], &series[k, 0], start, edges[k], edges[k + 1], least, floor_size):
                    least = min(least, total(&series[k, 0], NODES))
                    continue
            least = total(&series[k, 0], NODES)
            new_edges[count] = edges[k]
            memcpy(&new[count, 0], &series[k, 0], NODES * sizeof(scalar))
            count += 1
        new_edges[count] = edges[series.shape[0]]
    return result[0][:count + 1], result[1][:count]


def resolved_series(const scalar[:, ::1] values, double roundings):
    result = np.empty((values.shape[0], NODES), SCALAR)
    cdef scalar[:, ::1] series = result
    cdef double size
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        to_coefficients(&series[k, 0], &values[k, 0], TO_COEFFICIENTS)
        size = total(&series[k, 0], NODES)
        if not (size < INFINITY and total(&series[k, NODES - 3], 3) <= roundings * EPS * size + TINY * EPS):
            return None
        chop(&series[k, 0], EPS / 2 * size)
    return result


def chopped_sum(const scalar[:, ::1] first, const scalar[:, ::1] second):
    result = np.empty((first.shape[0], NODES), SCALAR)
    cdef scalar[:, ::1] series = result
    cdef Py_ssize_t k, i
    for k in range(first.shape[0]):
        for i in range(NODES):
            series[k, i] = first[k, i] + second[k, i]
        chop(&series[k, 0], EPS / 4 * max(total(&first[k, 0], NODES), total(&second[k, 0], NODES)))
    return result
