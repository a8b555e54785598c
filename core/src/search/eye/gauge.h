/* How hard a picture is, which turns a quality into a grade.
 *
 * At one grade, a bit buys the same gain in the score in any picture, and busy pictures end up with
 * lower scores than smooth ones. A quality stands for a score, so they get a higher grade.
 * Blank and hidden patches hardly count, so a subject gets one grade on any canvas. */

#ifndef GIC_EYE_GAUGE_H
#define GIC_EYE_GAUGE_H

#include "search/eye/scene.h"

/* Sums over patches. */
typedef struct {
    double patches, sums[GAUGE_KNOTS];
} Gauge;

/* The alpha may be null. */
void gic_add_to_gauge(const GicEncoder *encoder, const Scene *scene, const Pixels *alpha,
                      Gauge *gauge);

/* It rises with the quality, and has about its range. */
float gic_grade_of(const Gauge *gauge, double quality);

#endif
