/* How far a pixel of the palette, or of a copy, may be from its own colour.
 *
 * Both tools draw sharply, and they are cheapest when they repeat what they drew before. By D + λR
 * alone they would turn a rare 9 into a common 8. So an error must stay well below the contrast
 * around its pixel, whatever it would save. Then no stroke can come or go. */

#ifndef GIC_SCREEN_TOLERANCE_H
#define GIC_SCREEN_TOLERANCE_H

#include "search/screen/looks.h"

/* Errors are squared and summed over the channels. Three levels in each are allowed anywhere. */
enum { LEAST_TOLERANCE = MAX_PLANES * 3 * 3 };

/* The contrast over the largest error. Rounding to the palette knows nothing of other letters, and
 * so may err more than a choice that is made because it repeats one. */
typedef enum { IN_ROUNDING = 3, IN_REPEATING = 4 } Strictness;

/* The contrast is the range of the 3×3 pixels around it. */
static inline int tolerance_at(const Pixels *pixels, int y, int x, Strictness strictness) {
    const int top = imax(y - 1, 0), left = imax(x - 1, 0);
    const Range range = range_in(pixels, (Area){top, left, imin(y + 2, pixels->size.height) - top,
                                                imin(x + 2, pixels->size.width) - left});
    const int contrast = squared_error(rgb_of(range.most, 1), range.least);
    return imax(LEAST_TOLERANCE, contrast / (int)(strictness * strictness));
}

static inline bool is_tolerated(const Pixels *pixels, int y, int x,
                                const uint8_t colour[MAX_PLANES], Strictness strictness) {
    const int error = squared_error(rgb_at(pixels, y, x), colour);
    return error <= LEAST_TOLERANCE || error <= tolerance_at(pixels, y, x, strictness);
}

#endif
