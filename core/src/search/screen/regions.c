/* Min-sum belief propagation: each patch tells its neighbours how much it would like them in the
 * palette, which is never more than the edge between them costs. */

#include "search/screen/regions.h"

#include <math.h>

enum { FROM_LEFT, FROM_RIGHT, FROM_ABOVE, FROM_BELOW, DIRECTIONS };
enum { SWEEPS = 4 };

typedef float Messages[DIRECTIONS];

/* In bits. If an 8 lost its left side to blocks and kept the rest sharp, it would be a 3. */
static float edge_cost(const Look *first, const Look *second) {
    const float split_letter = 40;
    if ((first->is_frail && has_strokes(second)) || (second->is_frail && has_strokes(first)))
        return split_letter;
    return is_drawn(first) && is_drawn(second) ? 16 : 10;
}

static float belief_of(const float *savings, Messages *messages, int patch) {
    const float *own = messages[patch];
    return savings[patch] +
           ((own[FROM_LEFT] + own[FROM_RIGHT]) + (own[FROM_ABOVE] + own[FROM_BELOW]));
}

/* The patch that hears from this one in that direction, or -1. */
static int hearer_of(const Map *map, int patch, int direction) {
    const int step = direction < FROM_ABOVE ? 1 : map->columns;
    const int hearer = direction % 2 ? patch - step : patch + step;
    const bool wraps = direction < FROM_ABOVE && hearer / map->columns != patch / map->columns;
    return hearer < 0 || hearer >= patch_count(map) || wraps ? -1 : hearer;
}

static void sweep(const Map *map, const Look *looks, const float *savings, Messages *messages,
                  int direction) {
    for (int i = 0; i < patch_count(map); i++) {
        const int patch = direction % 2 ? patch_count(map) - 1 - i : i;
        const int hearer = hearer_of(map, patch, direction);
        if (hearer < 0) continue;
        const float edge = edge_cost(&looks[patch], &looks[hearer]);
        const float wish = belief_of(savings, messages, patch) - messages[patch][direction ^ 1];
        messages[hearer][direction] = -lesser(edge, -lesser(edge, wish));
    }
}

bool gic_choose_regions(const Map *map, const Look *looks, const float *savings, float *total) {
    Messages *messages = gic_allocate((uint64_t)patch_count(map), sizeof *messages);
    if (!messages) return false;
    for (int turn = 0; turn < SWEEPS * DIRECTIONS; turn++)
        sweep(map, looks, savings, messages, turn % DIRECTIONS);
    *total = 0;
    for (int patch = 0; patch < patch_count(map); patch++) {
        const bool wins = belief_of(savings, messages, patch) > 0;
        map->patches[patch].mode = wins ? IN_PALETTE : IN_BLOCKS;
        if (wins && savings[patch] < DECISIVE) *total += savings[patch];
        for (int direction = FROM_RIGHT; direction < DIRECTIONS; direction += 2) {
            const int earlier = hearer_of(map, patch, direction);
            if (earlier >= 0 && map->patches[earlier].mode != map->patches[patch].mode &&
                fabsf(savings[patch] - savings[earlier]) < 1.5F * DECISIVE)
                *total -= edge_cost(&looks[patch], &looks[earlier]);
        }
    }
    gic_free(messages);
    return true;
}
