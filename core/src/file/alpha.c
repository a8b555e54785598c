#include "file/alpha.h"

#include "lzma/stream.h"

/* Each sample is stored as its difference from the one to its left. */
static const char ALPHA_TAG[] = "ALPH";

GicStatus gic_read_alpha(const Container *container, const Raster *given) {
    const Raster raster = *given; /* which the samples cannot overwrite */
    const Span chunk = gic_find_chunk(container, ALPHA_TAG);
    const size_t area = area_of_raster(&raster);
    if (container->header.alpha != (chunk.data != NULL)) return GIC_BAD_CONTAINER;
    if (!has_alpha(&raster)) return GIC_OK;
    GicBytes differences = {0};
    const GicStatus status = chunk.data ? gic_lzma_unpack(chunk, area, area, &differences) : GIC_OK;
    if (status) return status;
    const uint8_t *next = differences.data;
    for (int y = 0; y < raster.height; y++) {
        uint8_t *alpha = raster_at(&raster, y, 0) + raster.channels - 1, sum = 0;
        for (ptrdiff_t x = 0; x < raster.width; x++)
            alpha[x * raster.channels] = next ? sum += *next++ : UINT8_MAX;
    }
    gic_free(differences.data);
    return GIC_OK;
}

void gic_write_alpha(const Raster *given, Watch *watch, Buffer *out) {
    const Raster raster = *given;
    uint8_t *differences = gic_allocate_unset(area_of_raster(&raster), 1), *next = differences;
    Buffer body = {.failed = !differences};
    for (int y = 0; differences && y < raster.height; y++) {
        const uint8_t *alpha = raster_at(&raster, y, 0) + raster.channels - 1;
        for (ptrdiff_t x = 0, left = 0; x < raster.width; left = alpha[x++ * raster.channels])
            *next++ = (uint8_t)(alpha[x * raster.channels] - left);
    }
    if (differences)
        gic_lzma_pack((Span){differences, area_of_raster(&raster)}, (size_t)raster.width, watch,
                      &body);
    gic_append_chunk(out, ALPHA_TAG, body);
    gic_free(differences);
}
