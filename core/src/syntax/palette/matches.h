/* Earlier pixels whose surroundings look like this one's. Decoder and encoder both search for them,
 * so a letter that has been seen before costs little more than its name. */

#ifndef GIC_PALETTE_MATCHES_H
#define GIC_PALETTE_MATCHES_H

#include "syntax/palette/plane.h"

enum { NO_INDEX = -1, MATCHES = 2, CANDIDATES = 7, UNLIKE = 30000 };

typedef struct {
    ptrdiff_t distance; /* back from this pixel's position */
    int index;          /* that lies there, or NO_INDEX where there is no match */
    int misfit, near_misfit;
    int brightness; /* that lies there, moved by how the nearest neighbours differ */
} Match;

/* The best of the distances, and the best that gives another index. A distance of 0 is passed over,
 * as is one that gives the `refused` index. Returns the misfit of the first distance. */
int gic_find_matches(const IndexPlane *plane, ptrdiff_t position,
                     const ptrdiff_t distances[CANDIDATES], int refused, Match matches[MATCHES]);

#endif
