/* The DCT, and the order of each family's frequencies. */

#ifndef GIC_SPECTRA_H
#define GIC_SPECTRA_H

#include "common/memory.h"
#include "dsp/dsp.h"

enum { DCT_BITS = 14, DCT_SIDES = 5 };

typedef struct {
    uint8_t row, column;
} Frequency;

/* The part of a block's grid that some frequencies need, in fours. */
typedef struct {
    uint8_t rows, columns;
    uint8_t widths[MAX_SIDE / 4]; /* the columns of each four rows */
} Reach;

/* A pair is for a block as it lies, and transposed. */
typedef struct {
    Frequency order[MAX_CODED];        /* rising, and favouring the axes as photographs do */
    uint16_t places[2][MAX_CODED];     /* in a block's grid */
    Reach reach[2][MAX_CODED / STRIP]; /* of the frequencies up to the end of each strip */
} Spectrum;

static inline const Reach *reach_of(const Spectrum *spectrum, bool transposed, int count) {
    return &spectrum->reach[transposed][(count - 1) / STRIP];
}

/* round(2^DCT_BITS × the orthonormal DCT-II), in the two layouts that a Transform takes. */
typedef struct {
    ALIGNED int16_t across[MAX_SIDE * MAX_SIDE];
    int16_t down[MAX_SIDE * MAX_SIDE];
} Basis;

typedef struct {
    Basis forward[DCT_SIDES], inverse[DCT_SIDES]; /* by log2(side / 4) */
    Spectrum families[FAMILIES];
} Spectra;

void gic_order_frequencies(const Family *family, Spectrum *spectrum);

/* The memory starts as zeros. */
void gic_make_spectra(Spectra *spectra);

/* A block's grid has no gaps between its rows, and this much room. */
enum { GRID = MAX_SIDE * MAX_SIDE + OVERREACH };

/* From the reach of a block's coefficients to its samples. */
static inline Transform inverse_dct(const Spectra *spectra, int shape, const Reach *reach) {
    return (Transform){
        .across = spectra->inverse[log_width(shape)].across,
        .down = spectra->inverse[log_height(shape)].down,
        .stride = width_of(shape),
        .rows_in = reach->rows,
        .columns_in = reach->columns,
        .widths = reach->widths[reach->rows / 4 - 1] < reach->columns ? reach->widths : NULL,
        .rows_out = height_of(shape),
        .columns_out = width_of(shape),
        .first_bits = DCT_BITS - family_of(shape)->shift,
        .second_bits = DCT_BITS,
        .mirrored = true,
    };
}

static inline Transform forward_dct(const Spectra *spectra, int shape, int rows, int columns) {
    return (Transform){
        .across = spectra->forward[log_width(shape)].across,
        .down = spectra->forward[log_height(shape)].down,
        .stride = width_of(shape),
        .rows_in = height_of(shape),
        .columns_in = width_of(shape),
        .rows_out = rows,
        .columns_out = columns,
        .first_bits = DCT_BITS,
        .second_bits = DCT_BITS + family_of(shape)->shift,
    };
}

#endif
