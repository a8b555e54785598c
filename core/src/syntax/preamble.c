#include "syntax/preamble.h"

enum { STEP_BYTES = 2, GREY_FROM_P = 9459 /* 2^COLOUR_BITS / √3 */ };

/* In place of a step code, which is never so small. Later kinds of tile get the marks above it. */
enum { TUNED_MARK = 1 };

/* Times 2^COLOUR_BITS. Brightness is √3 (0.299, 0.587, 0.114). Q runs from blue to orange, and R
 * from green to magenta. */
static const int16_t TUNED_TO_PIXELS[MAX_PLANES][MAX_PLANES] = {
    {9459, 11273, 9363}, {9459, -3538, -6999}, {9459, -11351, 11480}};
static const int16_t TUNED_TO_PLANES[MAX_PLANES][MAX_PLANES] = {
    {8485, 16658, 3235}, {12354, -1416, -10938}, {5223, -15125, 9902}};

static bool has_rotation(const Colour *colour) { return colour->channels > 1 && !colour->is_tuned; }

static bool read_colour(Span *stream, Colour *colour) {
    Span mean, quaternion;
    if (!take(stream, (uint64_t)colour->channels, &mean)) return false;
    memcpy(colour->mean, mean.data, mean.size);
    if (!has_rotation(colour)) return true;
    if (!take(stream, sizeof colour->quaternion, &quaternion)) return false;
    memcpy(colour->quaternion, quaternion.data, quaternion.size);
    return big_endian(quaternion.data, sizeof colour->quaternion);
}

static bool read_word(Span *stream, int *word) {
    Span bytes;
    if (!take(stream, STEP_BYTES, &bytes)) return false;
    *word = (int)little_endian(bytes.data, STEP_BYTES);
    return true;
}

static void write_word(int word, Buffer *out) {
    append_byte(out, (unsigned)word);
    append_byte(out, (unsigned)word >> 8);
}

static bool read_tuning(Span *stream, int planes, Tuning *tuning) {
    Span offsets;
    if (!take(stream, (uint64_t)planes - 1, &offsets)) return false;
    memcpy(tuning->offsets + 1, offsets.data, offsets.size);
    for (int plane = 0, word; plane < imin(planes, MAX_PLANES); plane++) {
        if (!read_word(stream, &word)) return false;
        for (int i = 0; i < KNOTS - 1; i++)
            tuning->rises[plane][i] = (int8_t)(LEAST_RISE + (word >> 4 * i & 15));
    }
    return true;
}

static void write_tuning(const Tuning *tuning, int planes, Buffer *out) {
    append(out, tuning->offsets + 1, (size_t)planes - 1);
    for (int plane = 0; plane < planes; plane++) {
        int word = 0;
        for (int i = 0; i < KNOTS - 1; i++) word |= (tuning->rises[plane][i] - LEAST_RISE) << 4 * i;
        write_word(word, out);
    }
}

GicStatus gic_read_preamble(Span *stream, int channels, Preamble *preamble) {
    *preamble = (Preamble){.colour.channels = channels};
    if (!read_word(stream, &preamble->step_code)) return GIC_BAD_STEP;
    if (preamble->step_code > TUNED_MARK && preamble->step_code < MIN_STEP_CODE)
        return GIC_NEWER_FILE;
    preamble->colour.is_tuned = preamble->step_code == TUNED_MARK;
    if (is_tuned(preamble) && !(read_word(stream, &preamble->step_code) &&
                                read_tuning(stream, channels, &preamble->tuning)))
        return GIC_BAD_STEP;
    if (preamble->step_code < MIN_STEP_CODE) return GIC_BAD_STEP;
    return read_colour(stream, &preamble->colour) ? GIC_OK : GIC_BAD_COLOUR;
}

void gic_write_colour(const Colour *colour, Buffer *out) {
    append(out, colour->mean, (size_t)colour->channels);
    if (has_rotation(colour)) append(out, colour->quaternion, sizeof colour->quaternion);
}

void gic_write_preamble(const Preamble *preamble, Buffer *out) {
    if (is_tuned(preamble)) write_word(TUNED_MARK, out);
    write_word(preamble->step_code, out);
    if (is_tuned(preamble)) write_tuning(&preamble->tuning, preamble->colour.channels, out);
    gic_write_colour(&preamble->colour, out);
}

ColourMatrix gic_colour_matrix(const Colour *colour) {
    ColourMatrix out = {.channels = colour->channels, .matrix = {{GREY_FROM_P}}};
    for (int channel = 0; channel < colour->channels; channel++)
        out.offsets[channel] = (2 * colour->mean[channel] + 1) << (COLOUR_SHIFT - 1);
    if (colour->channels == 1) return out;
    if (colour->is_tuned) {
        memcpy(out.matrix, TUNED_TO_PIXELS, sizeof out.matrix);
        return out;
    }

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
    const bool is_skewed = colour->is_tuned && colour->channels > 1;
    Axis axis = {.offset = 1 << (COLOUR_BITS - SAMPLE_BITS - 1)};
    for (int channel = 0; channel < MAX_PLANES; channel++) {
        const int stored = channel % colour->channels;
        axis.factors[channel] =
            is_skewed ? TUNED_TO_PLANES[plane][channel] : to_pixels.matrix[stored][plane];
        axis.offset -= axis.factors[channel] * colour->mean[stored];
    }
    return axis;
}
