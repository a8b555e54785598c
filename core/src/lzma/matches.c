#include "lzma/matches.h"

enum { KEY_OF_TWO, KEY_OF_THREE, KEY_OF_FOUR, LONG_KEY, KEYS, LONG_KEY_BYTES = 12 };

bool gic_new_finder(Span data, size_t width, Finder *finder) {
    const size_t window = data.size < LZMA_WINDOW ? data.size : LZMA_WINDOW;
    const int bits = iclamp(integer_log((int64_t)window + 1) / OCTAVE, 10, 18);
    uint32_t *tables = gic_allocate(((size_t)KEYS << bits) + window, sizeof *tables);
    *finder = (Finder){data, width, bits, tables, tables ? tables + (KEYS << bits) : NULL};
    return tables;
}

static uint32_t word_at(const uint8_t *bytes) {
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

/* False too near the end. */
ALWAYS_INLINE bool find_slots(const Finder *finder, size_t at, uint32_t *slots[KEYS]) {
    if (finder->data.size - at < LONG_KEY_BYTES) return false;
    const uint8_t *own = finder->data.data + at;
    const uint32_t first = word_at(own);
    const uint32_t mixed = (first * HASH_FACTOR >> 7 ^ word_at(own + 4)) * HASH_FACTOR;
    const uint32_t keys[KEYS] = {first & 0xFFFF, first & 0xFFFFFF, first,
                                 mixed >> 7 ^ word_at(own + 8)};
    for (int key = 0; key < KEYS; key++)
        slots[key] = finder->latest + (key << finder->hash_bits) +
                     hash_in_bits(keys[key], finder->hash_bits);
    return true;
}

void gic_note_position(const Finder *finder, size_t at) {
    uint32_t *slots[KEYS];
    if (!find_slots(finder, at, slots)) return;
    finder->chain[at % LZMA_WINDOW] = *slots[KEY_OF_FOUR];
    for (int key = 0; key < KEYS; key++) *slots[key] = (uint32_t)at + 1;
}

typedef struct {
    const uint8_t *own;
    size_t reach;
    int most, longest;
    Packet *next;
} Found;

ALWAYS_INLINE void consider(Found *found, size_t distance) {
    if (distance - 1 >= found->reach || found->longest >= found->most ||
        found->own[found->longest] != *(found->own + found->longest - distance))
        return;
    const int length = match_length(found->own, (uint32_t)distance, found->most);
    if (length <= found->longest) return;
    found->longest = length;
    *found->next++ = (Packet){length, (uint32_t)distance, 0};
}

int gic_lzma_matches(const Finder *finder, size_t at, int most, Packet matches[MOST_MATCHES]) {
    Found found = {finder->data.data + at, at < LZMA_WINDOW ? at : LZMA_WINDOW, most,
                   LZMA_MIN_MATCH - 1, matches};
    uint32_t *slots[KEYS];
    const bool has_keys = find_slots(finder, at, slots);
    for (int key = KEY_OF_TWO; has_keys && key < KEY_OF_FOUR; key++)
        consider(&found, at + 1 - *slots[key]);
    for (int i = 0; finder->width && i < ROW_SHIFTS; i++) /* 0, 1, -1, 2, -2 */
        consider(&found, finder->width + (size_t)(i % 2 ? (i + 1) / 2 : -i / 2));
    uint32_t earlier = has_keys ? *slots[KEY_OF_FOUR] : 0;
    for (int i = 0; i < CHAIN_DEPTH && earlier && at + 1 - earlier <= found.reach; i++) {
        consider(&found, at + 1 - earlier);
        earlier = finder->chain[(earlier - 1) % LZMA_WINDOW];
    }
    if (has_keys) consider(&found, at + 1 - *slots[LONG_KEY]);
    return (int)(found.next - matches);
}
