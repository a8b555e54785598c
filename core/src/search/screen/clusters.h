/* Choosing a palette: vector quantisation of the colours in the map's palette patches. */

#ifndef GIC_SCREEN_CLUSTERS_H
#define GIC_SCREEN_CLUSTERS_H

#include "search/screen/repeats.h"

/* What a palette is chosen for. Without groups, it must be exact. */
typedef struct {
    const Task *task;
    const Map *map;
    const Look *looks;
    const Groups *groups;
} Subject;

/* The backgrounds' colours are always in it. False without memory. */
bool gic_choose_palette(const Subject *subject, Palette *palette);

int gic_nearest_index(const Palette *palette, Rgb colour);

#endif
