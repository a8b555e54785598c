/* The samples and cells that come from the map, and not from a block. */

#ifndef GIC_COPYING_H
#define GIC_COPYING_H

#include "syntax/canvas.h"

/* Copies each patch's source, in the order of coding, and repeats the picture's edge past it. */
void gic_copy_samples(const Canvas *canvas, Place place);

/* For a square that has no blocks. A palette's samples are there already. */
void gic_pass_square(const Canvas *canvas, Place square, Mode mode);

#endif
