# Eigenvalues of self-adjoint problems, from the Prüfer angle.
#
# Solutions are carried in from both ends, and their angles θ = atan(S u / v) count their zeros. At
# eigenvalue n, and nowhere else, the two add up to (n + 1) π. So the index is found, not guessed.

cdef enum:
    FROM_LEFT, FROM_RIGHT

cdef enum:
    MOST_ITERATIONS = 5000  # More than bisection needs to cross the whole range of doubles.
    LONGEST_RUN = 7  # Of roots that predict the next. More would magnify their rounding too much.

cdef double ONE_ZERO_AT_MOST = 2.5  # A half-step with less phase than this cannot hold two zeros.
cdef double THICK_BARRIER = 1e7  # Beyond this decay, a half-step's ∫ w u² is lost to rounding.
cdef double CLOSING_IN = 1e-3  # A miss of the angle from which Newton's method converges fast.
cdef double NEAR_A_ROOT = 0.3  # In half turns: a miss from which another index's root can be foreseen.
cdef double CLUSTER_SHARE = 1.0 / 32  # Of a bracket: how far from that root to try for one that clusters with it.
cdef double NEARLY_THERE = 1e-11  # A miss of the angle that is worth comparing with its error.
cdef double TYPICAL_NOISE = 0.125  # Of its bound. A root that only a bracket locates gains until that is so narrow.
cdef double FAR_OFF = 256  # In Newton steps. From so far, a second root within a step would cut D' by as much,
cdef double SUSPICIOUS_FALL = 16  # which is well beyond this.


cdef struct Sweep:  # A solution between two half-steps, with θ in [0, π). From the right, x and v are mirrored.
    State state
    double zeros  # Behind it.
    double mass  # ∫ w u² behind it.
    double rescaled  # The factor by which the last step multiplied it.
    double scale  # The product of those factors, apart from damping.


cdef struct Angle:
    double miss  # The sum of both angles, less (n + 1) π.
    double slope  # Its derivative in λ.
    Py_ssize_t meeting  # The half-step before which they are added.
    double impedance  # S there.
    bint kinked  # Whether the slope may differ on the two sides of the root.
    double steepness  # Near a root, about |D'| for the damped characteristic function D. It falls near a second root.


cdef struct Witness:  # An earlier try.
    double x
    double steepness


cdef struct Root:
    double value
    double error
    double spacing  # To the next, as the angle's slope predicts it.


cdef struct Search:  # Newton's method inside a bracket, which may still be open on one side.
    double x
    double lo
    double hi
    double stride  # How far to go where Newton's method is not trusted and the bracket is open.
    double last_miss
    double last_width  # Of the bracket, when it was last cut beside another root.
    double nudge  # In tolerances: how far to overshoot, in order to close the bracket.


cdef inline Sweep start_sweep(State y) noexcept nogil:
    return Sweep(state=y, zeros=0, mass=0, rescaled=1, scale=1)


cdef inline Matrix mirrored(Matrix m) noexcept nogil:
    """The step in the other direction, for a state whose v is mirrored."""
    return Matrix(a=m.d, b=m.b, c=m.c, d=m.a)


cdef inline double size_at(State y, double impedance) noexcept nogil:
    """That of (S u, v), for a state with u ≥ 0."""
    return impedance * y.u + fabs(y.v)


cdef inline State direction(State y, double impedance) noexcept nogil:
    """(S u, v) at size 1."""
    return scaled(State(u=impedance * y.u, v=y.v), 1 / size_at(y, impedance))


cdef inline double angle_slope(const Sweep* sweep, double impedance) noexcept nogil:
    """dθ/dλ = S ∫ w u² / (S² u² + v²), in an order that cannot overflow."""
    cdef double size = size_at(sweep.state, impedance)
    cdef State y = direction(sweep.state, impedance)
    return (sweep.mass / size) * (impedance / size) / dot(y, y)


cdef inline double amplitude(const Sweep* sweep, double impedance) noexcept nogil:
    return size_at(sweep.state, impedance) / sweep.scale


