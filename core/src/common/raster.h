/* A whole picture as the codec takes it: bytes of grey or RGB, and then perhaps of alpha. */

#ifndef GIC_RASTER_H
#define GIC_RASTER_H

#include "common/memory.h"

typedef struct {
    uint8_t *data;
    ptrdiff_t row_stride;
    int width, height, channels;
} Raster;

static inline bool has_alpha(const Raster *raster) { return raster->channels % 2 == 0; }
static inline int colours_of(const Raster *raster) { return raster->channels - has_alpha(raster); }

static inline size_t area_of_raster(const Raster *raster) {
    return (size_t)raster->width * (size_t)raster->height;
}

static inline uint8_t *raster_at(const Raster *raster, int y, int x) {
    return raster->data + y * raster->row_stride + (ptrdiff_t)x * raster->channels;
}

static inline bool is_visible(const Raster *raster, const uint8_t *pixel) {
    return !has_alpha(raster) || pixel[raster->channels - 1];
}

/* Its bytes are unset, and null if there is no memory. */
static inline Raster new_raster(int width, int height, int channels) {
    return (Raster){gic_allocate_unset((uint64_t)width * (uint64_t)height, (size_t)channels),
                    (ptrdiff_t)width * channels, width, height, channels};
}

#endif
