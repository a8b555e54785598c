/* The steps of a tuned tile. The best step for a coefficient goes as one over the root of its
 * sensitivity. A file has only levels and curves, so these are fitted to that, where it matters. */

#ifndef GIC_EYE_STEPPING_H
#define GIC_EYE_STEPPING_H

#include "search/eye/sensitivity.h"

/* Sets all of the preamble but its colour, and the steps, which are new. False without memory. */
bool gic_choose_steps(const GicEncoder *encoder, const Scene *scene, const Sensitivity *sensitivity,
                      Preamble *preamble, Steps *steps);

#endif
