/* What the kernels for deblocking and for colour take. */

#ifndef GIC_DSP_OUTPUT_H
#define GIC_DSP_OUTPUT_H

#include "common/geometry.h"

/* From p1 p0 | q0 q1, the jump 3 (q0 - p0) - (q1 - p1) is twice what a ramp would not have. Within
 * ±limit, it moves each sample by (jump × weight + 2^(RAMP_BITS - 1)) >> RAMP_BITS. */
enum { RAMP_BITS = 12, MAX_REACH = MAX_SIDE / 4 };

typedef struct {
    int reach; /* samples on each side of the edge: a power of two from 2 to MAX_REACH */
    int limit;
    int16_t weights[2 * MAX_REACH]; /* from the furthest before the edge; zeros after the last */
    int16_t signs[2 * MAX_REACH];
} Ramp;

/* A channel is (matrix · (P, Q, R) + offset) >> COLOUR_SHIFT, clamped to 8 bits. */
enum { COLOUR_BITS = 14, COLOUR_SHIFT = COLOUR_BITS + SAMPLE_BITS };

typedef struct {
    int channels; /* 1 or 3 */
    int16_t matrix[MAX_PLANES][MAX_PLANES];
    int32_t offsets[MAX_PLANES];
} ColourMatrix;

#endif
