/* LZMA, in which a file holds its alpha and metadata. It is here, and not a library's, so that the
 * core needs none, in a browser either. As in gic_x, one function both writes and reads. */

#ifndef GIC_LZMA_PACKETS_H
#define GIC_LZMA_PACKETS_H

#include "common/memory.h"

enum {
    LZMA_WINDOW = 1 << 22,
    LZMA_MIN_MATCH = 2,
    LZMA_MAX_MATCH = 273,
    LZMA_STATES = 12,
    LZMA_PHASES = 16, /* the low bits of a position */
    LZMA_REPEATS = 4,
    LENGTH_CLASSES = 4, /* of a match, as its distance's context */
    PRICE_STEPS = 128,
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
    Chance slots[LENGTH_CLASSES][64], near_bits[128], last_bits[16];
    LengthChances fresh, repeated;
    Chance literals[16][0x300];
} Chances;

/* The state remembers the kinds of the last few packets. */
typedef struct {
    int state;
    uint32_t distances[LZMA_REPEATS];
} History;

typedef struct {
    int context_bits, literal_phase_bits, phase_bits;
    History history;
    Chances chances;
    uint16_t bit_prices[PRICE_STEPS];
    /* An encoder's range coder, and where its chunk starts. */
    uint32_t low, range;
    Buffer *out;
    size_t out_start;
} Lzma;

/* With a distance of 0, it is one literal byte. */
typedef struct {
    int length;
    uint32_t distance;
    uint8_t literal; /* that a decoder has read */
} Packet;

/* A repeat has one of the latest distances, and its kind is REPEAT plus that one's rank. */
enum { LITERAL, FRESH, ONE_BYTE, REPEAT, PACKET_KINDS = REPEAT + LZMA_REPEATS };
enum { FIRST_AFTER_MATCH = 7 };

static inline unsigned phase_of(const Lzma *lzma, size_t at) {
    return at & ((1U << lzma->phase_bits) - 1);
}

static inline int kind_of(const History *history, Packet packet) {
    if (!packet.distance) return LITERAL;
    if (packet.length == 1) return ONE_BYTE;
    for (int rank = 0; rank < LZMA_REPEATS; rank++)
        if (history->distances[rank] == packet.distance) return REPEAT + rank;
    return FRESH;
}

static inline History after_kind(const History *before, int kind, uint32_t distance) {
    static const uint8_t next_states[REPEAT + 1][LZMA_STATES] = {
        [LITERAL] = {0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 4, 5},
        [FRESH] = {7, 7, 7, 7, 7, 7, 7, 10, 10, 10, 10, 10},
        [ONE_BYTE] = {9, 9, 9, 9, 9, 9, 9, 11, 11, 11, 11, 11},
        [REPEAT] = {8, 8, 8, 8, 8, 8, 8, 11, 11, 11, 11, 11},
    };
    History after = *before;
    after.state = next_states[imin(kind, REPEAT)][before->state];
    const int moved = kind == FRESH ? LZMA_REPEATS - 1 : kind - REPEAT;
    for (int rank = 1; rank < LZMA_REPEATS; rank++)
        after.distances[rank] = before->distances[rank - (rank <= moved)];
    if (kind != LITERAL) after.distances[0] = distance;
    return after;
}

static inline History after_packet(const History *before, Packet packet) {
    return after_kind(before, kind_of(before, packet), packet.distance);
}

/* False for a byte that names no valid properties. */
bool gic_lzma_set_properties(Lzma *lzma, int properties);
void gic_lzma_reset(Lzma *lzma);

/* Reads a whole chunk into `data`, from `at` to `end`. False if it is not valid. */
bool gic_lzma_read(Lzma *lzma, Span chunk, uint8_t *data, size_t at, size_t end);

/* A chunk is written a packet at a time. Each follows the first `at` bytes of `data`. */
void gic_lzma_start(Lzma *lzma);
void gic_lzma_write(Lzma *lzma, const uint8_t *data, size_t at, Packet packet);
void gic_lzma_finish(Lzma *lzma);

/* What an encoder would spend on each part of a packet, in sixteenths of a bit. */
uint32_t gic_price_kind(Lzma *lzma, int state, unsigned phase, int kind);
uint32_t gic_price_literal(Lzma *lzma, const History *history, const uint8_t *data, size_t at);
uint32_t gic_price_length(Lzma *lzma, bool is_repeat, unsigned phase, int length);
uint32_t gic_price_distance(Lzma *lzma, int length, uint32_t distance);

#endif
