/* With the recipe's `nudges`, each superblock picks one of a few steps near its own for its values.
 *
 * Each step leaves other errors, and over many blocks one of them is clearly the luckiest. A nudge
 * is an offset, as in steps.h. It is sent with the superblock's first value, so an empty one has
 * none, and no prediction or filter depends on it. */

#ifndef GIC_NUDGES_H
#define GIC_NUDGES_H

#include "syntax/range_coder.h"

enum { NUDGE_COUNT_BITS = 3, MAX_NUDGES = 1 << NUDGE_COUNT_BITS };

/* How many a superblock of a tile picks from. One means no choice. */
typedef struct {
    int luma, chroma;
} NudgeCounts;

static inline int nudges_in(NudgeCounts counts, int plane) {
    return plane ? counts.chroma : counts.luma;
}

/* From the finest step to the coarsest. A few lie further apart than many. */
static inline int nudge_of(int count, int symbol) {
    static const int spacings[MAX_NUDGES] = {0, 4, 2, 2, 2, 1, 1, 1};
    return (spacings[count - 1] * (2 * symbol + 1 - count) + 1) >> 1;
}

/* Nothing is coded unless the recipe has nudges. */
NudgeCounts gic_code_nudge_counts(Coder *coder, const Recipe *recipe, NudgeCounts counts);

/* All symbols are equally likely. */
int gic_code_nudge(Coder *coder, int count, int symbol);

#endif
