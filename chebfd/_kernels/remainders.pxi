# The sum of an infinite series from its first terms, by Wynn's epsilon algorithm.

cdef enum:
    HIGHEST_ORDER = 4  # Order k removes k geometric terms from the sums.


cdef struct Limit:
    scalar value
    double error
    Py_ssize_t terms  # That it relies on.


cdef void next_column(scalar* before, const scalar* current, Py_ssize_t count) noexcept:
    """Replace the column before the current one by that after it, which has `count` entries."""
    cdef Py_ssize_t i
    for i in range(count):
        before[i] = before[i + 1] + inverse(current[i + 1] - current[i])


cdef inline double error_at(const scalar* limits, const scalar* tails, Py_ssize_t i, double unit) noexcept:
    """From how far an entry of a column is from its neighbours."""
    cdef double steps = absolute(limits[i] - limits[i - 1]) + absolute(limits[i + 1] - limits[i])
    cdef double error = 2 * unit * steps + 8 * EPS * absolute(unit * limits[i] + tails[i])
    return error if error == error else INFINITY


def remainders(const scalar[::1] terms, const double[::1] noise, double enough):
    cdef Py_ssize_t count = terms.shape[0]
    result = np.zeros(count + 1, SCALAR)
    cdef scalar[::1] tails = result
    cdef scalar[:, ::1] columns = np.zeros((2, count + 1), SCALAR)
    cdef scalar* limits = &columns[0, 0]
    cdef scalar* odd = &columns[1, 0]
    cdef double unit = largest(&terms[0], count) or 1
    cdef Limit best = Limit(value=0, error=INFINITY, terms=count)
    cdef scalar anchor = 0
    cdef double margin = 0, error
    cdef Py_ssize_t order, last, i
    # Summing from the small end keeps the small terms' digits.
    for i in range(count - 1, -1, -1):
        tails[i] = tails[i + 1] + terms[i]
        limits[i] = -tails[i] / unit
    for order in range(1, min(<Py_ssize_t>HIGHEST_ORDER, (count - 2) // 2) + 1):
        last = count - 2 * order
        next_column(odd, limits, last + 2)
        next_column(limits, odd, last + 1)
        if order == 1:  # Whatever the first terms suggest must agree with the last.
            anchor = limits[last - 1]
            margin = 30 * error_at(limits, &tails[0], last - 1, unit)
            margin += 30 * (noise[count - 3] + noise[count - 2] + noise[count - 1])
        for i in range(1, last):
            error = error_at(limits, &tails[0], i, unit)
            if error < best.error and not unit * absolute(limits[i] - anchor) > margin:
                best = Limit(value=unit * limits[i], error=error, terms=i + 2 * order)
        if best.error <= enough:
            break
    for i in range(count + 1):
        tails[i] = tails[i] + best.value
    return result, best.error if best.error < INFINITY else 100 * absolute(terms[count - 1]), best.terms
