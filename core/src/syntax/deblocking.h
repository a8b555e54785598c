/* Turns the step at an edge between large blocks into a ramp, wider than the post-filter sees. */

#ifndef GIC_DEBLOCKING_H
#define GIC_DEBLOCKING_H

#include "syntax/canvas.h"

/* For an edge whose smaller block has that side, and a step in samples. */
Ramp gic_make_ramp(int side, int step);

/* In place: all upright edges of a plane, then all lying ones. */
void gic_deblock(const Dsp *dsp, const Canvas *canvas, int plane);

#endif
