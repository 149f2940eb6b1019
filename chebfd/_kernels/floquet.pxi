# Eigenvalues with periodic, antiperiodic or Bloch ends, from the rotation over one period.
#
# On z = v + i S u the period's transfer matrix acts as z ↦ α z + β conj(z), with |α|² - |β|² = 1 and trace
# 2 Re α. So cos(phase) = |α| cos φ, where φ = arg α counts whole turns too. Eigenvalue n has
#
#     φ = n π + atan2(sqrt(|β|² + sin²(phase)), (-1)ⁿ cos(phase))
#
# The discriminant loses half the digits where a gap closes, since it has β only squared. This does not.
# α and β are entire in λ and do not depend on the phase, so their series across a band serve all its phases.

cdef enum:
    EXTRAPOLATED_PHASES = 4

cdef double DOUBLE_EIGENVALUE = 1e-9  # A matrix that is nearer to ±I has no eigenvector of its own.
cdef double NEARLY_CLOSED = 1e-4  # The angle by which a gap opens.
cdef double BAND_REACH = 1.4  # Times the width of a band's middle half: as far as a free wave's edge can be.
cdef double NARROW_BAND = 1e3  # In errors. Across less, a series would be mostly rounding.
cdef double SECANT_NOISE = 1e-10  # A change in the angle that is too small to give a slope.
cdef double LEAST_ERROR = 512 * EPS  # In the mesh's unit: what the angle's rounding does to a free ring's low levels.


cdef struct Shear:  # [[a, b], [0, c]] / scale, of determinant 1. The matrix so far is a rotation times this.
    double a
    double b
    double c
    double scale
    double rounding  # Of b, in roundings.


cdef struct Rotation:
    double turns  # φ is so many times π, plus the angle.
    double angle
    double beta  # |β|, times the scale.
    double parts[4]  # Re α, Im α, Re β and Im β, times the scale and (-1)^turns.
    double scale
    double rounding  # Of the angle, in roundings.
    State mode  # The real part of an eigenfunction's state at the start. Its imaginary part has u = 0.


cdef struct BandSeries:  # A Rotation's parts, times (-1)ⁿ, from λ = lo to hi.
    double lo
    double hi
    double start  # Near the eigenvalue at phase 0.
    double table[NODES][8]  # For each degree: the four parts, and their derivatives.
    int terms  # 0 if there is no series.
    double misfit  # Of the angle.
    double error  # Of an eigenvalue, apart from that.


