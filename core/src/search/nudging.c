/* The search of a superblock under each of its nudges. */

#include "search/search.h"

/* A further share of distortion that does not count here, or the finest step would win too often.
 */
static const double FORGIVEN = 0.12;

static bool has_values(const Canvas *canvas, Place superblock) {
    const int bottom = imin(superblock.y + MAX_SIDE, canvas->size.height);
    const int right = imin(superblock.x + MAX_SIDE, canvas->size.width);
    for (int y = superblock.y; y < bottom; y += CELL)
        for (int x = superblock.x; x < right; x += CELL)
            if (cell_at(canvas, superblock.plane, y / CELL, x / CELL)->activity) return true;
    return false;
}

void gic_search_superblock(Search *search, Place superblock) {
    const int count = nudges_in(search->effort.nudges, superblock.plane);
    const double nudge_bits = rough_log2((float)count);
    Chosen *best = NULL;
    double least = 0;
    for (int symbol = 0; symbol < count; symbol++) {
        search->chosen = &search->attempts[best == search->attempts];
        search->chosen->nudge_symbol = symbol;
        search->site.nudge = nudge_of(count, symbol);
        double cost = gic_search_partitions(search, superblock);
        if (count == 1) return;
        cost -= FORGIVEN * gic_harm_of(search, superblock).all;
        const bool is_empty = !has_values(search->canvas, superblock);
        if (!is_empty) cost += nudge_bits;
        if (!best || cost < least) {
            best = search->chosen;
            least = cost;
        }
        if (is_empty) break; /* as it would be under the coarser steps */
    }
    search->chosen = best;
}
