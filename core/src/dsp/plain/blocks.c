/* Loops over a block's samples. */

#include "dsp/dsp.h"

static inline int base_at(const Base *base, ptrdiff_t at) {
    return base->mean + (base->slope ? sloped(base->luma[at] - base->luma_mean, base->slope) : 0);
}

static void add_base(const Base *base, const int16_t *detail, int16_t *samples) {
    for (int y = 0; y < base->height; y++) {
        for (int x = 0; x < base->width; x++) {
            const ptrdiff_t at = y * base->stride + x;
            const int sample = base_at(base, at) + detail[y * base->width + x];
            samples[at] = (int16_t)iclamp(sample, -SAMPLE_LIMIT, SAMPLE_LIMIT);
        }
    }
}

static int64_t subtract_base(const Base *base, const int16_t *samples, int16_t *detail) {
    int64_t energy = 0;
    for (int y = 0; y < base->height; y++) {
        for (int x = 0; x < base->width; x++) {
            const ptrdiff_t at = y * base->stride + x;
            const int left = samples[at] - base_at(base, at);
            detail[y * base->width + x] = (int16_t)left;
            energy += left * left;
        }
    }
    return energy;
}

static Moments moments(const Base *base, const int16_t *samples) {
    Moments sums = {0};
    for (int y = 0; y < base->height; y++) {
        for (int x = 0; x < base->width; x++) {
            const ptrdiff_t at = y * base->stride + x;
            const int own = samples[at] - base->mean, luma = base->luma[at] - base->luma_mean;
            sums.own_own += own * own;
            sums.own_luma += own * luma;
            sums.luma_luma += luma * luma;
        }
    }
    return sums;
}

static Errors errors(const int16_t *first, const int16_t *second, ptrdiff_t stride, int width,
                     int height, int harmless) {
    Errors sums = {0};
    for (int y = 0; y < height; y++) {
        for (int x = 0; x < width; x++) {
            const int error = first[y * stride + x] - second[y * stride + x];
            sums.squared += error * error;
            sums.excess += imax(error * error - harmless * harmless, 0);
        }
    }
    return sums;
}

static void pair_sums(const int16_t *first, const int16_t *second, ptrdiff_t stride, int width,
                      int harmless, PairSums *sums) {
    for (int pair = 0; 2 * pair < width; pair++) {
        int halves[2] = {0}, squared = 0, excess = 0;
        for (int i = 0; i < 2 * CELL; i++) {
            const ptrdiff_t at = i / 2 * stride + 2 * pair + i % 2;
            const int error = iclamp(first[at] - second[at], -SAMPLE_LIMIT, SAMPLE_LIMIT);
            halves[i / CELL] += error;
            squared += error * error;
            excess += imax(error * error - harmless * harmless, 0);
        }
        sums->totals[pair] = halves[0] + halves[1];
        sums->squared[pair] = squared;
        sums->excess[pair] = excess;
        sums->coarse[pair] = halves[0] * halves[0] + halves[1] * halves[1];
    }
}

void gic_plain_blocks(Dsp *dsp) {
    dsp->add_base = add_base;
    dsp->subtract_base = subtract_base;
    dsp->moments = moments;
    dsp->errors = errors;
    dsp->pair_sums = pair_sums;
}
