/* The bytes that open a tile's stream: its quantiser step, its colour transform, and for a
 * tuned tile how the step varies with plane and pitch. */

#ifndef GIC_PREAMBLE_H
#define GIC_PREAMBLE_H

#include "common/memory.h"
#include "dsp/dsp.h"

enum { MIN_STEP_CODE = 1 << STEP_BITS, MAX_STEP_CODE = UINT16_MAX };

/* A picture's mean in grey levels and, unless it is grey, the rotation of its colours onto the
 * planes P, Q and R, as a quaternion x, y, z, w. A tuned tile has no rotation: its P is brightness,
 * which an error in Q or R leaves as it is. */
typedef struct {
    int channels;
    uint8_t mean[MAX_PLANES];
    int8_t quaternion[4];
    bool is_tuned;
} Colour;

/* A plane's curve is given at a few pitches, an octave apart. */
enum { KNOTS = 5, FIRST_KNOT = 8, KNOT_SPACING = 4, LEAST_RISE = -3, MOST_RISE = 12 };

/* The knot at which a coefficient has its block's step. */
static inline int anchor_knot(int plane) { return plane ? 1 : 2; }

/* All zeros in a plain tile. */
typedef struct {
    int8_t offsets[MAX_PLANES];          /* of each plane's step, in 16ths of an octave; P's is 0 */
    int8_t rises[MAX_PLANES][KNOTS - 1]; /* of the step from knot to knot, in eighths of one */
} Tuning;

typedef struct {
    int step_code;
    Colour colour;
    Tuning tuning;
} Preamble;

static inline bool is_tuned(const Preamble *preamble) { return preamble->colour.is_tuned; }

/* Takes its bytes from the start of the stream. */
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
