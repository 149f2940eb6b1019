# Panels: the mesh cut so finely that a solution at one λ is a short Chebyshev series on each.

cdef struct Panel:
    double half  # Half its width.
    double gain
    Link link  # Across its left edge.
    Errors errors
    const scalar* r  # At the points.
    const scalar* q
    const scalar* w
    const scalar* g  # Of a nonlinear problem.


cdef double MOST_GROWTH = 1.5  # Over half a panel. A decaying solution is the difference of growing ones.
cdef double MOST_GRADED_PARTS = 8
cdef Py_ssize_t MOST_HELD = 4096  # More panels' values and solutions cost more to store than to find again.


cdef inline void fill_potential(scalar* potential, const Panel* panel, scalar eigenvalue) noexcept nogil:
    """q - λ w."""
    cdef int i
    for i in range(NODES):
        potential[i] = panel.q[i] - eigenvalue * panel.w[i]


cdef double needed_parts(const Panel* panel, const scalar* potential, double phase, double growth) noexcept nogil:
    """The equal parts that a panel needs so that half of each holds at most this phase and this growth."""
    cdef double by_phase = 1 / square(phase)
    cdef double by_growth = 1 / square(growth)
    cdef double rate_squared = 0, deepest = 0, highest = 0, lowest = INFINITY
    cdef double half_r
    cdef scalar z
    cdef int i
    for i in range(1, NODES, 3):
        half_r = panel.half * modulus(panel.r[i])
        z = (panel.half * panel.r[i]) * (panel.half * potential[i])
        # (Re √z)² = (|z| + Re z) / 2
        rate_squared = max(rate_squared, modulus(z) * by_phase, (modulus(z) + real_part(z)) / 2 * by_growth)
        deepest = max(deepest, panel.half * modulus(potential[i]))
        highest = max(highest, half_r)
        lowest = min(lowest, half_r)
    cdef double parts = sqrt(rate_squared)
    if highest > WIDEST_RATIO * lowest:  # Corrections to a constant r then converge badly.
        parts = max(parts, min(2 * sqrt(highest * deepest), MOST_GRADED_PARTS))
    return max(ceil(parts), 1.0)


def count_parts(panels, list eigenvalues, double phase):
    cdef OnPanels laid = OnPanels(panels, True)
    result = np.zeros(laid.count)
    cdef double[::1] parts = result
    cdef scalar[NODES] potential
    cdef const Panel* panel
    cdef scalar eigenvalue
    cdef double needed, count
    cdef double least = INFINITY
    cdef Py_ssize_t k
    for eigenvalue in eigenvalues:
        count = 0
        for k in range(laid.count):
            panel = &laid.panels[laid.visit(k)]
            fill_potential(potential, panel, eigenvalue)
            needed = needed_parts(panel, potential, phase, MOST_GROWTH)
            parts[k] = max(parts[k], needed)
            count += needed
        least = min(least, count)
    return result, least


def cut(panels, const double[::1] parts, Py_ssize_t count):
    cdef const double[::1] edges = panels.edges
    cdef const double[::1] half = panels.half
    cdef const int64_t[::1] owner = panels.owner
    result = np.empty(count + 1), np.empty(count), np.empty(count, np.int64)
    cdef double[::1] new_edges = result[0]
    cdef double[::1] new_half = result[1]
    cdef int64_t[::1] new_owner = result[2]
    cdef double width
    cdef Py_ssize_t k, i
    cdef Py_ssize_t n = 0
    new_edges[0] = edges[0]
    for k in range(half.shape[0]):
        width = (edges[k + 1] - edges[k]) / parts[k]
        if parts[k] > 1 and 0 < width < 2 * EPS * fabs(edges[k]):
            return k
        for i in range(1, <Py_ssize_t>parts[k] + 1):
            new_edges[n + 1] = edges[k] + i * width if i < parts[k] else edges[k + 1]
            new_half[n] = (new_edges[n + 1] - new_edges[n]) / 2 if half[k] and width else half[k] / parts[k]
            new_owner[n] = owner[k]
            n += 1
    return result


cdef class OnPanels(Kernel):
    """A kernel that works on a Panels record. One that goes through them `in_turn` may hold one at a time."""

    cdef MeshArrays mesh
    cdef const double[::1] half
    cdef const int64_t[::1] owner
    cdef Py_ssize_t count, held
    cdef Panel* panels  # Those that are held,
    cdef scalar[:, :, ::1] values  # and their coefficients at the points.
    # What those are sampled from, unless all are held.
    cdef const double[::1] edges, mesh_edges
    cdef const scalar[:, :, ::1] mesh_series

    def __init__(self, panels, bint in_turn=False):
        cdef Py_ssize_t k
        self.mesh = MeshArrays(panels.mesh)
        self.half = panels.half
        self.owner = panels.owner
        self.count = self.half.shape[0]
        self.held = 1 if in_turn and self.count > MOST_HELD else self.count
        self.panels = <Panel*>self.allocate(self.held * sizeof(Panel))
        if self.held < self.count:
            self.edges = panels.edges
            self.mesh_edges = panels.mesh.edges
            self.mesh_series = as_scalars(panels.mesh.series)
            self.values = np.empty((self.mesh_series.shape[1], 1, NODES), SCALAR)
            return
        self.values = as_scalars(panels.values)
        for k in range(self.count):
            self.hold(k, k)

    cdef inline void hold(self, Py_ssize_t k, Py_ssize_t place) noexcept nogil:
        cdef Py_ssize_t owner = self.owner[k]
        cdef Link no_link = Link(matrix=IDENTITY, offset=State(u=0, v=0))
        self.panels[place] = Panel(
            half=self.half[k],
            gain=self.mesh.gain[owner],
            link=no_link if k and owner == self.owner[k - 1] else self.mesh.link(owner),
            errors=self.mesh.panel_errors(owner),
            r=&self.values[<int>R, place, 0],
            q=&self.values[<int>Q, place, 0],
            w=&self.values[<int>W, place, 0],
            g=&self.values[self.values.shape[0] - 1, place, 0],
        )

    cdef Py_ssize_t visit(self, Py_ssize_t k) noexcept nogil:
        """See that panel k is held, and return its place."""
        if self.held == self.count:
            return k
        cdef const scalar* series = &self.mesh_series[self.owner[k], 0, 0]
        cdef const double* piece = &self.mesh_edges[self.owner[k]]
        sample_part(&self.values[0, 0, 0], NODES, series, self.values.shape[0], piece, &self.edges[k])
        self.hold(k, 0)
        return 0

    cdef object new_pairs(self):
        return np.empty((self.count, 2, NODES), SCALAR)

    cdef Pair* pairs(self, scalar[:, :, ::1] array) except NULL:
        """An array with a Pair for each panel, which has to outlive the pointer."""
        if (array.shape[0], array.shape[1], array.shape[2]) != (self.count, 2, NODES):
            raise ValueError("The array does not belong to these panels.")
        return <Pair*>&array[0, 0, 0]
