/* The palette's index at each pixel. */

#ifndef GIC_PALETTE_PLANE_H
#define GIC_PALETTE_PLANE_H

#include "common/geometry.h"
#include "common/memory.h"

/* At both ends of each row, and rows above the first. No context reaches past them. */
enum { SIDE_MARGIN = 16, TOP_MARGIN = 10 };

typedef struct {
    uint8_t *indices; /* the one allocation */
    uint8_t *brightness;
    ptrdiff_t stride;
} IndexPlane;

/* All zeros. */
static inline bool new_index_plane(TileSize size, IndexPlane *plane) {
    const ptrdiff_t stride = size.width + 2 * SIDE_MARGIN;
    const uint64_t area = (uint64_t)stride * (uint64_t)(size.height + TOP_MARGIN);
    uint8_t *memory = gic_allocate(area, 2);
    *plane = (IndexPlane){memory, memory ? memory + area : NULL, stride};
    return memory;
}

static inline ptrdiff_t position_of(const IndexPlane *plane, int y, int x) {
    return (y + TOP_MARGIN) * plane->stride + SIDE_MARGIN + x;
}

#endif
