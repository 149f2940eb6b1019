# The linear problem with a source, on all panels:
#
#     u' = r v + f_u,    v' = g u - δλ w u⁰ + f_v
#
# with the interfaces and both end conditions. About an eigenfunction u⁰ the system is bordered: δλ is an
# unknown, and either ∫ 2 w u⁰ u or the state at the left end is given. Without one, there is no δλ.

cdef enum:
    FIRST, SECOND, SHIFTED  # A Join's responses: the fundamental solutions, and that to δλ.


cdef double MOST_SLOPE = 8  # Over half a panel, u changes by no more than so many times its size.


cdef struct Border:
    Green* green  # NULL unless the panel is a plateau.
    Pair response  # To δλ = 1.
    scalar measure[NODES]  # Quadrature weights for ∫ w f.
    scalar constraint[NODES]  # The same for ∫ 2 w u⁰ f.


cdef class BorderedSolver(Fundamental):
    cdef Join join
    cdef Border* borders  # NULL if there is no δλ.
    cdef State start
    cdef double norm

    def __init__(self, panels, normalisation=None):
        Fundamental.__init__(self, panels)
        cdef bint bordered = normalisation is not None
        if bordered:
            self.borders = <Border*>self.allocate(self.count * sizeof(Border))
            self.start = read_state(normalisation.start)
            self.norm = normalisation.norm
        mesh = panels.mesh
        self.join = Join(self.count, bordered, mesh.left, mesh.right, mesh.closure, self.norm != 0)
        cdef Py_ssize_t k
        for k in range(self.count):
            self.join.links[k] = self.panels[k].link.matrix
            if bordered:
                self.borders[k].green = NULL
        self.bound_fluxes()

    cdef void bound_fluxes(self) noexcept nogil:
        """A mass has no resistance, and takes the bound of the panel before."""
        cdef double most_flux = INFINITY
        cdef double resistance
        cdef Py_ssize_t k
        for k in range(self.count):
            resistance = self.panels[k].half * modulus(self.panels[k].r[NODES // 2])
            most_flux = MOST_SLOPE / resistance if resistance else most_flux
            self.join.most_flux[k] = most_flux

    def factorise(self, scalar eigenvalue, eigenfunction=None):
        cdef const Pair* y = self.pairs(eigenfunction) if self.borders else NULL
        cdef bint regular
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.count):
                self.solve_panel(k, eigenvalue)
            regular = self.join_panels(eigenvalue, y)
        return regular

    def solve(self, source, scalar integral=0):
        result = np.array(source, SCALAR, order="C")
        cdef Pair* y = self.pairs(result)
        cdef scalar shift
        with nogil:
            shift = self.respond(y, 0, integral)
        return shift, result

    cdef inline void particular_solution(self, Pair* y, Py_ssize_t k) noexcept nogil:
        """Replace the source on one panel by a solution."""
        if self.borders and self.borders[k].green:
            plateau_response(y, self.borders[k].green, &self.panels[k])
        else:
            variation_of_constants(y, &self.bases[k], self.panels[k].half)

    cdef inline void enter(self, Py_ssize_t panel, int response, const Pair* y) noexcept nogil:
        cdef Py_ssize_t at = panel * self.join.responses + response
        self.join.ends[at] = ends_of(y)
        if self.norm:
            self.join.integrals[at] = inner(self.borders[panel].constraint, y.u)

    cdef void fill_border(self, Py_ssize_t k, const Pair* y) noexcept nogil:
        cdef Border* border = &self.borders[k]
        cdef const Panel* panel = &self.panels[k]
        cdef double weight = panel.half / square(panel.gain)
        cdef int i
        for i in range(NODES):
            border.measure[i] = weight * WEIGHTS[i] * panel.w[i]
            border.constraint[i] = 2 * border.measure[i] * y.u[i]
            border.response.u[i] = 0
            border.response.v[i] = -panel.w[i] * y.u[i]
        self.particular_solution(&border.response, k)

    cdef bint join_panels(self, scalar eigenvalue, const Pair* y) noexcept nogil:
        """Factorise, given the fundamental solutions and any eigenfunction. Returns False if singular."""
        cdef double eigenvalue_size = modulus(eigenvalue) + self.mesh.unit
        cdef Sizes sizes = Sizes(u=1, v=sqrt(eigenvalue_size / self.mesh.unit) / self.mesh.resistance)
        cdef Py_ssize_t k
        if y:
            sizes = self.largest_sizes(y)
            sizes.v += sizes.u / self.mesh.resistance
        for k in range(self.count):
            if y:
                self.fill_border(k, &y[k])
                self.enter(k, SHIFTED, &self.borders[k].response)
            self.enter(k, FIRST, &self.bases[k].first)
            self.enter(k, SECOND, &self.bases[k].second)
        return self.join.eliminate(sizes, eigenvalue_size)

    cdef Sizes largest_sizes(self, const Pair* y) noexcept nogil:
        cdef Sizes sizes = Sizes(u=0, v=0)
        cdef Sizes own
        cdef Py_ssize_t k
        for k in range(self.count):
            own = amplitudes(&y[k])
            sizes = Sizes(u=max(sizes.u, own.u), v=max(sizes.v, own.v))
        return sizes

    cdef scalar respond(self, Pair* y, double drive, scalar integral) noexcept nogil:
        """Replace the source by the solution, and return δλ.

        The jumps and the state at the left end are those of the problem times `drive`.
        """
        cdef Py_ssize_t k
        for k in range(self.count):
            self.particular_solution(&y[k], k)
        return self.tie(y, drive, integral)

    cdef scalar tie(self, Pair* y, double drive, scalar integral) noexcept nogil:
        """Add to a solution on each panel what makes it meet the links and the conditions, and return δλ."""
        cdef Py_ssize_t k
        for k in range(self.count):
            self.enter(k, self.join.responses - 1, &y[k])
            self.join.jumps[k] = scaled(self.panels[k].link.offset, drive)
        self.join.targets[0] = self.join.targets[1] = 0
        if self.borders:
            self.join.targets[2] = integral if self.norm else drive * dot(self.join.end_weights[2].left, self.start)
        self.join.substitute()
        cdef scalar shift = self.join.targets[0] if self.borders else 0
        for k in range(self.count):
            add_solution(&y[k], &self.bases[k], self.join.jumps[k])
            if self.borders:
                add_multiple(&y[k], shift, &self.borders[k].response)
        return shift

    cdef double eigenvalue_error(self, double eigenvalue_size, const Pair* y, const Source* sources) noexcept nogil:
        """What the coefficients' errors and rounding can do to λ, each weighted by the adjoint solution."""
        cdef Uncertainty doubt = Uncertainty(data=0, rounding_squared=0)
        cdef double integral = 0
        cdef Py_ssize_t k, i
        self.join.adjoint()
        for k in range(self.count):
            self.add_uncertainty(&doubt, k, eigenvalue_size, &y[k], &sources[k])
            for i in range(NODES if self.norm else 0):
                integral += modulus(self.borders[k].constraint[i]) * modulus(y[k].u[i])
        doubt.data += (2 + sqrt(self.count) / 2) * EPS * integral * modulus(self.join.targets[2])
        return 2 * doubt.data + 16 * EPS * sqrt(doubt.rounding_squared) + 2 * EPS * eigenvalue_size

    cdef double fill_sensitivity(self, Pair* by, Py_ssize_t k) noexcept nogil:
        """δλ for a unit jump in u and in v at each point. Returns how much the panel magnifies rounding."""
        cdef const Basis* basis = &self.bases[k]
        cdef State at_edge = self.join.jumps[k]
        cdef State at_centre = State(
            u=dot(at_edge, state_at(&basis.first, 0)), v=dot(at_edge, state_at(&basis.second, 0))
        )
        cdef int i
        if self.borders[k].green:
            self.fill_plateau_sensitivity(by, k)
            return 1
        for i in range(NODES):
            by.u[i] = at_centre.u * basis.second.v[i] - at_centre.v * basis.first.v[i]
            by.v[i] = at_centre.v * basis.first.u[i] - at_centre.u * basis.second.u[i]
        # In a barrier, a decaying solution is the difference of two growing ones.
        cdef Matrix left = matrix_at(basis, 0)
        return modulus(left.a * left.d) + modulus(left.b * left.c)

    cdef void fill_plateau_sensitivity(self, Pair* by, Py_ssize_t k) noexcept nogil:
        """Bounds: the response to δλ as far as it changes the norm, and what reaches in from the edges."""
        cdef const Panel* panel = &self.panels[k]
        cdef const Green* green = self.borders[k].green
        cdef double by_norm = 2 * modulus(self.join.targets[2]) / square(panel.gain) if self.norm else 0
        cdef Py_ssize_t after = min(k + 1, self.count - 1)
        cdef double at_edges = max(modulus(self.join.jumps[k].v), modulus(self.join.jumps[after].v))
        cdef int i
        for i in range(NODES):
            by.u[i] = 0
            by.v[i] = by_norm * modulus(self.borders[k].response.u[i])
            if 0 < i < LAST:
                by.v[i] += at_edges * (modulus(green.rows[0][i]) + modulus(green.rows[LAST][i]))
        # A rounding of u, once differentiated, is a jump in v.
        by.u[0] = modulus(self.join.jumps[k].u) + NODES * at_edges / modulus(panel.half * panel.r[0])

    cdef void add_uncertainty(
        self, Uncertainty* doubt, Py_ssize_t k, double eigenvalue_size, const Pair* y, const Source* source
    ) noexcept nogil:
        cdef const Panel* panel = &self.panels[k]
        cdef Pair by
        cdef double magnification = self.fill_sensitivity(&by, k)
        cdef scalar[NODES] data, rounding
        cdef double by_u, by_v, u, v, r_error, g_error
        cdef double g_share = EPS + panel.errors.g / (largest(panel.g, NODES) + TINY)
        cdef int i
        for i in range(NODES):
            by_u = modulus(by.u[i])
            by_v = modulus(by.v[i])
            u = modulus(y.u[i])
            v = modulus(y.v[i])
            r_error = panel.errors.r + EPS * modulus(panel.r[i])
            g_error = panel.errors.q + EPS * modulus(panel.q[i])
            g_error += eigenvalue_size * (panel.errors.w + EPS * modulus(panel.w[i]))
            data[i] = WEIGHTS[i] * (by_u * v * r_error + by_v * (u * g_error + g_share * source.rounding_scale[i]))
            rounding[i] = by_u * u + by_v * v
        doubt.data += panel.half * total(data, NODES)
        cdef double most_rounding = largest(rounding, NODES)
        doubt.data += EPS / 4 * most_rounding  # Thin panels round alike, so part of it adds up.
        doubt.rounding_squared += square(magnification * most_rounding)
