# A cell's fundamental solutions, for every λ at once, as a table of coefficients.
#
# On a cell, t runs from -1 to 1 and the solutions start from its centre. A table has one row for each of
# some functions of λ. The sum of the rows, each times its function, is a Row of two matrices.

cdef struct Row:
    Matrix left  # The two solutions, as columns, at t = -1; in the end, the step from there to 0.
    Matrix right  # The same at t = 1, which is the step from 0 to 1.


cdef enum:
    DEGREE = 2 * NODES  # Polynomials in t are cut off here.
    ETA_ROWS = 30
    POWER_ROWS = 12


cdef struct Parities:  # The even and the odd part of a polynomial C, and of t C', at t = 1.
    scalar even
    scalar odd
    scalar even_slope
    scalar odd_slope
    double bound  # On |C|.


cdef double[DEGREE + 4] DEGREES = np.arange(DEGREE + 4.0)


cdef inline Parities parities(const scalar* c, int terms) noexcept nogil:
    """Four zeros have to follow the terms."""
    cdef scalar[4] sums = [0, 0, 0, 0]  # Four do not wait for each other.
    cdef scalar[4] slopes = [0, 0, 0, 0]
    cdef int i, lane
    for i in range(0, terms, 4):
        for lane in range(4):
            sums[lane] += c[i + lane]
            slopes[lane] += DEGREES[i + lane] * c[i + lane]
    return Parities(
        even=sums[0] + sums[2],
        odd=sums[1] + sums[3],
        even_slope=slopes[0] + slopes[2],
        odd_slope=slopes[1] + slopes[3],
        bound=total(c, terms),
    )


cdef inline void add_to_column(Matrix* matrix, int column, scalar y, scalar slope) noexcept nogil:
    (&matrix.a)[column] += y
    (&matrix.c)[column] += slope


cdef int eta_table(Row* table, const scalar* potential, int count) noexcept nogil:
    """Solve y'' = (Z + ΔV(t)) y, where ΔV has `count` monomial coefficients. Returns the rows, or 0.

    The FD corrections to the constant problem, summed over all ranks, are

        y = a ξ(Z t²) + Σ C_m(t) t^(2m+1) η_m(Z t²)

    in Ixaru's functions ξ and η_m. The rows multiply Z η_0, ξ, η_0, η_1, ... and hold (y, y').
    """
    # The zeros in front of C make the vector at `c - j` the coefficients of t^j C.
    cdef scalar[NODES + DEGREE + 4] padded
    cdef scalar* c = &padded[NODES]
    cdef int i, even_rows, odd_rows
    memset(table, 0, ETA_ROWS * sizeof(Row))

    # The solution that starts from (1, 0) has a = 1 and 2 C_0' = ΔV.
    table[0].left.c = -1
    table[0].right.c = table[1].left.a = table[1].right.a = 1
    memset(padded, 0, sizeof(padded))
    for i in range(count):
        c[i + 1] = potential[i] * (0.5 / (i + 1))
    even_rows = add_eta_terms(table, 0, c, count + 1, potential, count)

    # The one that starts from (0, 1) has a = 0 and C_0 = 1.
    memset(padded, 0, sizeof(padded))
    c[0] = 1
    odd_rows = even_rows and add_eta_terms(table, 1, c, 1, potential, count)
    return odd_rows and max(even_rows, odd_rows)


cdef double[DEGREE + ETA_ROWS] HALF_RECIPROCALS = [0.5 / (n + 1) for n in range(DEGREE + ETA_ROWS)]


cdef int add_eta_terms(
    Row* table, int column, scalar* c, int terms, const scalar* potential, int count
) noexcept nogil:
    """From C_0, by 2 (t C_m' + m C_m) = ΔV C_(m-1) - C_(m-1)''. Returns the rows used, or 0 if too few."""
    cdef double strength = total(potential, count)
    cdef double negligible = EPS / 64 * min(strength, 1.0)
    cdef double eta = 1  # η_m(0), the most that it can be.
    cdef scalar[DEGREE] product
    cdef Parities at_one
    cdef int m, i, room
    for m in range(ETA_ROWS - 3):
        at_one = parities(c, terms)
        if m and at_one.bound * eta * (2 * m + 1) <= negligible:
            return m + 2
        room = DEGREE - 2 * m
        if (modulus(c[room - 1]) + modulus(c[room - 2])) * eta > 16 * negligible:
            return 0
        # (t^(2m+1) η_m)' = t^(2m) η_(m-1), so y' has a part in the row above too.
        add_to_column(&table[m + 2].left, column, at_one.odd - at_one.even, at_one.even_slope - at_one.odd_slope)
        add_to_column(&table[m + 2].right, column, at_one.odd + at_one.even, at_one.even_slope + at_one.odd_slope)
        add_to_column(&table[m + 1].left, column, 0, at_one.even - at_one.odd)
        add_to_column(&table[m + 1].right, column, 0, at_one.even + at_one.odd)

        if strength * at_one.bound * eta > negligible / 4:
            terms = min(terms + count - 1, room - 2)
            combine(product, potential, c, count, -1)
            if terms > NODES:
                combine(&product[NODES], potential, c + NODES, count, -1)
        else:
            terms = min(terms, room - 2)
            memset(product, 0, sizeof(product))
        for i in range(terms):
            c[i] = (product[i] - DEGREES[i + 1] * DEGREES[i + 2] * c[i + 2]) * HALF_RECIPROCALS[i + m]
        memset(c + terms, 0, 4 * sizeof(scalar))
        eta /= 2 * m + 3
    return 0


