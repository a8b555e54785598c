/* One tile's pixels to its stream. */

#ifndef GIC_ENCODER_H
#define GIC_ENCODER_H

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

/* The mean and the principal axes of the colours (green image coding thesis, §3.1 and §5.6). */
Colour gic_fit_colour(const Pixels *pixels);

/* Appends the stream, preamble and all. */
GicStatus gic_encode_tile(const GicEncoder *encoder, const Pixels *pixels, const Preamble *preamble,
                          int effort, int threads, Buffer *out);

#endif
