# Solutions of u' = r v + f_u, v' = g u + f_v on one panel, as values at its points and as series.

cdef struct Basis:  # The solutions that start from (1, 0) and from (0, 1) at the panel's centre.
    Pair first
    Pair second


cdef enum:
    HYPERBOLIC_TERMS = 13  # Enough for the phase that half a panel may hold.
    MOST_CORRECTIONS = 100


cdef object hyperbolic_terms(int odd):
    """The terms of cosh(√z t / 2), or of sinh(√z t / 2) / (√z t / 2), at the points, by falling powers of z."""
    degrees = 2 * np.arange(HYPERBOLIC_TERMS)[::-1, None]
    factorials = np.cumprod(np.maximum(np.arange(2.0 * HYPERBOLIC_TERMS), 1))
    return matrices.aligned((matrices.POINTS / 2) ** degrees / factorials[degrees + odd])


cdef tuple HYPERBOLIC_TABLES = (hyperbolic_terms(0), hyperbolic_terms(1))
cdef const double* COSH_TERMS = address(HYPERBOLIC_TABLES[0])
cdef const double* SINH_TERMS = address(HYPERBOLIC_TABLES[1])


cdef inline void constant_solutions(scalar* c, scalar* s, scalar z) noexcept nogil:
    """c = cosh(√z t) and s = sinh(√z t) / √z at the points, from half the angle."""
    cdef scalar[HYPERBOLIC_TERMS] powers
    cdef int first = HYPERBOLIC_TERMS - 1
    cdef scalar half_sinh
    cdef int i
    powers[first] = 1
    while first and modulus(powers[first]) * COSH_TERMS[first * NODES] > EPS / 8:
        powers[first - 1] = powers[first] * z
        first -= 1
    transform(c, powers + first, COSH_TERMS + first * NODES, HYPERBOLIC_TERMS - first)
    transform(s, powers + first, SINH_TERMS + first * NODES, HYPERBOLIC_TERMS - first)
    for i in range(NODES):
        half_sinh = POINTS[i] * s[i]
        s[i] = half_sinh * c[i]
        c[i] = 1 + z * 0.5 * half_sinh * half_sinh


cdef struct Coupling:  # The traceless matrix [[a, b], [c, -a]] at the points.
    scalar a[NODES]
    scalar b[NODES]
    scalar c[NODES]


cdef inline void sum_corrections(Pair* sums, const Coupling* coupling, double negligible) noexcept nogil:
    """The columns of the Z with Z' = B Z and Z(0) = I, as the sum of Z⁽⁰⁾ = I and Z⁽ʲ⁺¹⁾ = ∫₀ B Z⁽ʲ⁾."""
    cdef Pair[2] terms  # B Z⁽ʲ⁾
    cdef scalar u, v
    cdef double size
    cdef int rank, column, i
    for i in range(NODES):
        terms[0].u[i] = coupling.a[i]
        terms[0].v[i] = coupling.c[i]
        terms[1].u[i] = coupling.b[i]
        terms[1].v[i] = -coupling.a[i]
        sums[0].u[i] = sums[1].v[i] = 1
        sums[0].v[i] = sums[1].u[i] = 0
    for rank in range(MOST_CORRECTIONS):
        size = 0
        for i in range(1, NODES, 5):
            size += modulus(terms[0].u[i]) + modulus(terms[0].v[i]) + modulus(terms[1].u[i]) + modulus(terms[1].v[i])
        if size <= negligible:
            return
        integrate(terms[0].u)
        integrate(terms[0].v)
        integrate(terms[1].u)
        if rank:
            integrate(terms[1].v)
        else:  # B has no trace.
            for i in range(NODES):
                terms[1].v[i] = -terms[0].u[i]
        for column in range(2):
            for i in range(NODES):
                u = terms[column].u[i]
                v = terms[column].v[i]
                sums[column].u[i] += u
                sums[column].v[i] += v
                terms[column].u[i] = coupling.a[i] * u + coupling.b[i] * v
                terms[column].v[i] = coupling.c[i] * u - coupling.a[i] * v
        if size <= NODES * EPS:
            return


