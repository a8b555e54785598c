/* What opens a tile's stream under the screen tools, before its planes: the map, the palette, and
 * the palette's pixels. */

#ifndef GIC_SCREEN_H
#define GIC_SCREEN_H

#include "syntax/canvas.h"
#include "syntax/palette/indices.h"
#include "syntax/palette/noise.h"
#include "syntax/preamble.h"

/* All zeros for a tile that is all in blocks. */
typedef struct {
    Map map;
    Palette palette;
    bool is_noise; /* which bitstream the indices have */
    IndexPlane plane;
} Screen;

static inline bool has_screen_tools(const Recipe *recipe) {
    return recipe->palette || recipe->block_copy;
}

/* All but the indices. A decoder's screen starts as zeros. */
GicStatus gic_code_layout(Coder *coder, const Recipe *recipe, TileSize size, Screen *screen);

/* Free the screen whether or not this succeeds. The log may be null. */
GicStatus gic_read_screen(Coder *decoder, const GicWeights *weights, TileSize size,
                          const IndexLog *log, Screen *screen);

/* Gives the palette's patches their samples, from which the colour transform returns the exact
 * colours. */
void gic_draw_palette(const Screen *screen, const Colour *colour, const Planes *planes);

void gic_free_screen(Screen *screen);

#endif
