/* The pixels that an encoder is given, and their way to planes. */

#ifndef GIC_PIXELS_H
#define GIC_PIXELS_H

#include "syntax/tile.h"

/* A window on a picture, whose pixels may have more channels than the tile has planes. */
typedef struct {
    const uint8_t *data;
    ptrdiff_t row_stride;
    int pixel_stride;
    TileSize size;
} Pixels;

static inline const uint8_t *pixel_at(const Pixels *pixels, int y, int x) {
    return pixels->data + y * pixels->row_stride + x * pixels->pixel_stride;
}

/* The mean and, unless the tile is tuned, the principal axes of the colours (green image coding
 * thesis, §3.1 and §5.6). */
Colour gic_fit_colour(const Pixels *pixels, bool is_tuned);

/* `count` samples of a row. The picture's last row and column repeat beyond it. */
void gic_read_samples(const Pixels *pixels, const Axis *axis, int y, int x, int count,
                      int16_t *samples);

#endif
