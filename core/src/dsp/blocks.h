/* What the kernels for a block's samples take. */

#ifndef GIC_DSP_BLOCKS_H
#define GIC_DSP_BLOCKS_H

#include "common/geometry.h"

enum { SLOPE_BITS = 6, MAX_SLOPE = 2 << SLOPE_BITS };

static inline int sloped(int luma, int slope) {
    return (luma * slope + (1 << (SLOPE_BITS - 1))) >> SLOPE_BITS;
}

/* What a block's detail is added to: mean + sloped(luma - luma_mean, slope). */
typedef struct {
    const int16_t *luma;
    ptrdiff_t stride; /* of luma, and of the samples; detail has no gaps between rows */
    int width, height;
    int mean, luma_mean, slope;
} Base;

/* Sums of products over a block, with the base's means taken off. */
typedef struct {
    int64_t own_own, own_luma, luma_luma;
} Moments;

/* Sums of e², and of max(e² - harmless², 0). */
typedef struct {
    int64_t squared, excess;
} Errors;

/* For each pair of columns in a row of cells, sums of the errors e, each held within ±SAMPLE_LIMIT.
 */
typedef struct {
    int32_t totals[MAX_SIDE / 2];
    int32_t squared[MAX_SIDE / 2], excess[MAX_SIDE / 2]; /* as in Errors */
    int32_t coarse[MAX_SIDE / 2];                        /* (Σ e)² of each 2×2 */
} PairSums;

/* Of one cell. `coarse` is the energy that is left once each 2×2 is replaced by its mean. */
typedef struct {
    float total, squared, excess, coarse;
} CellSums;

static inline CellSums cell_sums(const PairSums *sums, int cell) {
    const int left = 2 * cell, right = left + 1;
    return (CellSums){(float)(sums->totals[left] + sums->totals[right]),
                      (float)(sums->squared[left] + sums->squared[right]),
                      (float)(sums->excess[left] + sums->excess[right]),
                      (float)(sums->coarse[left] + sums->coarse[right]) / 4};
}

#endif
