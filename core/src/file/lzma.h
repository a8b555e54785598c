/* LZMA, in which a file holds its alpha and metadata. It is here, and not a library's, so that the
 * core needs none, in a browser either. As in gic_x, one function both writes and reads. */

#ifndef GIC_LZMA_H
#define GIC_LZMA_H

#include "common/memory.h"

enum {
    LZMA_WINDOW = 1 << 22,
    LZMA_MIN_MATCH = 2,
    LZMA_MAX_MATCH = 273,
    LZMA_STATES = 12,
    LZMA_PHASES = 16, /* the low bits of a position */
    LZMA_REPEATS = 4,
};

/* The chance of a 0, in 2048ths. */
typedef uint16_t Chance;

typedef struct {
    Chance beyond_short, beyond_middle;
    Chance shorts[LZMA_PHASES][8], middles[LZMA_PHASES][8], longs[256];
} LengthChances;

typedef struct {
    Chance is_match[LZMA_STATES][LZMA_PHASES], is_long[LZMA_STATES][LZMA_PHASES];
    Chance is_repeat[LZMA_STATES], is_older[LZMA_REPEATS - 1][LZMA_STATES];
    Chance slots[4][64], near_bits[128], last_bits[16];
    LengthChances fresh, repeated;
    Chance literals[16][0x300];
} Chances;

typedef struct {
    Buffer *out; /* null in a decoder, which has `in` */
    size_t out_start;
    Span in;
    bool ran_dry;
    uint64_t low;
    uint32_t range;
    int context_bits, literal_phase_bits, phase_bits;
    int state;
    uint32_t distances[LZMA_REPEATS];
    Chances chances;
} Lzma;

/* With a distance of 0, it is one literal byte. */
typedef struct {
    int length;
    uint32_t distance;
} Packet;

/* False for a byte that names no valid properties. */
bool gic_lzma_set_properties(Lzma *lzma, int properties);
void gic_lzma_reset(Lzma *lzma);

/* A chunk's range coder. Finishing is false unless a decoder's bytes end just there. */
void gic_lzma_start(Lzma *lzma);
bool gic_lzma_finish(Lzma *lzma);

/* Codes what follows the first `at` bytes of `data`, and writes a literal there. A decoder must
 * check a match's distance, and stop at one that is too far. */
Packet gic_lzma_code(Lzma *lzma, uint8_t *data, size_t at, Packet given);

#endif
