# The transfer matrices of the cells' half-steps at one λ, and what an error in them does.

cdef double RESCALE_BEYOND = 1e20  # States are kept far enough from overflow that they can be squared.
# With less phase, the steps and the states hardly change from cell to cell. Then they round alike, which adds up.
cdef double NEARLY_IDENTITY = 1e-2
# Up to each |μ|, the rows of a table in powers from that one on change no slope, since they fall like 1 / (2k - 1)!.
cdef double[POWER_ROWS] POWER_REACH = [-1, -1] + [
    (EPS / 64 * math.factorial(2 * k - 1) / k) ** (1 / (k - 1)) for k in range(2, POWER_ROWS)
]


cdef inline Wave sum_etas(Row* steps, Row* slopes, const Cell* cell, const Row* table, scalar z) noexcept nogil:
    """The rows multiply Z η_0, ξ, η_0, η_1, ... Twice the derivative of each is the next, plus η_0 for the first."""
    cdef scalar[ETA_ROWS + 2] basis
    cdef scalar[8] shifted
    cdef Wave wave = eta_functions(&basis[2], z, cell.eta_rows - 2)
    cdef scalar rate = cell.weight * -0.5
    cdef int i
    basis[0] = z * basis[2]
    combine_eight_twice(<scalar*>steps, shifted, basis, <const scalar*>table, cell.eta_rows)
    for i in range(8):
        (<scalar*>slopes)[i] = (shifted[i] + basis[2] * (<const scalar*>table)[i]) * rate
    return wave


cdef inline Wave sum_powers(Row* steps, Row* slopes, const Cell* cell, const Row* table, scalar mu) noexcept nogil:
    cdef scalar[POWER_ROWS] powers, derivatives
    cdef double size = absolute(mu)
    cdef int count = 1
    powers[0] = 1
    derivatives[0] = 0
    while count < cell.power_rows and not size <= POWER_REACH[count]:
        powers[count] = powers[count - 1] * mu
        derivatives[count] = powers[count - 1] * (count * cell.weight)
        count += 1
    combine_eight(<scalar*>steps, powers, <const scalar*>table, count)
    combine_eight(<scalar*>slopes, derivatives, <const scalar*>table, count)
    return Wave(phase=0, size=sqrt(size) if cell.resistance else 0, damping=1)


cdef struct Passage:  # The sizes of a solution on both sides of a half-step.
    Sizes before
    Sizes after


cdef struct Uncertainty:
    double data  # What the coefficients' errors can do, and roundings that repeat; these add up.
    double rounding_squared  # Other roundings add up in squares.


cdef inline double uncertainty_bound(Uncertainty doubt) noexcept nogil:
    return doubt.data + 4 * EPS * sqrt(doubt.rounding_squared)


cdef inline double mean_product(double before, double after, Wave wave) noexcept nogil:
    """A bound on a product's mean over a half-step. In a barrier, the larger end's share falls off."""
    return min(before, after) + fabs(before - after) / (2 * max(wave.size - wave.phase, 1.0))


cdef class Transfer(Kernel):
    """Half-steps 2i and 2i + 1 cross cell i."""

    cdef Cells cells
    cdef MeshArrays mesh
    cdef Py_ssize_t steps
    cdef Matrix* matrices
    cdef Matrix* slopes  # Their derivatives in λ.
    cdef Wave* waves  # One for each cell.

    def __init__(self, Cells cells):
        self.cells = cells
        self.mesh = cells.mesh
        self.steps = 2 * cells.count
        self.matrices = <Matrix*>self.allocate(self.steps * sizeof(Matrix))
        self.slopes = <Matrix*>self.allocate(self.steps * sizeof(Matrix))
        self.waves = <Wave*>self.allocate(cells.count * sizeof(Wave))

    cdef inline Cell* cell_of(self, Py_ssize_t step) noexcept nogil:
        return &self.cells.cells[step // 2]

    cdef void move_to(self, scalar eigenvalue) noexcept nogil:
        """Fill the matrices, their slopes and the waves for this λ."""
        cdef const Cell* cell
        cdef const Row* table
        cdef Row* steps = <Row*>self.matrices
        cdef Row* slopes = <Row*>self.slopes
        cdef scalar mu
        cdef Py_ssize_t i
        for i in range(self.cells.count):
            cell = &self.cells.cells[i]
            table = self.cells.rows + cell.first_row
            mu = eigenvalue * cell.weight
            if cell.eta_rows == 0 or (cell.power_rows and modulus(mu) <= 1):
                self.waves[i] = sum_powers(&steps[i], &slopes[i], cell, table + cell.eta_rows, mu)
            else:
                self.waves[i] = sum_etas(&steps[i], &slopes[i], cell, table, cell.level - mu)

    cdef void add_uncertainty(
        self, Uncertainty* doubt, Py_ssize_t step, double eigenvalue_size, Passage y, Passage z
    ) noexcept nogil:
        """Add how much one half-step's errors can change the Wronskian of two solutions."""
        cdef const Cell* cell = self.cell_of(step)
        cdef const Matrix* m = &self.matrices[step]
        cdef Wave wave = self.waves[step // 2]
        cdef double uu = mean_product(y.before.u * z.before.u, y.after.u * z.after.u, wave)
        cdef double vv = mean_product(y.before.v * z.before.v, y.after.v * z.after.v, wave)
        # The ends alone may sit on nodes of u or of v.
        cdef double compliance = cell.resistance / max(wave.size, 1.0)
        cdef double impedance = wave.phase / cell.resistance if wave.phase else 0
        doubt.data += cell.errors.r * (vv + uu * impedance * impedance / 2)
        doubt.data += (cell.errors.q + eigenvalue_size * cell.errors.w) * (uu + vv * compliance * compliance / 2)
        cdef double mu = eigenvalue_size * modulus(cell.weight)
        cdef double unknown
        if cell.errors.shape and cell.resistance:  # The right integrals settle only the first order in the phase.
            unknown = min(cell.errors.shape * 2 * mu + cell.errors.skew * sqrt(mu), cell.errors.shape)
            doubt.data += unknown * (cell.resistance * vv + mu / cell.resistance * uu)
        if wave.size < NEARLY_IDENTITY:
            doubt.data += EPS / 2 * (y.before.u * z.before.v + y.before.v * z.before.u)
        doubt.rounding_squared += square(
            z.after.v * (modulus(m.a) * y.before.u + modulus(m.b) * y.before.v)
            + z.after.u * (modulus(m.c) * y.before.u + modulus(m.d) * y.before.v)
        )
