# Interpolation of a callable on a batch of panels, checked off the grid.
#
# A panel's samples are, in order: NODES inner points; INSETS points that close in on its left end, the
# nearest first; as many at its right end; and probes, which fill up to a multiple of NODES. Wider
# panels get more probes, so panel k's samples lie from starts[k] to starts[k + 1] in a flat array.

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
cdef double JITTER = 0.3  # Of the probes' spacing, so that nothing periodic hides between them.
cdef double GOLDEN_RATIO = (sqrt(5) - 1) / 2

# A step hidden between an end and the first node shows at the next inset further out.
cdef double[INSETS] INSET_SHARES = [1e-13, 1e-10, 1e-7, 1e-4]
cdef double[2 * INSETS] INSET_WEIGHTS = [1e-10, 1e-7, 1e-4, 1e-2] * 2  # Of the misfit there.


cdef struct Fit:
    double verdict
    double scale
    double misfit
    double mean_misfit


def place_samples(
    const double[::1] lo, const double[::1] hi, double spacing, double fewest, double least, double most
):
    offsets = np.empty(lo.shape[0] + 1, np.int64)
    cdef int64_t[::1] starts = offsets
    cdef double probes
    cdef Py_ssize_t k
    starts[0] = 0
    for k in range(lo.shape[0]):
        probes = max((hi[k] - lo[k]) / spacing, fewest)
        starts[k + 1] = starts[k] + NODES * <int64_t>ceil((FIRST_PROBE + probes) / NODES)
    result = np.empty(starts[lo.shape[0]])
    cdef double[::1] x = result
    for k in range(lo.shape[0]):
        place_on_panel(&x[starts[k]], starts[k + 1] - starts[k], lo[k], hi[k], least, most)
    return result, offsets


cdef void place_on_panel(double* x, int count, double lo, double hi, double least, double most) noexcept:
    cdef double width = hi - lo
    cdef double first = min(max(lo + min(MARGIN * fabs(lo), width / 2), least), most)
    cdef double last = min(max(hi - min(MARGIN * fabs(hi), width / 2), least), most)
    cdef double share = 1.0 / (count - FIRST_PROBE)
    cdef double turns
    cdef int i
    for i in range(NODES):
        x[i] = (1 + INNER_POINTS[i]) / 2
    for i in range(INSETS):
        x[NODES + i] = INSET_SHARES[i]
        x[NODES + INSETS + i] = 1 - INSET_SHARES[i]
    for i in range(count - FIRST_PROBE):
        turns = (i + 1) * GOLDEN_RATIO
        x[FIRST_PROBE + i] = (i + 0.5 + JITTER * (turns - <int>turns - 0.5)) * share
    for i in range(count):
        x[i] = min(max(lo + width * x[i], first), last)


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


def probed_integral(const double[::1] lo, const double[::1] hi, const int64_t[::1] starts, const scalar[::1] f):
    cdef double integral = 0
    cdef int probes
    cdef Py_ssize_t k
    for k in range(lo.shape[0]):
        probes = starts[k + 1] - starts[k] - FIRST_PROBE
        integral += (hi[k] - lo[k]) * total(&f[starts[k] + FIRST_PROBE], probes) / probes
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


cdef struct Samples:  # Of one panel.
    double lo
    double hi
    const double* x
    const scalar* f
    Py_ssize_t count


def interpolate(
    const double[::1] lo,
    const double[::1] hi,
    const int64_t[::1] starts,
    const double[::1] x,
    const scalar[::1] f,
    double precision,
    negligible,
):
    series = np.empty((lo.shape[0], NODES), SCALAR)
    report = np.empty((lo.shape[0], sizeof(Fit) // sizeof(double)))
    cdef scalar[:, ::1] out = series
    cdef double[:, ::1] fits = report
    cdef Samples samples
    cdef Py_ssize_t k
    for k in range(lo.shape[0]):
        samples = Samples(lo=lo[k], hi=hi[k], x=&x[starts[k]], f=&f[starts[k]], count=starts[k + 1] - starts[k])
        (<Fit*>&fits[k, 0])[0] = fit_panel(&out[k, 0], samples, precision, negligible[k])
    return series, report


cdef Fit fit_panel(scalar* series, Samples samples, double precision, double negligible_integral) noexcept nogil:
    cdef const scalar* f = samples.f
    cdef double width = samples.hi - samples.lo
    cdef double position = max(fabs(samples.lo), fabs(samples.hi))
    cdef double spread = spread_of(f)
    cdef double scale = largest(f, NODES)
    cdef double leverage = spread * position / width  # What rounding x does to f, in roundings.
    cdef bint narrow = width < NARROWEST * position
    cdef double[NODES] t
    cdef scalar[NODES] values
    cdef int i
    if leverage > 4 * scale and not narrow:
        for i in range(NODES):
            t[i] = 2 * (samples.x[i] - samples.lo) / width - 1
        move_to_inner_points(values, t, f)
        to_coefficients(series, values, INNER_TO_COEFFICIENTS)
    else:
        to_coefficients(series, f, INNER_TO_COEFFICIENTS)

    # A tail that has stopped falling, at the level of rounding, is noise.
    cdef double tail = largest(series + NODES - 4, 4)
    cdef double before_tail = largest(series + NODES - 12, 8)
    cdef bint plateau = before_tail <= 8 * tail <= NOISE * precision * (scale + leverage)
    chop(series, INFINITY if narrow else max(precision * scale / 2, 2 * tail * plateau))

    cdef Fit fit = misfit_of(series, samples)
    cdef double negligible = negligible_integral / width
    fit.scale = scale
    fit.mean_misfit += (precision - EPS) * scale + EPS * spread / 2
    if narrow:
        fit.verdict = RESOLVED
        fit.mean_misfit = max(largest(f, samples.count) - scale, spread)
    elif fit.misfit <= precision * (NOISE * (scale + plateau * leverage) + negligible):
        fit.verdict = STEEP if scale > WIDEST_RANGE * max(least_sample(f, samples.count), negligible) else RESOLVED
    elif keeps_changing(f + NODES):
        fit.verdict = SINGULAR_LEFT
    elif keeps_changing(f + NODES + INSETS):
        fit.verdict = SINGULAR_RIGHT
    return fit


cdef Fit misfit_of(const scalar* series, Samples samples) noexcept nogil:
    """The largest and the mean misfit at the insets and the probes."""
    cdef Fit fit = Fit(verdict=UNRESOLVED, scale=0, misfit=0, mean_misfit=0)
    cdef int terms = significant_terms(series, 0)
    cdef double width = samples.hi - samples.lo
    cdef double[NODES] t
    cdef scalar[NODES] misses
    cdef Py_ssize_t block, i
    for block in range(1, samples.count // NODES):
        for i in range(NODES):
            t[i] = 2 * (samples.x[block * NODES + i] - samples.lo) / width - 1
        clenshaw(misses, series, terms, t)
        for i in range(NODES):
            misses[i] -= samples.f[block * NODES + i]
        for i in range(2 * INSETS if block == 1 else 0):
            misses[i] *= INSET_WEIGHTS[i]
        fit.misfit = max(fit.misfit, largest(misses, NODES))
        fit.mean_misfit += total(misses, NODES)
    fit.mean_misfit /= samples.count - FIRST_PROBE
    return fit
