# The characteristic function D of a linear problem with jumps, whose zeros are its eigenvalues.
#
# With R the solution that meets the right end's condition and W the Wronskian, this is the paper's (10):
#
#     D = D₀ + Σ W(R, jump),    where D₀ = W(R, start) belongs to the same problem without its jumps.

cdef struct Value:  # All times one positive factor.
    scalar d
    scalar slope
    scalar plain  # D₀
    scalar plain_slope
    double jump_bound  # On |D - D₀|.
    double fading  # By how much waves decay between the left end and the first jump.


cdef struct Backward:  # R before a half-step, and the factor by which that step rescaled it.
    Sizes sizes
    double rescaled


cdef inline scalar quotient(scalar a, scalar b) noexcept nogil:
    return a * inverse(b)


cdef inline double argument(scalar z) noexcept nogil:
    return atan2(z.imag, z.real)


cdef class Characteristic(Transfer):
    cdef State start
    cdef Backward* backward

    def __init__(self, Cells cells, start):
        Transfer.__init__(self, cells)
        self.start = read_state(start)
        self.backward = <Backward*>self.allocate((self.steps + 1) * sizeof(Backward))

    def __call__(self, scalar z):
        cdef Value value = self.value(z)
        return value.d, value.slope, self.noise(z, value)

    cdef inline State jump_before(self, Py_ssize_t step) noexcept nogil:
        return self.cell_of(step).jump if step % 2 == 0 else State(u=0, v=0)

    cdef Value value(self, scalar z) noexcept nogil:
        cdef Value value = Value(d=0, slope=0, plain=0, plain_slope=0, jump_bound=0, fading=1)
        cdef State r = self.mesh.right
        cdef State r_slope = State(u=0, v=0)
        cdef State jump
        cdef double factor, damping
        cdef Py_ssize_t i
        self.move_to(z)
        self.backward[self.steps].sizes = sizes_of(r)
        for i in range(self.steps - 1, -1, -1):
            r_slope = added(solved(&self.matrices[i], r_slope), solved(&self.slopes[i], r))
            r = solved(&self.matrices[i], r)
            factor = rescaling(r, RESCALE_BEYOND)
            if factor != 1:
                r = scaled(r, factor)
                r_slope = scaled(r_slope, factor)
            self.backward[i] = Backward(sizes=sizes_of(r), rescaled=factor)

            damping = self.waves[i // 2].damping
            value.d *= damping * factor
            value.slope *= damping * factor
            value.jump_bound *= damping * factor
            value.fading *= damping
            jump = self.jump_before(i)
            if jump.u != 0 or jump.v != 0:
                value.d += wronskian(r, jump)
                value.slope += wronskian(r_slope, jump)
                value.jump_bound += modulus(r.u) * modulus(jump.v) + modulus(r.v) * modulus(jump.u)
                value.fading = 1
        value.plain = wronskian(r, self.start)
        value.plain_slope = wronskian(r_slope, self.start)
        value.d += value.plain
        value.slope += value.plain_slope
        return value

    cdef double noise(self, scalar z, Value value) noexcept nogil:
        """The error of the last `value`: each half-step's, weighted by R and by the solution from the left."""
        cdef Uncertainty doubt = Uncertainty(data=0, rounding_squared=square(value.jump_bound))
        cdef State y = self.start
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
        return uncertainty_bound(doubt)

    cdef double noise_if_near(self, scalar z, Value value, double distance) noexcept nogil:
        """The noise, or 0 if no root seems to be within the distance."""
        return 0 if modulus(value.d) > distance * modulus(value.slope) else self.noise(z, value)

    def aberth(self, const double[::1] poles, scalar[::1] roots, double[::1] errors, double limit):
        cdef Py_ssize_t sweep, i, moving
        with nogil:
            for sweep in range(60 + poles.shape[0] // 2):
                moving = 0
                for i in range(roots.shape[0]):
                    if errors[i] == INFINITY and modulus(roots[i]) < limit:
                        errors[i] = self.improve(poles, roots, i, sweep >= 12)
                        moving += errors[i] == INFINITY
                if not moving:
                    break

    cdef double improve(
        self, const double[::1] poles, scalar[::1] roots, Py_ssize_t i, bint slow
    ) except -1 nogil:
        """One step of Aberth's iteration for root i. Returns its error once it has settled, and else inf.

        A root that is `slow` may be multiple, and so lost in the noise while Newton's step is still long.
        """
        self.count_work(self.cells.count)
        cdef scalar z = roots[i]
        cdef double size = modulus(z) + self.mesh.unit
        cdef Value value = self.value(z)
        cdef double noise = self.noise_if_near(z, value, INFINITY if slow else 1e-3 * size)
        cdef scalar newton = quotient(value.d, value.slope)
        cdef double resolution = EPS * (modulus(z) + EPS * self.mesh.unit)
        if modulus(value.d) <= noise or modulus(newton) <= 4 * resolution:
            if modulus(newton) < 1e-10 * size:
                roots[i] = z - newton
            return noise / modulus(value.slope) + 2 * resolution + modulus(newton) / 2

        # The roots that are not being sought lie near the other zeros of D₀, and repel as those do.
        cdef scalar repulsion = quotient(value.plain_slope, value.plain)
        cdef double nearest = INFINITY
        cdef Py_ssize_t j
        for j in range(poles.shape[0]):
            repulsion -= inverse(z - poles[j])
            nearest = min(nearest, modulus(z - poles[j]))
        if nearest <= 1e-6 * size:  # Then that difference is lost to cancellation.
            repulsion = 0
        for j in range(roots.shape[0]):
            if j != i:
                repulsion += inverse(z - roots[j])
        roots[i] = z - quotient(newton, 1 - newton * repulsion)
        return INFINITY

    def winding(self, double line, double clearance):
        cdef double turns
        with nogil:
            turns = self.climb(line, clearance) / M_PI
        return turns

    cdef double climb(self, double line, double clearance) except? -1 nogil:
        """Follow arg(D / D₀) upwards, in steps over which it changes as its derivative predicts."""
        cdef double height = 0, step = 0, turned = 0
        cdef scalar last_ratio = 0, last_rate = 0
        cdef scalar z, ratio, rate
        cdef double change
        cdef Value value
        cdef int _step
        for _step in range(20_000):
            self.count_work(self.cells.count)
            z = from_parts(line, height + step)
            value = self.value(z)
            if not modulus(value.d) > 8 * self.noise_if_near(z, value, clearance):
                break
            if height > 1e30 * (fabs(line) + clearance):
                break
            ratio = quotient(value.d, value.plain)
            rate = quotient(value.slope, value.d) - quotient(value.plain_slope, value.plain)
            if step:
                change = argument(quotient(ratio, last_ratio))
                if step * modulus(rate) > 2 or fabs(change - step * (rate + last_rate).real / 2) > 0.15:
                    step /= 2
                    continue
                height += step
                turned += change
                # Once the jumps have faded, D / D₀ stays near 1 all the way up.
                if value.fading < 0.1 and value.jump_bound < modulus(value.plain) / 4 and height > 4 * clearance:
                    return turned - argument(ratio)
            last_ratio = ratio
            last_rate = rate
            step = min(2 * step if step else clearance / 2, 1 / modulus(rate))
        return NAN
