#include "search/eye/model.h"

static void pack(const int16_t *weights, int inputs, int outputs, int16_t *packed) {
    for (int input = 0; input < inputs; input++)
        set_packed_row(packed, inputs, input, weights + input * outputs, outputs);
}

void gic_pack_eye_network(const EyeNetwork *network, EyeNetwork *packed) {
    pack(network->first, EYE_INPUTS, EYE_UNITS, packed->first);
    pack(network->second, EYE_UNITS, EYE_OUTPUTS, packed->second);
}

void gic_run_eye_network(const Dsp *dsp, const EyeNetwork *packed, const int16_t inputs[EYE_INPUTS],
                         int16_t outputs[EYE_OUTPUTS]) {
    int32_t sums[EYE_UNITS];
    int16_t units[EYE_UNITS];
    dsp->multiply(&(Matrix){packed->first, EYE_INPUTS, EYE_UNITS}, inputs, NULL, sums);
    dsp->narrow(sums, EYE_UNITS, EYE_WEIGHT_BITS, units);
    for (int unit = 0; unit < EYE_UNITS; unit++) units[unit] = (int16_t)imax(units[unit], 0);
    dsp->multiply(&(Matrix){packed->second, EYE_UNITS, EYE_OUTPUTS}, units, NULL, sums);
    dsp->narrow(sums, EYE_OUTPUTS, EYE_WEIGHT_BITS, outputs);
}
