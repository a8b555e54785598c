#include "search/screen/repeats.h"

/* Differs from HASH_FACTOR, or a window would hash as its transpose does. */
static const uint32_t ROW_FACTOR = 0x2F0B4A87;

static inline uint32_t eighth_power(uint32_t factor) {
    for (int i = 0; i < 3; i++) factor *= factor;
    return factor;
}

static inline uint32_t scrambled(uint32_t value) {
    value *= HASH_FACTOR;
    return value ^ value >> 15;
}

/* A rolling hash from the right: each pixel adds itself, and takes off the one that has left. */
static void hash_row(const Pixels *pixels, int y, uint32_t *hashes) {
    const int last = pixels->size.width - 1;
    uint32_t window[PATCH], hash = 0;
    for (int i = 0; i < PATCH; i++) {
        window[i] = scrambled(rgb_at(pixels, y, last));
        hash = hash * HASH_FACTOR + window[i];
    }
    for (int x = last; x >= 0; x--) {
        const uint32_t own = scrambled(rgb_at(pixels, y, x));
        hash = hash * HASH_FACTOR + (own - window[x % PATCH] * eighth_power(HASH_FACTOR));
        window[x % PATCH] = own;
        hashes[x] = hash;
    }
}

uint32_t *gic_hash_windows(const Pixels *pixels) {
    const int height = pixels->size.height, width = pixels->size.width;
    uint32_t *hashes = gic_allocate_unset((uint64_t)height * (uint64_t)width, sizeof *hashes);
    if (!hashes) return NULL;
    for (int y = 0; y < height; y++) hash_row(pixels, y, hashes + (ptrdiff_t)y * width);
    for (int y = 0; y < height; y++) {
        uint32_t *row = hashes + (ptrdiff_t)y * width;
        for (int down = 1; down < PATCH; down++) {
            const uint32_t *below = row + (ptrdiff_t)imin(down, height - 1 - y) * width;
            for (int x = 0; x < width; x++) row[x] = row[x] * ROW_FACTOR + below[x];
        }
    }
    return hashes;
}

/* Where each of the table's windows first stands, plus 1. A sieve of bits spares most pixels the
 * table, which is too large for the nearest cache. */
static void find_firsts(const uint32_t *hashes, const Map *map, const Counter *table,
                        ptrdiff_t *firsts) {
    enum { SIEVE_BITS = 18 };
    uint8_t sieve[1 << (SIEVE_BITS - 3)] = {0};
    for (int slot = 0; slot < 1 << table->bits; slot++) {
        const uint32_t bit = table->slots[slot].key >> (32 - SIEVE_BITS);
        sieve[bit / 8] |= (table->slots[slot].count > 0) << bit % 8;
    }
    for (ptrdiff_t at = 0; at < (ptrdiff_t)map->size.height * map->size.width; at++) {
        const uint32_t bit = hashes[at] >> (32 - SIEVE_BITS);
        if (!(sieve[bit / 8] >> bit % 8 & 1)) continue;
        ptrdiff_t *first = &firsts[slot_of(table, hashes[at])];
        if (!*first) *first = at + 1;
    }
}

static uint32_t hash_of_patch(const uint32_t *hashes, const Map *map, int patch) {
    const Area area = area_of(map, patch);
    return hashes[(ptrdiff_t)area.y * map->size.width + area.x];
}

Vector *gic_find_sources(const uint32_t *hashes, const Map *map, const Look *looks) {
    Counter table;
    if (!new_counter(2 * (int64_t)patch_count(map), &table)) return NULL;
    ptrdiff_t *firsts = gic_allocate((uint64_t)1 << table.bits, sizeof *firsts);
    Vector *sources = firsts ? gic_allocate((uint64_t)patch_count(map), sizeof *sources) : NULL;
    for (int patch = 0; patch < patch_count(map); patch++)
        if (has_strokes(&looks[patch])) count_in(&table, hash_of_patch(hashes, map, patch));
    if (sources) find_firsts(hashes, map, &table, firsts);
    for (int patch = 0; sources && patch < patch_count(map); patch++) {
        if (!has_strokes(&looks[patch])) continue;
        const Area area = area_of(map, patch);
        const ptrdiff_t at = firsts[slot_of(&table, hash_of_patch(hashes, map, patch))] - 1;
        const Vector vector = {(int)(at / map->size.width) - area.y,
                               (int)(at % map->size.width) - area.x};
        if (gic_may_copy(map, patch, vector)) sources[patch] = vector;
    }
    gic_free(firsts);
    gic_free(table.slots);
    return sources;
}

/* The window that has this pixel near its middle. */
static inline uint32_t hash_around(const uint32_t *hashes, int width, int y, int x) {
    enum { BEFORE = PATCH / 2 - 1 };
    return hashes[(ptrdiff_t)imax(y - BEFORE, 0) * width + imax(x - BEFORE, 0)];
}

/* Enters the palette's pixels in the table, or without one only counts how many groups there can
 * be.
 */
static int64_t enter_pixels(const uint32_t *hashes, const Map *map, const Counter *table,
                            uint32_t *members) {
    const int width = map->size.width;
    int64_t changes = 0;
    uint32_t before = 0;
    for (int y = 0; y < map->size.height; y++) {
        for (int x = 0; x < width; x++) {
            if (patch_at(map, y, x)->mode != IN_PALETTE) continue;
            const uint32_t hash = hash_around(hashes, width, y, x);
            changes += !changes || hash != before;
            before = hash;
            if (table) members[(ptrdiff_t)y * width + x] = count_in(table, hash);
        }
    }
    return changes;
}

bool gic_group_pixels(const uint32_t *hashes, const Map *map, Groups *groups) {
    const uint64_t area = (uint64_t)map->size.height * (uint64_t)map->size.width;
    Counter table;
    new_counter(enter_pixels(hashes, map, NULL, NULL) * 5 / 4, &table);
    *groups = (Groups){table.slots, gic_allocate_unset(area, sizeof(uint32_t)), map->size.width};
    if (!groups->groups || !groups->members) return false;
    enter_pixels(hashes, map, &table, groups->members);
    return true;
}

void gic_free_groups(Groups *groups) {
    gic_free(groups->groups);
    gic_free(groups->members);
}
