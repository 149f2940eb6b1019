# Ascending arrays of positions.

cdef double FURTHEST_SNAP = 1e-10  # Of the position.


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


def union(const double[:] first, const double[:] second):
    result = np.empty(first.shape[0] + second.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t i = 0, j = 0, count = 0
    while i < first.shape[0] or j < second.shape[0]:
        if j == second.shape[0] or (i < first.shape[0] and first[i] <= second[j]):
            out[count] = first[i]
            i += 1
        else:
            out[count] = second[j]
            j += 1
        count += count == 0 or out[count] != out[count - 1]
    return result[:count]


def refine(const double[::1] edges, const double[::1] half, const double[:] points):
    cdef Py_ssize_t most = half.shape[0] + points.shape[0]
    result = np.empty(most + 1), np.empty(most), np.empty(most, np.int64), np.zeros(most + 1, np.int64)
    cdef double[::1] new_edges = result[0]
    cdef double[::1] new_half = result[1]
    cdef int64_t[::1] owner = result[2]
    cdef int64_t[::1] source = result[3]
    cdef Py_ssize_t count = 0, i = 0
    cdef Py_ssize_t k, first, part
    new_edges[0] = edges[0]
    for k in range(half.shape[0]):
        first = count
        while i < points.shape[0] and points[i] < edges[k + 1]:
            if points[i] > new_edges[count]:
                count += 1
                new_edges[count] = points[i]
            i += 1
        count += 1
        new_edges[count] = edges[k + 1]
        source[count] = k + 1
        for part in range(first, count):
            owner[part] = k
            new_half[part] = (new_edges[part + 1] - new_edges[part]) / 2 if half[k] and count > first + 1 else half[k]
    return result[0][:count + 1], result[1][:count], result[2][:count], result[3][:count + 1]
