/* Whether a copy shows the same thing as the patch that it would stand for.
 *
 * The blur of a source in blocks is no fault of the copy's. So each pixel is compared with what its
 * source was meant to be, which is followed through copies of copies, lest small errors add up. */

#ifndef GIC_SCREEN_LIKENESS_H
#define GIC_SCREEN_LIKENESS_H

#include "search/screen/looks.h"

typedef struct {
    const Pixels *pixels;
    const Map *map;
    uint8_t (*meant)[MAX_PLANES]; /* for each pixel; free it with gic_free */
} Likeness;

/* False without memory. */
bool gic_new_likeness(const Pixels *pixels, const Screen *screen, Likeness *likeness);

/* Whether each pixel is within tolerance. A residual is sure to mend only the mean error. */
bool gic_is_alike(const Likeness *likeness, int patch, Patch copy);

void gic_note_copy(const Likeness *likeness, int patch, Patch copy);

#endif