cdef void rigid_solutions(Basis* basis, double half, const scalar* potential) noexcept nogil:
    """Where r = 0, u is constant."""
    cdef int i
    for i in range(NODES):
        basis.first.u[i] = basis.second.v[i] = 1
        basis.first.v[i] = half * potential[i]
        basis.second.u[i] = 0
    integrate(basis.first.v)


cdef void fundamental_solutions(
    Basis* basis, const Panel* panel, const scalar* potential, double accuracy=DBL_EPSILON
) noexcept nogil:
    """The FD method on one panel: Φ = Φ₀ Z, where Φ₀ has constant coefficients and Z' = Φ₀⁻¹ ΔA Φ₀ Z.

    With the flux in units of 1 / (half r₀), Φ₀ = [[c, s], [z s, c]] and ΔA = [[0, δr], [δg, 0]].
    """
    # The mean of two points near the middle is close to the middle of a monotonic function's range.
    cdef scalar r0 = (panel.r[10] + panel.r[21]) * 0.5
    cdef scalar g0 = (potential[10] + potential[21]) * 0.5
    cdef scalar unit = panel.half * r0
    if unit == 0:
        rigid_solutions(basis, panel.half, potential)
        return
    cdef scalar z = unit * (panel.half * g0)
    cdef scalar by_r0 = inverse(r0)
    cdef scalar[NODES] c, s
    cdef scalar delta_r, delta_g
    cdef Coupling coupling
    cdef int i
    constant_solutions(c, s, z)
    for i in range(NODES):
        delta_r = (panel.r[i] - r0) * by_r0
        delta_g = unit * (panel.half * (potential[i] - g0))
        coupling.a[i] = c[i] * s[i] * (delta_r * z - delta_g)
        coupling.b[i] = delta_r * c[i] * c[i] - delta_g * s[i] * s[i]
        coupling.c[i] = delta_g * c[i] * c[i] - delta_r * z * s[i] * z * s[i]

    cdef Pair[2] columns
    # The flux of the first solution is as small as z, and has to be right relative to that.
    sum_corrections(columns, &coupling, NODES * accuracy * min(modulus(z), 1.0))
    cdef scalar by_unit = inverse(unit)
    for i in range(NODES):
        basis.first.u[i] = c[i] * columns[0].u[i] + s[i] * columns[0].v[i]
        basis.first.v[i] = (z * s[i] * columns[0].u[i] + c[i] * columns[0].v[i]) * by_unit
        basis.second.u[i] = (c[i] * columns[1].u[i] + s[i] * columns[1].v[i]) * unit
        basis.second.v[i] = z * s[i] * columns[1].u[i] + c[i] * columns[1].v[i]


cdef inline Matrix matrix_at(const Basis* basis, int point) noexcept nogil:
    """The step from the centre to a point."""
    return Matrix(a=basis.first.u[point], b=basis.second.u[point], c=basis.first.v[point], d=basis.second.v[point])


cdef inline void add_multiple(Pair* y, scalar factor, const Pair* other) noexcept nogil:
    cdef int i
    for i in range(NODES):
        y.u[i] += factor * other.u[i]
        y.v[i] += factor * other.v[i]


cdef inline void add_solution(Pair* y, const Basis* basis, State centre) noexcept nogil:
    add_multiple(y, centre.u, &basis.first)
    add_multiple(y, centre.v, &basis.second)


cdef void variation_of_constants(Pair* y, const Basis* basis, double half) noexcept nogil:
    """Replace the source f by y = Φ ∫₀ Φ⁻¹ f, which is the paper's (13)."""
    cdef scalar[NODES] first, second
    cdef int i
    for i in range(NODES):
        first[i] = half * (basis.second.v[i] * y.u[i] - basis.second.u[i] * y.v[i])
        second[i] = half * (basis.first.u[i] * y.v[i] - basis.first.v[i] * y.u[i])
    integrate(first)
    integrate(second)
    for i in range(NODES):
        y.u[i] = basis.first.u[i] * first[i] + basis.second.u[i] * second[i]
        y.v[i] = basis.first.v[i] * first[i] + basis.second.v[i] * second[i]


cdef struct Source:  # A further term of v', and the size of what it is the sum of.
    scalar values[NODES]
    double rounding_scale[NODES]


