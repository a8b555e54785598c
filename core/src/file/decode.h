/* A file's payload to the colour of its picture. */

#ifndef GIC_DECODE_H
#define GIC_DECODE_H

#include "file/tiles.h"

/* The raster has the picture's size, and at least as many colours. Its alpha is left as it is. */
GicStatus gic_decode_colour(const Decoding *decoding, const Container *container,
                            const Raster *raster);

#endif
