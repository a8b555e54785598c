/* A picture to a whole .gic file, at one quality after another. */

#ifndef GIC_ENCODE_H
#define GIC_ENCODE_H

#include "file/metadata.h"
#include "file/tiles.h"
#include "search/encoder.h"

typedef struct {
    const GicEncoder *encoder;
    Raster raster;
    int tile_side;
    GicTune tune;
    Request request;

    /* What is the same at every quality. Free the chunks. */
    Header header;
    Buffer chunks;
    Gauge gauge;
} Draft;

/* Fills in the second half of a draft from the first. */
GicStatus gic_start_draft(Draft *draft, const Metadata *metadata);

GicStatus gic_make_file(const Draft *draft, double quality, Buffer *file);

#endif