cdef struct Polynomial:
    scalar monomials[NODES]
    int count


cdef bint power_table(Row* table, const Polynomial* coefficients) noexcept nogil:
    """Solve u' = r v, v' = (q - μ w) u as a power series in t and in μ, for |μ| ≤ 1.

    Row k multiplies μ^k. Returns whether the series in t converged.
    """
    # Entry [n][2k + s] is the coefficient of t^n μ^k in solution s.
    cdef scalar[DEGREE][NODES] u, v
    cdef scalar[NODES] by_r, by_q, by_w
    cdef int n, lane
    for lane in range(NODES):
        u[0][lane] = lane == 0
        v[0][lane] = lane == 1
    for n in range(DEGREE - 1):
        combine(by_r, coefficients[R].monomials, v[n], min(coefficients[R].count, n + 1), -NODES)
        combine(by_q, coefficients[Q].monomials, u[n], min(coefficients[Q].count, n + 1), -NODES)
        combine(by_w, coefficients[W].monomials, u[n], min(coefficients[W].count, n + 1), -NODES)
        for lane in range(NODES - 2):
            by_q[lane + 2] -= by_w[lane]
        for lane in range(NODES):
            u[n + 1][lane] = by_r[lane] * (1.0 / (n + 1))
            v[n + 1][lane] = by_q[lane] * (1.0 / (n + 1))

    cdef State even, odd
    cdef double tail = 0
    memset(table, 0, POWER_ROWS * sizeof(Row))
    for lane in range(2 * POWER_ROWS):
        even = odd = State(u=0, v=0)
        for n in range(DEGREE - 2, -1, -2):
            even = added(even, State(u=u[n][lane], v=v[n][lane]))
            odd = added(odd, State(u=u[n + 1][lane], v=v[n + 1][lane]))
        add_to_column(&table[lane // 2].left, lane % 2, even.u - odd.u, even.v - odd.v)
        add_to_column(&table[lane // 2].right, lane % 2, even.u + odd.u, even.v + odd.v)
        for n in range(DEGREE - 2, DEGREE):
            tail += modulus(u[n][lane]) + modulus(v[n][lane])
    return tail <= EPS / 4


cdef struct Gauge:  # y = m u, and y' = m' u + resistance v / m.
    scalar m
    scalar slope


cdef Gauge[3] NO_GAUGE = [Gauge(m=1, slope=0)] * 3


cdef inline Matrix without_gauge(const Matrix* step, Gauge start, Gauge end, scalar resistance) noexcept nogil:
    """The matrix on (u, v) of a step on (y, y')."""
    cdef State first = times(step, State(u=start.m, v=start.slope))
    cdef State second = times(step, State(u=0, v=resistance * inverse(start.m)))
    cdef scalar by_m = inverse(end.m)
    cdef scalar by_resistance = inverse(resistance)
    return Matrix(
        a=first.u * by_m,
        b=second.u * by_m,
        c=(end.m * first.v - end.slope * first.u) * by_resistance,
        d=(end.m * second.v - end.slope * second.u) * by_resistance,
    )


cdef void to_half_steps(Row* table, int rows, const Gauge* gauges, scalar resistance) noexcept nogil:
    """Turn a table of solutions (y, y') into one of steps on (u, v). `gauges` are those at -1, 0 and 1."""
    cdef Matrix back
    cdef int row
    for row in range(rows):
        back = without_gauge(&table[row].left, gauges[1], gauges[0], resistance)
        table[row].left = Matrix(a=back.d, b=-back.b, c=-back.c, d=back.a)
        table[row].right = without_gauge(&table[row].right, gauges[1], gauges[2], resistance)
