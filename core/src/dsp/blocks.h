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

#endif
