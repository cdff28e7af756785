/* Fixed-point arithmetic. Every quantity in this project that has a fraction is a `fixed`. */

#ifndef FIXED_H
#define FIXED_H

#include <stdint.h>

/* A signed number with 20 fractional bits, so one step is about a millionth. Products and
 * quotients saturate just short of 512, which leaves room to add four of them. */
typedef int32_t fixed;

#define FIXED_BITS 20
#define ONE ((fixed)1 << FIXED_BITS)
#define FIXED_MAX (512 * ONE - 1)
#define RATIO(numerator, denominator) ((fixed)((int64_t)ONE * (numerator) / (denominator)))

/* Rows of figures at evenly spaced points. Beyond its ends, the end rows hold. */
struct table {
    fixed first, step;
    int rows, columns;
    const fixed *values;
};

struct matrix {
    fixed columns[3][3];
};

static inline fixed fixed_min(fixed a, fixed b)
{
    return a < b ? a : b;
}

static inline fixed fixed_max(fixed a, fixed b)
{
    return a > b ? a : b;
}

static inline fixed fixed_clamp(fixed value, fixed low, fixed high)
{
    return fixed_min(fixed_max(value, low), high);
}

static inline fixed fixed_abs(fixed value)
{
    return value < 0 ? -value : value;
}

/* Both round to the nearest step. A division by zero saturates, with the sign of `a`. */
fixed fixed_mul(fixed a, fixed b);
fixed fixed_div(fixed a, fixed b);

/* The value that lies `part` of the way from `from` to `to`. */
fixed fixed_between(fixed from, fixed to, fixed part);

/* Zero and less are taken for the smallest step. */
fixed fixed_log2(fixed value);

/* The value is first brought within 0 to 1. */
fixed fixed_cbrt(fixed value);

fixed table_at(const struct table *table, fixed point, int column);

/* Find how much of each column adds up to `sum`. */
void matrix_solve(const struct matrix *matrix, const fixed sum[3], fixed amounts[3]);

#endif
