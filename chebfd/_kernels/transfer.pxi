# The transfer matrices of the cells' half-steps at one λ, and what an error in them does.

cdef enum:
    SERIES_TERMS = 48  # Enough for η_m(Z) wherever the recurrence is not used.

cdef double RESCALE_BEYOND = 1e20  # States are kept far enough from overflow that they can be squared.

# η_m(0) = 1 / (2m + 1)!!, and the ratios of the terms of its power series.
cdef double[ETA_ROWS] ETA_AT_ZERO = 1 / np.cumprod(np.arange(1.0, 2 * ETA_ROWS, 2))
cdef double[ETA_ROWS][SERIES_TERMS] ETA_RATIOS = [
    [1 / (2 * k * (2 * m + 2 * k + 1)) for k in range(1, SERIES_TERMS + 1)] for m in range(ETA_ROWS)
]


cdef inline Wave eta_functions(scalar* eta, scalar z, int top) noexcept nogil:
    """Ixaru's η_m(Z) for m from -1, which is ξ, to `top`, each times the Wave's damping.

    They obey Z η_m = η_(m-2) - (2m - 1) η_(m-1).
    """
    cdef double size = absolute(z)
    cdef Wave wave
    if size <= 1:  # Nothing needs damping, and the series below give ξ too.
        wave = Wave(phase=sqrt(max(size - real_part(z), 0.0) / 2), size=sqrt(size), damping=1)
    else:
        wave = wave_of(z)
    cdef scalar by_z
    cdef int m, k
    if wave.size > max(1.5, 0.55 * top):  # Then the recurrence is stable upwards.
        hyperbolic(z, wave, eta - 1, eta)
        by_z = inverse(z)
        for m in range(1, top + 1):
            eta[m] = eta[m - 2] * by_z - (2 * m - 1) * by_z * eta[m - 1]
        return wave

    cdef scalar upper = 1, lower = 1, upper_term = 1, lower_term = 1
    for k in range(SERIES_TERMS):
        upper_term *= z * ETA_RATIOS[top][k]
        lower_term *= z * ETA_RATIOS[top - 1][k]
        upper += upper_term
        lower += lower_term
        if modulus(lower_term) < EPS / 64:
            break
    eta[top] = upper * (ETA_AT_ZERO[top] * wave.damping)
    eta[top - 1] = lower * (ETA_AT_ZERO[top - 1] * wave.damping)
    for m in range(top, 0, -1):
        eta[m - 2] = z * eta[m] + (2 * m - 1) * eta[m - 1]
    return wave


cdef struct Passage:  # The sizes of a solution on both sides of a half-step.
    Sizes before
    Sizes after


cdef struct Uncertainty:
    double data  # What the coefficients' errors can do; these add up.
    double rounding_squared  # Roundings add up in squares.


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
        cdef scalar[ETA_ROWS + 2] basis, slope
        cdef const Cell* cell
        cdef const Row* table
        cdef scalar mu, rate
        cdef Py_ssize_t i
        cdef int count, k
        for i in range(self.cells.count):
            cell = &self.cells.cells[i]
            table = self.cells.rows + cell.first_row
            mu = eigenvalue * cell.weight
            if cell.eta_rows == 0 or (cell.power_rows and absolute(mu) <= 1):
                table += cell.eta_rows
                count = cell.power_rows
                self.waves[i] = Wave(phase=0, size=sqrt(absolute(mu)) if cell.resistance else 0, damping=1)
                basis[0] = 1
                slope[0] = 0
                for k in range(1, count):
                    basis[k] = basis[k - 1] * mu
                    slope[k] = basis[k - 1] * (k * cell.weight)
            else:
                # The basis is Z η_0, ξ, η_0, η_1, ..., and 2 η_m' = η_(m+1).
                count = cell.eta_rows
                self.waves[i] = eta_functions(&basis[2], cell.level - mu, count - 2)
                basis[0] = (cell.level - mu) * basis[2]
                rate = cell.weight * -0.5
                slope[0] = (basis[1] + basis[2]) * rate
                for k in range(1, count):
                    slope[k] = basis[k + 1] * rate
            combine_eight(<scalar*>&self.matrices[2 * i], basis, <const scalar*>table, count)
            combine_eight(<scalar*>&self.slopes[2 * i], slope, <const scalar*>table, count)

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
        doubt.rounding_squared += square(
            z.after.v * (modulus(m.a) * y.before.u + modulus(m.b) * y.before.v)
            + z.after.u * (modulus(m.c) * y.before.u + modulus(m.d) * y.before.v)
        )
