/* A 32-bit range coder whose functions run in either direction.
 *
 * Each code_ function writes the value that it is given and returns it, or, in a decoder, ignores
 * it and returns the value read. So a syntax is written once and cannot disagree with itself.
 *
 * A writer only lists its symbols' intervals. The planes' probabilities are static, so threads can
 * list their own parts of a stream, which are then turned into bytes in order. */

#ifndef GIC_RANGE_CODER_H
#define GIC_RANGE_CODER_H

#include "weights/weights.h"

enum {
    RANGE_BYTES = 4,
    LEAST_RANGE = 1 << 24,
    LOOKAHEAD = 3,     /* a decoder ends this many bytes past its stream, reading zeros there */
    DIRECT_TOKENS = 8, /* magnitudes below this stand alone; then there are two tokens an octave */
};

/* In cumulative frequencies. One that ends at CERTAIN also takes what rounding leaves over, so that
 * any bytes decode to valid symbols. */
typedef struct {
    uint16_t start, end;
} Interval;

typedef struct {
    Buffer *intervals; /* null in a decoder, which has the rest */
    Span stream;
    size_t position;
    uint64_t low, range;
} Coder;

static inline Coder new_writer(Buffer *intervals) { return (Coder){.intervals = intervals}; }

/* Appends the bytes of a list of intervals. */
void gic_write_intervals(const Buffer *list, Buffer *out);

/* Adds 1 to the number that the bytes from `start` on spell. */
void gic_carry(Buffer *out, size_t start);

ALWAYS_INLINE bool is_decoding(const Coder *coder) { return !coder->intervals; }

ALWAYS_INLINE void read_byte(Coder *coder) {
    const size_t at = coder->position++;
    coder->low = coder->low << 8 | (at < coder->stream.size ? coder->stream.data[at] : 0);
    coder->range <<= 8;
}

static inline Coder new_decoder(Span stream) {
    Coder coder = {.stream = stream, .range = 1};
    for (int i = 0; i < RANGE_BYTES; i++) read_byte(&coder);
    return coder;
}

static inline bool ran_past_end(const Coder *coder) {
    return coder->position > coder->stream.size + LOOKAHEAD;
}
static inline bool is_at_end(const Coder *coder) {
    return coder->position == coder->stream.size + LOOKAHEAD;
}

ALWAYS_INLINE void list_interval(Coder *coder, int start, int end) {
    append(coder->intervals, &(Interval){(uint16_t)start, (uint16_t)end}, sizeof(Interval));
}

ALWAYS_INLINE void consume(Coder *coder, uint64_t start, uint64_t end) {
    coder->low -= start;
    coder->range = end - start;
    while (coder->range < LEAST_RANGE) read_byte(coder);
}

static inline float bits_of(int frequency) {
    return PROBABILITY_BITS - rough_log2((float)frequency);
}

/* Of a 0 that has these odds, which are held within ±`most`. */
static inline int frequency_at(int log_odds, int most) {
    const int odds = falling(imin(abs(log_odds), most)), rarer = CERTAIN * odds / (CERTAIN + odds);
    return log_odds < 0 ? rarer : CERTAIN - rarer;
}

/* A bit that is 0 with a frequency strictly between 0 and CERTAIN. */
ALWAYS_INLINE bool code_flag(Coder *coder, int zero_frequency, bool flag) {
    if (!is_decoding(coder)) {
        list_interval(coder, flag ? zero_frequency : 0, flag ? CERTAIN : zero_frequency);
        return flag;
    }
    const uint64_t split = (coder->range >> PROBABILITY_BITS) * (uint64_t)zero_frequency;
    const bool read = coder->low >= split;
    const uint64_t if_read = -(uint64_t)read; /* a branch on a sign would often be mispredicted */
    consume(coder, split & if_read, split + ((coder->range - split) & if_read));
    return read;
}

ALWAYS_INLINE int code_token(Coder *coder, const Tokens *tokens, ptrdiff_t context, int token) {
    const uint16_t *starts = tokens->starts[context], *ends = tokens->common_ends[context];
    if (!is_decoding(coder)) {
        list_interval(coder, starts[token], starts[token + 1]);
        return token;
    }
    const uint64_t unit = coder->range >> PROBABILITY_BITS, low = coder->low;
    if (low < unit * ends[0]) {
        consume(coder, 0, unit * ends[0]);
        return 0;
    }
    if (low < unit * ends[COMMON_TOKENS - 1]) { /* counted, since branches would be mispredicted */
        const int read = 1 + (low >= unit * ends[1]) + (low >= unit * ends[2]);
        consume(coder, unit * ends[read - 1], unit * ends[read]);
        return read;
    }
    int read = COMMON_TOKENS;
    while (read < TOKENS - 1 && low >= unit * starts[read + 1]) read++;
    consume(coder, unit * starts[read],
            read == TOKENS - 1 ? coder->range : unit * starts[read + 1]);
    return read;
}

/* 1, plus the weight's share of what those ones leave. */
ALWAYS_INLINE uint64_t frequency_of(int32_t weight, uint64_t scale) {
    return 1 + ((uint32_t)weight * scale >> PROBABILITY_BITS);
}

/* One of `count` symbols, by their weights, the last of which it overwrites. */
ALWAYS_INLINE int code_weighted(Coder *coder, int32_t *weights, int total, int count, int symbol) {
    const uint64_t scale = (uint32_t)((CERTAIN - count) << PROBABILITY_BITS) / (uint32_t)total;
    const uint64_t unit = coder->range >> PROBABILITY_BITS;
    const int last = count - 1;
    weights[last] = INT32_MAX; /* so that it takes all that is left, and ends the search */
    const int32_t *weight = weights;
    uint64_t end = 0, frequency;
    if (!is_decoding(coder)) {
        do end += frequency = frequency_of(*weight++, scale);
        while (weight <= weights + symbol);
        list_interval(coder, (int)(end - frequency), symbol == last ? CERTAIN : (int)end);
        return symbol;
    }
    const uint64_t sought = (uint32_t)coder->low / (uint32_t)unit;
    do end += frequency = frequency_of(*weight++, scale);
    while (end <= sought);
    const int read = (int)(weight - weights) - 1;
    consume(coder, unit * (end - frequency), read == last ? coder->range : unit * end);
    return read;
}

/* `count` bits at one bit each, the highest first. */
ALWAYS_INLINE int code_bits(Coder *coder, int count, int value) {
    int result = 0;
    while (count--) result = result << 1 | code_flag(coder, CERTAIN / 2, value >> count & 1);
    return result;
}

/* A token t from DIRECT_TOKENS on stands for (2 + t mod 2) × 2^n, plus n raw bits. */
static inline int raw_bits_of(int token) { return token < DIRECT_TOKENS ? 0 : token / 2 - 2; }

static inline int token_of(int magnitude) {
    return magnitude < DIRECT_TOKENS ? magnitude : integer_log(magnitude) / (OCTAVE / 2) + 2;
}

/* A token and its raw bits. */
ALWAYS_INLINE int code_magnitude(Coder *coder, const Tokens *tokens, int context, int magnitude) {
    const int token = code_token(coder, tokens, context, token_of(magnitude));
    if (token < DIRECT_TOKENS) return token;
    return ((2 + token % 2) << raw_bits_of(token)) +
           code_bits(coder, raw_bits_of(token), magnitude);
}

#endif
