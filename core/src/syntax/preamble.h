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

/* From planes to pixels. Its transpose goes the other way, with grey at 3 times the gain. */
ColourMatrix gic_colour_matrix(const Colour *colour);

#endif
