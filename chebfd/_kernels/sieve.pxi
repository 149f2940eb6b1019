# Which of the roots that an iteration has reached are zeros of a polygon, each once.

cdef double SAME_ZERO = 4  # In the sum of their errors: roots that are closer cannot be told apart.


cdef bint is_inside(list polygon, scalar z) except -1:
    """The polygon is convex, and its vertices run anticlockwise."""
    cdef scalar start = polygon[len(polygon) - 1]
    cdef scalar end
    for end in polygon:
        if not ((z - start) * conjugate(end - start)).imag >= 0:
            return False
        start = end
    return True


def sieve(values, const double[::1] errors, list polygon):
    cdef const scalar[::1] roots = values
    places = values.real.argsort()
    cdef Py_ssize_t[::1] order = places
    cdef double largest_error = 0
    cdef Py_ssize_t inside = 0  # So many at the start of `order` have been found to be.
    cdef Py_ssize_t i, j
    cdef bint is_new
    kept = []
    for i in order:
        if not (errors[i] < INFINITY and is_inside(polygon, roots[i])):
            continue
        is_new = True
        for j in range(inside - 1, -1, -1):
            if (roots[i] - roots[order[j]]).real > SAME_ZERO * (errors[i] + largest_error):
                break
            is_new &= absolute(roots[i] - roots[order[j]]) > SAME_ZERO * (errors[i] + errors[order[j]])
        largest_error = max(largest_error, errors[i])
        order[inside] = i
        inside += 1
        if is_new:
            kept.append(i)
    return np.array(kept, np.intp)
