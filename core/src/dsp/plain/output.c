/* Deblocking's ramps, and the colour transform. */

#include "dsp/dsp.h"

static inline void ramp_line(const Ramp *ramp, int16_t *q, ptrdiff_t across) {
    const int jump =
        iclamp(3 * (q[0] - q[-across]) - (q[across] - q[-2 * across]), -ramp->limit, ramp->limit);
    for (int i = 0; i < 2 * ramp->reach; i++) {
        int16_t *sample = q + (i - ramp->reach) * across;
        const int share = (jump * ramp->weights[i] + (1 << (RAMP_BITS - 1))) >> RAMP_BITS;
        *sample = (int16_t)(*sample + ramp->signs[i] * share);
    }
}

static void ramp_across(const Ramp *ramp, int16_t *after, ptrdiff_t stride, int height) {
    for (int y = 0; y < height; y++) ramp_line(ramp, after + y * stride, 1);
}

static void ramp_down(const Ramp *ramp, int16_t *after, ptrdiff_t stride, int width) {
    for (int x = 0; x < width; x++) ramp_line(ramp, after + x, stride);
}

static void to_pixels(const ColourMatrix *colour, const int16_t *const planes[MAX_PLANES],
                      int width, uint8_t *pixels) {
    for (int x = 0; x < width; x++) {
        for (int channel = 0; channel < colour->channels; channel++) {
            int32_t sum = colour->offsets[channel];
            for (int plane = 0; plane < MAX_PLANES; plane++)
                sum += colour->matrix[channel][plane] * planes[plane][x];
            *pixels++ = (uint8_t)iclamp(sum >> COLOUR_SHIFT, 0, UINT8_MAX);
        }
    }
}

void gic_plain_output(Dsp *dsp) {
    dsp->ramp_across = ramp_across;
    dsp->ramp_down = ramp_down;
    dsp->to_pixels = to_pixels;
}
