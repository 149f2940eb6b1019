# The characteristic function D of a linear problem, whose zeros are its eigenvalues.
#
# With R the solution that meets the right end's condition and W the Wronskian, this is the paper's (10):
#
#     D = W(R, start) + Σ W(R, jump)

cdef enum:
    NEIGHBOURS = 24  # In Aberth's iteration, so many roots on each side in the list repel one.
    MOST_SWEEPS = 80
    SLOW_SWEEPS = 12

# In roundings. Errors of the coefficients deep in a barrier may exceed D, yet only multiply it by a smooth factor.
cdef double MOST_SCATTER = 1e6
cdef double NEAR_A_ZERO = 1e-10  # A relative step whose square is far below rounding.
cdef double MOST_BEND = 1.5  # Of ln D over a step. A zero beside its middle gives at least 4.
cdef double MOST_SURPRISE = 0.25  # In the change of ln D, beside the trapezoid rule's.
cdef double LONGEST_STRIDE = 1e6  # From one step to the next, where D is a power of the distance times exp(E).
cdef double POWER_LAW = 0.1  # A bend of ln D in the logarithm of the distance that shows this.


cdef struct Exterior:  # The medium beyond an outgoing end; r is 0 if the end is not one.
    scalar r
    scalar q
    scalar w
    scalar sheet  # k is the root of r (λ w - q) that lies within 90° of this.


cdef struct Value:  # All times exp(-log_scale), and the cells' damping.
    scalar d
    scalar slope
    double jump_bound  # On what the jumps add to D.
    double log_scale


cdef struct Backward:  # R before a half-step, and the factor by which that step rescaled it.
    Sizes sizes
    double rescaled


cdef struct Waypoint:  # Far from the zeros D is exp(E) times a slow factor, with E = Σ 2√Z over the cells.
    scalar z
    scalar slow_log  # ln D - Re E. Its imaginary part is known up to whole turns.
    scalar rate  # D' / D
    scalar exponent  # E
    scalar exponent_rate
    double quadrants  # This changes if some Z crosses the real axis,
    bint oscillates  # which is a cut of √Z only if some Re Z is negative.


cdef inline scalar quotient(scalar a, scalar b) noexcept nogil:
    return a * inverse(b)


cdef struct Leg:  # A step, and the derivatives of ln D or of ln D - E at its ends, in some variable.
    scalar step
    scalar first
    scalar last


cdef inline Leg leg_between(Waypoint start, Waypoint end, bint slowly) noexcept nogil:
    if slowly:
        return Leg(step=end.z - start.z, first=start.rate - start.exponent_rate, last=end.rate - end.exponent_rate)
    return Leg(step=end.z - start.z, first=start.rate, last=end.rate)


cdef inline Leg in_logarithm(Leg leg, double before, double after, scalar direction) noexcept nogil:
    """In the logarithm of the distance along a line, which goes from `before` to `after`."""
    return Leg(step=log(after / before), first=leg.first * direction * before, last=leg.last * direction * after)


cdef inline double bend_of(Leg leg) noexcept nogil:
    return absolute(leg.step * (leg.last - leg.first))


cdef inline double turn_between(Waypoint start, Waypoint end, Leg leg, bint slowly) noexcept nogil:
    """The change in arg D over a step, or NaN if the step is too long to tell.

    ln D, or with `slowly` ln D - E, has to change as the trapezoid rule predicts.
    """
    cdef scalar known = end.exponent - start.exponent
    cdef scalar predicted = leg.step * (leg.first + leg.last) * 0.5
    predicted += from_parts(0, known.imag) if slowly else -known.real
    cdef scalar surprise = end.slow_log - start.slow_log - predicted
    surprise.imag = surprise.imag - 2 * M_PI * floor(surprise.imag / (2 * M_PI) + 0.5)
    if bend_of(leg) <= MOST_BEND and absolute(surprise) <= MOST_SURPRISE:
        return predicted.imag + surprise.imag
    return NAN


cdef Exterior read_exterior(end, scalar sheet) except *:
    if end.exterior is None:
        return Exterior(r=0, q=0, w=0, sheet=0)
    return Exterior(r=end.exterior.r, q=end.exterior.q, w=end.exterior.w, sheet=sheet)


cdef inline State outgoing(const Exterior* beyond, scalar z) noexcept nogil:
    """The outward flux of the wave exp(i k distance), and its derivative in λ."""
    if beyond.r == 0:
        return State(u=0, v=0)
    cdef scalar k = square_root(beyond.r * (z * beyond.w - beyond.q))
    if (k * conjugate(beyond.sheet)).real < 0:
        k = -k
    return State(u=from_parts(0, 1) * quotient(k, beyond.r), v=from_parts(0, 0.5) * quotient(beyond.w, k))


cdef scalar repulsion_on(const scalar[::1] roots, Py_ssize_t i) noexcept nogil:
    cdef scalar repulsion = 0
    cdef Py_ssize_t j
    for j in range(max(i - <int>NEIGHBOURS, 0), min(i + <int>NEIGHBOURS + 1, roots.shape[0])):
        if roots[j] != roots[i] and modulus(roots[j]) < INFINITY:
            repulsion += inverse(roots[i] - roots[j])
    return repulsion


