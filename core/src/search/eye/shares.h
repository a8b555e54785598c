/* How the energy of each frequency and each atom is shared among the scales.
 *
 * A block that is smaller than a scale's square has a share in it all the same: its mean counts by
 * its area, as it would if the errors of the blocks around it were unrelated to its own. */

#ifndef GIC_EYE_SHARES_H
#define GIC_EYE_SHARES_H

#include "search/eye/model.h"
#include "weights/weights.h"

typedef struct {
    float of[SCALES][MAX_CODED];
} FrequencyShares;

typedef struct {
    float of[SCALES][MAX_LEARNED];
} AtomShares;

void gic_share_frequencies(const Spectra *spectra, int family, FrequencyShares *shares);
void gic_share_atoms(const Dsp *dsp, const Class *own, const FrequencyShares *frequencies,
                     AtomShares *shares);

#endif
