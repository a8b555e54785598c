/* What an error costs in a tuned tile, in each patch, plane and scale. */

#ifndef GIC_EYE_SENSITIVITY_H
#define GIC_EYE_SENSITIVITY_H

#include "search/eye/scene.h"

typedef struct {
    float of[SCALES];
} Scales;

/* Of a class, by atom: a block's step over the atom's. */
typedef struct {
    float planes[MAX_PLANES][MAX_CODED];
} Gains;

typedef struct {
    int rows, columns; /* of patches */
    Scales *patches;   /* plane × row × column: the bits that a squared sample is worth */
    float pixel_bits;  /* gic_pixel_bits, on the tile's average */
    Gains *gains;      /* by class; they follow from the steps */
} Sensitivity;

/* False without memory. Free it in any case. */
bool gic_sense(const GicEncoder *encoder, const Scene *scene, float grade,
               Sensitivity *sensitivity);
void gic_free_sensitivity(Sensitivity *sensitivity);

void gic_set_gains(const GicWeights *weights, const Steps *steps, Sensitivity *sensitivity);

static inline Scales *sensitivity_at(const Sensitivity *sensitivity, int plane, int row,
                                     int column) {
    return &sensitivity
                ->patches[((ptrdiff_t)plane * sensitivity->rows + row) * sensitivity->columns +
                          column];
}

/* What a squared grey level is worth in one channel of one pixel of a patch. Of the pixels above it
 * and at its left, `repeats` have its colour. */
float gic_pixel_bits(const Sensitivity *sensitivity, int row, int column, int repeats);

/* Over the patches of a place that are in the picture. */
Scales gic_mean_sensitivity(const Sensitivity *sensitivity, Place place);

/* What a grade adds to the network's inputs and, in sixteenths, to its outputs. */
enum { MIDDLE_GRADE = 6, GRADES_A_UNIT = 4, LOG_BITS_AT_MIDDLE = -88, LOG_BITS_A_GRADE = 23 };

#endif
