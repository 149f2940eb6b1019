# Cells: pieces of the mesh on which the coefficients vary so little that the FD corrections converge.
#
# How many there are does not depend on λ, which is why a high index costs no more than a low one.

cdef enum:
    CELL_SCALARS = 4  # They come first in a Cell.


cdef struct Cell:
    scalar level  # Z = level - λ weight
    scalar weight
    State jump  # What an interface adds to the state just before the cell.
    double resistance  # The size of ∫ r over half the cell; 0 for an interface or a rigid cell.
    double stiffness  # What q adds to |√Z| in a table of powers.
    Errors errors  # Of the integrals over half the cell.
    Py_ssize_t first_row
    int eta_rows  # Its table in Ixaru's functions, then that in powers of λ weight. Either may be empty.
    int power_rows


cdef struct Piece:  # The series of r, q and w on a candidate for a cell.
    scalar series[3][NODES]
    double half


# With at most this variation of Z, the phase across a half-step is known well enough to count zeros.
cdef double VARIATION = 3.6
cdef double CANCELLATION = 8  # Monomials that are larger than their sum by more than this would cost digits.
cdef double THIN = 1e-4  # A weight, times the mesh's unit, for which powers serve some thirty eigenvalues.
cdef double WIDEST_RATIO = 4  # Of r or w within a cell, so that their roots have short series.

cdef enum:
    DEEPEST = 240  # Bisections of one panel.
    INVERSION_STEPS = 8  # Of Newton's method for x(t), which is close to the identity.


cdef int tabulate_potential(Row* table, scalar* potential, double scale, double room) noexcept nogil:
    """`eta_table` for a Chebyshev series of the given scale, or 0 if it varies by more than `room`."""
    cdef scalar[NODES] monomials
    if not variation(potential) <= room:
        return 0
    potential[0] = 0  # The constant term is in Z.
    cdef int count = chop(potential, EPS / 4 * scale)
    transform(monomials, potential, TO_MONOMIALS, count)
    if total(monomials, NODES) > CANCELLATION * min(scale, VARIATION):
        return 0
    return eta_table(table, monomials, count)


cdef void level_off(scalar* potential) noexcept nogil:
    """Replace the terms that are a rounding of 1 by their mean. Beside a singularity, few then remain.

    The slope stays, since its effect adds up over thin cells. The rest acts like a rounding of the coefficients.
    """
    cdef int k
    for k in range(LAST, max(significant_terms(potential, EPS / 4), 2) - 1, -1):
        potential[0] += MEANS[k] * potential[k]
        potential[k] = 0


cdef bint uniform_cell(Cell* cell, Row* table, const Piece* piece, double unit) noexcept nogil:
    """Tabulate a cell on which r and w are constant. Returns False if it has to be split."""
    cdef scalar resistance = piece.half * piece.series[R][0]
    cdef scalar[NODES] potential
    cdef int i
    for i in range(NODES):
        potential[i] = piece.half * resistance * piece.series[Q][i]
    level_off(potential)
    cell.level = potential[0]
    cell.weight = piece.half * resistance * piece.series[W][0]
    cell.resistance = absolute(resistance)
    cell.eta_rows = tabulate_potential(table, potential, total(potential, NODES), VARIATION)
    to_half_steps(table, cell.eta_rows, NO_GAUGE, resistance)
    # Beside a singularity, a cell needs many of Ixaru's functions however thin it is, but few powers.
    if cell.eta_rows > POWER_ROWS // 2 and modulus(cell.weight) * unit < THIN and modulus(cell.level) < 1:
        expand_in_powers(table + cell.eta_rows, table, cell.eta_rows, cell.level)
        cell.power_rows = POWER_ROWS
        cell.stiffness = sqrt(absolute(cell.level))
    return cell.eta_rows > 0


cdef bint rigid_cell(Cell* cell, Row* table, const Piece* piece, double resistance) noexcept nogil:
    """Where r = 0, as in a point mass, u is constant and v gains ∫ (q - λ w) u. `resistance` is the mesh's."""
    memset(table, 0, 2 * sizeof(Row))
    table[0].left = IDENTITY
    table[0].left.c = piece.half * mean_of(piece.series[Q])
    table[1].left.c = -1 / resistance
    table[0].right = table[0].left
    table[1].right = table[1].left
    cell.weight = resistance * piece.half * mean_of(piece.series[W])
    cell.power_rows = 2
    return True


