/* Flags and numbers whose probabilities follow what a tile has coded so far. All zeros is even
 * odds.
 */

#ifndef GIC_ADAPTIVE_H
#define GIC_ADAPTIVE_H

#include "syntax/range_coder.h"

enum { LEAN_BITS = 22, LONGEST_MEMORY = 511, MAX_NUMBER_BITS = 24 };

typedef struct {
    int32_t lean; /* from -2^LEAN_BITS, when only 0 has come, to 2^LEAN_BITS */
    int32_t seen;
} Adaptive;

static inline int zero_frequency_of(const Adaptive *odds) {
    const int chance = (1 << LEAN_BITS) - odds->lean;
    return iclamp(chance >> (LEAN_BITS + 1 - PROBABILITY_BITS), 1, CERTAIN - 1);
}

static inline bool adapt(Adaptive *odds, bool flag) {
    const int target = flag ? 1 << LEAN_BITS : -(1 << LEAN_BITS);
    odds->lean += 2 * (target - odds->lean) / (2 * odds->seen + 3);
    odds->seen += odds->seen < LONGEST_MEMORY;
    return flag;
}

static inline bool code_adaptive(Coder *coder, Adaptive *odds, bool flag) {
    return adapt(odds, code_flag(coder, zero_frequency_of(odds), flag));
}

/* From 0 to `most`, by a flag for each step past 0. */
static inline int code_unary(Coder *coder, Adaptive *odds, int most, int value) {
    int count = 0;
    while (count < most && code_adaptive(coder, &odds[count], value > count)) count++;
    return count;
}

typedef struct {
    Adaptive longer[MAX_NUMBER_BITS], negative;
} NumberOdds;

/* How many bits its magnitude has, those below the top one, and its sign. */
static inline int code_number(Coder *coder, NumberOdds *odds, int value) {
    const int given = value ? integer_log(abs(value)) / OCTAVE + 1 : 0;
    const int length = code_unary(coder, odds->longer, MAX_NUMBER_BITS, given);
    if (!length) return 0;
    const int magnitude = (1 << (length - 1)) + code_bits(coder, length - 1, abs(value));
    return code_adaptive(coder, &odds->negative, value < 0) ? -magnitude : magnitude;
}

#endif
