#include "weights/bins.h"

static int bin(int value, int count) { return iclamp(value, 0, count - 1); }

/* A token's context is (size, ratio, remaining, the state's parity), and a flag's is (remaining,
 * ratio, band). The offsets centre the bins on what photographs give. */
void gic_make_bins(Bins *bins) {
    for (int i = OCTAVE; i < COUNT_OF(bins->logs); i++)
        bins->logs[i] = (uint8_t)(integer_log(i) - integer_log(OCTAVE));
    for (int value = -BIN_ORIGIN, i = 0; value < BIN_ORIGIN; value++, i++) {
        bins->log_size[i] = (int16_t)iclamp(value, MIN_LOG_SIZE, MAX_LOG_SIZE);
        bins->expected[i] = (uint16_t)falling(MAX_LOG_SIZE - bins->log_size[i]);
        bins->token_by_size[i] =
            (uint16_t)(bin((value + 104) >> 3, SIZE_BINS) * RATIO_BINS * REMAINING_BINS * 2);
        bins->token_by_ratio[i] =
            (uint8_t)(bin((value + 40) >> 4, RATIO_BINS) * REMAINING_BINS * 2);
        bins->token_by_remaining[i] = (uint8_t)(bin(value >> 5, REMAINING_BINS) * 2);
        bins->end_by_remaining[i] =
            (uint16_t)(bin((value + 64) / END_BIN_WIDTH, END_BINS) * RATIO_BINS * BANDS);
        bins->end_by_ratio[i] = (uint8_t)(bin((value + 24) >> 4, RATIO_BINS) * BANDS);
    }
}
