/* The two small networks of the perceptual tuning, which read the features of one patch.
 *
 * They belong to the encoder and not to the format, and serve any checkpoint. Their weights are in
 * fitted.c, which `python -m gictorch.training.eye` writes. */

#ifndef GIC_EYE_MODEL_H
#define GIC_EYE_MODEL_H

#include "dsp/dsp.h"

enum {
    EYE_INPUTS = 20,
    EYE_UNITS = 32,
    EYE_OUTPUTS = STRIP,
    EYE_WEIGHT_BITS = 10,
    EYE_ONE = 256,   /* of inputs, units and outputs */
    GAUGE_KNOTS = 6, /* evenly spaced qualities, from 0 to 10 */
};

/* Input × output. The last input is 1. */
typedef struct {
    int16_t first[EYE_INPUTS * EYE_UNITS], second[EYE_UNITS * EYE_OUTPUTS];
} EyeNetwork;

typedef struct {
    /* For each plane and scale: log2 of the bits that a squared grey level of error is worth, less
     * the part that comes of the grade alone. */
    EyeNetwork sensitivity;
    /* For each knot: log2 of the mean of 2^output over a picture is its grade less its quality. */
    EyeNetwork gauge;
} EyeModel;

extern const EyeModel gic_fitted_eye;

/* Makes one ready to run. */
void gic_pack_eye_network(const EyeNetwork *network, EyeNetwork *packed);

void gic_run_eye_network(const Dsp *dsp, const EyeNetwork *packed, const int16_t inputs[EYE_INPUTS],
                         int16_t outputs[EYE_OUTPUTS]);

#endif
