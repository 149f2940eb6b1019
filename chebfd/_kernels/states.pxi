# What is asked of a real nonlinear problem and its states: symmetry, zeros, and a first guess.

cdef double[5] COMPARED = [0.0713, 0.2917, 0.4589, 0.6427, 0.8831]  # Shares of each panel.
cdef double MIRROR_ROUNDINGS = 64
cdef double VISIBLE = 1e-250  # Of its largest value: below this, u is about to underflow.
cdef double EDGE_SHARE = 0.39  # With this, a guess's rounded corner has the true height of a cloud's edge.
cdef double SOFTENED = 9  # Further from the corner, in its own widths, the rounding does not show.
cdef int MOST_POWER_STEPS = 8  # In the search for a guess's λ, before bisection takes over.
cdef double LARGEST_STEP = 1e-3  # Of a guess, at a plateau's edge. A larger one stands for a boundary layer.


cdef struct Sample:
    double value
    double noise


cdef Sample sample_of(const double* series, const double* piece, double error, double x, double reach) noexcept:
    """`reach` is the size of the numbers that x is rounded like."""
    cdef double width = piece[1] - piece[0]
    cdef double leverage = max(fabs(piece[1]), reach) / width
    return Sample(
        value=value_at(series, significant_terms(series, 0), 2 * (x - piece[0]) / width - 1),
        noise=error + EPS * (fabs(series[0]) + variation(series) * (1 + leverage)),
    )


def is_mirrored(mesh):
    cdef const double[::1] edges = mesh.edges
    cdef const double[:, :, ::1] series = mesh.series
    cdef const double[:, ::1] errors = mesh.errors
    cdef double twice = 2 * mesh.middle
    cdef double x
    cdef Sample here, there
    cdef Py_ssize_t k, image, row, i
    for k in range(series.shape[0]):
        for i in range(5 if edges[k + 1] > edges[k] else 0):
            x = edges[k] + (edges[k + 1] - edges[k]) * COMPARED[i]
            if not edges[0] < twice - x < edges[series.shape[0]]:
                continue
            image = find_piece(edges, twice - x, False)
            for row in range(series.shape[1]):
                here = sample_of(&series[k, row, 0], &edges[k], errors[k, row], x, fabs(twice))
                there = sample_of(&series[image, row, 0], &edges[image], errors[image, row], twice - x, fabs(twice))
                if not fabs(here.value - there.value) <= MIRROR_ROUNDINGS * (here.noise + there.noise):
                    return False
    return True


def sign_changes(panels, const double[:, :, ::1] y, double closure):
    cdef const double[::1] half = panels.half
    cdef const double[:, :, ::1] values = panels.values
    cdef const double[::1] gain = panels.gain
    cdef double height = 0, first = 0, last = 0
    cdef double sign
    cdef Py_ssize_t k, i
    cdef Py_ssize_t changes = 0
    for k in range(half.shape[0]):
        height = max(height, largest(&y[k, 0, 0], NODES))
    for k in range(half.shape[0]):
        for i in range(NODES if half[k] else 0):
            # At a Dirichlet end, u is only a rounding of what the flux makes of it.
            if fabs(y[k, 0, i]) > 1e-10 * half[k] * values[<int>R, k, i] * fabs(y[k, 1, i]) + VISIBLE * height:
                sign = copysign(1, y[k, 0, i]) * copysign(1, gain[k])
                changes += sign * last < 0
                first = first or sign
                last = sign
    return changes + (first * last * closure * gain[half.shape[0] - 1] < 0)


cdef bint is_level_across(OnPanels laid, const double[:, :, ::1] y, Py_ssize_t edge) noexcept:
    """Whether u has no reason for a boundary layer there."""
    if edge == 0 or edge == laid.count:
        return (laid.mesh.right if edge else laid.mesh.left).v == 0
    cdef Matrix link = laid.panels[edge].link.matrix
    cdef double after = y[edge, 0, 0]
    return link.a == 1 and link.c == 0 and fabs(after - y[edge - 1, 0, LAST]) <= LARGEST_STEP * fabs(after)


