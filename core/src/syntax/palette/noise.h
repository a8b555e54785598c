/* The other bitstream of the palette's pixels: by how common each index is, and nothing else. On a
 * random dither, a model that learns from the neighbours only misleads itself. */

#ifndef GIC_PALETTE_NOISE_H
#define GIC_PALETTE_NOISE_H

#include "syntax/map.h"
#include "syntax/palette/colours.h"
#include "syntax/palette/plane.h"

/* A writer's plane has its indices already. */
GicStatus gic_code_noise(Coder *coder, const Map *map, const Palette *palette,
                         const IndexPlane *plane);

#endif