cdef bint nearly_constant(const scalar* values) noexcept nogil:
    """Whether all values are within WIDEST_RATIO of the first, and point the same way."""
    cdef scalar by_first = inverse(values[0])
    cdef scalar ratio
    cdef int i
    for i in range(NODES):
        ratio = values[i] * by_first
        if not 1 / WIDEST_RATIO < real_part(ratio) < WIDEST_RATIO or fabs(imaginary_part(ratio)) > real_part(ratio) / 2:
            return False
    return True


cdef struct Liouville:  # The change of variable from s, which is x scaled to [-1, 1], to t ∝ ∫ sqrt(r w).
    scalar s[NODES]  # At the points in t.
    scalar optical_squared  # H², where H is half of ∫ sqrt(r w) dx.
    scalar mean_speed  # Of sqrt(r w), relative to its value at the middle point.
    scalar r_middle
    scalar w_middle


cdef bint change_variable(Liouville* change, const Piece* piece) noexcept nogil:
    """Returns False if r and w vary too much."""
    cdef scalar[NODES] r, w, values, speed, path, slopes
    cdef int i, _step
    transform(r, piece.series[R], TO_VALUES, NODES)
    transform(w, piece.series[W], TO_VALUES, NODES)
    if not (nearly_constant(r) and nearly_constant(w)):
        return False
    change.r_middle = r[NODES // 2]
    change.w_middle = w[NODES // 2]
    cdef scalar by_r = inverse(change.r_middle)
    cdef scalar by_w = inverse(change.w_middle)
    for i in range(NODES):
        values[i] = square_root((r[i] * by_r) * (w[i] * by_w))
    to_coefficients(speed, values, TO_COEFFICIENTS)
    cdef int terms = chop(speed, EPS * modulus(speed[0]))
    if terms > NODES - 2:
        return False

    # path(s) = centre + mean t, which Newton's method solves for s.
    transform(path, speed, ANTIDERIVATIVE, terms)
    cdef scalar centre = 0
    cdef scalar mean = 0
    for i in range(0, NODES, 2):
        centre += path[i]
        mean += path[i + 1]
    for i in range(NODES):
        change.s[i] = POINTS[i]
    for _step in range(INVERSION_STEPS):
        clenshaw_anywhere(values, path, terms + 1, change.s)
        clenshaw_anywhere(slopes, speed, terms, change.s)
        for i in range(1, LAST):
            change.s[i] -= (values[i] - centre - mean * POINTS[i]) * inverse(slopes[i])
            change.s[i] -= max(real_part(change.s[i]) - 1, 0.0) + min(real_part(change.s[i]) + 1, 0.0)
    change.mean_speed = mean
    change.optical_squared = (piece.half * mean * change.r_middle) * (piece.half * mean * change.w_middle)
    return True


cdef int liouville_cell(Cell* cell, Row* table, const Piece* piece) noexcept nogil:
    """As `uniform_cell`, after Liouville's transform to t and y = m u, with m = (w / r)^(1/4):

        y'' = (H² q / w + m'' / m - λ H²) y

    Returns the rows of the table, or 0.
    """
    cdef Liouville change
    if not change_variable(&change, piece):
        return 0
    cdef scalar[3][NODES] at_points
    cdef scalar[NODES] values, m, slope, curvature, potential
    cdef int i
    for i in range(3):
        clenshaw_anywhere(at_points[i], piece.series[i], significant_terms(piece.series[i], 0), change.s)
    cdef scalar by_w = inverse(change.w_middle)
    for i in range(NODES):
        values[i] = square_root(square_root(at_points[W][i] * by_w * (change.r_middle * inverse(at_points[R][i]))))
    to_coefficients(m, values, TO_COEFFICIENTS)
    cdef int terms = chop(m, EPS)
    if terms > NODES - 2:
        return 0

    # The polynomial m is now the medium, so differentiating it is no further error.
    transform(slope, m, DERIVATIVE, terms)
    transform(curvature, slope, DERIVATIVE, terms)
    transform(curvature, curvature, TO_VALUES, terms)
    transform(values, m, TO_VALUES, terms)
    for i in range(NODES):
        values[i] = curvature[i] * inverse(values[i])
        values[i] += change.optical_squared * at_points[Q][i] * inverse(at_points[W][i])
    to_coefficients(potential, values, TO_COEFFICIENTS)
    cdef double scale = 1 + total(potential, NODES)
    if largest(&potential[NODES - 2], 2) > EPS * scale:
        return 0

    cdef scalar resistance = piece.half * change.mean_speed * change.r_middle
    cdef Gauge[3] gauges
    for i in range(3):
        gauges[i] = Gauge(m=value_at(m, terms, i - 1), slope=value_at(slope, terms, i - 1))
    cell.level = potential[0]
    cell.weight = change.optical_squared
    cell.resistance = absolute(resistance)
    # The gauge's slope turns the Prüfer angle too, and so takes up some of the room.
    cdef int rows = tabulate_potential(table, potential, 2 * scale, VARIATION - 3 * total(slope, NODES))
    to_half_steps(table, rows, gauges, resistance)
    return rows


cdef bint power_cell(Cell* cell, Row* table, const Piece* piece) noexcept nogil:
    """Tabulate the half-steps in powers of λ weight. Returns whether that converged."""
    cdef Polynomial[3] coefficients
    cdef scalar[3] factors
    cdef double scale
    cdef int j, i
    factors[R] = piece.half / cell.resistance
    factors[Q] = piece.half * cell.resistance
    factors[W] = factors[Q] * inverse(cell.weight) if cell.weight != 0 else 0
    for j in range(3):
        scale = total(piece.series[j], NODES)
        coefficients[j].count = significant_terms(piece.series[j], EPS / 4 * scale)
        transform(coefficients[j].monomials, piece.series[j], TO_MONOMIALS, coefficients[j].count)
        if total(coefficients[j].monomials, NODES) > CANCELLATION * scale:
            return False
        for i in range(NODES):
            coefficients[j].monomials[i] *= factors[j]
    if not power_table(table, coefficients):
        return False
    cell.power_rows = POWER_ROWS
    to_half_steps(table, POWER_ROWS, NO_GAUGE, cell.resistance)
    return True


cdef bint varying_cell(Cell* cell, Row* table, const Piece* piece, double weightless) noexcept nogil:
    """Tabulate a cell on which r or w varies. Returns False if it has to be split."""
    cell.resistance = piece.half * total(piece.series[R], NODES)
    cell.weight = cell.resistance * piece.half * total(piece.series[W], NODES)
    cell.level = 0
    cdef double depth = cell.resistance * piece.half * total(piece.series[Q], NODES)
    if modulus(cell.weight) > weightless:
        cell.eta_rows = liouville_cell(cell, table, piece)
        if not cell.eta_rows:
            return False
    if depth > VARIATION:
        return cell.eta_rows > 0
    cell.stiffness = sqrt(depth)
    # Where little happens in a cell, the Liouville form gets the flux from terms that cancel.
    return power_cell(cell, table + cell.eta_rows, piece)


cdef void halve(Piece* piece, Piece* left) noexcept nogil:
    """Put the left half in `left`, and leave the right half in `piece`."""
    cdef int j, count
    for j in range(3):
        count = significant_terms(piece.series[j], EPS / 8 * total(piece.series[j], NODES))
        transform(left.series[j], piece.series[j], TO_LEFT_HALF, count)
        transform(piece.series[j], piece.series[j], TO_RIGHT_HALF, count)
    piece.half /= 2
    left.half = piece.half


cdef double level_variation(const scalar* q, const scalar* w) noexcept nogil:
    """About that of q / w, times w."""
    cdef double apart = variation(q) + variation(w) / (total(w, NODES) + TINY) * modulus(q[0])
    if not modulus(w[0]) > TINY:
        return apart
    cdef scalar[NODES] excess
    cdef scalar level = q[0] * inverse(w[0])
    cdef int i
    for i in range(NODES):
        excess[i] = q[i] - level * w[i]
    return min(apart, variation(excess))


def extra_cells(mesh):
    cdef const scalar[:, :, ::1] series = as_scalars(mesh.series)
    cdef const double[::1] half = mesh.half
    cdef double count = 0
    cdef double change
    cdef Py_ssize_t k
    for k in range(series.shape[0]):
        # A cell of half the width has an eighth of the variation of Z.
        change = level_variation(&series[k, <int>Q, 0], &series[k, <int>W, 0])
        count += floor(cbrt(2 / VARIATION * (half[k] * total(&series[k, <int>R, 0], NODES)) * (half[k] * change)))
    return count


cdef void read_doubles(scalar* out, const char* data, Py_ssize_t count) noexcept:
    cdef double value
    cdef Py_ssize_t i
    for i in range(count):
        memcpy(&value, data + i * sizeof(double), sizeof(double))
        out[i] = value


cdef class Cells(Kernel):
    """A mesh's cells in order, with their tables. They do not change, so threads may share them."""

    cdef MeshArrays mesh
    cdef Cell* cells
    cdef Row* rows
    cdef Piece* stack
    cdef readonly Py_ssize_t count, unfinished_panel
    cdef Py_ssize_t cell_room, row_count, row_room, limit
    cdef double weightless

    def __init__(self, mesh, Py_ssize_t limit, real=None):
        """The complex module can take over the `real` module's cells of the same mesh, which are made faster."""
        cdef const scalar[:, :, ::1] series = as_scalars(mesh.series)
        cdef Py_ssize_t panel
        self.mesh = MeshArrays(mesh)
        self.limit = limit
        self.unfinished_panel = -1
        if real is not None:
            cells, tables = real.as_bytes()
            self.take_over(cells, tables)
            return
        self.cell_room = series.shape[0] + 32
        self.row_room = 3 * series.shape[0] + 16 * ETA_ROWS
        self.cells = <Cell*>self.allocate(self.cell_room * sizeof(Cell))
        self.rows = <Row*>self.allocate(self.row_room * sizeof(Row))
        self.stack = <Piece*>self.allocate((DEEPEST + 1) * sizeof(Piece))
        with nogil:
            self.find_weightless(series)
            for panel in range(series.shape[0]):
                self.add_interface(panel)
                if not self.add_panel(panel, &series[panel, 0, 0]):
                    self.unfinished_panel = panel
                    break

    def as_bytes(self):
        """The cells and their tables."""
        return (<char*>self.cells)[:self.count * sizeof(Cell)], (<char*>self.rows)[:self.row_count * sizeof(Row)]

    cdef void take_over(self, bytes cells, bytes tables) except *:
        """From the real module's `as_bytes`, in which each scalar is one double."""
        cdef size_t rest = sizeof(Cell) - CELL_SCALARS * sizeof(scalar)
        cdef size_t cell_size = CELL_SCALARS * sizeof(double) + rest
        cdef const char* real_cell = cells
        cdef Py_ssize_t i
        self.count = len(cells) // cell_size
        self.row_count = len(tables) // (8 * sizeof(double))
        self.cells = <Cell*>self.allocate(self.count * sizeof(Cell))
        self.rows = <Row*>self.allocate(self.row_count * sizeof(Row))
        read_doubles(<scalar*>self.rows, tables, 8 * self.row_count)
        for i in range(self.count):
            read_doubles(<scalar*>&self.cells[i], real_cell, CELL_SCALARS)
            memcpy(&self.cells[i].resistance, real_cell + CELL_SCALARS * sizeof(double), rest)
            real_cell += cell_size

    cdef void find_weightless(self, const scalar[:, :, ::1] series) noexcept nogil:
        """The weight below which no index within the limit, 1e9, gives a cell a phase of 1."""
        cdef double optical_length = 0
        cdef double width
        cdef Py_ssize_t k
        for k in range(series.shape[0]):
            width = 2 * self.mesh.half[k]
            optical_length += sqrt(width * modulus(series[k, <int>R, 0])) * sqrt(width * modulus(series[k, <int>W, 0]))
        self.weightless = square(1e-10 * min(optical_length, 1 / sqrt(self.mesh.unit)))

    cdef Cell* new_cell(self) except NULL nogil:
        """A blank cell with room for its tables, which counts once it is passed to `keep`."""
        if self.count == self.cell_room:
            self.cell_room *= 2
            with gil:
                self.cells = <Cell*>self.enlarge(self.cells, self.cell_room * sizeof(Cell))
        if self.row_count + ETA_ROWS + POWER_ROWS > self.row_room:
            self.row_room += self.row_room // 2
            with gil:
                self.rows = <Row*>self.enlarge(self.rows, self.row_room * sizeof(Row))
        cdef Cell* cell = &self.cells[self.count]
        memset(cell, 0, sizeof(Cell))
        cell.first_row = self.row_count
        self.count_work(100)  # Tabulating a cell costs about as much as so many evaluations of it.
        return cell

    cdef void keep(self, Cell* cell) noexcept nogil:
        self.count += 1
        self.row_count += cell.eta_rows + cell.power_rows

    cdef int add_interface(self, Py_ssize_t edge) except -1 nogil:
        """An interface's matrix is a cell too, scaled as `Mesh.gain` says."""
        cdef Matrix m = self.mesh.link(edge).matrix
        if m.a == 1 and m.b == 0 and m.c == 0 and m.d == 1:
            return 0
        cdef Cell* cell = self.new_cell()
        cdef double scale = self.mesh.gain[edge - 1] / self.mesh.gain[edge]
        self.rows[cell.first_row].left = IDENTITY
        self.rows[cell.first_row].right = Matrix(a=m.a * scale, b=m.b * scale, c=m.c * scale, d=m.d * scale)
        cell.power_rows = 1
        self.keep(cell)
        return 0

    cdef int add_panel(self, Py_ssize_t panel, const scalar* series) except -1 nogil:
        """Bisect a panel until its parts can be tabulated. Returns False if that takes too many."""
        cdef Py_ssize_t first = self.count
        cdef Errors errors = self.mesh.panel_errors(panel)
        cdef Piece* piece = self.stack
        cdef Cell* cell
        cdef bint tabulated
        memcpy(piece.series, series, sizeof(piece.series))
        piece.half = self.mesh.half[panel]
        while piece >= self.stack:
            if self.count == self.limit or piece - self.stack == DEEPEST:
                return False
            cell = self.new_cell()
            if piece.half * total(piece.series[R], NODES) == 0:
                tabulated = rigid_cell(cell, self.rows + cell.first_row, piece, self.mesh.resistance)
            elif variation(piece.series[R]) + variation(piece.series[W]) > 0:
                tabulated = varying_cell(cell, self.rows + cell.first_row, piece, self.weightless)
            else:
                tabulated = uniform_cell(cell, self.rows + cell.first_row, piece, self.mesh.unit)
            if tabulated:
                cell.errors.r = piece.half * (errors.r + EPS * total(piece.series[R], NODES))
                cell.errors.q = piece.half * (errors.q + EPS * total(piece.series[Q], NODES))
                cell.errors.w = piece.half * (errors.w + EPS * total(piece.series[W], NODES))
                cell.errors.shape = errors.shape
                cell.errors.skew = errors.skew
                self.keep(cell)
                piece -= 1
            else:
                halve(piece, piece + 1)
                piece += 1
        self.cells[first].jump = scaled(self.mesh.link(panel).offset, 1 / self.mesh.gain[panel])
        return True

    def weyl_law(self):
        cdef scalar length = 0
        cdef scalar level = 0
        cdef double lumped = 0  # What stands in for the optical length if all the weight is in masses.
        cdef Py_ssize_t i
        for i in range(self.count):
            length += self.optical_length(i)
            lumped += sqrt(absolute(self.cells[i].weight))
        if length == 0:
            return 0.0, square(M_PI / 2 / lumped)
        for i in range(self.count):
            # The mean of level / weight over the optical length, to which a weightless cell adds nothing.
            if modulus(self.optical_length(i)) > 1e-10 * modulus(length):
                level += self.cells[i].level * inverse(self.optical_length(i))
        return level * inverse(length), square(M_PI / 2) * inverse(length) * inverse(length)

    cdef scalar optical_length(self, Py_ssize_t i) noexcept nogil:
        """Half of ∫ sqrt(r w) over a cell, if waves can travel in it."""
        cdef scalar weight = self.cells[i].weight
        if self.cells[i].resistance == 0 or (real_part(weight) < 0 and imaginary_part(weight) == 0):
            return 0
        return square_root(weight)
