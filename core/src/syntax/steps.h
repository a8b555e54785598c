/* The quantiser step of each block and each coefficient.
 *
 * A plain tile has one step. In a tuned tile each region of 32×32 has a level, which raises or
 * lowers its step, and each plane has a curve, which does so for each pitch. An offset is the
 * logarithm of such a change. */

#ifndef GIC_STEPS_H
#define GIC_STEPS_H

#include "syntax/preamble.h"
#include "syntax/range_coder.h"

enum {
    REGION = 32,
    MAX_LEVEL = 8,
    LEVELS = 2 * MAX_LEVEL + 1,
    RATIO_BITS = 10,
};

/* The offset of one level. Colour follows it only half way. */
static const int LEVEL_OFFSETS[MAX_PLANES] = {6, 3, 3};

/* value × 2^(offset / 16), rounded down. */
static inline int64_t scaled(int value, int offset) {
    enum { MAX_OFFSET = 16 * OCTAVE };
    const int below = MAX_OFFSET - offset;
    return (int64_t)value * falling(below % OCTAVE) * 2 >> below / OCTAVE;
}

/* By pitch: how a coefficient's step differs from its block's. */
typedef struct {
    int8_t offsets[PITCHES];
    uint16_t ratios[PITCHES];
} Curve;

typedef struct {
    int code;                /* the tile's own */
    int offsets[MAX_PLANES]; /* of each plane */
    Curve curves[MAX_PLANES];
    int rows, columns;
    int8_t *levels; /* null in a plain tile */
} Steps;

/* With all levels at 0. False without memory. Free the levels with gic_free. */
bool gic_new_steps(const Preamble *preamble, TileSize size, Steps *steps);

/* Takes the step and the curves from a preamble, and keeps the levels. */
void gic_set_steps(const Preamble *preamble, Steps *steps);

static inline int8_t *level_at(const Steps *steps, int y, int x) {
    return &steps->levels[y / REGION * steps->columns + x / REGION];
}

static inline int level_or_zero(const Steps *steps, int y, int x) {
    return steps->levels ? *level_at(steps, y, x) : 0;
}

/* The step code at an offset from the tile's. */
int gic_code_at(const Steps *steps, int offset);

static inline int code_of_level(const Steps *steps, int plane, int level) {
    return gic_code_at(steps, steps->offsets[plane] + level * LEVEL_OFFSETS[plane]);
}

/* From the mean level of the regions under a place, in a tuned tile. */
int gic_local_code(const Steps *steps, Place place);

static inline int code_of_place(const Steps *steps, Place place) {
    return steps->levels ? gic_local_code(steps, place) : steps->code;
}

/* A step in samples. */
static inline int step_of(int code) { return code >> (STEP_BITS - SAMPLE_BITS); }

typedef struct {
    int level;
    int unrest; /* how much the regions that it comes from differ: a context */
} Forecast;

/* From the regions before it. */
Forecast gic_forecast_level(const Steps *steps, int row, int column);

/* Nothing, in a plain tile. */
void gic_code_levels(Coder *coder, const Steps *steps);

#endif
