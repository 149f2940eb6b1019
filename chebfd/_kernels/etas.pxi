# Ixaru's functions, in which a cell's table is written.

cdef enum:
    SERIES_TERMS = 48  # Enough for η_m(Z) wherever the recurrence is not used.
    ETAS = ETA_ROWS + POWER_ROWS

# η_m(0) = 1 / (2m + 1)!!, and the ratios of the terms of its power series.
cdef double[ETAS] ETA_AT_ZERO = 1 / np.cumprod(np.arange(1.0, 2 * ETAS, 2))
cdef double[ETAS][SERIES_TERMS] ETA_RATIOS = [
    [1 / (2 * k * (2 * m + 2 * k + 1)) for k in range(1, SERIES_TERMS + 1)] for m in range(ETAS)
]
cdef double[ETAS] ODD = 2 * np.arange(<double>ETAS) - 1


cdef inline void recur_upwards(scalar* eta, scalar by_z, int top) noexcept nogil:
    cdef scalar earlier = (eta - 1)[0]
    cdef scalar last = eta[0]
    cdef int m
    for m in range(1, top + 1):
        eta[m] = last * (by_z * -ODD[m]) + earlier * by_z
        earlier, last = last, eta[m]


cdef inline void recur_downwards(scalar* eta, scalar z, int top) noexcept nogil:
    cdef scalar earlier = eta[top]
    cdef scalar last = eta[top - 1]
    cdef int m
    for m in range(top, 0, -1):
        eta[m - 2] = last * ODD[m] + earlier * z
        earlier, last = last, eta[m - 2]


cdef inline void sum_highest(scalar* eta, scalar z, int top, double damping) noexcept nogil:
    """η_top and the one below it, from their power series."""
    cdef scalar upper = 1, lower = 1, upper_term = 1, lower_term = 1
    cdef int k
    for k in range(SERIES_TERMS):
        upper_term *= z * ETA_RATIOS[top][k]
        lower_term *= z * ETA_RATIOS[top - 1][k]
        upper += upper_term
        lower += lower_term
        if modulus(lower_term) < EPS / 64:
            break
    eta[top] = upper * (ETA_AT_ZERO[top] * damping)
    eta[top - 1] = lower * (ETA_AT_ZERO[top - 1] * damping)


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
    if wave.size > max(1.5, 0.55 * top):  # Then the recurrence is stable upwards.
        hyperbolic(z, wave, eta - 1, eta)
        recur_upwards(eta, inverse(z), top)
    else:
        sum_highest(eta, z, top, wave.damping)
        recur_downwards(eta, z, top)
    return wave


cdef void expand_in_powers(Row* powers, const Row* table, int rows, scalar level) noexcept nogil:
    """From a table in Ixaru's functions of Z = level - μ, that in powers of μ. The level is at most 1."""
    cdef scalar[ETAS + 2] functions, basis
    cdef scalar* eta = &functions[1]
    cdef double factor = 1
    cdef int k, row
    eta_functions(eta, level, rows + POWER_ROWS - 4)
    for k in range(POWER_ROWS):
        # 2 η_m' = η_(m+1), and the first row's function is Z η_0.
        basis[0] = factor * (level * eta[k] + 2 * k * eta[k - 1])
        for row in range(1, rows):
            basis[row] = factor * eta[row - 2 + k]
        combine_eight(<scalar*>&powers[k], basis, <const scalar*>table, rows)
        factor /= -2 * (k + 1)
