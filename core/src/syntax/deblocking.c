#include "syntax/deblocking.h"

#include <math.h>

/* By log2(side / 4) of the smaller block. The smallest blocks get no ramp. */
enum { RAMPS = 5, LEAST_SIDE = 2 * CELL };

/* Quantisation moves the edge of a larger block less. */
static int limit_of(int side, int step) { return step * (int)(256 / sqrt(side)) >> 7; }

Ramp gic_make_ramp(int side, int step) {
    Ramp ramp = {.reach = side / 4, .limit = limit_of(side, step)};
    const int slope = (3 << RAMP_BITS) / (32 * ramp.reach);
    for (int i = 0; i < ramp.reach; i++) {
        const int mirrored = 2 * ramp.reach - 1 - i;
        ramp.weights[i] = ramp.weights[mirrored] = (int16_t)(slope * (2 * i + 1));
        ramp.signs[i] = 1;
        ramp.signs[mirrored] = -1;
    }
    return ramp;
}

/* One plane's ramps, and the limits that they have at each level. */
typedef struct {
    const Steps *steps;
    Ramp ramps[RAMPS];
    int limits[RAMPS][LEVELS];
} Ramps;

/* An edge comes of the errors in waves about twice as long as the block, so it takes their step. */
static void make_ramps(const Steps *steps, int plane, Ramps *all) {
    all->steps = steps;
    for (int size = 1; size < RAMPS; size++) {
        const int ratio = steps->curves[plane].ratios[FIRST_KNOT + KNOT_SPACING * (3 - size)];
        all->ramps[size] = gic_make_ramp(CELL << size, step_of(steps->code));
        for (int level = -MAX_LEVEL; steps->levels && level <= MAX_LEVEL; level++) {
            const int code = code_of_level(steps, plane, level) * ratio >> RATIO_BITS;
            all->limits[size][MAX_LEVEL + level] =
                limit_of(CELL << size, step_of(imin(code, MAX_STEP_CODE)));
        }
    }
}

/* For the stretch of an edge whose first sample past it is there. */
static const Ramp *ramp_at(Ramps *all, int size, int y, int x) {
    if (all->steps->levels)
        all->ramps[size].limit = all->limits[size][MAX_LEVEL + *level_at(all->steps, y, x)];
    return &all->ramps[size];
}

/* An edge counts only where two samples of the picture lie past it. Each stretch that two blocks
 * share is smoothed at once, from the row where the lower of them starts. */
static void smooth_upright_edges(const Dsp *dsp, const Canvas *canvas, int plane, Ramps *ramps) {
    for (int y = 0; y < canvas->size.height; y += CELL) {
        const Cell *cells = cell_at(canvas, plane, y / CELL, 0);
        for (int before = cells[0].shape, x = width_of(before); x < canvas->size.width - 1;
             x += width_of(before)) {
            const int own = cells[x / CELL].shape;
            const int size = imin(log_width(own), log_width(before)),
                      length = imin(height_of(own), height_of(before));
            if (size && !(y & (length - 1)))
                dsp->ramp_across(ramp_at(ramps, size, y, x),
                                 sample_at(&canvas->planes, plane, y, x), canvas->planes.stride,
                                 length);
            before = own;
        }
    }
}

static void smooth_lying_edges(const Dsp *dsp, const Canvas *canvas, int plane, Ramps *ramps) {
    for (int y = LEAST_SIDE; y < canvas->size.height - 1; y += LEAST_SIDE) {
        const Cell *cells = cell_at(canvas, plane, y / CELL, 0),
                   *cells_above = cells - canvas->cell_stride;
        for (int x = 0, length; x < canvas->size.width; x += length) {
            const int own = cells[x / CELL].shape, above = cells_above[x / CELL].shape;
            const int size = imin(log_height(own), log_height(above));
            length = imin(width_of(own), width_of(above));
            if (size && !(y & (height_of(own) - 1)))
                dsp->ramp_down(ramp_at(ramps, size, y, x), sample_at(&canvas->planes, plane, y, x),
                               canvas->planes.stride, length);
        }
    }
}

void gic_deblock(const Dsp *dsp, const Canvas *canvas, int plane) {
    Ramps ramps;
    make_ramps(canvas->steps, plane, &ramps);
    smooth_upright_edges(dsp, canvas, plane, &ramps);
    smooth_lying_edges(dsp, canvas, plane, &ramps);
}
