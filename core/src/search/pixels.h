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

/* Of each channel in an area. Grey fills all three. */
typedef struct {
    uint8_t least[MAX_PLANES], most[MAX_PLANES];
    int widest;
} Range;

static inline Range range_in(const Pixels *pixels, Area area) {
    const int next = pixels->size.planes > 1;
    Range range = {{UINT8_MAX, UINT8_MAX, UINT8_MAX}, {0}, 0};
    for (int y = area.y; y < area.y + area.height; y++) {
        const uint8_t *pixel = pixel_at(pixels, y, area.x);
        for (int x = 0; x < area.width; x++, pixel += pixels->pixel_stride) {
            for (int channel = 0; channel < MAX_PLANES; channel++) {
                range.least[channel] = (uint8_t)imin(range.least[channel], pixel[channel * next]);
                range.most[channel] = (uint8_t)imax(range.most[channel], pixel[channel * next]);
            }
        }
    }
    for (int channel = 0; channel < MAX_PLANES; channel++)
        range.widest = imax(range.widest, range.most[channel] - range.least[channel]);
    return range;
}

/* The mean and, unless the tile is tuned, the principal axes of the colours (green image coding
 * thesis, §3.1 and §5.6). */
Colour gic_fit_colour(const Pixels *pixels, bool is_tuned);

/* `count` samples of a row. The picture's last row and column repeat beyond it. */
void gic_read_samples(const Pixels *pixels, const Axis *axis, int y, int x, int count,
                      int16_t *samples);

#endif
