/* Integer arithmetic that every CPU repeats exactly. `>>` of a negative number rounds down, as it
 * does in all compilers, and a conversion to a narrower type wraps. */

#ifndef GIC_ARITHMETIC_H
#define GIC_ARITHMETIC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__GNUC__)
#define ALWAYS_INLINE static inline __attribute__((always_inline))
#else
#define ALWAYS_INLINE static inline
#endif

/* A fused multiply-add would change the encoder's choices. GCC makes none under -std=c11. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#endif

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

#if defined(__clang__)
#define UNROLL _Pragma("unroll")
#define KEEP_ROLLED _Pragma("nounroll")
#elif defined(__GNUC__)
#define UNROLL _Pragma("GCC unroll 32")
#define KEEP_ROLLED _Pragma("GCC unroll 1")
#else
#define UNROLL
#define KEEP_ROLLED
#endif

/* Logarithms are to base 2, and count sixteenths. */
enum { OCTAVE_BITS = 4, OCTAVE = 1 << OCTAVE_BITS };

/* An odd number near 2^32 over the golden ratio: a product's top bits depend on all of a factor. */
static const uint32_t HASH_FACTOR = 0x9E3779B1;

static inline uint32_t hash_in_bits(uint32_t key, int bits) {
    return key * HASH_FACTOR >> (32 - bits);
}

static inline int imin(int a, int b) { return a < b ? a : b; }
static inline int imax(int a, int b) { return a > b ? a : b; }
static inline float lesser(float a, float b) { return a < b ? a : b; }
static inline float greater(float a, float b) { return a > b ? a : b; }
static inline float fclamp(float value, float low, float high) {
    return greater(low, lesser(value, high));
}
static inline int iclamp(int value, int low, int high) { return imax(low, imin(value, high)); }
static inline int round_up(int value, int unit) { return (value + unit - 1) / unit * unit; }

/* For a positive divisor. */
static inline int64_t floor_divide(int64_t value, int64_t divisor) {
    return value / divisor - (value % divisor < 0);
}

static inline int32_t wrapping_add(int32_t a, int32_t b) {
    return (int32_t)((uint32_t)a + (uint32_t)b);
}

/* (sum + 2^(bits - 1)) >> bits, within ±32767. The addition wraps. */
static inline int16_t narrow(int32_t sum, int bits) {
    return (int16_t)iclamp(wrapping_add(sum, 1 << (bits - 1)) >> bits, -INT16_MAX, INT16_MAX);
}

/* 16 × the position of a positive number's top bit, plus the four bits below it. A double holds
 * just those in its exponent and the top of its fraction. */
static inline int integer_log(int64_t value) {
    enum { FRACTION_BITS = 52, EXPONENT_BIAS = 1023 };
    const double exact = (double)value;
    uint64_t bits;
    memcpy(&bits, &exact, sizeof bits);
    return (int)(bits >> (FRACTION_BITS - OCTAVE_BITS)) - EXPONENT_BIAS * OCTAVE;
}

enum { FLOAT_FRACTION_BITS = 23, FLOAT_ONE = 127 << FLOAT_FRACTION_BITS };

/* Within 0.0002. It is ours so that every machine makes the same choices. */
static inline float rough_log2(float value) {
    int32_t bits;
    memcpy(&bits, &value, sizeof bits);
    const int32_t unit = 1 << FLOAT_FRACTION_BITS;
    const float x = (float)(bits % unit) / (float)unit;
    const float bow = x * (1 - x) * (0.4380706F + x * (-0.2366852F + x * 0.0803005F));
    return (float)((bits - FLOAT_ONE) >> FLOAT_FRACTION_BITS) + (x + bow);
}

/* Within 0.02%, for exponents within ±100. */
static inline float rough_exp2(float exponent) {
    const int raised = (int)(exponent + 127);
    const float x = exponent + 127 - (float)raised;
    const int32_t bits = raised * (1 << FLOAT_FRACTION_BITS);
    float power;
    memcpy(&power, &bits, sizeof power);
    return power * (1 + x * (0.6954F + x * (0.2264F + x * 0.0782F)));
}

/* ⌊2^(15 - below / 16)⌋, for `below` from 0 to 240. */
static inline int falling(int below) {
    static const uint16_t first_octave[OCTAVE] = {32768, 31378, 30048, 28774, 27554, 26386,
                                                  25267, 24196, 23170, 22188, 21247, 20346,
                                                  19483, 18657, 17866, 17109};
    return first_octave[below & (OCTAVE - 1)] >> (below >> OCTAVE_BITS);
}

#endif
