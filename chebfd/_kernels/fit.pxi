# Interpolation of a callable on a batch of panels, checked off the grid.
#
# A panel's samples are, in order: NODES inner points; INSETS points that close in on its left end, the
# nearest first; as many at its right end; and probes, which fill up to a multiple of NODES.

cdef enum:
    RESOLVED, STEEP, UNRESOLVED, SINGULAR_LEFT, SINGULAR_RIGHT

cdef enum:
    INSETS = 4
    FIRST_PROBE = NODES + 2 * INSETS

cdef double NARROWEST = 2000 * EPS  # Of the position. On less, the points would not be distinct doubles.
cdef double WIDEST_RANGE = 2000  # Rounding follows a panel's largest value, so its least must not be far below.
cdef double MARGIN = 8 * EPS  # Of the position. A singularity that is meant for an edge may lie so far inside.
cdef double FAR_FROM_RESOLVED = 1e-9  # Halving a panel does not even square its misfit.
cdef double NOISE = 32  # The roundings by which a formula of ordinary length may be off.


cdef struct Fit:
    double verdict
    double scale
    double misfit
    double mean_misfit


def place_samples(const double[::1] lo, const double[::1] hi, const double[::1] fractions, double least, double most):
    result = np.empty((lo.shape[0], fractions.shape[0]))
    cdef double[:, ::1] x = result
    cdef double width, first, last
    cdef Py_ssize_t panel, i
    for panel in range(lo.shape[0]):
        width = hi[panel] - lo[panel]
        first = min(max(lo[panel] + min(MARGIN * fabs(lo[panel]), width / 2), least), most)
        last = min(max(hi[panel] - min(MARGIN * fabs(hi[panel]), width / 2), least), most)
        for i in range(fractions.shape[0]):
            x[panel, i] = min(max(lo[panel] + width * fractions[i], first), last)
    return result


