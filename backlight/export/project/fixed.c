#include "fixed.h"

static fixed saturate(int64_t value)
{
    if (value > FIXED_MAX) {
        return FIXED_MAX;
    }
    return value < -FIXED_MAX ? -FIXED_MAX : (fixed)value;
}

fixed fixed_mul(fixed a, fixed b)
{
    const int64_t product = (int64_t)a * b;
    return saturate((product + (product < 0 ? -ONE / 2 : ONE / 2)) / ONE);
}

fixed fixed_div(fixed a, fixed b)
{
    if (b == 0) {
        return a < 0 ? -FIXED_MAX : FIXED_MAX;
    }
    const int64_t half = (a < 0) == (b < 0) ? b / 2 : -(b / 2);
    return saturate(((int64_t)a * ONE + half) / b);
}

fixed fixed_between(fixed from, fixed to, fixed part)
{
    return from + fixed_mul(to - from, part);
}

fixed fixed_log2(fixed value)
{
    fixed logarithm = 0;
    for (value = fixed_max(value, 1); value < ONE; value *= 2) {
        logarithm -= ONE;
    }
    for (; value >= 2 * ONE; value /= 2) {
        logarithm += ONE;
    }
    /* Squaring a number doubles its logarithm, which shifts the next bit into view. */
    for (fixed bit = ONE / 2; bit > 0; bit /= 2) {
        value = fixed_mul(value, value);
        if (value >= 2 * ONE) {
            value /= 2;
            logarithm += bit;
        }
    }
    return logarithm;
}

fixed fixed_cbrt(fixed value)
{
    const int64_t cube = (int64_t)fixed_clamp(value, 0, ONE) * ONE * ONE;
    fixed root = 0;
    for (fixed bit = ONE; bit > 0; bit /= 2) {
        const int64_t trial = root + bit;
        if (trial <= ONE && trial * trial * trial <= cube) {
            root += bit;
        }
    }
    return root;
}

fixed table_at(const struct table *table, fixed point, int column)
{
    const int last = table->rows - 1;
    const fixed position = fixed_clamp(fixed_div(point - table->first, table->step), 0, last * ONE);
    const int row = (int)(position / ONE);
    const int next = row < last ? row + 1 : last;
    return fixed_between(table->values[row * table->columns + column],
                         table->values[next * table->columns + column], position % ONE);
}

static fixed determinant(const fixed a[3], const fixed b[3], const fixed c[3])
{
    return fixed_mul(a[0], fixed_mul(b[1], c[2]) - fixed_mul(b[2], c[1])) +
           fixed_mul(a[1], fixed_mul(b[2], c[0]) - fixed_mul(b[0], c[2])) +
           fixed_mul(a[2], fixed_mul(b[0], c[1]) - fixed_mul(b[1], c[0]));
}

/* This is Cramer's rule. It keeps its precision while the figures are near 1. */
void matrix_solve(const struct matrix *matrix, const fixed sum[3], fixed amounts[3])
{
    const fixed *a = matrix->columns[0];
    const fixed *b = matrix->columns[1];
    const fixed *c = matrix->columns[2];
    const fixed whole = determinant(a, b, c);
    amounts[0] = fixed_div(determinant(sum, b, c), whole);
    amounts[1] = fixed_div(determinant(a, sum, c), whole);
    amounts[2] = fixed_div(determinant(a, b, sum), whole);
}
