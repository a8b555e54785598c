/* What the tests of the public header share. */

#ifndef GIC_FIXTURES_H
#define GIC_FIXTURES_H

#include "check.h"
#include "gic.h"

enum { TWO_TILES = 1600 }; /* a width */

/* Ramps, tiles and a little noise. It lasts until the next call of either. */
GicImage scene(int width, int height, int channels);

/* Strokes that recur, a flat band, and below them a texture that recurs and drifts. */
GicImage page(int width, int height);

/* Those that the library has allocated and not freed. */
long live_blocks(void);

/* Each allocation fails in turn, until the job needs no more than were granted. */
void test_failed_allocations(GicStatus job(void));

#endif
