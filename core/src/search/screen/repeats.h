/* Exact repeats in a tile, found by a hash of the 8×8 window at every pixel. */

#ifndef GIC_SCREEN_REPEATS_H
#define GIC_SCREEN_REPEATS_H

#include "search/screen/counter.h"
#include "search/screen/looks.h"

/* By the window's first pixel, in raster order. Past the picture, its edge repeats. Null without
 * memory. */
uint32_t *gic_hash_windows(const Pixels *pixels);

/* For each patch that has some contrast, the vector to its first repeat if that may be copied, and
 * zeros if not. Null without memory. */
Vector *gic_find_sources(const uint32_t *hashes, const Map *map, const Look *looks);

/* Pixels that have the same window around them. What is spent on the first serves them all. */
typedef Counted Group; /* its sum is of bits */

typedef struct {
    Group *groups;
    uint32_t *members; /* each pixel's group; set only in the palette's patches */
    int width;
} Groups;

/* Free them whether or not this succeeds. */
bool gic_group_pixels(const uint32_t *hashes, const Map *map, Groups *groups);
void gic_free_groups(Groups *groups);

static inline Group *group_at(const Groups *groups, int y, int x) {
    return &groups->groups[groups->members[(ptrdiff_t)y * groups->width + x]];
}

#endif
