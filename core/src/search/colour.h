/* The numbers of the colour fit, which training repeats on a GPU. */

#ifndef GIC_SEARCH_COLOUR_H
#define GIC_SEARCH_COLOUR_H

#include "syntax/tile.h"

enum {
    COLOUR_SAMPLE_SIDE = 192, /* about this many pixels across are looked at */
    COLOUR_LEAST_STRIDE = 2,
    COLOUR_KNEE = 400, /* a squared change that counts half */
};

/* Luma and two opponent colours. They leave no covariance singular, and give a flat or grey picture
 * its axes. */
static const double PRIOR_AXES[MAX_PLANES][MAX_PLANES] = {{1, 1, 1}, {1, 0, -1}, {-1, 2, -1}};
static const double PRIOR_VARIANCES[MAX_PLANES] = {3, 0.2, 0.1};

#endif
