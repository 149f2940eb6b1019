# A linear problem's eigenfunction at a known eigenvalue, accurate also where it is tiny.
#
# The solution from the left end is trusted up to the step where it matters most, the twist. From there
# on, each step is projected onto the states that can still meet the right end's condition.

cdef struct Rounding:  # What the entries of a Link are rounded relative to.
    Sizes to_u
    Sizes to_v
    Sizes offset


cdef struct Step:  # Even steps cross an edge, and odd ones a panel.
    Link link
    Rounding rounding


cdef struct Solved:  # The solution before a step is state · exp(log_size).
    State state
    double log_size


cdef struct Condition:  # The right end's condition, carried back to before a step: normal · y = target.
    State normal
    scalar target
    double log_size  # Of what both sides have been divided by.


cdef double SHOOTING_RANGE = 1e9


cdef inline Step edge_step(Link link) noexcept nogil:
    cdef Rounding rounding = Rounding(
        to_u=Sizes(u=modulus(link.matrix.a), v=modulus(link.matrix.b)),
        to_v=Sizes(u=modulus(link.matrix.c), v=modulus(link.matrix.d)),
        offset=sizes_of(link.offset),
    )
    return Step(link=link, rounding=rounding)


cdef inline Sizes amplitudes(const Pair* y) noexcept nogil:
    cdef Sizes sizes = Sizes(u=0, v=0)
    cdef int i
    for i in range(1, NODES, 5):
        sizes.u = max(sizes.u, modulus(y.u[i]))
        sizes.v = max(sizes.v, modulus(y.v[i]))
    return sizes


