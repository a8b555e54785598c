/* The network that turns a block's surroundings into probabilities.
 *
 * It has one hidden layer. Each symbol, once coded, adds its embedding to that layer's sums, so the
 * heads that follow depend on it. Outputs are logarithms. */

#ifndef GIC_NETWORK_H
#define GIC_NETWORK_H

#include "syntax/neighbours.h"
#include "syntax/range_coder.h"

/* Of cells: 0 where there is none, and otherwise an octave more than its activity. */
typedef struct {
    int16_t ahead, below;            /* just past the neighbours' two sides */
    int16_t above, beside;           /* two blocks away */
    int16_t luma_right, luma_bottom; /* for chroma, under its other two corners */
    int16_t previous_shape, is_tuned;
} FarFeatures;

/* The layers take these in order. */
typedef struct {
    int16_t roughness[STRETCHES];
    /* Activities of the cells that touch the block. */
    int16_t above_first, above_last, beside_first, beside_last, corner;
    int16_t sloped_neighbours;
    /* For chroma, of the earlier planes' cells under it. */
    int16_t luma_first, luma_last, previous_middle, previous_sloped;
    int16_t log_step, log_slope;
    /* Only a deep context has the rest. */
    FarFeatures distant;
    int16_t probes[PROBES];
} Features;

_Static_assert(sizeof(Features) == DEEP_INPUTS * sizeof(int16_t), "the features are an array");

typedef enum { AFTER_SURROUNDINGS, AFTER_SLOPE, AFTER_CLASS, STAGES } Stage;

/* What is known of a place before its symbols. */
typedef struct {
    Place place;
    Neighbours neighbours;
    int step_code;
    const Curve *curve;
    int nudge;         /* the superblock's; observing leaves it alone */
    int derived_slope; /* 0 in luma */
    union {
        Features named;
        int16_t all[DEEP_INPUTS];
    } features;
    int keys[KEYS];                 /* the row of each table of embeddings */
    int32_t sums[HIDDEN];           /* the first layer and the keys' embeddings */
    const int16_t *own[STAGES - 1]; /* the embedding that each later stage adds */
} Site;

/* Where a block would correct a copy, this also makes the copy. */
void gic_observe(const GicWeights *weights, const Canvas *canvas, Place place, Site *site);

static inline bool has_slope(const Site *site) {
    return site->place.plane && !site->neighbours.of_copy;
}

static inline const int16_t *embedding(const GicWeights *weights, Table table, int row) {
    return weights->network.embeddings + ((int)table * weights->recipe.labels + row) * HIDDEN;
}

/* Makes a stage from the one before, given the output that stands for the symbol coded. */
static inline void condition(const GicWeights *weights, Site *site, Stage stage, int output) {
    site->own[stage - 1] = embedding(weights, TABLE_OWN, output);
}

/* Writes up to a multiple of STRIP. */
void gic_run_head(const GicWeights *weights, const Site *site, Stage stage, Head head,
                  int16_t *outputs);

typedef struct {
    int16_t below[MAX_SYMBOLS]; /* the likeliest symbol */
    int32_t weights[MAX_SYMBOLS];
    int total;
} Odds;

void gic_head_odds(const GicWeights *weights, const Site *site, Stage stage, Head head, Odds *odds);

int gic_code_choice(Coder *coder, const GicWeights *weights, const Site *site, Stage stage,
                    Head head, int symbol);

#endif
