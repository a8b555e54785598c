/* What the errors of some samples cost in a tuned tile: each scale's energy, by its sensitivity. */

#ifndef GIC_EYE_HARM_H
#define GIC_EYE_HARM_H

#include "search/eye/sensitivity.h"

/* The first samples of two areas. */
typedef struct {
    const int16_t *first, *second;
    ptrdiff_t stride;
} Pair;

/* In bits. */
typedef struct {
    double all;
    double excess; /* the share of the errors that are more than harmless */
} Harm;

/* The area is a block or a patch, as the picture clips it. Its last cells count whole. */
Harm gic_harm(const Dsp *dsp, const Sensitivity *sensitivity, int plane, Area area, Pair pair,
              int harmless);

#endif
