#include "search/eye/shares.h"

/* For each wave along one axis: the energy that is left when each run of 2^scale samples is
 * replaced by its mean. */
static void find_smooth_parts(const Basis *forward, int side, float parts[MAX_SIDE][SCALES]) {
    for (int frequency = 0; frequency < side; frequency++) {
        for (int scale = 0; scale < SCALES; scale++) {
            float energy = 0, sum = 0;
            for (int at = 0; at < side; at++) {
                sum +=
                    (float)forward->down[frequency * MAX_SIDE + down_index(at)] / (1 << DCT_BITS);
                if ((at + 1) % imin(1 << scale, side)) continue;
                energy += sum * sum;
                sum = 0;
            }
            parts[frequency][scale] = energy / (float)(1 << scale);
        }
    }
}

void gic_share_frequencies(const Spectra *spectra, int number, FrequencyShares *shares) {
    const Family *family = &gic_families[number];
    float down[MAX_SIDE][SCALES], across[MAX_SIDE][SCALES];
    find_smooth_parts(&spectra->forward[log_height(2 * number)], family->height, down);
    find_smooth_parts(&spectra->forward[log_width(2 * number)], family->width, across);
    for (int i = 0; i < family->coded; i++) {
        const Frequency frequency = spectra->families[number].order[i];
        float coarser = 0;
        for (int scale = SCALES - 1; scale >= 0; scale--) {
            const float smooth = down[frequency.row][scale] * across[frequency.column][scale];
            shares->of[scale][i] = greater(smooth - coarser, 0);
            coarser = smooth;
        }
    }
}

/* An atom has its frequencies' shares, each by its energy there. */
void gic_share_atoms(const Dsp *dsp, const Class *own, const FrequencyShares *frequencies,
                     AtomShares *shares) {
    enum { SHARE_BITS = 14, ENERGY_SHIFT = 2 * WEIGHT_BITS - SHARE_BITS };
    const int count = own->family->learned;
    int16_t packed[MAX_LEARNED * STRIP] = {0}, energies[MAX_LEARNED];
    for (int scale = 0; scale < SCALES; scale++)
        for (int i = 0; i < count; i++)
            packed[packed_index(count, i, scale)] =
                (int16_t)(frequencies->of[scale][i] * (1 << SHARE_BITS));
    for (int atom = 0; atom < count; atom++) {
        const int16_t *entries = own->atoms + atom * count;
        int32_t sums[MAX_LEARNED];
        for (int i = 0; i < count; i++) sums[i] = entries[i] * entries[i];
        dsp->narrow(sums, count, ENERGY_SHIFT, energies);
        dsp->multiply(&(Matrix){packed, count, SCALES}, energies, NULL, sums);
        for (int scale = 0; scale < SCALES; scale++)
            shares->of[scale][atom] =
                fclamp((float)sums[scale] / (1 << SHARE_BITS) / (1 << SHARE_BITS), 0, 1);
    }
}
