#include "syntax/coefficients.h"

enum {
    MAGNITUDE_BITS = 8,
    MAX_MAGNITUDE = 511,
    PRIOR = 3 << MAGNITUDE_BITS,
    MAX_ODDS = 10 * OCTAVE
};

/* Eight fading magnitudes, four peers twice, and the prior. */
_Static_assert((16 * MAX_MAGNITUDE << MAGNITUDE_BITS) + 8 + PRIOR + 4 * CERTAIN <= MAX_SUM &&
                   (int)PRIOR >= (int)LEAST_SUM,
               "the table of logarithms covers every sum");

/* An actual magnitude in the high half and an expected one in the low half, so that one addition
 * sums both. */
typedef uint64_t Tally;

typedef struct {
    Tally recent;                 /* fades by an eighth at each position */
    Tally earlier[1 + MAX_CODED]; /* as ScanEntry numbers its peers */
} History;

ALWAYS_INLINE void forget(History *history) { history->recent = history->earlier[0] = 0; }

ALWAYS_INLINE Tally actual(int magnitude) {
    return (Tally)imin(magnitude, MAX_MAGNITUDE) << (32 + MAGNITUDE_BITS);
}

ALWAYS_INLINE void remember(History *history, int position, int magnitude, int expected) {
    const Tally entry = actual(magnitude) | (Tally)expected, eighths = 0x1FFFFFFF1FFFFFFF;
    history->earlier[1 + position] = entry;
    history->recent += entry - (history->recent >> 3 & eighths);
}

/* BIN_ORIGIN + the logarithm of actual over expected. */
ALWAYS_INLINE ptrdiff_t log_ratio(const Bins *bins, Tally sums, uint32_t prior) {
    return (ptrdiff_t)BIN_ORIGIN + bins->logs[((uint32_t)(sums >> 32) + prior) / LOG_UNIT] -
           bins->logs[((uint32_t)sums + prior) / LOG_UNIT];
}

ALWAYS_INLINE ptrdiff_t gain_of(const Levels *levels, const ScanEntry *entry) {
    return (ptrdiff_t)levels->outputs[entry->band] - levels->curve->offsets[entry->pitch];
}

/* In an even state. */
ALWAYS_INLINE int token_context(const Bins *bins, const Levels *levels, const ScanEntry *entry,
                                const History *history, int *expected) {
    const ptrdiff_t gain = gain_of(levels, entry), gained = BIN_ORIGIN + entry->log_size + gain;
    *expected = bins->expected[gained];
    Tally peers = 0;
    for (int i = 0; i < PEERS; i++) peers += history->earlier[entry->peers[i]];
    const ptrdiff_t ratio =
        log_ratio(bins, history->recent + 2 * peers, PRIOR + 4 * (uint32_t)*expected);
    return bins->token_by_size[bins->log_size[gained] + ratio] + bins->token_by_ratio[ratio] +
           bins->token_by_remaining[entry->log_remaining + gain + ratio];
}

/* Of the flag that comes before an entry. */
ALWAYS_INLINE int end_context(const Bins *bins, const Levels *levels, const ScanEntry *entry,
                              Tally recent) {
    const ptrdiff_t ratio = log_ratio(bins, recent, PRIOR);
    const ptrdiff_t gain = gain_of(levels, entry) + levels->outputs[END_OUTPUTS + entry->band];
    return bins->end_by_remaining[ratio + entry->log_remaining + gain] + bins->end_by_ratio[ratio] +
           entry->band;
}

void gic_expect_levels(const GicWeights *weights, Site *site, int label, Levels *levels) {
    const Class *own = class_of(weights, label);
    levels->weights = weights;
    levels->scan = own->scan;
    levels->curve = site->curve;
    prefetch(own->scan, 3);
    levels->length = own->family->coded;
    condition(weights, site, AFTER_CLASS, label);
    gic_run_head(weights, site, AFTER_CLASS, (Head){LEVEL_HEAD, STRIP}, levels->outputs);
    const int most_end_gain = weights->recipe.deep_context ? MAX_END_GAIN : 0;
    for (int i = 0; i < STRIP; i++) {
        const int most = i < END_OUTPUTS ? MAX_GAIN : most_end_gain;
        levels->outputs[i] = (int16_t)iclamp(levels->outputs[i], -most, most);
    }
}

int gic_empty_frequency(const Levels *levels) {
    return frequency_at(levels->outputs[EMPTY_OUTPUT], MAX_ODDS);
}

ALWAYS_INLINE int code_values(Coder *coder, const Levels *levels, int16_t *restrict values,
                              int count) {
    const GicWeights *weights = levels->weights;
    const ScanEntry *scan = levels->scan;
    History history;
    forget(&history);
    for (int position = 0, state = 0; position < levels->length; position++) {
        int expected;
        const int context =
            token_context(&weights->bins, levels, &scan[position], &history, &expected) +
            (state & 1);
        const int given = is_decoding(coder) ? 0 : values[position];
        const int index = code_magnitude(coder, &weights->tokens, context, index_of(abs(given)));
        const int next = position + 1;
        if (!index) {
            state = state_after(weights, state, 0);
            values[position] = 0;
            remember(&history, position, 0, expected);
            continue;
        }
        const int magnitude = magnitude_of(imin(index, MAX_INDEX), state);
        state = state_after(weights, state, index);
        values[position] = (int16_t)(magnitude * (1 - 2 * code_bits(coder, 1, given < 0)));
        remember(&history, position, magnitude, expected);
        if (next == levels->length) break;
        if (code_flag(
                coder,
                weights->ends[end_context(&weights->bins, levels, &scan[next], history.recent)],
                next == count))
            return next;
    }
    return levels->length;
}

/* The decoder gets a copy of the loop, with its state in registers and no test of direction. */
int gic_code_values(Coder *coder, const Levels *levels, int16_t *values, int count) {
    if (!is_decoding(coder)) return code_values(coder, levels, values, count);
    Coder decoder = {NULL, coder->stream, coder->position, coder->low, coder->range};
    const int read = code_values(&decoder, levels, values, 0);
    *coder = decoder;
    return read;
}

void gic_list_contexts(const Levels *levels, const int16_t *values, int count,
                       Contexts *restrict contexts) {
    const Bins *bins = &levels->weights->bins;
    const ScanEntry *entry = levels->scan, *last = entry + levels->length - 1;
    History history;
    forget(&history);
    for (int position = 0; position < count; position++, entry++) {
        int expected;
        const int magnitude = abs(values[position]);
        contexts[position].token =
            (uint16_t)token_context(bins, levels, entry, &history, &expected);
        remember(&history, position, magnitude, expected);
        const Tally supposed = history.recent + actual(2) * !magnitude;
        contexts[position].end =
            (uint16_t)(entry < last ? end_context(bins, levels, entry + 1, supposed) : NO_END);
    }
}
