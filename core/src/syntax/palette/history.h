/* What a tile's earlier pixels tell about the next: which indices followed which neighbours. */

#ifndef GIC_PALETTE_HISTORY_H
#define GIC_PALETTE_HISTORY_H

#include "syntax/palette/colours.h"
#include "syntax/palette/matches.h"

/* A pattern is the indices of a pixel's nearest 2, 4, 10 or 18 neighbours. */
enum { LEFT, ABOVE, ABOVE_RIGHT, ABOVE_LEFT, NEIGHBOURS_SEEN = 18 };
enum { PATTERNS = 4, PATTERN_BITS = 15, FOLLOWERS = 3 };

/* The indices that followed a pattern, the latest first. */
typedef struct {
    uint16_t check;
    uint8_t indices[FOLLOWERS], counts[FOLLOWERS];
} Followers;

/* All zeros at first. */
typedef struct {
    Followers followers[PATTERNS][1 << PATTERN_BITS];
    ptrdiff_t latest[2][1 << PATTERN_BITS]; /* where the two largest patterns last stood */
    /* How often each index was the surprise beside each other one. */
    uint16_t surprises[MAX_COLOURS][MAX_COLOURS];
    int surprise_totals[MAX_COLOURS];
    int64_t clock, last_used[MAX_COLOURS]; /* in surprises */
} History;

/* What is known of a pixel before its index. */
typedef struct {
    int y, x;
    ptrdiff_t position;
    uint8_t neighbours[NEIGHBOURS_SEEN];
    uint32_t hashes[PATTERNS];
    Match matches[MATCHES];
    int roughness; /* the misfit of the pixel above */
    Followers *followers[PATTERNS];
    int guess;
    int mean; /* the brightness of the rows just above */
    bool has_masses;
    int masses[MAX_COLOURS + 1]; /* a rough likelihood of each index but the guess, summed */
} Pixel;

void gic_hash_neighbours(const IndexPlane *plane, Pixel *pixel);

static inline uint32_t slot_of_pattern(const Pixel *pixel, int pattern) {
    return pixel->hashes[pattern] >> (32 - PATTERN_BITS);
}

/* The distance to where one of the two largest patterns last stood, or 0. */
static inline ptrdiff_t distance_to_latest(const History *history, const Pixel *pixel, int which) {
    const ptrdiff_t position = history->latest[which][slot_of_pattern(pixel, PATTERNS - 1 - which)];
    return position ? pixel->position - position : 0;
}

static inline int age_of(const History *history, int index) {
    enum { OLDEST = 4096 };
    const int64_t age = history->clock - history->last_used[index];
    return history->last_used[index] && age < OLDEST ? (int)age : OLDEST;
}

void gic_find_followers(History *history, Pixel *pixel);

/* From the followers and the matches. */
int gic_guess_index(const IndexPlane *plane, const Pixel *pixel);

void gic_weigh_indices(const History *history, int count, Pixel *pixel);

void gic_remember_pixel(History *history, const Pixel *pixel, int index);

#endif
