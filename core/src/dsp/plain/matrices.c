/* Products with matrices. */

#include "dsp/dsp.h"

/* Adds one strip's outputs. */
static inline void add_strip(const int16_t *weights, const int16_t *inputs, int count,
                             int32_t sums[STRIP]) {
    for (int input = 0; input < count; input += 2, weights += 2 * STRIP) {
        for (int output = 0; output < STRIP; output++) {
            const int32_t pair = wrapping_add(weights[2 * output] * inputs[input],
                                              weights[2 * output + 1] * inputs[input + 1]);
            sums[output] = wrapping_add(sums[output], pair);
        }
    }
}

void gic_plain_multiply(const Matrix *matrix, const int16_t *inputs, const int32_t *start,
                        int32_t *sums) {
    for (int first = 0; first < matrix->outputs; first += STRIP) {
        int32_t strip[STRIP] = {0};
        if (start) memcpy(strip, start + first, sizeof strip);
        add_strip(matrix->weights + first * matrix->inputs, inputs, matrix->inputs, strip);
        memcpy(sums + first, strip, sizeof strip);
    }
}

static void add_terms(const int16_t *rows, const Term *terms, int term_count, int count,
                      int32_t *sums) {
    for (const Term *term = terms; term < terms + term_count; term++)
        for (int i = 0; i < count; i++)
            sums[i] = wrapping_add(sums[i], rows[term->start + i] * term->factor);
}

static void narrow_all(const int32_t *sums, int count, int bits, int16_t *out) {
    for (int i = 0; i < count; i++) out[i] = narrow(sums[i], bits);
}

static void transform(const Transform *t, const int16_t *in, int16_t *out) {
    for (int left = 0; left < t->columns_out; left += STRIP) {
        int16_t between[MAX_SIDE * STRIP]; /* a packed strip, whose inputs are the rows */
        for (int y = 0; y < t->rows_in; y++) {
            int32_t sums[STRIP] = {0};
            add_strip(t->across + left * MAX_SIDE, in + y * t->stride, columns_in_row(t, y), sums);
            for (int x = 0; x < STRIP; x++)
                between[packed_index(MAX_SIDE, down_index(y), x)] = narrow(sums[x], t->first_bits);
        }
        for (int y = 0; y < t->rows_out; y++) {
            int32_t sums[STRIP] = {0};
            add_strip(between, t->down + y * MAX_SIDE, t->rows_in, sums);
            narrow_all(sums, STRIP, t->second_bits, out + y * t->stride + left);
        }
    }
}

void gic_plain_matrices(Dsp *dsp) {
    dsp->multiply = gic_plain_multiply;
    dsp->add_terms = add_terms;
    dsp->narrow = narrow_all;
    dsp->transform = transform;
}
