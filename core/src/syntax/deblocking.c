#include "syntax/deblocking.h"

#include <math.h>

/* By log2(side / 4) of the smaller block. The smallest blocks get no ramp. */
enum { RAMPS = 5, LEAST_SIDE = 2 * CELL };

/* The limit is step × ⌊256 / √side⌋ >> 7: quantisation moves the edge of a larger block less. */
Ramp gic_make_ramp(int side, int step) {
    Ramp ramp = {.reach = side / 4, .limit = step * (int)(256 / sqrt(side)) >> 7};
    const int slope = (3 << RAMP_BITS) / (32 * ramp.reach);
    for (int i = 0; i < ramp.reach; i++) {
        const int mirrored = 2 * ramp.reach - 1 - i;
        ramp.weights[i] = ramp.weights[mirrored] = (int16_t)(slope * (2 * i + 1));
        ramp.signs[i] = 1;
        ramp.signs[mirrored] = -1;
    }
    return ramp;
}

/* An edge counts only where two samples of the picture lie past it. Each stretch that two blocks
 * share is smoothed at once, from the row where the lower of them starts. */
static void smooth_upright_edges(const Dsp *dsp, const Canvas *canvas, int plane,
                                 const Ramp *ramps) {
    for (int y = 0; y < canvas->size.height; y += CELL) {
        const Cell *cells = cell_at(canvas, plane, y / CELL, 0);
        for (int before = cells[0].shape, x = width_of(before); x < canvas->size.width - 1;
             x += width_of(before)) {
            const int own = cells[x / CELL].shape;
            const int size = imin(log_width(own), log_width(before)),
                      length = imin(height_of(own), height_of(before));
            if (size && !(y & (length - 1)))
                dsp->ramp_across(&ramps[size], sample_at(&canvas->planes, plane, y, x),
                                 canvas->planes.stride, length);
            before = own;
        }
    }
}

static void smooth_lying_edges(const Dsp *dsp, const Canvas *canvas, int plane, const Ramp *ramps) {
    for (int y = LEAST_SIDE; y < canvas->size.height - 1; y += LEAST_SIDE) {
        const Cell *cells = cell_at(canvas, plane, y / CELL, 0),
                   *cells_above = cells - canvas->cell_stride;
        for (int x = 0, length; x < canvas->size.width; x += length) {
            const int own = cells[x / CELL].shape, above = cells_above[x / CELL].shape;
            const int size = imin(log_height(own), log_height(above));
            length = imin(width_of(own), width_of(above));
            if (size && !(y & (height_of(own) - 1)))
                dsp->ramp_down(&ramps[size], sample_at(&canvas->planes, plane, y, x),
                               canvas->planes.stride, length);
        }
    }
}

void gic_deblock(const Dsp *dsp, const Canvas *canvas, int plane) {
    Ramp ramps[RAMPS];
    for (int size = 1; size < RAMPS; size++)
        ramps[size] = gic_make_ramp(CELL << size, step_of(canvas));
    smooth_upright_edges(dsp, canvas, plane, ramps);
    smooth_lying_edges(dsp, canvas, plane, ramps);
}
