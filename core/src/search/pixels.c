#include "search/pixels.h"

void gic_read_samples(const Pixels *pixels, const Axis *axis, int y, int x, int count,
                      int16_t *samples) {
    const TileSize size = pixels->size;
    const int inside = iclamp(size.width - x, 1, count), next = size.planes > 1,
              stride = pixels->pixel_stride;
    const uint8_t *pixel = pixel_at(pixels, imin(y, size.height - 1), imin(x, size.width - 1));
    const Axis own = *axis; /* which the samples cannot overwrite */
    for (int i = 0; i < inside; i++, pixel += stride) samples[i] = sample_along(&own, pixel, next);
    for (int i = inside; i < count; i++) samples[i] = samples[inside - 1];
}
