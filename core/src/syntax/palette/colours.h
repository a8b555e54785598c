/* A tile's palette: exact colours, which an encoder sorts from dark to light. */

#ifndef GIC_PALETTE_COLOURS_H
#define GIC_PALETTE_COLOURS_H

#include "syntax/range_coder.h"

enum { MAX_COLOURS = 256 };

typedef struct {
    int count;
    int background;                           /* the index that is assumed above the picture */
    uint8_t colours[MAX_COLOURS][MAX_PLANES]; /* grey fills all three channels */
} Palette;

static inline int brightness_of(const uint8_t colour[MAX_PLANES]) {
    return (colour[0] + 2 * colour[1] + colour[2] + 2) >> 2;
}

void gic_code_palette(Coder *coder, int channels, Palette *palette);

#endif
