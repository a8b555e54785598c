/* How logarithms turn into a coefficient's contexts. As tables they cost no clamps. */

#ifndef GIC_BINS_H
#define GIC_BINS_H

#include "weights/scan.h"

enum {
    MAX_GAIN = 32 * OCTAVE, /* a larger one would put every sum in the same, outermost bins */
    MAX_END_GAIN = 4 * OCTAVE,
    END_BIN_WIDTH = 6,
    BIN_ORIGIN =
        78 *
        OCTAVE, /* beyond both gains, a nudge, a curve, a scan's logarithm and a ratio together */
    /* Sums of magnitudes lie within these, so the bits below LOG_UNIT do not reach a logarithm. */
    LEAST_SUM = 512,
    MAX_SUM = 17 << 17,
    LOG_UNIT = LEAST_SUM / OCTAVE,
};

/* Each but the last is indexed by BIN_ORIGIN + a logarithm. A context is the sum of its parts. */
typedef struct {
    int16_t log_size[2 * BIN_ORIGIN];  /* clamped */
    uint16_t expected[2 * BIN_ORIGIN]; /* that size, in 256ths of a step */
    uint16_t token_by_size[2 * BIN_ORIGIN];
    uint8_t token_by_ratio[2 * BIN_ORIGIN], token_by_remaining[2 * BIN_ORIGIN];
    uint16_t end_by_remaining[2 * BIN_ORIGIN];
    uint8_t end_by_ratio[2 * BIN_ORIGIN];
    uint8_t logs[MAX_SUM / LOG_UNIT + 1]; /* of a sum over LEAST_SUM, by sum / LOG_UNIT */
} Bins;

void gic_make_bins(Bins *bins);

#endif
