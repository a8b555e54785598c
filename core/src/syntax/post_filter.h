/* The post-filter: each sample moves toward its neighbours by learned, gated weights.
 *
 * A hidden layer reads how far the neighbours differ, and where blocks end, and sets the gate of
 * each clipped difference. Chroma's gates see luma, so colour follows luma's edges. */

#ifndef GIC_POST_FILTER_H
#define GIC_POST_FILTER_H

#include "syntax/canvas.h"
#include "weights/weights.h"

/* Fills SIDE_ROWS rows, of the planes' stride, for a row of cells. */
void gic_describe_cells(const Canvas *canvas, int row, int16_t *side);

/* Of the features that are the same all over a region. */
int gic_constant_feature(const Steps *steps, int level, int feature);

void gic_make_filter(const GicWeights *weights, const Steps *steps, int level, Filter *filter);

/* Repeats each row's ends over the filter's margins. */
void gic_add_margins(const Canvas *canvas, int plane);

#endif
