"""A cell's fundamental solutions, for every λ at once, as tables of coefficients.

On a cell, t runs from -1 to 1 and the solutions start from its centre. A table has one row for each
of some functions of λ, and its eight columns sum to the matrices of the two half-steps.
"""

from .._chebyshev import N
from .._jit import combine32, helper, matrix, vector
from .._types import EPS, Array

DEGREE = 2 * N  # Polynomials in t are cut off here.
ETA_ROWS = 30
POWER_ROWS = 12
_NEGLIGIBLE = EPS / 64
_PADDED = N + DEGREE + 2


@helper
def eta_table(potential: Array, count: int, table: Array) -> int:
    """Solve y'' = (Z + ΔV(t)) y, where ΔV has `count` monomial coefficients. Returns the rows, or 0.

    The corrections to the constant problem, summed over all ranks, are
    y = a ξ + Σ C_m(t) t^(2m+1) η_m(Z t²), in Ixaru's functions ξ and η_m, with polynomials from
    2 C_0' = a ΔV and 2 (t C_m' + m C_m) = ΔV C_(m-1) - C_(m-1)''.
    The rows multiply Z η_0, ξ, η_0, η_1, ... and hold (y, y') of both solutions at t = -1, then at 1.
    """
    size = 0.0
    for i in range(count):
        size += abs(potential[i])
    negligible = _NEGLIGIBLE * min(size, 1.0)
    padded, product = vector(0.0, _PADDED), vector(0.0, DEGREE)
    c, backwards = padded[N:], padded[2 * N :: -1]  # The vector at backwards[N + j] is t^j C.
    rows = 3
    for row in range(ETA_ROWS):
        for column in range(8):
            table[row, column] = 0.0
    for odd in range(2):
        for i in range(_PADDED):
            padded[i] = 0.0
        c[0], terms = odd, 1 if odd else count + 1
        if not odd:
            table[0, 2], table[0, 6], table[1, 0], table[1, 4] = -1.0, 1.0, 1.0, 1.0
            for i in range(count):
                c[i + 1] = potential[i] / (2 * i + 2)
        eta = 1.0  # η_m(0), the most that it can be.
        for m in range(ETA_ROWS - 2):
            even_part = odd_part = even_slope = odd_slope = bound = 0.0
            for i in range(0, terms, 2):
                even_part, odd_part = even_part + c[i], odd_part + c[i + 1]
                even_slope, odd_slope = even_slope + i * c[i], odd_slope + (i + 1) * c[i + 1]
                bound += abs(c[i]) + abs(c[i + 1])
            if m and bound * eta * (2 * m + 1) <= negligible:
                break
            room = DEGREE - 2 * m
            if m == ETA_ROWS - 3 or (abs(c[room - 1]) + abs(c[room - 2])) * eta > 16 * negligible:
                return 0
            rows = max(rows, m + 3)
            table[m + 2, odd] += odd_part - even_part
            table[m + 2, 4 + odd] += odd_part + even_part
            table[m + 2, 2 + odd] += even_slope - odd_slope
            table[m + 2, 6 + odd] += even_slope + odd_slope
            table[m + 1, 2 + odd] += even_part - odd_part
            table[m + 1, 6 + odd] += even_part + odd_part

            terms = min(terms + count - 1, room - 2)
            combine32(product, backwards[N:], potential, count)
            combine32(product[N:], backwards, potential, count if terms > N else 0)
            for i in range(DEGREE):
                c[i] = (product[i] - (i + 1) * (i + 2) * c[i + 2]) / (2 * (i + m + 1)) if i < terms else 0.0
            eta /= 2 * m + 3
    return rows


@helper
def power_table(monomials: Array, counts: Array, table: Array) -> bool:
    """Solve u' = r v, v' = (q - μ w) u as a power series in t and in μ, for |μ| ≤ 1.

    Row k multiplies μ^k, and has `eta_table`'s columns. Returns whether the series in t converged.
    """
    u, v = matrix(0.0, DEGREE, N), matrix(0.0, DEGREE, N)
    by_r, by_q, by_w = vector(0.0, N), vector(0.0, N), vector(0.0, N)
    # Lane 2k + s holds the coefficient of μ^k in solution s.
    for lane in range(N):
        u[0, lane], v[0, lane] = lane == 0, lane == 1
    for n in range(DEGREE - 1):
        combine32(by_r, v[n::-1], monomials[0], min(counts[0], n + 1))
        combine32(by_q, u[n::-1], monomials[1], min(counts[1], n + 1))
        combine32(by_w, u[n::-1], monomials[2], min(counts[2], n + 1))
        for lane in range(N - 2):
            by_q[lane + 2] -= by_w[lane]
        for lane in range(N):
            u[n + 1, lane], v[n + 1, lane] = by_r[lane] / (n + 1), by_q[lane] / (n + 1)
    tail = 0.0
    for lane in range(2 * POWER_ROWS):
        for row in range(2):
            series = v if row else u
            even = odd = 0.0
            for n in range(DEGREE - 2, -1, -2):
                even, odd = even + series[n, lane], odd + series[n + 1, lane]
            column = 2 * row + lane % 2
            table[lane // 2, column], table[lane // 2, 4 + column] = even - odd, even + odd
            tail += abs(series[DEGREE - 1, lane]) + abs(series[DEGREE - 2, lane])
    return tail <= EPS / 4


@helper
def to_half_steps(table: Array, rows: int, ms: Array, slopes: Array, resistance: float) -> None:
    """Turn a table of (y, y') into one of the matrices that take (u, v) from t = -1 to 0, and 0 to 1.

    y = m u and y' = m' u + resistance v / m, where `ms` and `slopes` hold m and m' at -1, 0 and 1.
    """
    m0, slope0 = ms[1], slopes[1]
    for row in range(rows):
        for half in range(2):
            m, slope, e = ms[2 * half], slopes[2 * half], table[row, 4 * half :]
            y0, y1 = e[0] * m0 + e[1] * slope0, e[1] * resistance / m0
            z0, z1 = e[2] * m0 + e[3] * slope0, e[3] * resistance / m0
            a, b, c, d = (
                y0 / m,
                y1 / m,
                (m * z0 - slope * y0) / resistance,
                (m * z1 - slope * y1) / resistance,
            )
            if half:
                e[0], e[1], e[2], e[3] = a, b, c, d
            else:
                e[0], e[1], e[2], e[3] = d, -b, -c, a