cdef inline Step panel_step(const Basis* basis, const Panel* panel, double eigenvalue_size) noexcept nogil:
    # An entry that vanishes at a node of the wave is still rounded like the wave's amplitude.
    cdef Sizes first = amplitudes(&basis.first)
    cdef Sizes second = amplitudes(&basis.second)
    # Where q - λ w vanishes, as for a zero mode, v still carries the error of λ.
    cdef double potential_size = modulus(panel.q[NODES // 2]) + eigenvalue_size * modulus(panel.w[NODES // 2])
    first.v = max(first.v, panel.half * potential_size)
    cdef double diagonal = first.u * second.v + second.u * first.v
    cdef Rounding rounding = Rounding(
        to_u=Sizes(u=diagonal, v=2 * first.u * second.u),
        to_v=Sizes(u=2 * first.v * second.v, v=diagonal),
        offset=Sizes(u=0, v=0),
    )
    return Step(link=Link(matrix=across(basis), offset=State(u=0, v=0)), rounding=rounding)


cdef inline Sizes blur_of(const Step* step, State y) noexcept nogil:
    """The rounding of a step from y, in roundings. That is where a mismatch can be put without harm."""
    cdef const Rounding* r = &step.rounding
    return Sizes(
        u=r.to_u.u * modulus(y.u) + r.to_u.v * modulus(y.v) + r.offset.u,
        v=r.to_v.u * modulus(y.u) + r.to_v.v * modulus(y.v) + r.offset.v,
    )


cdef inline double leverage_on(const Condition* condition, Sizes blur) noexcept nogil:
    return blur.u * modulus(condition.normal.u) + blur.v * modulus(condition.normal.v)


cdef inline State projected(State y, const Condition* condition, Sizes blur) noexcept nogil:
    """The state that meets the condition and is nearest to y, in units of the blur."""
    cdef double leverage = leverage_on(condition, blur)
    if not leverage > 1e-10 * TINY:
        return y
    cdef State direction = State(
        u=conjugate(condition.normal.u) * (blur.u / leverage), v=conjugate(condition.normal.v) * (blur.v / leverage)
    )
    cdef double length_squared = square(absolute(direction.u)) + square(absolute(direction.v))
    cdef scalar miss = (condition.target - dot(condition.normal, y)) * (1 / (length_squared * leverage))
    return State(u=y.u + miss * direction.u * blur.u, v=y.v + miss * direction.v * blur.v)


cdef inline double growth(double log_size) noexcept nogil:
    return exp(log_size) if log_size else 1


cdef inline Sizes floors(const Panel* panel, scalar eigenvalue, const Pair* y) noexcept nogil:
    """The sizes of u and v below which they have lost digits, to underflow or to the errors of q and w."""
    cdef double potential = modulus(panel.q[NODES // 2]) + modulus(eigenvalue * panel.w[NODES // 2])
    cdef double doubt = (panel.errors.q + modulus(eigenvalue) * panel.errors.w) * modulus(y.u[NODES // 2])
    return Sizes(
        u=TINY * (1 + panel.half * modulus(panel.r[NODES // 2])),
        v=TINY * (1 + panel.half * potential) + panel.half * doubt / EPS,
    )


cdef class Store:
    """The series of some eigenfunctions, with no more terms than any needs. On thin layers those are few."""

    cdef object array
    cdef scalar[:, :, :, ::1] series  # (eigenfunction, panel, u and perhaps v, term)
    cdef int terms

    def __init__(self, Py_ssize_t count, Py_ssize_t panels, bint with_flux, int room):
        self.series = self.array = np.empty((count, panels, 1 + with_flux, room), SCALAR)
        self.terms = 1

    cdef int put(self, Py_ssize_t j, Py_ssize_t k, const Pair* pair) except -1 nogil:
        cdef const scalar* series
        cdef Py_ssize_t part
        for part in range(self.series.shape[2]):
            series = <const scalar*>pair + part * NODES
            # A term counts beside the variation, so that derivatives stay right.
            self.terms = max(self.terms, significant_terms(series, EPS / 4 * variation(series)))
        if self.terms > self.series.shape[3]:
            with gil:
                self.series = self.array = np.pad(self.array, [(0, 0)] * 3 + [(0, self.terms - self.series.shape[3])])
        for part in range(self.series.shape[2]):
            series = <const scalar*>pair + part * NODES
            memcpy(&self.series[j, k, part, 0], series, self.series.shape[3] * sizeof(scalar))
        return 0


cdef class Shooter(Kernel):
    cdef Fundamental on  # The panels, with their solutions.
    cdef Py_ssize_t count
    cdef State start
    cdef double norm
    cdef bint real_weight  # If not, the norm has |w|. Only an eigenfunction's ∫ w u² is sure to be positive.
    cdef bint homogeneous  # Whether the solution may be rescaled on its way.
    cdef bint on_a_ring  # Then there is no condition to meet, and any solution shows what the panels need.
    cdef double log_top  # The largest log_size of the states, if there is a norm to scale them to.
    cdef scalar[NODES] squares  # ∫ w u² so far, point by point: one long sum would round away the tails' terms.
    # Up to the first of these steps and from the second on, the medium is an outgoing end's and holds one wave.
    cdef Py_ssize_t cladding[2]
    cdef Step* plan
    cdef Solved* solution
    cdef Condition* conditions

    def __init__(self, panels, start, double norm, Fundamental fundamental):
        self.on = Fundamental(panels, True) if fundamental is None else fundamental
        self.count = self.on.count
        self.start = read_state(start)
        self.norm = norm
        self.homogeneous = not panels.mesh.has_jumps
        self.on_a_ring = panels.mesh.phase is not None
        self.real_weight = not (panels.mesh.is_complex or self.on_a_ring)
        lo, hi = panels.mesh.cladding
        self.cladding[0] = 2 * panels.edges.searchsorted(lo) if lo > -INFINITY else 0
        self.cladding[1] = 2 * (panels.edges.searchsorted(hi, "right") - 1 if hi < INFINITY else self.count) + 1
        self.plan = <Step*>self.allocate(2 * self.count * sizeof(Step))
        self.solution = <Solved*>self.allocate((2 * self.count + 1) * sizeof(Solved))
        self.conditions = <Condition*>self.allocate((2 * self.count + 1) * sizeof(Condition))

    def values_at(self, scalar eigenvalue):
        result = self.on.new_pairs()
        cdef Pair* y = self.on.pairs(result)
        cdef bint finite
        cdef Py_ssize_t k
        with nogil:
            self.shoot(eigenvalue)
            for k in range(self.count):
                self.assemble(&y[k], k, eigenvalue)
            finite = self.normalise(y.u, 2 * NODES * self.count)
        return result if finite else None

    def series_at(self, given, bint with_flux):
        cdef const scalar[::1] eigenvalues = as_scalars(given)
        cdef int room = NODES if self.on.held == self.count else 1
        cdef Store store = Store(eigenvalues.shape[0], self.count, with_flux, room)
        result = np.ones(self.count)
        cdef double[::1] parts = result
        cdef Pair values, series
        cdef const Panel* panel
        cdef Sizes floor_sizes
        cdef Py_ssize_t j, k
        with nogil:
            for j in range(eigenvalues.shape[0]):
                self.shoot(eigenvalues[j])
                for k in range(self.count):
                    panel = &self.on.panels[self.assemble(&values, k, eigenvalues[j])]
                    floor_sizes = floors(panel, eigenvalues[j], &values)
                    if not to_series(&series, &values, panel, eigenvalues[j], NULL, floor_sizes):
                        parts[k] = 2
                    store.put(j, k, &series)
                if not self.normalise(&store.series[j, 0, 0, 0], (1 + with_flux) * store.series.shape[3] * self.count):
                    with gil:
                        return j
        return np.ascontiguousarray(store.array[..., :store.terms]), result

    cdef int shoot(self, scalar eigenvalue) except -1 nogil:
        """Find the states."""
        cdef double eigenvalue_size = modulus(eigenvalue) + self.on.mesh.unit
        cdef Py_ssize_t k, place
        for k in range(self.count):
            place = self.on.solve_panel(k, eigenvalue)
            self.plan[2 * k] = edge_step(self.on.panels[place].link)
            self.plan[2 * k + 1] = panel_step(&self.on.bases[place], &self.on.panels[place], eigenvalue_size)
        self.carry_condition_back()
        self.solution[0] = Solved(state=self.start, log_size=0)
        self.march(0, False)
        if not self.on_a_ring:
            self.march(self.find_twist(), True)
        self.log_top = 0
        for k in range(2 * self.count + 1 if self.norm else 0):
            self.log_top = max(self.log_top, self.solution[k].log_size)
        memset(self.squares, 0, sizeof(self.squares))
        return 0

    cdef void carry_condition_back(self) noexcept nogil:
        cdef State end = self.on.mesh.right
        cdef Condition condition = Condition(normal=State(u=end.v, v=-end.u), target=0, log_size=0)
        cdef const Link* link
        cdef State z
        cdef double factor
        cdef Py_ssize_t i
        self.conditions[2 * self.count] = condition
        for i in range(2 * self.count - 1, -1, -1):
            link = &self.plan[i].link
            z = condition.normal
            condition.target -= dot(z, link.offset)
            condition.normal.u = z.u * link.matrix.a + z.v * link.matrix.c
            condition.normal.v = z.u * link.matrix.b + z.v * link.matrix.d
            if i >= self.cladding[1]:
                condition.normal.u = -condition.normal.v * end.v * inverse(end.u)
            factor = rescaling(condition.normal, SHOOTING_RANGE)
            if factor != 1:
                condition.normal = scaled(condition.normal, factor)
                condition.target *= factor
                condition.log_size -= log(factor)
            self.conditions[i] = condition

    cdef void march(self, Py_ssize_t first, bint project) noexcept nogil:
        cdef Solved y = self.solution[first]
        cdef const Step* step
        cdef State before
        cdef double factor
        cdef Py_ssize_t i
        for i in range(first, 2 * self.count):
            step = &self.plan[i]
            before = y.state
            y.state = added(times(&step.link.matrix, before), step.link.offset)
            if project:
                y.state = projected(y.state, &self.conditions[i + 1], blur_of(step, before))
            elif i < self.cladding[0]:
                y.state.v = y.state.u * self.start.v * inverse(self.start.u)
            factor = rescaling(y.state, SHOOTING_RANGE) if self.homogeneous else 1
            if factor != 1:
                y = Solved(state=scaled(y.state, factor), log_size=y.log_size - log(factor))
            self.solution[i + 1] = y

    cdef Py_ssize_t find_twist(self) noexcept nogil:
        """The step whose rounding does most to the right end's condition."""
        cdef Py_ssize_t twist = 0
        cdef double best = 0, best_log_size = 0
        cdef double leverage, log_size
        cdef Py_ssize_t i
        for i in range(2 * self.count):
            leverage = leverage_on(&self.conditions[i + 1], blur_of(&self.plan[i], self.solution[i].state))
            log_size = self.solution[i].log_size + self.conditions[i + 1].log_size
            if 0 < leverage < INFINITY and (best == 0 or leverage * growth(log_size - best_log_size) > best):
                twist = i
                best = leverage
                best_log_size = log_size
        return twist

    cdef Py_ssize_t assemble(self, Pair* y, Py_ssize_t k, scalar eigenvalue) except -1 nogil:
        """Fill y with the solution on panel k, add that to the norm, and return the panel's place."""
        cdef Py_ssize_t place = k if self.on.held == self.count else self.on.solve_panel(k, eigenvalue)
        cdef const Basis* basis = &self.on.bases[place]
        cdef const Panel* panel = &self.on.panels[place]
        cdef const Solved* left = &self.solution[2 * k + 1]
        cdef Matrix from_centre = matrix_at(basis, 0)
        cdef State centre = solved(&from_centre, scaled(left.state, growth(left.log_size - self.log_top)))
        cdef double by_gain = 1 / panel.gain
        cdef double w, u
        cdef int i
        memset(y, 0, sizeof(Pair))
        add_solution(y, basis, centre)
        for i in range(NODES):
            w = real_part(panel.w[i]) if self.real_weight else absolute(panel.w[i])
            u = absolute(y.u[i]) * by_gain
            self.squares[i] += WEIGHTS[i] * panel.half * w * u * u
        return place

    cdef bint normalise(self, scalar* numbers, Py_ssize_t count) noexcept nogil:
        """Scale the assembled solution's values or series to any norm. Returns whether doubles can hold them."""
        cdef double scale = self.norm / sqrt(real_part(sum_of(self.squares))) if self.norm else 1
        cdef Py_ssize_t infinite = 0
        cdef Py_ssize_t i
        for i in range(count):
            numbers[i] *= scale
            infinite += not modulus(numbers[i]) < INFINITY
        return scale > 0 and not infinite