cdef class Characteristic(Transfer):
    cdef State start
    cdef Exterior left, right
    cdef Backward* backward

    def __init__(self, Cells cells, start, end, sheets):
        Transfer.__init__(self, cells)
        self.start = read_state(start)
        self.left = read_exterior(start, sheets[0])
        self.right = read_exterior(end, sheets[1])
        self.backward = <Backward*>self.allocate((self.steps + 1) * sizeof(Backward))

    def __call__(self, scalar z):
        cdef Value value = self.value(z)
        return value.d, value.slope, uncertainty_bound(self.noise(z, value))

    cdef inline State jump_before(self, Py_ssize_t step) noexcept nogil:
        return self.cell_of(step).jump if step % 2 == 0 else State(u=0, v=0)

    cdef inline State start_at(self, scalar z) noexcept nogil:
        return State(u=self.start.u, v=self.start.v - self.start.u * outgoing(&self.left, z).u)

    cdef Value value(self, scalar z) noexcept nogil:
        cdef Value value = Value(d=0, slope=0, jump_bound=0, log_scale=0)
        cdef State wave = outgoing(&self.right, z)
        cdef State r = State(u=self.mesh.right.u, v=self.mesh.right.v + wave.u)
        cdef State r_slope = State(u=0, v=wave.v)
        cdef State jump
        cdef double factor
        cdef Py_ssize_t i
        self.move_to(z)
        self.backward[self.steps].sizes = sizes_of(r)
        for i in range(self.steps - 1, -1, -1):
            r_slope = added(solved(&self.matrices[i], r_slope), solved(&self.slopes[i], r))
            r = solved(&self.matrices[i], r)
            factor = rescaling(r, RESCALE_BEYOND) if r.u != 0 or r.v != 0 else 1
            if factor != 1:
                r = scaled(r, factor)
                r_slope = scaled(r_slope, factor)
                value.log_scale -= log(factor)
            self.backward[i] = Backward(sizes=sizes_of(r), rescaled=factor)

            factor *= self.waves[i // 2].damping
            value.d *= factor
            value.slope *= factor
            value.jump_bound *= factor
            jump = self.jump_before(i)
            if jump.u != 0 or jump.v != 0:
                value.d += wronskian(r, jump)
                value.slope += wronskian(r_slope, jump)
                value.jump_bound += modulus(r.u) * modulus(jump.v) + modulus(r.v) * modulus(jump.u)
        value.d += wronskian(r, self.start_at(z))
        value.slope += wronskian(r_slope, self.start_at(z)) - r.u * self.start.u * outgoing(&self.left, z).v
        return value

    cdef Uncertainty noise(self, scalar z, Value value) noexcept nogil:
        """The error of the last `value`: each half-step's, weighted by R and by the solution from the left."""
        cdef Uncertainty doubt = Uncertainty(data=0, rounding_squared=square(value.jump_bound))
        cdef State y = self.start_at(z)
        cdef Passage left, right
        cdef double factor
        cdef double scale = 1  # What y has been multiplied by.
        cdef Py_ssize_t i
        for i in range(self.steps):
            factor = self.backward[i].rescaled
            y = scaled(added(y, scaled(self.jump_before(i), scale)), factor)
            left.before = sizes_of(y)
            y = times(&self.matrices[i], y)
            left.after = sizes_of(y)
            right.before = Sizes(u=self.backward[i].sizes.u / factor, v=self.backward[i].sizes.v / factor)
            right.after = self.backward[i + 1].sizes
            self.add_uncertainty(&doubt, i, modulus(z), left, right)
            scale *= factor * self.waves[i // 2].damping
        return doubt

    def aberth(self, scalar[::1] roots, double[::1] errors, scalar centre, double radius):
        cdef double[::1] steps = np.zeros(roots.shape[0])
        cdef Py_ssize_t sweep, i, moving
        with nogil:
            for sweep in range(MOST_SWEEPS):
                moving = 0
                for i in range(roots.shape[0]):
                    if errors[i] == INFINITY and modulus(roots[i] - centre) < radius:
                        errors[i] = self.improve(roots, i, &steps[i], sweep >= SLOW_SWEEPS)
                        moving += errors[i] == INFINITY
                if not moving:
                    break

    cdef double improve(self, scalar[::1] roots, Py_ssize_t i, double* step, bint slow) except -1 nogil:
        """One step of Aberth's iteration for root i. Returns its error once it has settled, and else inf.

        `step` holds the length of its last. A root that is `slow` may be multiple, and so lost in the noise
        while Newton's step is still long.
        """
        self.count_work(self.cells.count)
        cdef scalar z = roots[i]
        cdef double size = modulus(z) + self.mesh.unit
        cdef Value value = self.value(z)
        cdef scalar newton = quotient(value.d, value.slope) if value.d != 0 else 0
        cdef scalar repulsion = repulsion_on(roots, i)
        cdef double length = modulus(newton)
        # What this step leaves, if the iteration contracts no faster than it just did.
        cdef double left = length * max(length / step[0], length * modulus(repulsion)) if step[0] else INFINITY
        cdef double resolution = EPS * (modulus(z) + EPS * self.mesh.unit)
        cdef bint is_near = length < NEAR_A_ZERO * size
        cdef Uncertainty doubt = self.noise(z, value) if slow or is_near else Uncertainty(0, 0)
        cdef double noise = uncertainty_bound(doubt)
        cdef double scatter = min(noise, MOST_SCATTER * EPS * sqrt(doubt.rounding_squared))
        if modulus(value.d) <= scatter or length <= 4 * resolution:
            left = length / 2
        elif not (is_near and left <= resolution):
            step[0] = length
            roots[i] = z - quotient(newton, 1 - newton * repulsion)
            return INFINITY
        if is_near:
            roots[i] = z - newton
        return min(noise / absolute(value.slope), size) + 2 * resolution + left

    def winding(self, const scalar[::1] vertices, scalar centre, Py_ssize_t most_steps):
        cdef double turned = 0
        cdef scalar a, b, direction, normal
        cdef Waypoint first, last, nearest
        cdef Py_ssize_t i
        with nogil:
            last = self.waypoint(vertices[0])
            for i in range(vertices.shape[0] - 1):
                # Each side is walked outwards from its point nearest the centre, where doubles are finest.
                a = vertices[i]
                b = vertices[i + 1]
                if a == b:
                    continue
                first = last
                last = self.waypoint(b)
                direction = from_parts((b - a).real / absolute(b - a), (b - a).imag / absolute(b - a))
                normal = from_parts(-direction.imag, direction.real)
                if ((centre - a) * conjugate(direction)).real <= 0:
                    nearest = first
                elif ((centre - b) * conjugate(direction)).real >= 0:
                    nearest = last
                else:
                    nearest = self.waypoint(centre + normal * ((a - centre) * conjugate(normal)).real)
                turned += self.walk(nearest, last, most_steps) - self.walk(nearest, first, most_steps)
                if turned != turned:
                    break
        return turned / (2 * M_PI)

    cdef Waypoint waypoint(self, scalar z) noexcept nogil:
        cdef Value value = self.value(z)
        cdef Waypoint point = Waypoint(z, 0, quotient(value.slope, value.d), 0, 0, 0, False)
        cdef double size = log(absolute(value.d)) + value.log_scale
        cdef const Cell* cell
        cdef scalar level, root
        cdef Py_ssize_t i
        for i in range(self.cells.count):
            cell = &self.cells.cells[i]
            level = cell.level - z * cell.weight
            if cell.eta_rows == 0 or level == 0:
                continue
            root = square_root(level)
            point.exponent += 2 * root
            point.exponent_rate -= quotient(cell.weight, root)
            point.quadrants += (i + 1.0) * (root.imag > 0)
            point.oscillates |= level.real < 0
            if self.waves[i].damping == 1:
                size -= 2 * root.real
        point.slow_log = from_parts(size, atan2(value.d.imag, value.d.real))
        return point

    cdef double walk(self, Waypoint start, Waypoint end, Py_ssize_t most_steps) except? -1 nogil:
        """The change in arg D along a straight line, or NaN if that passes too near a zero."""
        cdef scalar line = end.z - start.z
        cdef double length = absolute(line)
        if length == 0:
            return 0
        cdef scalar direction = from_parts(line.real / length, line.imag / length)
        cdef Waypoint here = start
        cdef Waypoint there
        cdef double step = min(length / 2, 1 / min(absolute(here.rate), absolute(here.rate - here.exponent_rate)))
        cdef double covered = 0, turned = 0
        if not step > 0:
            return NAN
        cdef double turn, reached
        cdef double stride = 1  # By which the last step grew, or 1 if that was refused.
        cdef bint is_power
        cdef Leg slow
        cdef Py_ssize_t _step
        for _step in range(most_steps):
            self.count_work(self.cells.count)
            reached = covered + step if covered + 1.1 * step < length else length
            there = self.waypoint(start.z + direction * reached) if reached < length else end
            turn = turn_between(here, there, leg_between(here, there, False), False)
            is_power = False
            if turn != turn and (here.quadrants == there.quadrants or not (here.oscillates or there.oscillates)):
                slow = leg_between(here, there, True)
                if reached > 2 * covered > 0:
                    slow = in_logarithm(slow, covered, reached, direction)
                    is_power = bend_of(slow) < POWER_LAW
                turn = turn_between(here, there, slow, True)
            if turn != turn:
                step = min(step, length - covered)
                step = min(step / 3, sqrt(step) * sqrt(covered)) if covered else step / 3
                stride = 1
                if not step > 16 * EPS * (absolute(here.z) + EPS * self.mesh.unit):
                    break
                continue
            turned += turn
            if there.z == end.z:
                return turned
            covered = reached
            stride = 2 if stride == 1 else min(square(stride), LONGEST_STRIDE) if is_power else 3
            step *= stride
            here = there
        return NAN
