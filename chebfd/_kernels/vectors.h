/* The short routines on which the kernels spend their time, in explicit vectors.
 *
 * Left to itself a compiler keeps their sums in memory, which is several times slower. With GCC's
 * vector extensions, which Clang has too, `lanes` is a register. Elsewhere it is one double.
 */
#ifndef CHEBFD_VECTORS_H
#define CHEBFD_VECTORS_H

#include <stddef.h>

#if defined(__GNUC__) && !defined(CHEBFD_PLAIN_C)
#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif
typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define ROUTINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define LANES 1
typedef double lanes;
#define ROUTINE static inline
#define UNROLLED
#endif

#define EACH_VECTOR(i, width) UNROLLED for (int i = 0; i < (width) / LANES; i++)

/* out[:width] = sum over j < count of weights[j * weight_step] * rows[j * row_step:][:width].
 * `width` is a constant, at most 32. `out` may be `weights`. */
ROUTINE void vector_combine(double *out, const double *rows, ptrdiff_t row_step, const double *weights,
                            ptrdiff_t weight_step, int count, int width)
{
    const lanes zero = {0};
    lanes sums[32 / LANES];
    EACH_VECTOR(i, width) sums[i] = zero;
    for (int j = 0; j < count; j++) {
        const lanes *row = (const lanes *)(rows + j * row_step);
        double weight = weights[j * weight_step];
        EACH_VECTOR(i, width) sums[i] += weight * row[i];
    }
    EACH_VECTOR(i, width) ((lanes *)out)[i] = sums[i];
}

/* Two such sums over rows that adjoin: with the weights from the first, and from the second on.
 * `width` is a constant, at most 16. The last row is taken first, since its weight is known first. */
ROUTINE void vector_combine_twice(double *out, double *shifted, const double *rows, const double *weights,
                                  ptrdiff_t weight_step, int count, int width)
{
    const lanes zero = {0};
    lanes sums[16 / LANES], shifted_sums[16 / LANES];
    EACH_VECTOR(i, width) sums[i] = shifted_sums[i] = zero;
    for (int j = count - 1; j >= 0; j--) {
        const lanes *row = (const lanes *)(rows + j * width);
        EACH_VECTOR(i, width) sums[i] += weights[j * weight_step] * row[i];
        EACH_VECTOR(i, width) shifted_sums[i] += weights[(j + 1) * weight_step] * row[i];
    }
    EACH_VECTOR(i, width) ((lanes *)out)[i] = sums[i];
    EACH_VECTOR(i, width) ((lanes *)shifted)[i] = shifted_sums[i];
}

/* values[:32] @= M, for a matrix with M[::-1, ::-1] = -M, in half the operations.
 * Row j of `folded` is the left half of (M[j] + M[31 - j]) / 2, then that of (M[j] - M[31 - j]) / 2. */
ROUTINE void vector_mirror(double *values, const double *folded)
{
    const lanes zero = {0};
    lanes even[16 / LANES], odd[16 / LANES];
    double mirrored[16];
    EACH_VECTOR(i, 16) even[i] = odd[i] = zero;
    for (int j = 0; j < 16; j++) {
        const lanes *row = (const lanes *)(folded + 32 * j);
        double sum = values[j] + values[31 - j];
        double difference = values[j] - values[31 - j];
        EACH_VECTOR(i, 16) even[i] += sum * row[i];
        EACH_VECTOR(i, 16) odd[i] += difference * row[16 / LANES + i];
    }
    EACH_VECTOR(i, 16) ((lanes *)values)[i] = odd[i] + even[i];
    EACH_VECTOR(i, 16) ((lanes *)mirrored)[i] = odd[i] - even[i];
    for (int j = 0; j < 16; j++)
        values[31 - j] = mirrored[j];
}

/* values[:32] @= M, for a matrix whose even columns are odd about the middle row and whose odd columns are
 * even. That takes the upper half of M alone. */
ROUTINE void vector_by_parity(double *values, const double *matrix)
{
    static const double alternating[8] = {-1, 1, -1, 1, -1, 1, -1, 1};
    const lanes zero = {0}, *signs = (const lanes *)alternating;
    lanes sums[32 / LANES];
    EACH_VECTOR(i, 32) sums[i] = zero;
    for (int j = 0; j < 16; j++) {
        const lanes *row = (const lanes *)(matrix + 32 * j);
        EACH_VECTOR(i, 32) sums[i] += (values[j] + signs[i * LANES % 2] * values[31 - j]) * row[i];
    }
    EACH_VECTOR(i, 32) ((lanes *)values)[i] = sums[i];
}

/* Clenshaw's sum of the Chebyshev series c[0], c[step], ... of `count` terms, at 32 points. */
ROUTINE void vector_clenshaw(double *out, const double *c, ptrdiff_t step, int count, const double *points)
{
    const lanes zero = {0};
    for (int first = 0; first < 32; first += 16) { /* Sixteen points fill the registers. */
        const lanes *t = (const lanes *)(points + first);
        lanes twice[16 / LANES], b1[16 / LANES], b2[16 / LANES];
        EACH_VECTOR(i, 16) twice[i] = t[i] + t[i];
        EACH_VECTOR(i, 16) b1[i] = b2[i] = zero;
        for (int k = count - 1; k > 0; k--) {
            EACH_VECTOR(i, 16) {
                lanes b0 = twice[i] * b1[i] + (c[k * step] - b2[i]);
                b2[i] = b1[i];
                b1[i] = b0;
            }
        }
        EACH_VECTOR(i, 16) ((lanes *)(out + first))[i] = t[i] * b1[i] + (c[0] - b2[i]);
    }
}

#endif
