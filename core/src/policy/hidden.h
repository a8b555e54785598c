/* Replacing the colour under fully transparent pixels with what costs the fewest bits.
 *
 * That is a smooth continuation of the visible colour. It leaves no edge to code, and so no ringing
 * that would show as a fringe. It depends on the visible pixels alone. */

#ifndef GIC_HIDDEN_H
#define GIC_HIDDEN_H

#include "common/raster.h"
#include "common/watch.h"

size_t gic_count_hidden(const Raster *raster);

GicStatus gic_fill_hidden(const Raster *raster, Watch *watch);

#endif
