/* What the kernels for products and transforms take. */

#ifndef GIC_DSP_MATRICES_H
#define GIC_DSP_MATRICES_H

#include "common/geometry.h"

/* A packed matrix has its outputs in strips. In a strip, each pair of inputs has the two weights of
 * each output side by side, which is what a CPU's 16-bit multiply-add takes. */
enum { STRIP = 16 };

static inline int packed_index(int inputs, int input, int output) {
    return (output / STRIP * inputs + (input & ~1)) * STRIP + output % STRIP * 2 + input % 2;
}

/* One input's weights. The outputs are a multiple of STRIP. */
static inline void set_packed_row(int16_t *packed, int inputs, int input, const int16_t *row,
                                  int outputs) {
    for (int first = 0; first < outputs; first += STRIP) {
        int16_t *strip = packed + packed_index(inputs, input, first);
        for (int i = 0; i < STRIP; i++) strip[2 * i] = row[first + i];
    }
}

typedef struct {
    const int16_t *weights;
    int inputs;  /* a multiple of 4 */
    int outputs; /* a kernel may write more, up to a multiple of STRIP */
} Matrix;

/* A separable transform of a block: along its rows, then down its columns. */
typedef struct {
    const int16_t *across; /* packed, with MAX_SIDE inputs */
    const int16_t *down;   /* output × down_index(input), with rows of MAX_SIDE */
    int stride;            /* of the input and of the output */
    int rows_in, columns_in, rows_out, columns_out; /* multiples of 4; other inputs count as 0 */
    const uint8_t *widths;                          /* if not null, columns_in for each four rows */
    int first_bits, second_bits;                    /* by which each pass is narrowed */
    bool mirrored; /* row i from the bottom has the weights of row i, negated for odd inputs */
} Transform;

static inline int columns_in_row(const Transform *t, int y) {
    return t->widths ? t->widths[y / 4] : t->columns_in;
}

/* Of each four inputs, the two even ones come first. */
static inline int down_index(int input) {
    return (input & ~3) | (input & 1) << 1 | (input >> 1 & 1);
}

/* A multiple of a row of weights. */
typedef struct {
    int32_t start; /* of the row */
    int16_t factor;
} Term;

#endif
