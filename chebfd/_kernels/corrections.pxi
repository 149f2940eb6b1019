# The work at one eigenpair of the problem with t N: linearise, then expand in t, or correct by Newton's method.

cdef double DIVERGED = 1e100  # A term of this relative size ends a series.
# Where u is tiny, the last step's error may be all that there is of it. So a series only has to decay
# beside this share of the largest value anywhere.
cdef double FLOOR_SHARE = 0.25
cdef double ROUGHEST_STEP = 1e-4  # The accuracy of a step from a guess that has no right digit.
# A soliton between plateaus shifts at the slightest error. So there no step is rough, and a plateau gets the
# square of the tolerance, down to this.
cdef double FINEST_ON_THE_WAY = 1e-10
cdef double SLACK = 1.2  # In what a panel may hold, so that those of the linear problem serve while N is weak.


cdef struct Change:  # Of u in one Newton step.
    double relative  # To its largest value.
    bint settled  # Whether it is small on every panel, beside u there.


cdef class Linearisation(BorderedSolver):
    cdef Adomian adomian
    cdef Source* sources  # t g N
    cdef Values* slopes  # What N adds to the potential.
    cdef Py_ssize_t plateaus
    cdef Green* greens  # One for each of them.
    cdef object point
    cdef const Pair* y
    cdef scalar eigenvalue
    cdef double t
    cdef double tolerance  # To which series have to decay.
    cdef readonly object parts, coefficients
    cdef double[::1] needs  # A view of `parts`.
    cdef Pair* series  # And one of `coefficients`.

    def __init__(self, panels, normalisation, tape, int rank):
        BorderedSolver.__init__(self, panels, normalisation)
        self.adomian = Adomian(tape, self.count, rank + 1)
        self.sources = <Source*>self.allocate(self.count * sizeof(Source))
        self.slopes = <Values*>self.allocate(self.count * sizeof(Values))
        self.greens = <Green*>self.allocate(0)
        self.needs = self.parts = np.empty(self.count)

    def move_to(self, scalar eigenvalue, y, double t, double shift, double phase, double tolerance):
        self.tolerance = max(tolerance, 4 * EPS)
        self.point = y
        self.y = self.pairs(y)
        self.eigenvalue = eigenvalue
        self.t = t
        self.coefficients = self.new_pairs()
        self.series = self.pairs(self.coefficients)
        cdef double needed = NAN
        cdef Py_ssize_t k
        with nogil:
            if self.evaluate_nonlinearity(shift):
                self.count_parts(&self.needs[0], phase)
                if tolerance < 1:
                    self.fill_series(self.y, eigenvalue)
                needed = 0
                for k in range(self.count):
                    needed += self.needs[k]
            if needed == self.count and not self.linearise(t == shift == 0):
                needed = NAN
        return needed

    @property
    def orientation(self):
        return -1 if self.join.negative else 1

    cdef int evaluate_nonlinearity(self, double shift) except -1 nogil:
        cdef const double* rounding_scale
        cdef const scalar* value
        cdef const scalar* slope
        cdef scalar strength
        cdef Py_ssize_t k, i
        if not self.adomian.begin(self.y):
            return False
        for k in range(self.count):
            value = self.adomian.term(0, k, self.adomian.output)
            slope = self.adomian.advance(k, 1, ONES.at)
            rounding_scale = self.adomian.rounding_scale(k)
            for i in range(NODES):
                strength = self.t * self.panels[k].g[i]
                self.sources[k].values[i] = strength * value[i]
                self.sources[k].rounding_scale[i] = modulus(strength) * rounding_scale[i]
                self.slopes[k].at[i] = strength * slope[i] + shift * self.panels[k].w[i]
        return True

    cdef bint fill_series(self, const Pair* y, scalar eigenvalue) noexcept nogil:
        """Ask for more parts where a series does not decay. Returns whether every plateau's does."""
        cdef Sizes sizes = self.largest_sizes(y)
        cdef Sizes floor_sizes = Sizes(u=max(FLOOR_SHARE * sizes.u, TINY), v=max(FLOOR_SHARE * sizes.v, TINY))
        cdef double on_plateaus = min(self.tolerance, max(square(self.tolerance), FINEST_ON_THE_WAY))
        cdef bint smooth = True
        cdef Py_ssize_t k
        for k in range(self.count):
            if self.borders[k].green:
                # There v' is what remains of terms that cancel.
                to_coefficients(self.series[k].u, y[k].u, TO_COEFFICIENTS)
                to_coefficients(self.series[k].v, y[k].v, TO_COEFFICIENTS)
                if not is_smooth(y[k].u, on_plateaus):
                    self.needs[k] = GRADING
                    smooth = False
            elif not to_series(
                &self.series[k], &y[k], &self.panels[k], eigenvalue, &self.sources[k], floor_sizes, self.tolerance
            ):
                self.needs[k] = max(self.needs[k], 2.0)
        return smooth

    cdef inline void linearised_potential(self, scalar* potential, Py_ssize_t k) noexcept nogil:
        cdef int i
        fill_potential(potential, &self.panels[k], self.eigenvalue)
        for i in range(NODES):
            potential[i] += self.slopes[k].at[i]

    cdef int count_parts(self, double* parts, double phase) except -1 nogil:
        """Those that the linearisation needs on each panel. Each plateau needs one, and gets room for its Green."""
        cdef scalar[NODES] potential
        cdef Py_ssize_t k
        self.plateaus = 0
        for k in range(self.count):
            self.linearised_potential(potential, k)
            parts[k] = needed_parts(&self.panels[k], potential, SLACK * phase, SLACK * MOST_GROWTH)
            if parts[k] >= LEAST_PLATEAU:
                parts[k] = self.beside_plateaus(k, potential, parts[k])
            self.plateaus += parts[k] == 0
        if self.plateaus:
            with gil:
                self.greens = <Green*>self.enlarge(self.greens, self.plateaus * sizeof(Green))
        cdef Green* green = self.greens
        for k in range(self.count):
            self.borders[k].green = NULL
            if parts[k] == 0:
                self.borders[k].green = green
                green += 1
                parts[k] = 1
        return 0

    cdef double beside_plateaus(self, Py_ssize_t k, const scalar* potential, double parts) noexcept nogil:
        """The parts of a wide panel: 0 if it is a plateau, and few if it may hold some of one."""
        cdef const Panel* panel = &self.panels[k]
        cdef scalar[NODES] without_n
        cdef int in_barrier = points_in_barrier(panel, potential)
        if in_barrier == NODES and is_plateau(panel, self.y[k].u):
            return 0
        fill_potential(without_n, panel, self.eigenvalue)
        cdef bint is_held_up = in_barrier > points_in_barrier(panel, without_n)
        return GRADING if is_held_up and parts > GRADING * LEAST_PLATEAU else parts

    cdef int linearise(self, bint is_linear) except -1 nogil:
        """Returns False if that is singular. At the start of a branch, shooting has left its solutions here."""
        if not (is_linear and self.solved_at == self.eigenvalue and not self.plateaus):
            self.solve_panels()
        return self.join_panels(self.eigenvalue, self.y)

    cdef int solve_panels(self) except -1 nogil:
        cdef scalar[NODES] potential
        # Far from the solution, a Newton step only has to beat the square of the guess's error.
        cdef bint is_rough = self.tolerance <= 1 and not self.plateaus
        cdef double accuracy = max(ROUGHEST_STEP * square(self.tolerance), EPS) if is_rough else EPS
        cdef Py_ssize_t k
        self.solved_at = NAN
        for k in range(self.count):
            self.linearised_potential(potential, k)
            if self.borders[k].green:
                plateau_solutions(&self.bases[k], self.borders[k].green, &self.panels[k], potential)
            else:
                fundamental_solutions(&self.bases[k], &self.panels[k], potential, accuracy)
            self.count_work(10)
        return 0

    def newton_step(self):
        values = self.new_pairs()
        cdef Pair* y = self.pairs(values)
        cdef double error = 0
        cdef scalar step, integral
        cdef Change change
        with nogil:
            integral = self.newton_source(y)
            step = self.respond(y, 1, integral)
            if self.tolerance == 4 * EPS:  # On a long ring, the elimination can magnify its rounding.
                step += self.tie(y, 1, integral)
            change = self.compare(y)
            if self.tolerance == 4 * EPS:
                self.follow_sources(y)
                error = self.eigenvalue_error(modulus(self.eigenvalue + step), y, self.sources)
                change.settled &= self.fill_series(y, self.eigenvalue + step)
        change.relative += modulus(step) / (modulus(self.eigenvalue) + self.mesh.unit)
        return values, step, change.relative, change.settled, error

    cdef scalar newton_source(self, Pair* source) noexcept nogil:
        """Fill the source t (N - N' u⁰) for the new u itself, and return ∫ 2 w u⁰ u = norm² + ∫ w u⁰²."""
        cdef scalar integral = 0
        cdef Py_ssize_t k, i
        for k in range(self.count):
            for i in range(NODES):
                source[k].u[i] = 0
                source[k].v[i] = self.sources[k].values[i] - self.slopes[k].at[i] * self.y[k].u[i]
            integral += inner(self.borders[k].constraint, self.y[k].u)
        return square(self.norm) + integral * 0.5

    cdef void follow_sources(self, const Pair* y) noexcept nogil:
        cdef Py_ssize_t k, i
        for k in range(self.count):
            for i in range(NODES):
                self.sources[k].values[i] += self.slopes[k].at[i] * (y[k].u[i] - self.y[k].u[i])

    cdef Change compare(self, const Pair* y) noexcept nogil:
        cdef double highest = 0, furthest = 0
        cdef double height, move
        cdef bint settled = True
        cdef Py_ssize_t k, i
        for k in range(self.count):
            height = move = 0
            for i in range(1, NODES, 3):
                height = max(height, modulus(y[k].u[i]))
                move = max(move, modulus(y[k].u[i] - self.y[k].u[i]))
            highest = max(highest, height)
            furthest = max(furthest, move)
            settled &= move <= 1e-3 * height + TINY
        return Change(relative=furthest / highest, settled=settled)

    def taylor_terms(self, double h, double tolerance, int rank):
        cdef int orders = min(rank + 1, self.adomian.orders)
        arrays = np.empty(orders, SCALAR), np.empty((orders, self.count, 2, NODES), SCALAR)
        cdef scalar[::1] eigenvalues = arrays[0]
        cdef scalar[:, :, :, ::1] functions = arrays[1]
        cdef Pair* terms = <Pair*>&functions[0, 0, 0, 0]
        cdef double height = self.largest_sizes(self.y).u
        cdef double eigenvalue_size = modulus(self.eigenvalue) + self.mesh.unit
        cdef double size
        cdef int j = 0
        eigenvalues[0] = self.eigenvalue
        memcpy(terms, self.y, self.count * sizeof(Pair))
        cdef double[::1] sizes = np.empty(orders)
        sizes[0] = 1
        with nogil:
            for j in range(1, orders):
                self.next_term(terms, &eigenvalues[0], j, h)
                size = self.largest_sizes(terms + j * self.count).u / height
                sizes[j] = size + modulus(eigenvalues[j]) / eigenvalue_size
                if sizes[j] + sizes[j - 1] < tolerance or not sizes[j] < DIVERGED:
                    break
        return arrays[0], arrays[1], [sizes[i] for i in range(j + 1)]

    cdef int next_term(self, Pair* terms, scalar* eigenvalues, int j, double h) except -1 nogil:
        """Term j in s for the nonlinearity (t + s h) N: the paper's (37), restarted at t.

            f_v = g (t Ã_j + h A_(j-1)) - w Σ λ⁽ᵐ⁾ u⁽ʲ⁻ᵐ⁾,    ∫ 2 w u⁽⁰⁾ u⁽ʲ⁾ = -Σ ∫ w u⁽ᵐ⁾ u⁽ʲ⁻ᵐ⁾,    0 < m < j

        Ã_j is A_j with u⁽ʲ⁾ = 0, which leaves out just the part that the linearisation holds.
        """
        cdef Pair* term = terms + j * self.count
        cdef Values shifts, products
        cdef const scalar* partial
        cdef const scalar* previous
        cdef const scalar* earlier
        cdef scalar integral = 0
        cdef Py_ssize_t k, m, i
        for k in range(self.count):
            shifts = products = ZEROS
            for m in range(1, j):
                earlier = terms[(j - m) * self.count + k].u
                for i in range(NODES):
                    shifts.at[i] += eigenvalues[m] * earlier[i]
                if self.norm:
                    add_product(&products, 1, terms[m * self.count + k].u, earlier)
            integral -= inner(self.borders[k].measure, products.at)
            partial = self.adomian.advance(k, j, ZEROS.at) if self.t else ZEROS.at
            previous = self.adomian.term(j - 1, k, self.adomian.output)
            for i in range(NODES):
                term[k].u[i] = 0
                term[k].v[i] = self.panels[k].g[i] * (self.t * partial[i] + h * previous[i])
                term[k].v[i] -= self.panels[k].w[i] * shifts.at[i]
        eigenvalues[j] = self.respond(term, 0, integral)
        for k in range(self.count):
            self.adomian.advance(k, j, term[k].u)
        return self.count_work(self.count * j)


def sum_terms(const scalar[::1] eigenvalues, const scalar[:, :, :, ::1] functions, int count, double s):
    result = np.zeros((functions.shape[1], 2, NODES), SCALAR)
    cdef scalar[:, :, ::1] out = result
    cdef scalar eigenvalue = 0
    cdef const scalar* term
    cdef scalar* y
    cdef Py_ssize_t k, j, i
    with nogil:
        for j in range(count - 1, -1, -1):
            eigenvalue = eigenvalue * s + eigenvalues[j]
        for k in range(functions.shape[1]):
            y = &out[k, 0, 0]
            for j in range(count - 1, -1, -1):
                term = &functions[j, k, 0, 0]
                for i in range(2 * NODES):
                    y[i] = y[i] * s + term[i]
    return eigenvalue, result
