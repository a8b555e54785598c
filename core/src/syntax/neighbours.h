/* The decoded samples above and to the left of a block, and chroma's slope against luma. */

#ifndef GIC_NEIGHBOURS_H
#define GIC_NEIGHBOURS_H

#include "syntax/canvas.h"

enum { NEIGHBOUR_ROOM = MAX_REFERENCES + 2 * MAX_SIDE };

/* The lines along a block's long side, nearest first, then those along its short side, then the
 * corner. For a square the first side is the top. */
typedef struct {
    int16_t samples[NEIGHBOUR_ROOM];
    int mean;
} Border;

typedef struct {
    Border own, luma; /* luma's is set only for chroma */
    bool of_copy;     /* the block corrects a copy, and so predicts nothing from them */
} Neighbours;

/* The samples, without their means. The first block's are zeros, as are a copy's. */
void gic_gather_neighbours(const Canvas *canvas, Place place, Neighbours *neighbours);
void gic_find_mean(const Dsp *dsp, const Family *family, Border *border);

/* The least-squares slope of chroma on luma among the neighbours. */
int gic_derive_slope(const Neighbours *neighbours, const Family *family, int step_code);

/* What a predictor reads: the neighbours less their mean and luma's share, then the step. It
 * needs NEIGHBOUR_ROOM. */
void gic_make_references(const Neighbours *neighbours, const Family *family, int slope, int step,
                         int16_t *references);

/* A square's references as those of its transpose. */
void gic_transpose_references(const Family *family, const int16_t *references, int16_t *transposed);

static inline Base base_of(const Canvas *canvas, Place place, const Neighbours *neighbours,
                           int slope) {
    /* A copy lies in the block's own place, and is taken whole, as luma would be at a slope of 1.
     */
    const bool of_copy = neighbours->of_copy;
    return (Base){
        .luma = sample_at(&canvas->planes, of_copy ? place.plane : 0, place.y, place.x),
        .stride = canvas->planes.stride,
        .width = width_of(place.shape),
        .height = height_of(place.shape),
        .mean = neighbours->own.mean,
        .luma_mean = place.plane ? neighbours->luma.mean : 0,
        .slope = of_copy ? 1 << SLOPE_BITS : slope,
    };
}

#endif