cdef inline double new_zeros(State before, State after, bint flipped, double phase) noexcept nogil:
    """A change of sign gives their parity. The phase, with the quadrants at both ends, gives their number."""
    if phase < ONE_ZERO_AT_MOST:
        return flipped
    cdef double estimate = phase / M_PI + 0.5 * (before.v < 0) - 0.5 * (after.v < 0)
    return flipped + 2 * floor((estimate - flipped) / 2 + 0.5)


cdef double cut_bracket(Search* search, Angle angle) noexcept nogil:
    """Its middle; or, for as long as that gains more, a point just beside the nearest root of another index."""
    cdef double width = search.hi - search.lo
    cdef double middle = (search.lo + search.hi) / 2
    cdef double turns = floor(angle.miss / M_PI + 0.5)
    cdef double excess = angle.miss - turns * M_PI
    cdef double other = search.x - excess / angle.slope
    cdef double beside = other + copysign(CLUSTER_SHARE * width, middle - other)
    cdef bint has_gained = 4 * width < search.last_width
    if has_gained and turns and fabs(excess) < NEAR_A_ROOT * M_PI and search.lo < beside < search.hi:
        search.last_width = width
        return beside
    search.last_width = INFINITY
    return middle


cdef void safeguarded_step(Search* search, Angle angle) noexcept nogil:
    """Newton's step if it makes progress; otherwise cut a closed bracket, or stride out of an open one."""
    cdef double step = -angle.miss / angle.slope
    cdef bint stalled = fabs(angle.miss) > search.last_miss / 2
    search.last_miss = fabs(angle.miss)
    if search.hi - search.lo < INFINITY:
        if stalled or not search.lo < search.x + step < search.hi:
            step = cut_bracket(search, angle) - search.x
            search.last_miss = INFINITY
    elif stalled or not 0 < 1 / angle.slope < 8 * max(search.stride, fabs(search.x)):
        step = copysign(search.stride, -angle.miss)
        search.stride *= 4
    search.x += step


cdef void overshoot(Search* search, Angle angle, double tolerance) noexcept nogil:
    """Step just past where the root seems to be, so that the bracket shows whether it is there."""
    cdef double x = search.x + copysign(fabs(angle.miss / angle.slope) + search.nudge * tolerance, -angle.miss)
    search.x = x if search.lo < x < search.hi else (search.lo + search.hi) / 2
    search.nudge *= 4


cdef double next_in_run(const Root* last, int run) noexcept nogil:
    """The eigenvalues of a smooth problem are nearly a quadratic in n. Higher differences count while they fall."""
    cdef double[LONGEST_RUN] differences
    cdef double change = 0
    cdef double before = INFINITY
    cdef int order, i
    for i in range(run):
        differences[i] = (last - i).value
    for order in range(1, run):
        for i in range(run - order):
            differences[i] -= differences[i + 1]
        if order > 2 and not fabs(differences[0]) < before / 2:
            break
        before = fabs(differences[0])
        change += differences[0]
    return last.value + change


