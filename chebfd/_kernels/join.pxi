# The join: the bordered linear system that ties the panels' solutions together, the paper's (14).
#
# On panel p the solution is a particular one, plus y_p times the two fundamental ones, plus μ times the
# responses to k further unknowns, such as δλ. Two rows link each panel to the next. Then come k + 2
# conditions, which may involve every panel: the two ends, and k constraints that fix the solution's size.
#
#                      y_0   y_1   y_2   y_3    μ
#     link 0-1       [  ■     ■                 ■ ]
#     link 1-2       [        ■     ■           ■ ]
#     link 2-3       [              ■     ■     ■ ]
#     left end       [  ■                       ■ ]
#     right end      [                    ■     ■ ]
#     constraints    [  ■     ■     ■     ■     ■ ]
#
# Gaussian elimination with pivoting goes from left to right. Beyond the next panel, every row that it
# makes is a combination of the conditions' rows, and is stored as that. So a panel costs O(k²).

# A row's columns: this panel, the next, the k of μ, and the weights of the k + 2 conditions further on.
cdef enum:
    THIS = 0
    NEXT = 2
    BORDER = 4


cdef struct Ends:  # One solution at a panel's two edges; or how a condition weighs the domain's two ends.
    State left
    State right


cdef inline Ends ends_of(const Pair* y) noexcept nogil:
    return Ends(left=state_at(y, 0), right=state_at(y, LAST))