cdef inline bint decays(const scalar* series, double floor_size, double tolerance) noexcept nogil:
    return not total(series + NODES - 2, 2) > tolerance * (floor_size + total(series, 12))


cdef bint to_series(
    Pair* series,
    const Pair* y,
    const Panel* panel,
    scalar eigenvalue,
    const Source* source,
    Sizes floor_sizes,
    double tolerance=4 * DBL_EPSILON,
) noexcept nogil:
    """Returns whether the series decay, beside their own size or the floor's. `source` may be NULL.

    Integrating u' and v', rather than transforming u and v, keeps the derivatives right on the narrowest panels.
    """
    cdef double eigenvalue_size = modulus(eigenvalue)
    cdef scalar[3][NODES] summands  # Of u and v at the centre, and of the rounding of v'.
    cdef int i
    for i in range(NODES):
        series.u[i] = panel.half * panel.r[i] * y.v[i]
        series.v[i] = panel.half * (panel.q[i] - eigenvalue * panel.w[i]) * y.u[i]
        summands[0][i] = AT_CENTRE[i] * y.u[i]
        summands[1][i] = AT_CENTRE[i] * y.v[i]
        summands[2][i] = (modulus(panel.q[i]) + eigenvalue_size * modulus(panel.w[i])) * modulus(y.u[i])
    if source:
        for i in range(NODES):
            series.v[i] += panel.half * source.values[i]
            summands[2][i] += source.rounding_scale[i]
    integrate_to_series(series.u)
    integrate_to_series(series.v)
    series.u[0] += sum_of(summands[0])
    series.v[0] += sum_of(summands[1])
    cdef double rounding_scale = panel.half * real_part(sum_of(summands[2])) / NODES
    return decays(series.u, floor_sizes.u, tolerance) and decays(series.v, floor_sizes.v + rounding_scale, tolerance)


cdef class Fundamental(OnPanels):
    """Keeps a Basis for each panel that it holds."""

    cdef Basis* bases
    cdef scalar solved_at  # The λ of all of them, or NaN.

    def __init__(self, panels, bint in_turn=False):
        OnPanels.__init__(self, panels, in_turn)
        self.bases = <Basis*>aligned(<double*>self.allocate(self.held * sizeof(Basis) + CACHE_LINE))
        self.solved_at = NAN

    cdef Py_ssize_t solve_panel(self, Py_ssize_t k, scalar eigenvalue) except -1 nogil:
        """Returns the place of the panel and of its Basis. The panels are solved in turn."""
        cdef Py_ssize_t place = self.visit(k)
        cdef scalar[NODES] potential
        fill_potential(potential, &self.panels[place], eigenvalue)
        fundamental_solutions(&self.bases[place], &self.panels[place], potential)
        self.solved_at = eigenvalue if k == self.count - 1 else NAN
        self.count_work(10)
        return place

    def steps(self, scalar eigenvalue):
        result = np.empty((self.count, 2, 2), SCALAR)
        cdef scalar[:, :, ::1] out = result
        cdef Py_ssize_t k
        for k in range(self.count):
            (<Matrix*>&out[k, 0, 0])[0] = across(&self.bases[self.solve_panel(k, eigenvalue)])
        return result

    def series(self, scalar eigenvalue, values):
        result = self.new_pairs()
        cdef Pair* series = self.pairs(result)
        cdef const Pair* y = self.pairs(values)
        cdef Py_ssize_t k
        for k in range(self.count):
            to_series(&series[k], &y[k], &self.panels[k], eigenvalue, NULL, Sizes(u=TINY, v=TINY))
        return result


cdef inline Matrix across(const Basis* basis) noexcept nogil:
    """The step from a panel's left edge to its right."""
    cdef Matrix left = matrix_at(basis, 0)
    cdef Matrix right = matrix_at(basis, LAST)
    # The determinant is 1 but for rounding, which would add up over equal panels.
    cdef scalar mend = 2 - (left.a * left.d - left.b * left.c)
    cdef State first = scaled(times(&right, State(u=left.d, v=-left.c)), mend)
    cdef State second = scaled(times(&right, State(u=-left.b, v=left.a)), mend)
    return Matrix(a=first.u, b=second.u, c=first.v, d=second.v)