def subdivide(
    const double[::1] lo,
    const double[::1] cut,
    const double[::1] hi,
    const double[:] verdict,
    const double[::1] stalls,
    const double[:] misfit,
    const double[:] scale,
    bint is_first_look,
):
    cdef Py_ssize_t count = 0
    cdef Py_ssize_t k, part, parts
    for k in range(lo.shape[0]):
        count += parts_for(verdict[k], misfit[k], scale[k], is_first_look)
    result = np.empty((4, count))
    cdef double[:, ::1] out = result
    cdef double[5] edges
    count = 0
    for k in range(lo.shape[0]):
        edges = [lo[k], (lo[k] + cut[k]) / 2, cut[k], (cut[k] + hi[k]) / 2, hi[k]]
        parts = parts_for(verdict[k], misfit[k], scale[k], is_first_look)
        for part in range(parts):
            out[0, count] = edges[4 * part // parts]
            out[1, count] = edges[4 * (part + 1) // parts]
            out[2, count] = stalls[k]
            out[3, count] = misfit[k]
            count += 1
    return result


cdef inline int parts_for(double verdict, double misfit, double scale, bint is_first_look) noexcept nogil:
    """What is steep or far from resolved at the first look is seldom done at the second."""
    if verdict != STEEP and verdict != UNRESOLVED:
        return 0
    return 4 if is_first_look and (verdict == STEEP or misfit > FAR_FROM_RESOLVED * scale) else 2


def probed_integral(const double[::1] lo, const double[::1] hi, const scalar[:, ::1] f):
    cdef int probes = f.shape[1] - FIRST_PROBE
    cdef double integral = 0
    cdef Py_ssize_t panel
    for panel in range(lo.shape[0]):
        integral += (hi[panel] - lo[panel]) * total(&f[panel, <int>FIRST_PROBE], probes) / probes
    return integral


cdef void move_to_inner_points(scalar* out, const double* t, const scalar* f) noexcept nogil:
    """Barycentric interpolation from the doubles that were really sampled to the ideal points."""
    cdef double[NODES] products, denominators
    cdef scalar[NODES] numerators
    cdef double weight, term
    cdef double scale = largest(f, NODES)  # Taken out, since the terms are huge.
    cdef double by_scale = 1 / (scale + TINY)
    cdef int i, j
    for i in range(NODES):
        products[i] = 1
        numerators[i] = denominators[i] = 0
    for j in range(NODES):
        for i in range(NODES):
            products[i] *= t[i] - t[j] + (i == j)
    for j in range(NODES):
        weight = 1 / products[j]
        for i in range(NODES):
            term = weight / (INNER_POINTS[i] - t[j] + 1e-200)  # The two may coincide.
            numerators[i] += term * ((f[j] - f[i]) * by_scale)
            denominators[i] += term
    for i in range(NODES):
        out[i] = f[i] + numerators[i] * (1 / denominators[i]) * (scale + TINY)


cdef bint keeps_changing(const scalar* at_insets) noexcept nogil:
    """Whether the values change as much at the inner insets as further out, as a pole's or a logarithm's do."""
    cdef double nearer = modulus(at_insets[0] - at_insets[1])
    cdef double further = modulus(at_insets[1] - at_insets[2])
    return nearer > further / 2 and further > 1e-6 * modulus(at_insets[1])


cdef double spread_of(const scalar* f) noexcept nogil:
    """The width plus the height of the box around NODES values."""
    cdef double left = INFINITY, right = -INFINITY, bottom = INFINITY, top = -INFINITY
    cdef int i
    for i in range(NODES):
        left = min(left, real_part(f[i]))
        right = max(right, real_part(f[i]))
        bottom = min(bottom, imaginary_part(f[i]))
        top = max(top, imaginary_part(f[i]))
    return (right - left) + (top - bottom)


cdef double least_sample(const scalar* f, Py_ssize_t count) noexcept nogil:
    """The least modulus, leaving out all but the outermost inset at each end."""
    cdef double least = modulus(f[NODES + INSETS - 1])
    cdef Py_ssize_t i
    for i in range(NODES):
        least = min(least, modulus(f[i]))
    for i in range(FIRST_PROBE - 1, count):
        least = min(least, modulus(f[i]))
    return least


cdef class Interpolator:
    cdef const double[::1] weights  # Of the misfit at each inset and probe.
    cdef double precision

    def __init__(self, weights, double precision):
        self.weights = weights
        self.precision = precision

    def __call__(
        self,
        const double[::1] lo,
        const double[::1] hi,
        const double[:, ::1] x,
        const scalar[:, ::1] f,
        const double[::1] negligible,
    ):
        series = np.empty((lo.shape[0], NODES), SCALAR)
        report = np.empty((lo.shape[0], sizeof(Fit) // sizeof(double)))
        cdef scalar[:, ::1] out = series
        cdef double[:, ::1] fits = report
        cdef Py_ssize_t k
        with nogil:
            for k in range(lo.shape[0]):
                (<Fit*>&fits[k, 0])[0] = self.fit(&out[k, 0], lo[k], hi[k], &x[k, 0], &f[k, 0], negligible[k])
        return series, report

    cdef Fit fit(
        self, scalar* series, double lo, double hi, const double* x, const scalar* f, double negligible_integral
    ) noexcept nogil:
        cdef Py_ssize_t count = NODES + self.weights.shape[0]
        cdef double width = hi - lo
        cdef double position = max(fabs(lo), fabs(hi))
        cdef double spread = spread_of(f)
        cdef double scale = largest(f, NODES)
        cdef double leverage = spread * position / width  # What rounding x does to f, in roundings.
        cdef bint narrow = width < NARROWEST * position
        cdef double[NODES] t
        cdef scalar[NODES] values
        cdef int i
        if leverage > 4 * scale and not narrow:
            for i in range(NODES):
                t[i] = 2 * (x[i] - lo) / width - 1
            move_to_inner_points(values, t, f)
            to_coefficients(series, values, INNER_TO_COEFFICIENTS)
        else:
            to_coefficients(series, f, INNER_TO_COEFFICIENTS)

        # A tail that has stopped falling, at the level of rounding, is noise.
        cdef double tail = largest(series + NODES - 4, 4)
        cdef double before_tail = largest(series + NODES - 12, 8)
        cdef bint plateau = before_tail <= 8 * tail <= NOISE * self.precision * (scale + leverage)
        chop(series, INFINITY if narrow else max(self.precision * scale / 2, 2 * tail * plateau))

        cdef Fit fit = self.check(series, lo, width, x, f)
        cdef double negligible = negligible_integral / width
        fit.scale = scale
        fit.mean_misfit += (self.precision - EPS) * scale + EPS * spread / 2
        if narrow:
            fit.verdict = RESOLVED
            fit.mean_misfit = max(largest(f, count) - scale, spread)
        elif fit.misfit <= self.precision * (NOISE * (scale + plateau * leverage) + negligible):
            fit.verdict = STEEP if scale > WIDEST_RANGE * max(least_sample(f, count), negligible) else RESOLVED
        elif keeps_changing(f + NODES):
            fit.verdict = SINGULAR_LEFT
        elif keeps_changing(f + NODES + INSETS):
            fit.verdict = SINGULAR_RIGHT
        return fit

    cdef Fit check(
        self, const scalar* series, double lo, double width, const double* x, const scalar* f
    ) noexcept nogil:
        """The largest and the mean misfit at the insets and the probes."""
        cdef Fit fit = Fit(verdict=UNRESOLVED, scale=0, misfit=0, mean_misfit=0)
        cdef int terms = significant_terms(series, 0)
        cdef double[NODES] t
        cdef scalar[NODES] misses
        cdef Py_ssize_t block, first, i
        for block in range(self.weights.shape[0] // NODES):
            first = block * NODES
            for i in range(NODES):
                t[i] = 2 * (x[NODES + first + i] - lo) / width - 1
            clenshaw(misses, series, terms, t)
            for i in range(NODES):
                misses[i] = (misses[i] - f[NODES + first + i]) * self.weights[first + i]
            fit.misfit = max(fit.misfit, largest(misses, NODES))
            fit.mean_misfit += total(misses, NODES)
        fit.mean_misfit /= self.weights.shape[0] - 2 * INSETS
        return fit
