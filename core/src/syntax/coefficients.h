/* The contexts and the bitstream of a block's coefficients.
 *
 * A class expects a magnitude of each atom, which the network corrects band by band, and a tuned
 * tile's curve pitch by pitch. That is then scaled by the ratio of actual to expected magnitude
 * among the atoms just coded and among four earlier ones of like frequency. A flag after each
 * non-zero value says whether it was the last. */

#ifndef GIC_COEFFICIENTS_H
#define GIC_COEFFICIENTS_H

#include "syntax/network.h"

enum {
    MAX_INDEX = 16383,
    NO_END = END_CONTEXTS, /* the context after a scan's last position, where there is no flag */
};

/* The outputs of the level head: a gain for each band, the odds of an empty block, and with a deep
 * context a further gain for each band's flags. */
enum { EMPTY_OUTPUT = BANDS, END_OUTPUTS, LEVEL_OUTPUTS = END_OUTPUTS + BANDS };

typedef struct {
    const GicWeights *weights;
    const ScanEntry *scan;
    const Curve *curve;
    int length; /* of the scan */
    int16_t outputs[STRIP];
} Levels;

/* Also takes the site to its last stage. */
void gic_expect_levels(const GicWeights *weights, Site *site, int label, Levels *levels);

int gic_empty_frequency(const Levels *levels);

/* Under a coarser step the values are smaller. */
static inline void nudge_levels(Levels *levels, int nudge) {
    for (int band = 0; band < BANDS; band++)
        levels->outputs[band] = (int16_t)(levels->outputs[band] - nudge);
}

/* Codes `count` values in steps, at least one and the last not zero. A decoder returns its own
 * count. */
int gic_code_values(Coder *coder, const Levels *levels, int16_t *values, int count);

typedef struct {
    uint16_t token; /* in an even state; an odd state's is the next */
    uint16_t end;   /* of the flag that follows, or would follow if the value were not zero */
} Contexts;

void gic_list_contexts(const Levels *levels, const int16_t *values, int count, Contexts *contexts);

/* An index is a value's rank among those that its state allows. */
static inline int index_of(int magnitude) { return (magnitude + 1) >> 1; }
static inline int magnitude_of(int index, int state) { return imax(0, 2 * index - (state & 1)); }

static inline int state_after(const GicWeights *weights, int state, int index) {
    return weights->recipe.trellis ? next_state(state, index & 1) : 0;
}

#endif
