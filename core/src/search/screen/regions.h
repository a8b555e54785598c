/* Which patches the palette gets, given what each would save. An edge of the palette's area costs
 * too, since neither side can see across it. */

#ifndef GIC_SCREEN_REGIONS_H
#define GIC_SCREEN_REGIONS_H

#include "search/screen/looks.h"

/* A saving of at least this, or a loss, decides its patch. */
static const float DECISIVE = 1e6F;

/* Sets each patch's mode, and gives the `total` saved, less the edges and the decisive patches.
 * False without memory. */
bool gic_choose_regions(const Map *map, const Look *looks, const float *savings, float *total);

#endif
