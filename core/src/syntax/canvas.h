/* The planes decoded so far, and what is remembered of their blocks. */

#ifndef GIC_CANVAS_H
#define GIC_CANVAS_H

#include "syntax/map.h"
#include "syntax/steps.h"

enum { MAX_TILE_SIDE = 1 << 24 };

/* Each has whole superblocks, and a gap between its rows for the filter's margins and for what
 * kernels overreach. */
typedef struct {
    int16_t *samples[MAX_PLANES];
    ptrdiff_t stride;
    void *memory;
} Planes;

/* Of the block that covers 4×4 samples. */
typedef struct {
    int16_t label, shape;
    int16_t activity;  /* log(area + 256 Σ |value|) - log(area) */
    int16_t is_sloped; /* whether it adds a multiple of luma */
} Cell;

typedef struct {
    TileSize size;
    const Steps *steps;
    const Map *map;
    Planes planes;
    Cell *cells[MAX_PLANES];
    ptrdiff_t cell_stride;
    int32_t differences[FAMILIES][STRETCHES]; /* how many each stretch of a border has, or 1 */
} Canvas;

/* The samples are not set. After a failure, there is nothing to free. */
bool gic_new_planes(TileSize size, Planes *planes);
bool gic_new_canvas(TileSize size, const Steps *steps, const Map *map, Canvas *canvas);
void gic_free_canvas(Canvas *canvas);

/* Repeats the picture's last column and row over the rest of a place. */
void gic_extend_edges(const Planes *planes, TileSize size, Place place);

static inline int16_t *sample_at(const Planes *planes, int plane, int y, int x) {
    return planes->samples[plane] + y * planes->stride + x;
}

static inline int16_t *block_in(const Planes *planes, Place place) {
    return sample_at(planes, place.plane, place.y, place.x);
}

/* By row and column of cells. */
static inline Cell *cell_at(const Canvas *canvas, int plane, int row, int column) {
    return canvas->cells[plane] + row * canvas->cell_stride + column;
}

static inline bool is_inside(const Canvas *canvas, Place place) {
    return place.y < canvas->size.height && place.x < canvas->size.width;
}

static inline Mode mode_of(const Canvas *canvas, Place place) {
    return canvas->map->patches ? gic_mode_of(canvas->map, place) : IN_BLOCKS;
}

#endif
