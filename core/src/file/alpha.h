/* Alpha, which travels exactly, in a chunk beside the colour payload. */

#ifndef GIC_ALPHA_H
#define GIC_ALPHA_H

#include "common/raster.h"
#include "common/watch.h"
#include "file/container.h"

/* Into the raster's last channel, if it has one for alpha. A file with no alpha is opaque. */
GicStatus gic_read_alpha(const Container *container, const Raster *raster);

/* A whole chunk, from the raster's last channel. If the watch stops it, the chunk is not whole. */
void gic_write_alpha(const Raster *raster, Watch *watch, Buffer *out);

#endif