def spare_plateaus(panels, double eigenvalue, const double[:, :, ::1] y, double tolerance, double[::1] parts):
    cdef OnPanels laid = OnPanels(panels)
    cdef double[NODES] potential
    cdef const Panel* panel
    cdef bint is_level
    cdef bint is_graded = True
    cdef Py_ssize_t k
    for k in range(laid.count):
        panel = &laid.panels[k]
        fill_potential(potential, panel, eigenvalue)
        if parts[k] == 1 or points_in_barrier(panel, potential) == NODES:
            continue
        is_level = is_level_across(laid, y, k) and is_level_across(laid, y, k + 1)
        if is_level and is_plateau(panel, &y[k, 0, 0]) and is_smooth(&y[k, 0, 0], tolerance):
            parts[k] = 1
        elif parts[k] > GRADING:
            parts[k] = GRADING
            is_graded = False
    return is_graded


cdef double edge_softening(const Panel* panel, double eigenvalue) noexcept:
    """A cloud's edge is the Hastings–McLeod function, over a range (V'² p / w)^(1/3) of V = q / w - λ.

    Returns a share of that, times w; or 0 far from the edge, and where V is no small part of λ, as on an axis.
    """
    cdef double first = panel.q[0] / panel.w[0] - eigenvalue
    cdef double last = panel.q[LAST] / panel.w[LAST] - eigenvalue
    cdef double weight = panel.w[NODES // 2]
    cdef double inertia = panel.r[NODES // 2] * weight
    if not (panel.half * inertia > 0 and fabs(first) < fabs(eigenvalue) > fabs(last)):
        return 0
    cdef double softening = EDGE_SHARE * square(cbrt((last - first) / (2 * panel.half))) / cbrt(inertia)
    cdef bint is_near = (first > 0) != (last > 0) or min(fabs(first), fabs(last)) < SOFTENED * softening
    return softening * weight if is_near else 0


cdef class ThomasFermi(OnPanels):
    """u from g N(u) / u = λ w - q, which leaves out the derivatives. N(u) / u has `levels` at the `heights`."""

    cdef const double[::1] heights, levels
    cdef Py_ssize_t latest  # The place among the levels of the last point, and usually of the next.

    def __init__(self, panels, heights, levels):
        OnPanels.__init__(self, panels)
        self.heights = heights
        self.levels = levels

    cdef double density(self, const Panel* panel, int point, double eigenvalue, double softening=0) noexcept:
        """u². With a `softening`, λ w - q is first rounded off over that range where it passes 0."""
        if not panel.g[point] > 0:
            return 0
        cdef double excess = eigenvalue * panel.w[point] - panel.q[point] - panel.g[point] * self.levels[0]
        if softening:
            excess = max(excess, 0.0) + softening * log(1 + exp(-fabs(excess) / softening))
        if not excess > 0:
            return 0
        cdef double level = self.levels[0] + excess / panel.g[point]
        if not self.levels[self.latest] < level <= self.levels[self.latest + 1]:
            self.latest = find_piece(self.levels, level, False)
        cdef Py_ssize_t k = self.latest
        cdef double share = min((level - self.levels[k]) / (self.levels[k + 1] - self.levels[k] + TINY), 1.0)
        return (1 - share) * square(self.heights[k]) + share * square(self.heights[k + 1])

    cdef double mass(self, double eigenvalue) noexcept:
        cdef const Panel* panel
        cdef double mass = 0
        cdef Py_ssize_t k, i
        for k in range(self.count):
            panel = &self.panels[k]
            for i in range(NODES):
                mass += panel.half * WEIGHTS[i] * panel.w[i] * self.density(panel, i, eigenvalue)
        return mass

    def eigenvalue(self, double norm, double lowest, double most_shift, double tolerance):
        cdef double below = EPS * most_shift
        cdef double above = most_shift
        cdef double middle, ratio
        cdef int steps = 0
        if not self.mass(lowest) < square(norm) <= self.mass(lowest + above):
            return None
        middle = above
        while above > (1 + tolerance) * below:
            ratio = square(norm) / self.mass(lowest + middle)
            if fabs(ratio - 1) < tolerance:
                return lowest + middle
            if ratio > 1:
                below = middle
            else:
                above = middle
            middle *= cbrt(square(ratio))  # In a harmonic trap, the mass goes like the shift to the power 3/2.
            steps += 1
            if not below < middle < above or steps > MOST_POWER_STEPS:
                middle = sqrt(below) * sqrt(above)
        return lowest + above

    def state(self, double eigenvalue):
        result = self.new_pairs()
        cdef Pair* y = self.pairs(result)
        cdef double softening
        cdef Py_ssize_t k, i
        for k in range(self.count):
            softening = edge_softening(&self.panels[k], eigenvalue)
            for i in range(NODES):
                y[k].u[i] = sqrt(self.density(&self.panels[k], i, eigenvalue, softening))
                y[k].v[i] = 0
        return result
