/* Trellis-coded quantisation: the values of least distortion + λ × bits, in given contexts. */

#ifndef GIC_TRELLIS_H
#define GIC_TRELLIS_H

#include "search/analysis.h"

/* For the even states or the odd ones. Of the two indices around a size, one is odd and one is
 * even. Zero is the other even choice. */
typedef struct {
    int32_t below[MAX_CODED];                               /* the lower of the two */
    float even[MAX_CODED], odd[MAX_CODED], zero[MAX_CODED]; /* their bits, and then their costs */
} Candidates;

typedef struct {
    Candidates candidates[2];
    Branches branches[2];
    float go_on[MAX_CODED], stop[MAX_CODED]; /* the bits of the flag after a value */
    Column columns[MAX_CODED];
    float ended[MAX_CODED];
    int last; /* the position at which the best path ends */
} Paths;

/* Loops over positions take whole groups, so that a compiler can vectorise them without a tail. */
enum { GROUP = 4 };

/* For `count` sizes, in steps, and their importances, both set up to a whole group. Returns the
 * best path's cost, against dropping them all. Without the recipe's trellis the state stays 0,
 * which is plain rounding to two steps. */
float gic_find_paths(const GicEncoder *encoder, float error_bits, const float *sizes,
                     const float *importance, const Contexts *contexts, int count, Paths *paths);

/* The best path's magnitudes. Returns how many, the last of them not zero. */
int gic_follow_path(const GicEncoder *encoder, const Paths *paths, int16_t *magnitudes);

#endif
