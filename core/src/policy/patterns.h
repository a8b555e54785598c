/* Telling a picture that repeats a few blocks from a photograph.
 *
 * In a photograph, rounding errors average out. In a checkerboard every block has the same error,
 * so the PSNR depends on how near a multiple of the step happens to land, and may fall as the
 * quality rises. Such a picture gets the ladder of policy/attempts.h. */

#ifndef GIC_PATTERNS_H
#define GIC_PATTERNS_H

#include "common/raster.h"

/* Whether a sample of its blocks has only a few kinds of colour, each several times. */
bool gic_is_pattern(const Raster *raster);

#endif
