/* The bytes that open a tile's stream: its quantiser step and its colour transform. */

#ifndef GIC_PREAMBLE_H
#define GIC_PREAMBLE_H

#include "common/memory.h"
#include "dsp/dsp.h"

/* A picture's mean in grey levels and, unless it is grey, the rotation of its colours onto the
 * planes P, Q and R, as a quaternion x, y, z, w. */
typedef struct {
    int channels;
    uint8_t mean[MAX_PLANES];
    int8_t quaternion[4];
} Colour;

typedef struct {
    int step_code;
    Colour colour;
} Preamble;

/* These take their bytes from the start of the stream. */
GicStatus gic_read_colour(Span *stream, int channels, Colour *colour);
GicStatus gic_read_preamble(Span *stream, int channels, Preamble *preamble);

void gic_write_colour(const Colour *colour, Buffer *out);
void gic_write_preamble(const Preamble *preamble, Buffer *out);

/* From planes to pixels. */
ColourMatrix gic_colour_matrix(const Colour *colour);

/* From pixels to one plane. Grey is scaled as P would be, so that a step means the same in both. */
typedef struct {
    int factors[MAX_PLANES], offset;
} Axis;

Axis gic_axis_of(const Colour *colour, int plane);

/* `next` is how far apart the channels lie: 0 for a grey pixel. */
static inline int16_t sample_along(const Axis *axis, const uint8_t *pixel, int next) {
    const int sum = axis->factors[0] * pixel[0] + axis->factors[1] * pixel[next] +
                    axis->factors[2] * pixel[2 * next];
    return (int16_t)((sum + axis->offset) >> (COLOUR_BITS - SAMPLE_BITS));
}

#endif
