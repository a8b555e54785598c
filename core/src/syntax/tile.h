/* One tile's stream to its pixels: a preamble, the levels, the screen tools, each plane, and the
 * filters. */

#ifndef GIC_TILE_H
#define GIC_TILE_H

#include "common/watch.h"
#include "syntax/screen.h"
#include "syntax/trace.h"

static inline bool is_valid_size(TileSize size) {
    return size.height > 0 && size.height <= MAX_TILE_SIDE && size.width > 0 &&
           size.width <= MAX_TILE_SIDE && (size.planes == 1 || size.planes == MAX_PLANES);
}

/* Its canvas points to its steps and its screen's map, so it must stay where it is. */
typedef struct {
    Colour colour;
    Steps steps;
    Screen screen;
    Canvas canvas;
} Tile;

/* The planes before any filter, and with a `trace` a log of the symbols. Free the tile only after a
 * success. */
GicStatus gic_parse_tile(const GicWeights *weights, Span stream, TileSize size, Trace *trace,
                         Watch *watch, Tile *tile);
void gic_free_tile(Tile *tile);

typedef struct {
    const GicWeights *weights;
    bool fast;
    int threads;
    Watch *watch;
} Decoding;

GicStatus gic_decode_tile(const Decoding *decoding, Span stream, TileSize size, uint8_t *pixels,
                          ptrdiff_t row_stride);

#endif
