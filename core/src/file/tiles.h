/* Cutting a picture into tiles that overlap a little, and fading them together again. */

#ifndef GIC_TILES_H
#define GIC_TILES_H

#include "common/raster.h"
#include "file/container.h"
#include "search/pixels.h"

enum { DEFAULT_TILE = 1536, OVERLAP = 8 };

typedef struct {
    int y, x;
    TileSize size;
} Window;

int64_t gic_tile_count(const Header *header);

/* In raster order. */
Window gic_tile_window(const Header *header, int64_t index);

Pixels gic_pixels_in(const Raster *raster, Window window);

/* Whether the tiles take far longer to decode than a picture of that many pixels may. */
bool gic_is_too_thin(const Header *header, uint64_t max_pixels);

/* Each tile's stream, in one allocation with whatever had to be joined. */
GicStatus gic_split_streams(Span payload, int64_t count, Span **streams);

/* Writes the colour of a tile, fading in from what lies above and to the left. Grey fills all three
 * colour channels of a raster that has them. It changes the tile's own pixels. */
void gic_paste_tile(Window window, uint8_t *pixels, const Raster *raster);

#endif
