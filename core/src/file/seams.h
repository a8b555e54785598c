/* Hiding the seams between tiles (docs/format.md).
 *
 * Within a tile, the error changes slowly. Two tiles know nothing of each other, so their errors
 * meet in a step, which shows where the picture is calm. An encoder marks such stretches of a seam.
 * There the decoder measures the step in the tiles' overlap, and spreads it into the later tile. */

#ifndef GIC_SEAMS_H
#define GIC_SEAMS_H

#include "file/tiles.h"

static const char SEAMS_TAG[] = "SEAM";

/* Appends the marks of a tile's upper and left seams, where it has them. */
void gic_mark_seams(Window window, const Pixels *pixels, double quality, Buffer *marks);

/* Takes the tile's marks, and changes its `fresh` pixels to meet those that are `pasted` there. */
void gic_mend_seams(Span *marks, Window window, const Pixels *pasted, uint8_t *fresh);

#endif
