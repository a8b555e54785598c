/* Finding earlier bytes that recur. */

#ifndef GIC_LZMA_MATCHES_H
#define GIC_LZMA_MATCHES_H

#include "lzma/packets.h"

enum { CHAIN_DEPTH = 12, ROW_SHIFTS = 5, MOST_MATCHES = CHAIN_DEPTH + ROW_SHIFTS + 3 };

/* Its tables hold positions plus 1. Free `latest`. */
typedef struct {
    Span data;
    size_t width;
    int hash_bits;
    uint32_t *latest; /* for each length of key, by its hash */
    uint32_t *chain;  /* by position: the one before with the same key of four */
} Finder;

/* If the data has rows of some `width`, it also looks about a row above. */
bool gic_new_finder(Span data, size_t width, Finder *finder);

/* Each is longer than the one before, and none is longer than `most`. Returns their count. */
int gic_lzma_matches(const Finder *finder, size_t at, int most, Packet matches[MOST_MATCHES]);

/* Positions are noted in order, each after its own search. Some may be left out. */
void gic_note_position(const Finder *finder, size_t at);

static inline int match_length(const uint8_t *own, uint32_t distance, int most) {
    const uint8_t *earlier = own - distance;
    int length = 0;
    if (*own != *earlier) return 0;
    while (length + 8 <= most && memcmp(own + length, earlier + length, 8) == 0) length += 8;
    while (length < most && own[length] == earlier[length]) length++;
    return length;
}

#endif
