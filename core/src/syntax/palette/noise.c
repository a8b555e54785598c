#include "syntax/palette/noise.h"

#include "syntax/adaptive.h"

/* By halving. No two ranges share a middle, so that names their odds. */
static int code_index(Coder *coder, Adaptive odds[MAX_COLOURS], int count, int index) {
    int low = 0;
    for (int high = count; high - low > 1;) {
        const int middle = (low + high) / 2;
        *(code_adaptive(coder, &odds[middle], index >= middle) ? &low : &high) = middle;
    }
    return low;
}

GicStatus gic_code_noise(Coder *coder, const Map *map, const Palette *palette,
                         const IndexPlane *plane) {
    Adaptive odds[MAX_COLOURS] = {{0}};
    for (int y = 0; y < map->size.height; y++) {
        if (ran_past_end(coder)) return GIC_BAD_PAYLOAD;
        uint8_t *row = plane->indices + position_of(plane, y, 0);
        for (int x = 0; x < map->size.width; x++)
            if (patch_at(map, y, x)->mode == IN_PALETTE)
                row[x] = (uint8_t)code_index(coder, odds, palette->count, row[x]);
    }
    return GIC_OK;
}
