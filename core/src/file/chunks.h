/* What travels beside the colour payload: alpha and metadata, all lossless. */

#ifndef GIC_CHUNKS_H
#define GIC_CHUNKS_H

#include "file/container.h"

/* Into the image's last channel, if it has one for alpha. A file with no alpha is opaque. */
GicStatus gic_read_alpha(const Container *container, const GicImage *image);

/* A whole chunk, from the image's last channel. */
void gic_write_alpha(const GicImage *image, Buffer *out);

static inline bool has_alpha(const GicImage *image) { return image->channels % 2 == 0; }

#endif