cdef class Prufer(Transfer):
    cdef Sweep* sweeps[2]
    cdef double weyl_level, weyl_coefficient
    cdef Wkb wkb  # If there is one, it guesses better than Weyl's law.
    cdef double ceiling  # Above every eigenvalue that is sought.
    cdef double last_slope
    cdef Witness witness
    cdef Py_ssize_t meeting  # Of the next angle, if the last one shows that it will do; otherwise -1.

    def __init__(self, Cells cells, weyl_law, Wkb wkb, double ceiling):
        Transfer.__init__(self, cells)
        self.wkb = wkb
        self.ceiling = ceiling
        self.meeting = -1
        self.witness.x = NAN
        self.weyl_level, self.weyl_coefficient = weyl_law
        self.sweeps[FROM_LEFT] = <Sweep*>self.allocate((self.steps + 1) * sizeof(Sweep))
        self.sweeps[FROM_RIGHT] = <Sweep*>self.allocate((self.steps + 1) * sizeof(Sweep))

    def turns(self, double eigenvalue):
        cdef Angle angle
        with nogil:
            angle = self.angle(eigenvalue, 0)
        return angle.miss / M_PI

    def locate(self, const int64_t[::1] indices, int64_t offset):
        result = np.empty((indices.shape[0], sizeof(Root) // sizeof(double)))
        cdef double[:, ::1] out = result
        cdef Root* root
        cdef Py_ssize_t i
        cdef int run = 0  # The roots just before this one that have the indices just before its own.
        with nogil:
            for i in range(indices.shape[0]):
                run = min(run + 1, <int>LONGEST_RUN) if i and indices[i - 1] == indices[i] - 1 else 0
                root = <Root*>&out[i, 0]
                if not run:
                    self.meeting = -1
                    self.witness.x = NAN
                self.find(root, indices[i] + offset, self.first_guess(indices[i] + offset, root - 1, run))
        self.meeting = -1
        return result[:, 0], result[:, 1]

    cdef Search open_search(self, double x, double stride) noexcept nogil:
        cdef double lo = 0 if self.mesh.indefinite else -INFINITY
        return Search(x=x, lo=lo, hi=self.ceiling, stride=stride, last_miss=INFINITY, last_width=INFINITY, nudge=0.5)

    cdef Search first_guess(self, int64_t n, const Root* last, int run) noexcept nogil:
        """From Weyl's law, or from the `run` of roots that ends with `last`."""
        cdef Search search = self.open_search(
            self.weyl_level + self.weyl_coefficient * square(n + 1), self.weyl_coefficient * (2 * n + 3)
        )
        if self.wkb is not None and not run:
            search.x = self.wkb.level(n + 0.5, 0.25)
            search.stride = min(fabs(search.x), self.ceiling - search.x) / (n + 1) or self.mesh.unit
        if run:
            search.lo = last.value - 2 * last.error
            search.x = last.value + last.spacing
        cdef double predicted = next_in_run(last, run) if run >= 3 else -INFINITY
        if run and predicted > last.value:
            search.x = predicted
        return search

    cdef inline bint is_alone(self, double x, Angle angle, double resolution) noexcept nogil:
        """Whether no second root lies within Newton's step. One of a decoupled well does not show in the slope."""
        cdef double reach = fabs(angle.miss / angle.slope) + 16 * resolution
        cdef bint is_far = fabs(x - self.witness.x) > FAR_OFF * reach
        cdef bint alone = is_far and self.witness.steepness / SUSPICIOUS_FALL < angle.steepness < INFINITY
        if alone or reach > FAR_OFF * 16 * resolution:
            self.witness = Witness(x=x, steepness=angle.steepness)
        return alone

    cdef int find(self, Root* root, int64_t n, Search search) except -1 nogil:
        cdef Angle angle
        cdef double step, resolution, noise, tolerance, width, drift
        cdef bint cornered, steady, smooth, arrived
        cdef int iteration
        if not search.lo < search.x < search.hi:
            if search.hi - search.lo < INFINITY:
                search.x = (search.lo + search.hi) / 2
            else:
                search.x = search.lo + search.stride if search.lo > -INFINITY else search.hi - search.stride
        for iteration in range(MOST_ITERATIONS):
            self.count_work(self.cells.count)
            angle = self.angle(search.x, n)
            if angle.miss < 0:
                search.lo = search.x
            else:
                search.hi = search.x
            # Beside a resonance the step is tiny too, but the slope changes from one try to the next.
            drift = fabs(angle.slope - self.last_slope) / angle.slope
            steady = 0 <= drift < 0.2 and fabs(angle.miss) < CLOSING_IN and not angle.kinked
            # Two slopes may agree by chance, but are not trusted to be closer than their distance suggests.
            drift = min(2 * (drift + min(search.last_miss, 1.0 / (n + 1))), 0.5)
            self.last_slope = angle.slope
            self.meeting = angle.meeting if fabs(angle.miss) < min(CLOSING_IN, search.last_miss / 32) else -1
            step = -angle.miss / angle.slope
            width = search.hi - search.lo
            resolution = EPS * (fabs(search.x) + EPS * self.mesh.unit)
            cornered = width <= 2 * resolution
            smooth = self.is_alone(search.x, angle, resolution) and steady
            arrived = smooth and drift * fabs(step) <= resolution
            if arrived or cornered or fabs(angle.miss) < NEARLY_THERE or fabs(step) <= 16 * resolution:
                noise = self.angle_error(fabs(search.x), angle) / angle.slope
                tolerance = max(16 * resolution, noise if steady else TYPICAL_NOISE * noise)
                if arrived or cornered or (fabs(step) <= tolerance and (steady or width <= 2 * tolerance)):
                    step = min(max(step, search.lo - search.x), search.hi - search.x)
                    noise += 2 * resolution + (drift * fabs(step) if smooth else fabs(step) if steady else width)
                    root[0] = Root(value=search.x + step, error=noise, spacing=M_PI / angle.slope)
                    if iteration > 1:  # Only where roots are foreseen are their eigenfunctions alike.
                        self.meeting = -1
                    return 0
                if fabs(step) <= tolerance:
                    overshoot(&search, angle, tolerance)
                    continue
            safeguarded_step(&search, angle)
        root[0] = Root(value=search.x, error=INFINITY, spacing=search.stride)
        return 0

    cdef inline void advance(self, Sweep* sweep, Py_ssize_t step, int side) noexcept nogil:
        """Carry a solution across one half-step."""
        cdef Matrix matrix = mirrored(self.matrices[step]) if side == FROM_RIGHT else self.matrices[step]
        cdef Matrix slope = mirrored(self.slopes[step]) if side == FROM_RIGHT else self.slopes[step]
        cdef Wave wave = self.waves[step // 2]
        cdef const Cell* cell = self.cell_of(step)
        cdef State before = sweep.state
        cdef State after = times(&matrix, before)
        if after.u == 0 and after.v == 0:  # A decaying solution, lost to rounding.
            after = times(&matrix, State(u=EPS * before.u, v=0))

        # By Green's identity, ∫ w u² = v ∂u/∂λ - u ∂v/∂λ.
        sweep.mass *= square(wave.damping)
        if wave.size > THICK_BARRIER + wave.phase:
            sweep.mass += square(after.u) * cell.weight / (2 * cell.resistance * wave.size)
        else:
            sweep.mass += wronskian(times(&slope, before), after)

        cdef bint flipped = after.u < 0 or (after.u == 0 and after.v < 0)
        after = State(u=fabs(after.u), v=-after.v if flipped else after.v)
        sweep.zeros += new_zeros(before, after, flipped, wave.phase)
        sweep.state = after
        sweep.rescaled = wave.damping
        cdef double factor = rescaling(after, RESCALE_BEYOND)
        if factor != 1:
            sweep.state = scaled(after, factor)
            sweep.mass = sweep.mass * factor * factor
            sweep.rescaled *= factor
            sweep.scale *= factor

    cdef void sweep_both_ways(self, Py_ssize_t left_steps, Py_ssize_t right_steps) noexcept nogil:
        cdef State end = self.mesh.right
        cdef Sweep left = start_sweep(self.mesh.left)
        cdef Sweep right = start_sweep(State(u=end.u, v=-end.v if end.u else end.v))
        cdef Py_ssize_t i
        self.sweeps[FROM_LEFT][0] = left
        self.sweeps[FROM_RIGHT][0] = right
        for i in range(max(left_steps, right_steps)):  # Together, since neither waits for the other.
            if i < left_steps:
                self.advance(&left, i, FROM_LEFT)
                self.sweeps[FROM_LEFT][i + 1] = left
            if i < right_steps:
                self.advance(&right, self.steps - 1 - i, FROM_RIGHT)
                self.sweeps[FROM_RIGHT][i + 1] = right

    cdef inline double impedance(self, Py_ssize_t cell, double typical) noexcept nogil:
        """The S at which a solution's angle turns most evenly in a cell."""
        cdef double resistance = self.cells.cells[cell].resistance
        cdef double size = max(self.waves[cell].size, self.cells.cells[cell].stiffness)
        return max(size, min(1.0, typical * resistance)) / resistance if resistance else typical

    cdef Py_ssize_t best_meeting(self, double typical) noexcept nogil:
        """Where the two solutions are most nearly parallel, which is where the eigenfunction is largest."""
        cdef Py_ssize_t meeting = 0
        cdef double least = INFINITY
        cdef double impedance, sine
        cdef const Sweep* left
        cdef const Sweep* right
        cdef State y, z
        cdef Py_ssize_t step, cell
        for step in range(self.steps + 1):
            cell = min(step, self.steps - 1) // 2
            left = &self.sweeps[FROM_LEFT][step]
            right = &self.sweeps[FROM_RIGHT][self.steps - step]
            if self.cells.cells[cell].resistance == 0 or (min(left.mass, right.mass) < 0 and not self.mesh.indefinite):
                continue
            impedance = self.impedance(cell, typical)
            y = direction(left.state, impedance)
            z = direction(right.state, impedance)
            sine = fabs(y.u * z.v + y.v * z.u)
            if sine < least:
                least = sine
                meeting = step
        return meeting

    cdef Angle angle(self, double eigenvalue, int64_t n) noexcept nogil:
        self.move_to(eigenvalue)
        cdef double typical = (n + 1) * M_PI / self.mesh.resistance
        cdef Angle angle = Angle(miss=0, slope=0, meeting=self.meeting, impedance=0, kinked=False, steepness=0)
        if angle.meeting < 0:
            self.sweep_both_ways(self.steps, self.steps)
            angle.meeting = self.best_meeting(typical)
        else:
            self.sweep_both_ways(angle.meeting, self.steps - angle.meeting)
        angle.impedance = self.impedance(min(angle.meeting, self.steps - 1) // 2, typical)
        cdef const Sweep* left = &self.sweeps[FROM_LEFT][angle.meeting]
        cdef const Sweep* right = &self.sweeps[FROM_RIGHT][self.steps - angle.meeting]
        cdef State y = direction(left.state, angle.impedance)
        cdef State z = direction(right.state, angle.impedance)
        # Adding 0 turns -0 into 0, so that two angles of 0 give -π.
        angle.miss = atan2(-(y.u * z.v + y.v * z.u + 0.0), y.u * z.u - y.v * z.v)
        angle.miss += (left.zeros + right.zeros - n) * M_PI
        angle.slope = angle_slope(left, angle.impedance) + angle_slope(right, angle.impedance)
        angle.steepness = amplitude(left, angle.impedance) * amplitude(right, angle.impedance)
        angle.steepness *= angle.slope / angle.impedance
        return angle

    cdef double angle_error(self, double eigenvalue_size, Angle angle) noexcept nogil:
        """The error of the last `angle`: each half-step's, weighted by the eigenfunction there."""
        cdef Uncertainty doubt = Uncertainty(data=0, rounding_squared=0)
        cdef const Sweep* sweep
        cdef Sizes nearer, further
        cdef Passage y
        cdef State unit
        cdef double factor
        cdef Py_ssize_t last, i
        cdef int side
        for side in range(2):
            sweep = self.sweeps[side]
            last = self.steps - angle.meeting if side == FROM_RIGHT else angle.meeting
            # Scaled so that a change in the Wronskian is the same change in the angle.
            unit = direction(sweep[last].state, angle.impedance)
            factor = sqrt(angle.impedance / dot(unit, unit))
            factor /= size_at(sweep[last].state, angle.impedance)
            for i in range(last, 0, -1):
                nearer = sizes_of(sweep[i].state, factor)
                factor *= sweep[i].rescaled
                further = sizes_of(sweep[i - 1].state, factor)
                if side == FROM_RIGHT:
                    y = Passage(before=nearer, after=further)
                    self.add_uncertainty(&doubt, self.steps - i, eigenvalue_size, y, y)
                else:
                    y = Passage(before=further, after=nearer)
                    self.add_uncertainty(&doubt, i - 1, eigenvalue_size, y, y)
        return uncertainty_bound(doubt)