cdef class Floquet(Prufer):
    cdef double phase, cosine, sine
    cdef Py_ssize_t base  # The half-step at which the period is taken to start.
    cdef double last_eigenvalue, last_miss
    cdef Rotation last
    cdef double held_balance  # If it is not 0, the √S at the start for every λ.
    cdef BandSeries series
    cdef bint used_series  # For the last angle.

    def __init__(self, Cells cells, weyl_law, Wkb wkb, double ceiling, double phase):
        Prufer.__init__(self, cells, weyl_law, wkb, ceiling)
        self.set_phase(phase)
        self.last_eigenvalue = NAN
        # From the middle of the deepest well, φ changes smoothly across a narrow band.
        cdef double lowest = INFINITY
        cdef Py_ssize_t i
        for i in range(cells.count):
            if cells.cells[i].eta_rows and cells.cells[i].level < lowest * cells.cells[i].weight:
                lowest = cells.cells[i].level / cells.cells[i].weight
                self.base = 2 * i + 1

    def turns(self, double eigenvalue):
        self.move_to(eigenvalue)
        cdef Rotation rotation = self.rotation(0)
        cdef int64_t n = <int64_t>max(rotation.turns + floor(rotation.angle / M_PI), 0.0)
        return n + min(max(self.miss(rotation, n), -0.5), 0.5)

    def band(self, int64_t n, const double[::1] phases):
        result = np.empty((phases.shape[0], sizeof(Root) // sizeof(double)))
        cdef double[:, ::1] out = result
        cdef Root* roots = <Root*>&out[0, 0]
        cdef Search search
        cdef Py_ssize_t i, first
        with nogil:
            if phases.shape[0] > NODES:
                self.expand_band(n)
            for i in range(phases.shape[0]):
                self.set_phase(phases[i])
                search = self.first_guess(n, NULL, 0) if i == 0 else self.open_search(0, roots[i - 1].spacing / 16)
                if i == 0 and self.series.terms:
                    search.x = self.series.start
                if i:
                    first = max(i - <int>EXTRAPOLATED_PHASES, 0)
                    search.x = extrapolated(&phases[first], roots + first, i - first)
                self.find(&roots[i], n, search)
            self.series.terms = 0
            self.held_balance = 0
        return result[:, 0], result[:, 1]

    cdef int expand_band(self, int64_t n) except -1 nogil:
        """Fill the series, and give it terms if they decay."""
        cdef BandSeries* series = &self.series
        cdef Root[2] roots  # At the phases π / 4 and 3π / 4, where the angle has no kink.
        cdef Search search
        cdef double shift = 0  # Of the last root from the free wave.
        cdef int i, part
        for i in range(2):
            self.set_phase((2 * i + 1) * M_PI / 4)
            search = self.first_guess(n, NULL, 0)
            search.x += shift
            self.find(&roots[i], n, search)
            shift = roots[i].value - self.free_wave(n)
        series.error = 2 * max(roots[0].error, roots[1].error)
        cdef double centre = (roots[0].value + roots[1].value) / 2
        cdef double radius = BAND_REACH * fabs(roots[1].value - roots[0].value)
        series.start = centre + (roots[0].value - roots[1].value) * 0.8
        series.lo = centre - radius
        series.hi = centre + radius
        if not (radius > NARROW_BAND * series.error and series.hi < self.ceiling):
            return 0

        self.held_balance = self.starting_balance(n)
        cdef Rotation rotation
        cdef double[8][NODES] parts
        cdef double least = INFINITY  # Of |α|.
        cdef double factor
        for i in range(NODES):
            self.move_to(centre + radius * POINTS[i])
            rotation = self.rotation(n)
            if not fabs((rotation.turns - n - 0.5) * M_PI + rotation.angle) < 0.95 * M_PI:
                return 0  # α alone would not tell which band it is in.
            factor = (-1 if (<int64_t>rotation.turns + n) % 2 else 1) / rotation.scale
            for part in range(4):
                parts[part][i] = factor * rotation.parts[part]
            least = min(least, max(rotation.beta / rotation.scale, 1.0))
        cdef double tails = 0
        for part in range(4):
            to_coefficients(parts[part], parts[part], TO_COEFFICIENTS)
            tails += total(&parts[part][NODES - 4], 4)
            transform(parts[4 + part], parts[part], DERIVATIVE, NODES)
        for i in range(NODES):
            for part in range(8):
                series.table[i][part] = parts[part][i]
        series.misfit = tails / least
        if series.misfit * max(roots[0].spacing, roots[1].spacing) / M_PI < series.error:
            for part in range(4):
                series.terms = max(series.terms, significant_terms(parts[part], tails / 4))
        return 0

    cdef Angle angle_on_series(self, double eigenvalue, int64_t n) noexcept nogil:
        cdef const BandSeries* series = &self.series
        cdef double t = ((eigenvalue - series.lo) - (series.hi - eigenvalue)) / (series.hi - series.lo)
        cdef double[8] y = [0, 0, 0, 0, 0, 0, 0, 0]  # Eight of Clenshaw's sums, which do not wait for each other.
        cdef double[8] before = [0, 0, 0, 0, 0, 0, 0, 0]
        cdef double factor
        cdef int k, i
        for k in range(series.terms - 1, -1, -1):
            factor = 2 * t if k else t
            for i in range(8):
                y[i], before[i] = factor * y[i] + (series.table[k][i] - before[i]), y[i]
        cdef State alpha = State(u=y[0], v=y[1])
        cdef State target = State(
            u=-self.cosine if n % 2 else self.cosine, v=sqrt(square(y[2]) + square(y[3]) + square(self.sine))
        )
        cdef double turning = wronskian(alpha, State(u=y[4], v=y[5]))
        turning -= target.u * (y[2] * y[6] + y[3] * y[7]) / (target.v + TINY)
        cdef double miss = atan2(wronskian(target, alpha), dot(target, alpha))
        if fabs(miss) > M_PI / 4:  # Then it may be short of a whole turn.
            miss = atan2(target.u, target.v) - atan2(alpha.u, alpha.v)
        return Angle(
            miss=miss,
            slope=turning / dot(alpha, alpha) * 2 / (series.hi - series.lo),
            meeting=0,
            impedance=0,
            kinked=target.v < NEARLY_CLOSED,
            steepness=1,  # A band that has a series is too wide to be that of a decoupled well.
        )

    cdef void set_phase(self, double phase) noexcept nogil:
        self.phase = phase
        self.cosine = cos(phase)
        self.sine = sin(min(phase, M_PI - phase))

    cdef double free_wave(self, int64_t n) noexcept nogil:
        """Eigenvalue n of a uniform medium with the same Weyl law."""
        cdef double share = self.phase / M_PI
        return self.weyl_level + self.weyl_coefficient * square(n + 1 - share if n % 2 else n + share)

    cdef Search first_guess(self, int64_t n, const Root* last, int run) noexcept nogil:
        cdef Search search = self.open_search(self.free_wave(n), self.weyl_coefficient * (2 * n + 1))
        if run:
            search.lo = last.value - 2 * last.error
            search.x += last.value - self.free_wave(n - 1)
        else:
            self.last_slope = M_PI / search.stride
        return search

    cdef inline double balance(self, Py_ssize_t step, double wavenumber, double typical) noexcept nogil:
        """√S for a half-step's own medium, which keeps its matrix near a rotation; 0 if it is no medium."""
        cdef const Cell* cell = self.cell_of(step)
        if cell.resistance == 0:
            return 0
        cdef double phase = wavenumber * sqrt(fabs(cell.weight)) if cell.weight else typical * cell.resistance
        return sqrt(max(self.waves[step // 2].size, min(1.0, phase)) / cell.resistance)

    cdef double starting_balance(self, int64_t n) noexcept nogil:
        cdef double typical = (n + 1) * M_PI / self.mesh.resistance
        return self.balance(self.base, (n + 1) * sqrt(self.weyl_coefficient), typical) or sqrt(typical)

    cdef Rotation rotation(self, int64_t n) noexcept nogil:
        """Carry the solution that starts from u = 0 round the period, and with it the rest of the matrix."""
        cdef double typical = (n + 1) * M_PI / self.mesh.resistance
        cdef double wavenumber = (n + 1) * sqrt(self.weyl_coefficient)
        cdef double start = self.held_balance or self.starting_balance(n)
        cdef double before = start
        cdef Shear shear = Shear(a=1, b=0, c=1, scale=1, rounding=0)
        cdef State e = State(u=0, v=1)  # Its direction, as (√S u, v / √S) with the S of each cell.
        cdef State image, other
        cdef Matrix m
        cdef double zeros = 0
        cdef double after, ratio, length, damping, size
        cdef bint flipped
        cdef Py_ssize_t i, step
        for i in range(self.steps):
            step = self.base + i if self.base + i < self.steps else self.base + i - self.steps
            after = start
            if i < self.steps - 1:
                after = self.balance(step + 1 if step + 1 < self.steps else 0, wavenumber, typical) or before
            m = self.matrices[step]
            ratio = after / before
            m = Matrix(a=m.a * ratio, b=m.b * after * before, c=m.c / (after * before), d=m.d / ratio)
            image = times(&m, e)
            if image.u == 0 and image.v == 0:  # A decaying solution, lost to rounding.
                image = times(&m, State(u=EPS * e.u, v=0))
            other = times(&m, State(u=e.v, v=-e.u))
            length = sqrt(dot(image, image))
            image = scaled(image, 1 / length)
            damping = self.waves[step // 2].damping
            shear.rounding = length * shear.rounding + (fabs(other.u) + fabs(other.v)) * shear.c
            shear.b = length * shear.b + dot(image, other) * shear.c
            shear.a *= length
            shear.c *= damping * damping / length
            shear.scale *= damping
            size = shear.a + fabs(shear.b) + shear.c
            if not 1 / RESCALE_BEYOND < size < RESCALE_BEYOND:
                shear = Shear(shear.a / size, shear.b / size, shear.c / size, shear.scale / size, shear.rounding / size)
            flipped = image.u < 0 or (image.u == 0 and image.v < 0)
            image = State(u=fabs(image.u), v=-image.v if flipped else image.v)
            zeros += new_zeros(e, image, flipped, self.waves[step // 2].phase)
            e = image
            before = after
        cdef double cosine = shear.scale * (-self.cosine if <int64_t>zeros % 2 else self.cosine)
        cdef State mode = State(u=shear.a * e.u, v=cosine - shear.b * e.u - shear.c * e.v)
        size = shear.a + fabs(shear.b) + shear.c
        if fabs(mode.u) + fabs(mode.v) < DOUBLE_EIGENVALUE * size:
            mode = State(u=1, v=0)
        # α = exp(iθ) (a + c - i b) / 2 and β = exp(iθ) (a - c + i b) / 2, where exp(iθ) = e.v + i e.u.
        cdef Rotation rotation
        rotation.turns = zeros
        rotation.angle = atan2(e.u, e.v) - atan2(shear.b, shear.a + shear.c)
        rotation.beta = sqrt(square(shear.a - shear.c) + square(shear.b)) / 2
        rotation.parts[0] = (e.v * (shear.a + shear.c) + e.u * shear.b) / 2
        rotation.parts[1] = (e.u * (shear.a + shear.c) - e.v * shear.b) / 2
        rotation.parts[2] = (e.v * (shear.a - shear.c) - e.u * shear.b) / 2
        rotation.parts[3] = (e.u * (shear.a - shear.c) + e.v * shear.b) / 2
        rotation.scale = shear.scale
        rotation.rounding = shear.rounding / size
        rotation.mode = State(u=mode.u / start, v=mode.v * start)
        return rotation

    cdef double miss(self, Rotation rotation, int64_t n) noexcept nogil:
        cdef double sine = sqrt(square(rotation.beta) + square(rotation.scale * self.sine))
        cdef double cosine = rotation.scale * self.cosine
        return (rotation.turns - n) * M_PI + rotation.angle - atan2(sine, -cosine if n % 2 else cosine)

    cdef Angle angle(self, double eigenvalue, int64_t n) noexcept nogil:
        """Off the series the slope is a secant's, so a root has to be bracketed.

        The angle has a kink where a gap is closed, and steps where several wells resonate.
        """
        self.used_series = self.series.terms and self.series.lo <= eigenvalue <= self.series.hi
        if self.used_series:
            return self.angle_on_series(eigenvalue, n)
        self.move_to(eigenvalue)
        self.last = self.rotation(n)
        cdef double miss = self.miss(self.last, n)
        cdef double slope = (miss - self.last_miss) / (eigenvalue - self.last_eigenvalue)
        if not (fabs(miss - self.last_miss) > SECANT_NOISE and 0 < slope < INFINITY):
            slope = self.last_slope
        self.last_eigenvalue = eigenvalue
        self.last_miss = miss
        return Angle(miss=miss, slope=slope, meeting=0, impedance=0, kinked=True, steepness=0)

    cdef int find(self, Root* root, int64_t n, Search search) except -1 nogil:
        self.last_eigenvalue = NAN
        return Prufer.find(self, root, n, search)

    cdef double angle_error(self, double eigenvalue_size, Angle angle) noexcept nogil:
        """The eigenfunction's error lies between those of its real and its imaginary part."""
        if self.used_series:
            return self.series.error * angle.slope + 2 * self.series.misfit
        cdef double real = self.solution_error(self.last.mode, eigenvalue_size)
        cdef double imaginary = self.solution_error(State(u=0, v=1), eigenvalue_size)
        # Between nearly disconnected parts, the secant's slope comes from steps, and is far too steep at the root.
        cdef double shift = max(3 * max(real, imaginary), LEAST_ERROR * self.mesh.unit)
        return shift * angle.slope + EPS * (16 + self.last.rounding)

    cdef double solution_error(self, State start, double eigenvalue_size) noexcept nogil:
        """The change in λ that would do to one solution what the errors can."""
        start = scaled(start, rescaling(start, 1))
        cdef Sweep sweep = start_sweep(start)
        cdef Uncertainty doubt = Uncertainty(data=0, rounding_squared=0)
        cdef double mass = 0  # ∫ |w| u²
        cdef double shrink
        cdef State before
        cdef Passage y
        cdef Py_ssize_t i, step
        for i in range(self.steps):
            step = self.base + i if self.base + i < self.steps else self.base + i - self.steps
            before = sweep.state
            sweep.mass = 0
            self.advance(&sweep, step, FROM_LEFT)
            shrink = square(sweep.rescaled)
            mass = mass * shrink + fabs(sweep.mass)
            doubt = Uncertainty(data=doubt.data * shrink, rounding_squared=doubt.rounding_squared * square(shrink))
            y = Passage(before=sizes_of(before, sweep.rescaled), after=sizes_of(sweep.state))
            self.add_uncertainty(&doubt, step, eigenvalue_size, y, y)
        return uncertainty_bound(doubt) / mass if mass else 0


cdef double extrapolated(const double* phases, const Root* roots, Py_ssize_t count) noexcept nogil:
    """Lagrange's polynomial through `count` roots, at the phase that follows theirs."""
    cdef double change = 0
    cdef double term
    cdef Py_ssize_t j, k
    for j in range(count - 1):
        term = roots[j].value - roots[count - 1].value
        for k in range(count):
            if k != j:
                term *= (phases[count] - phases[k]) / (phases[j] - phases[k])
        change += term
    return roots[count - 1].value + (change if fabs(change) < roots[count - 1].spacing else 0)
