# The linear problem with a source, on all panels:
#
#     u' = r v + f_u,    v' = g u - δλ w u⁰ + f_v
#
# with the interfaces and both end conditions. About an eigenfunction u⁰ the system is bordered: δλ is an
# unknown, and either ∫ 2 w u⁰ u or the state at the left end is given. Without one, there is no δλ.

cdef enum:
    FIRST, SECOND, SHIFTED  # A Join's responses: the fundamental solutions, and that to δλ.


cdef struct Border:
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

    def factorise(self, scalar eigenvalue, eigenfunction=None):
        cdef const Pair* y = self.pairs(eigenfunction) if self.borders else NULL
        cdef bint regular
        with nogil:
            self.solve_panels(eigenvalue)
            regular = self.join_panels(eigenvalue, y)
        return regular

    def solve(self, source, scalar integral=0):
        result = np.array(source, SCALAR, order="C")
        cdef Pair* y = self.pairs(result)
        cdef scalar shift
        with nogil:
            shift = self.respond(y, 0, integral)
        return shift, result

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
        variation_of_constants(&border.response, &self.bases[k], panel.half)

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
            variation_of_constants(&y[k], &self.bases[k], self.panels[k].half)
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

    cdef void add_uncertainty(
        self, Uncertainty* doubt, Py_ssize_t k, double eigenvalue_size, const Pair* y, const Source* source
    ) noexcept nogil:
        cdef const Panel* panel = &self.panels[k]
        cdef const Basis* basis = &self.bases[k]
        # δλ for a unit jump in u and in v: at the left edge, at the centre, and at each point.
        cdef State at_edge = self.join.jumps[k]
        cdef State at_centre = State(
            u=dot(at_edge, state_at(&basis.first, 0)), v=dot(at_edge, state_at(&basis.second, 0))
        )
        cdef scalar[NODES] data, rounding
        cdef double by_u, by_v, u, v, r_error, g_error
        cdef double g_share = EPS + panel.errors.g / (largest(panel.g, NODES) + TINY)
        cdef int i
        for i in range(NODES):
            by_u = modulus(at_centre.u * basis.second.v[i] - at_centre.v * basis.first.v[i])
            by_v = modulus(at_centre.v * basis.first.u[i] - at_centre.u * basis.second.u[i])
            u = modulus(y.u[i])
            v = modulus(y.v[i])
            r_error = panel.errors.r + EPS * modulus(panel.r[i])
            g_error = panel.errors.q + EPS * modulus(panel.q[i])
            g_error += eigenvalue_size * (panel.errors.w + EPS * modulus(panel.w[i]))
            data[i] = WEIGHTS[i] * (by_u * v * r_error + by_v * (u * g_error + g_share * source.rounding_scale[i]))
            rounding[i] = by_u * u + by_v * v
        # In a barrier, a decaying solution is the difference of two growing ones.
        cdef Matrix left = matrix_at(basis, 0)
        cdef double cancellation = modulus(left.a * left.d) + modulus(left.b * left.c)
        doubt.data += panel.half * total(data, NODES)
        doubt.rounding_squared += square(cancellation * largest(rounding, NODES))
