/* The context network's sizes, features and softmax. */

#ifndef GIC_DSP_NETWORK_H
#define GIC_DSP_NETWORK_H

#include "common/geometry.h"

enum {
    FEATURES = 24,
    HIDDEN = 48,
    KEYS = 4, /* embeddings that a block's surroundings choose */
    FEATURE_BITS = 5,
    FIRST_BITS = 10,
    HIDDEN_BITS = 8,
    HEAD_BITS = 10,
    FIRST_SHIFT = FEATURE_BITS + FIRST_BITS - HIDDEN_BITS,
    HEAD_SHIFT = HIDDEN_BITS + HEAD_BITS - OCTAVE_BITS,
    MAX_SYMBOLS = 256, /* of a head */
    FAINTEST = 15 * OCTAVE,
};

/* The deep context reads the features, then the far ones, then the probes. */
enum {
    FAR_FEATURES = 8,
    PROBES = 16,
    DEEP_INPUTS = FEATURES + FAR_FEATURES + PROBES,
    DEEP_UNITS = 64,
    PROBE_BITS = 10, /* of the probes' weights */
};

/* Both matrices are packed. */
typedef struct {
    const int16_t *first;  /* from DEEP_INPUTS to DEEP_UNITS */
    const int16_t *second; /* from those to HIDDEN */
    int32_t start[DEEP_UNITS];
} DeepLayers;

/* Two runs of a block's neighbours, whose differences say how rough they are. */
typedef struct {
    int first, second, count;
} Stretch;

enum { STRETCHES = 12, ROUGHNESS_GAIN = 64 << (STEP_BITS - SAMPLE_BITS) };

/* For the long side and then the short one: three along the nearest line, and three from it to the
 * next line, if there is one, in three directions. */
static inline Stretch stretch_of(const Family *family, int index) {
    const int kind = index % (STRETCHES / 2), is_short = index / (STRETCHES / 2);
    const int length = is_short ? family->height : family->width;
    const int nearest = is_short * family->lines * 3 * family->width / 2;
    if (kind >= 3)
        return (Stretch){nearest + 1, nearest + 3 * length / 2 + kind - 3,
                         (family->lines - 1) * (length - 1)};
    const int start = nearest + (kind == 2 ? length - 1 : kind * length / 2);
    return (Stretch){start, start + 1, length / 2};
}

/* About 2^(15 - below / 16), and at least 1, for `below` up to FAINTEST. */
enum { LIKELIEST = 1 << 15, FALL_LINEAR = 1376, FALL_SQUARE = 22 };

static inline int softmax_weight(int below) {
    const int fraction = below % OCTAVE;
    return (LIKELIEST - fraction * (FALL_LINEAR - FALL_SQUARE * fraction)) >> (below / OCTAVE);
}

#endif