cdef class Join(Kernel):
    cdef Py_ssize_t count  # Of panels.
    cdef int borders, conditions, slots, width, responses
    cdef int integral_count  # The last so many conditions are integrals.
    cdef Matrix* links  # Across each panel's left edge.
    cdef double* most_flux  # On each panel, for a u of 1. Towards an end where p vanishes, it falls by many orders.
    cdef Ends* end_weights  # For each condition.
    # For each panel and each response, which are the fundamental solutions, those to μ, and the particular one.
    cdef Ends* ends
    cdef scalar* integrals
    # The right-hand side, which `substitute` replaces by the solution.
    cdef State* jumps  # Across each panel's left edge; then y_p.
    cdef scalar* targets  # Of the conditions; then μ.
    # The rows being worked on, in slots; and for each step of the elimination, what it did.
    cdef scalar* rows
    cdef double* column_sizes
    cdef int* pivots
    cdef scalar* multipliers
    cdef scalar* upper
    cdef scalar* reduced
    cdef Py_ssize_t* origins  # Of each slot's row in the matrix as drawn, conditions first; -1 if it is empty.
    cdef bint negative  # Whether the determinant is, for real numbers.

    def __init__(self, Py_ssize_t count, int borders, left, right, closure, bint by_integrals):
        self.count = count
        self.borders = borders
        self.conditions = borders + 2
        self.responses = borders + 3
        self.slots = self.conditions + 2
        self.width = BORDER + borders + self.conditions
        self.integral_count = borders if by_integrals else 0
        cdef Py_ssize_t steps = 2 * count + borders
        cdef Py_ssize_t panel
        self.links = <Matrix*>self.allocate(count * sizeof(Matrix))
        self.most_flux = <double*>self.allocate(count * sizeof(double))
        for panel in range(count):
            self.most_flux[panel] = INFINITY
        self.end_weights = <Ends*>self.allocate(self.conditions * sizeof(Ends))
        self.ends = <Ends*>self.allocate(count * self.responses * sizeof(Ends))
        self.integrals = <scalar*>self.allocate(count * self.responses * self.integral_count * sizeof(scalar))
        self.jumps = <State*>self.allocate(count * sizeof(State))
        self.targets = <scalar*>self.allocate(self.conditions * sizeof(scalar))
        self.rows = <scalar*>self.allocate(self.slots * self.width * sizeof(scalar))
        self.column_sizes = <double*>self.allocate(self.width * sizeof(double))
        self.pivots = <int*>self.allocate(steps * sizeof(int))
        self.multipliers = <scalar*>self.allocate(steps * self.slots * sizeof(scalar))
        self.upper = <scalar*>self.allocate(steps * self.width * sizeof(scalar))
        self.reduced = <scalar*>self.allocate(steps * sizeof(scalar))
        self.origins = <Py_ssize_t*>self.allocate(self.slots * sizeof(Py_ssize_t))
        self.state_ends(read_state(left), read_state(right))
        if closure is not None:
            self.close_ring(closure)

    cdef void state_ends(self, State left, State right) noexcept nogil:
        """Each end's condition is a Wronskian with its state. A constraint that is no integral fixes u(a) or v(a)."""
        memset(self.end_weights, 0, self.conditions * sizeof(Ends))
        self.end_weights[0].left = State(u=-left.v, v=left.u)
        self.end_weights[1].right = State(u=-right.v, v=right.u)
        if self.borders > self.integral_count:
            self.end_weights[2].left = State(u=left.u != 0, v=left.u == 0)

    cdef void close_ring(self, scalar closure) noexcept nogil:
        """The state at the right end is `closure` times that at the left."""
        self.end_weights[0] = Ends(left=State(u=-closure, v=0), right=State(u=1, v=0))
        self.end_weights[1] = Ends(left=State(u=0, v=-closure), right=State(u=0, v=1))

    def factorise(self, const scalar[:, :, ::1] links, ends, integrals, sizes):
        cdef Py_ssize_t k, j
        for k in range(self.count):
            self.links[k] = (<Matrix*>&links[k, 0, 0])[0]
        for j in range(self.responses - 1):
            self.read_response(j, ends[j], integrals[j])
        return self.eliminate(Sizes(u=sizes[0], v=sizes[1]), sizes[2])

    def solve(self, ends, integrals, const scalar[:, ::1] jumps, const scalar[::1] targets):
        cdef Py_ssize_t k, i
        self.read_response(self.responses - 1, ends, integrals)
        for k in range(self.count):
            self.jumps[k] = State(u=jumps[k, 0], v=jumps[k, 1])
        for i in range(self.conditions):
            self.targets[i] = targets[i]
        self.substitute()
        states = np.array([(self.jumps[k].u, self.jumps[k].v) for k in range(self.count)], SCALAR)
        return states, np.array([self.targets[i] for i in range(self.borders)], SCALAR)

    cdef void read_response(self, int j, const scalar[:, :, ::1] ends, const scalar[:, :] integrals) except *:
        cdef Py_ssize_t k, i
        for k in range(self.count):
            self.ends[k * self.responses + j] = (<Ends*>&ends[k, 0, 0])[0]
            for i in range(self.integral_count):
                self.integrals[(k * self.responses + j) * self.integral_count + i] = integrals[k, i]

    cdef inline int first_condition_on(self, Py_ssize_t panel) noexcept nogil:
        """Of those that a panel has a share in. Between the ends, only the integrals are left."""
        if panel == self.count:
            return self.conditions
        return self.conditions - self.integral_count if 0 < panel < self.count - 1 else 0

    cdef inline scalar share(self, int condition, Py_ssize_t panel, int response) noexcept nogil:
        """What one response on one panel adds to a condition."""
        cdef Py_ssize_t at = panel * self.responses + response
        if condition >= self.conditions - self.integral_count:
            return self.integrals[at * self.integral_count + condition - 2]
        cdef scalar value = 0
        if panel == 0:
            value += dot(self.end_weights[condition].left, self.ends[at].left)
        if panel == self.count - 1:
            value += dot(self.end_weights[condition].right, self.ends[at].right)
        return value

    cdef inline scalar whole(self, int condition, int response) noexcept nogil:
        """What one response, on all panels, adds to a condition."""
        cdef scalar value = 0
        cdef Py_ssize_t panel
        for panel in range(self.count):
            value += self.share(condition, panel, response)
        return value

    cdef inline State arriving(self, Py_ssize_t panel, int response) noexcept nogil:
        """A response on the panel before, carried across this one's left edge."""
        return times(&self.links[panel], self.ends[(panel - 1) * self.responses + response].right)

    cdef inline State leaving(self, Py_ssize_t panel, int response) noexcept nogil:
        return self.ends[panel * self.responses + response].left

    cdef inline int free_slot(self, Py_ssize_t panel, int which) noexcept nogil:
        """Where the link from this panel to the next is put: in the slot of a row that was eliminated."""
        return self.pivots[2 * panel - 2 + which] if panel else self.conditions + which

    cdef inline int column_of(self, Py_ssize_t step) noexcept nogil:
        return step % 2 if step < 2 * self.count else BORDER + step - 2 * self.count

    cdef inline double flux_size(self, Sizes sizes, Py_ssize_t panel) noexcept nogil:
        return min(sizes.v, sizes.u * self.most_flux[panel])

    cdef void enter_conditions(self, Sizes sizes, double border_size) noexcept nogil:
        cdef scalar* row
        cdef double rest
        cdef Py_ssize_t panel
        cdef int i, j
        memset(self.rows, 0, self.slots * self.width * sizeof(scalar))
        self.negative = False
        for i in range(self.slots):
            self.origins[i] = i if i < self.conditions else -1
        self.column_sizes[THIS] = self.column_sizes[NEXT] = sizes.u
        self.column_sizes[THIS + 1] = self.column_sizes[NEXT + 1] = self.flux_size(sizes, 0)
        for j in range(self.borders):
            self.column_sizes[BORDER + j] = border_size
        for i in range(self.conditions):
            row = self.rows + i * self.width
            for j in range(2):
                row[THIS + j] = self.share(i, 0, j)
            for j in range(self.borders):
                row[BORDER + j] = self.whole(i, 2 + j)
            row[BORDER + self.borders + i] = 1
            rest = 0
            for panel in range(1, self.count):
                rest += modulus(self.share(i, panel, 0)) * sizes.u
                rest += modulus(self.share(i, panel, 1)) * self.flux_size(sizes, panel)
            self.column_sizes[BORDER + self.borders + i] = rest

    cdef void enter_link(self, Py_ssize_t panel) noexcept nogil:
        """Write out every row's columns for the next panel, and add the two rows that link it to this one."""
        cdef scalar* row
        cdef State shares, change
        cdef int i, j, slot
        for i in range(self.first_condition_on(panel + 1), self.conditions):
            shares = State(u=self.share(i, panel + 1, 0), v=self.share(i, panel + 1, 1))
            for slot in range(self.slots if shares.u != 0 or shares.v != 0 else 0):
                row = self.rows + slot * self.width
                row[NEXT] += row[BORDER + self.borders + i] * shares.u
                row[NEXT + 1] += row[BORDER + self.borders + i] * shares.v
        cdef scalar* u_row = self.rows + self.free_slot(panel, 0) * self.width
        cdef scalar* v_row = self.rows + self.free_slot(panel, 1) * self.width
        for j in range(2):
            self.origins[self.free_slot(panel, j)] = self.conditions + 2 * panel + j
            change = self.arriving(panel + 1, j)
            u_row[THIS + j] = -change.u
            v_row[THIS + j] = -change.v
            change = self.leaving(panel + 1, j)
            u_row[NEXT + j] = change.u
            v_row[NEXT + j] = change.v
        for j in range(self.borders):
            change = added(self.leaving(panel + 1, 2 + j), scaled(self.arriving(panel + 1, 2 + j), -1))
            u_row[BORDER + j] = change.u
            v_row[BORDER + j] = change.v

    cdef int best_pivot(self, int column) noexcept nogil:
        """The slot whose entry is the largest share of its row, so that units do not matter; -1 if all are 0."""
        cdef const scalar* row
        cdef double size
        cdef double best = 0
        cdef int pivot = -1
        cdef int slot, j
        for slot in range(self.slots):
            row = self.rows + slot * self.width
            if row[column] == 0:
                continue
            size = 0
            for j in range(self.width):
                size += modulus(row[j]) * self.column_sizes[j]
            size = modulus(row[column]) * self.column_sizes[column] / size
            if size > best:
                best = size
                pivot = slot
        return pivot

    cdef bint eliminate_column(self, Py_ssize_t step) noexcept nogil:
        cdef int column = self.column_of(step)
        cdef int pivot = self.best_pivot(column)
        if pivot < 0:
            return False
        cdef scalar* upper = self.upper + step * self.width
        cdef scalar* multipliers = self.multipliers + step * self.slots
        cdef scalar* row = self.rows + pivot * self.width
        cdef scalar by_pivot = inverse(row[column])
        cdef scalar factor
        cdef int slot, j
        for j in range(self.width):
            upper[j] = row[j]
            row[j] = 0
        for slot in range(self.slots):
            row = self.rows + slot * self.width
            factor = multipliers[slot] = row[column] * by_pivot
            for j in range(self.width if factor != 0 else 0):
                row[j] -= factor * upper[j]
            row[column] = 0
            self.negative ^= 0 <= self.origins[slot] < self.origins[pivot]
        self.negative ^= real_part(by_pivot) < 0
        self.origins[pivot] = -1
        multipliers[pivot] = 1
        upper[column] = by_pivot
        self.pivots[step] = pivot
        return True

    cdef bint eliminate(self, Sizes sizes, double border_size) noexcept nogil:
        """Factorise, given the sizes to expect of u, v and μ. Returns False if the system is singular."""
        cdef scalar* row
        cdef Py_ssize_t panel, step
        cdef int slot, j
        self.enter_conditions(sizes, border_size)
        for panel in range(self.count - 1):
            self.column_sizes[NEXT + 1] = self.flux_size(sizes, panel + 1)
            self.enter_link(panel)
            if not (self.eliminate_column(2 * panel) and self.eliminate_column(2 * panel + 1)):
                return False
            for slot in range(self.slots):
                row = self.rows + slot * self.width
                for j in range(2):
                    row[THIS + j] = row[NEXT + j]
                    row[NEXT + j] = 0
            self.column_sizes[THIS + 1] = self.column_sizes[NEXT + 1]
        for j in range(BORDER + self.borders, self.width):
            self.column_sizes[j] = 0  # No panel is left.
        for step in range(2 * self.count - 2, 2 * self.count + self.borders):
            if not self.eliminate_column(step):
                return False
        return True

    cdef void substitute(self) noexcept nogil:
        self.substitute_forwards()
        self.substitute_backwards()

    cdef void substitute_forwards(self) noexcept nogil:
        cdef int particular = self.responses - 1
        cdef scalar* misses = self.rows  # By slot.
        cdef State miss
        cdef Py_ssize_t step, panel
        cdef int slot
        memset(misses, 0, self.slots * sizeof(scalar))
        for slot in range(self.conditions):
            misses[slot] = self.targets[slot] - self.whole(slot, particular)
        for step in range(2 * self.count + self.borders):
            panel = step // 2
            if step % 2 == 0 and panel < self.count - 1:
                miss = added(self.jumps[panel + 1], self.arriving(panel + 1, particular))
                misses[self.free_slot(panel, 0)] = miss.u - self.leaving(panel + 1, particular).u
                misses[self.free_slot(panel, 1)] = miss.v - self.leaving(panel + 1, particular).v
            self.reduced[step] = misses[self.pivots[step]]
            for slot in range(self.slots):
                misses[slot] -= self.multipliers[step * self.slots + slot] * self.reduced[step]

    cdef void substitute_backwards(self) noexcept nogil:
        cdef scalar* known = self.rows  # By column.
        cdef const scalar* upper
        cdef scalar remainder
        cdef Py_ssize_t step, panel
        cdef int column, j
        memset(known, 0, self.width * sizeof(scalar))
        for step in range(2 * self.count + self.borders - 1, -1, -1):
            column = self.column_of(step)
            upper = self.upper + step * self.width
            remainder = self.reduced[step]
            for j in range(self.width - 1, BORDER - 1, -1):
                remainder -= upper[j] * known[j]
            for j in range(BORDER - 1, -1, -1):  # Apart, since a loop of fixed length is unrolled.
                remainder -= upper[j] * known[j]
            known[column] = remainder * upper[column]
            if column != THIS:
                continue
            panel = step // 2
            self.jumps[panel] = State(u=known[THIS], v=known[THIS + 1])
            for j in range(self.first_condition_on(panel + 1), self.conditions):
                known[BORDER + self.borders + j] += self.share(j, panel + 1, 0) * known[NEXT]
                known[BORDER + self.borders + j] += self.share(j, panel + 1, 1) * known[NEXT + 1]
            for j in range(2):
                known[NEXT + j] = known[THIS + j]
                known[THIS + j] = 0
        memcpy(self.targets, known + BORDER, self.borders * sizeof(scalar))

    cdef void adjoint(self) noexcept nogil:
        """Fill `jumps` and `targets` with the derivatives of the last μ in each of them."""
        cdef Py_ssize_t last = 2 * self.count + self.borders - 1
        cdef scalar* effects = self.rows  # By slot.
        cdef scalar effect
        cdef Py_ssize_t step, panel
        cdef int slot
        memset(effects, 0, self.slots * sizeof(scalar))
        effects[self.pivots[last]] = self.upper[last * self.width + self.column_of(last)]
        for step in range(last - 1, -1, -1):
            effects[self.pivots[step]] = effect = 0
            for slot in range(self.slots):
                effect -= self.multipliers[step * self.slots + slot] * effects[slot]
            effects[self.pivots[step]] = effect
            panel = step // 2
            if step % 2 == 0 and panel < self.count - 1:
                self.jumps[panel + 1] = State(u=effects[self.free_slot(panel, 0)], v=effects[self.free_slot(panel, 1)])
        self.jumps[0] = State(u=0, v=0)
        for slot in range(self.conditions):
            self.targets[slot] = effects[slot]
            self.jumps[0] = added(self.jumps[0], scaled(self.end_weights[slot].left, effects[slot]))
