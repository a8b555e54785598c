#include "syntax/preamble.h"

enum { STEP_BYTES = 2, GREY_FROM_P = 9459 /* 2^COLOUR_BITS / √3 */ };

GicStatus gic_read_colour(Span *stream, int channels, Colour *colour) {
    *colour = (Colour){.channels = channels};
    Span mean, quaternion;
    if (!take(stream, (uint64_t)channels, &mean)) return GIC_BAD_COLOUR;
    memcpy(colour->mean, mean.data, mean.size);
    if (channels == 1) return GIC_OK;
    if (!take(stream, sizeof colour->quaternion, &quaternion) ||
        !big_endian(quaternion.data, sizeof colour->quaternion))
        return GIC_BAD_COLOUR;
    memcpy(colour->quaternion, quaternion.data, quaternion.size);
    return GIC_OK;
}

GicStatus gic_read_preamble(Span *stream, int channels, Preamble *preamble) {
    Span step;
    if (!take(stream, STEP_BYTES, &step)) return GIC_BAD_STEP;
    preamble->step_code = (int)little_endian(step.data, STEP_BYTES);
    if (preamble->step_code < 1 << STEP_BITS) return GIC_BAD_STEP;
    return gic_read_colour(stream, channels, &preamble->colour);
}

void gic_write_colour(const Colour *colour, Buffer *out) {
    append(out, colour->mean, (size_t)colour->channels);
    if (colour->channels > 1) append(out, colour->quaternion, sizeof colour->quaternion);
}

void gic_write_preamble(const Preamble *preamble, Buffer *out) {
    append_byte(out, (unsigned)preamble->step_code);
    append_byte(out, (unsigned)preamble->step_code >> 8);
    gic_write_colour(&preamble->colour, out);
}

ColourMatrix gic_colour_matrix(const Colour *colour) {
    ColourMatrix out = {.channels = colour->channels, .matrix = {{GREY_FROM_P}}};
    for (int channel = 0; channel < colour->channels; channel++)
        out.offsets[channel] = (2 * colour->mean[channel] + 1) << (COLOUR_SHIFT - 1);
    if (colour->channels == 1) return out;

    const int8_t *q = colour->quaternion;
    const int64_t x = q[0], y = q[1], z = q[2], w = q[3], norm = w * w + x * x + y * y + z * z;
    const int64_t axes[MAX_PLANES][MAX_PLANES] = {
        {w * w + x * x - y * y - z * z, 2 * (x * y - z * w), 2 * (x * z + y * w)},
        {2 * (x * y + z * w), w * w - x * x + y * y - z * z, 2 * (y * z - x * w)},
        {2 * (x * z - y * w), 2 * (y * z + x * w), w * w - x * x - y * y + z * z},
    };
    for (int channel = 0; channel < MAX_PLANES; channel++)
        for (int plane = 0; plane < MAX_PLANES; plane++)
            out.matrix[channel][plane] =
                (int16_t)floor_divide(axes[plane][channel] * (1 << COLOUR_BITS) + norm / 2, norm);
    return out;
}

Axis gic_axis_of(const Colour *colour, int plane) {
    const ColourMatrix to_pixels = gic_colour_matrix(colour);
    Axis axis = {.offset = 1 << (COLOUR_BITS - SAMPLE_BITS - 1)};
    for (int channel = 0; channel < MAX_PLANES; channel++) {
        const int stored = channel % colour->channels;
        axis.factors[channel] = to_pixels.matrix[stored][plane];
        axis.offset -= axis.factors[channel] * colour->mean[stored];
    }
    return axis;
}
