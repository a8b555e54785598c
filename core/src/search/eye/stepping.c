#include "search/eye/stepping.h"

#include <math.h>

#include "search/analysis.h"

enum { ROUNDS = 3, PATCHES_A_REGION = REGION / PATCH };

/* A curve is flatter than the sensitivities ask, since blocks are predicted from fine detail too.
 */
static const float TILT = 0.8F;
static const float WORTH_CODING = 8; /* bits of harm, at which half the coefficients are coded */
static const float IDLE_SHARE =
    0.006F; /* of a coefficient, which counts even where none is coded */
static const float BITS_A_LEVEL = 2;

/* For each plane and scale: how many coefficients will be coded, and their mean log2 sensitivity.
 */
typedef struct {
    float counts[MAX_PLANES][SCALES], logs[MAX_PLANES][SCALES];
    float octaves; /* by which P's step there should differ from the tile's */
} Region;

typedef struct {
    Region *regions;
    int count, planes;
    float logs[MAX_PLANES][SCALES]; /* of the sensitivities where a region's step is the tile's */
} Fit;

static void sum_regions(const Scene *scene, const Sensitivity *sensitivity, int columns,
                        const Fit *fit) {
    for (int row = 0; row < scene->rows; row++) {
        for (int column = 0; column < scene->columns; column++) {
            const Spot *spot = &scene->spots[row * scene->columns + column];
            Region *region =
                &fit->regions[row / PATCHES_A_REGION * columns + column / PATCHES_A_REGION];
            for (int plane = 0; plane < fit->planes; plane++) {
                const Scales *bits = sensitivity_at(sensitivity, plane, row, column);
                for (int scale = 0; scale < SCALES; scale++) {
                    const float harm = spot->energies[plane][scale] * bits->of[scale];
                    const float count =
                        IDLE_SHARE + COEFFICIENTS[scale] * harm / (harm + WORTH_CODING);
                    region->counts[plane][scale] += count;
                    region->logs[plane][scale] += count * rough_log2(bits->of[scale]);
                }
            }
        }
    }
}

/* By how much a plane's log2 sensitivity falls for each octave of P's step. */
static float slope_of_plane(int plane) {
    return 2 * (float)LEVEL_OFFSETS[plane] / (float)LEVEL_OFFSETS[0];
}

static void fit_scales(Fit *fit) {
    for (int plane = 0; plane < fit->planes; plane++) {
        for (int scale = 0; scale < SCALES; scale++) {
            float sum = 0, count = 0;
            for (const Region *own = fit->regions; own < fit->regions + fit->count; own++) {
                sum += own->logs[plane][scale] +
                       own->counts[plane][scale] * slope_of_plane(plane) * own->octaves;
                count += own->counts[plane][scale];
            }
            fit->logs[plane][scale] = sum / count;
        }
    }
}

static float coded_in(const Region *region) {
    float count = 0;
    for (int scale = 0; scale < SCALES; scale++) count += region->counts[0][scale];
    return count;
}

static void fit_regions(const Fit *fit) {
    for (Region *own = fit->regions; own < fit->regions + fit->count; own++) {
        float sum = 0;
        for (int scale = 0; scale < SCALES; scale++)
            sum += own->counts[0][scale] * fit->logs[0][scale] - own->logs[0][scale];
        own->octaves = sum / (slope_of_plane(0) * coded_in(own));
    }
}

/* log2 of the best step at each knot, in samples, from the waves of a 16×16 block near it. */
static void find_knots(const GicEncoder *encoder, const float logs[SCALES], float knots[KNOTS]) {
    enum { FAMILY = 4 };
    float sums[KNOTS] = {0}, counts[KNOTS] = {0};
    for (int i = 0; i < gic_families[FAMILY].coded; i++) {
        const int pitch = gic_pitch_of_wave(&gic_families[FAMILY],
                                            encoder->weights->spectra.families[FAMILY].order[i]);
        const int knot = (pitch - FIRST_KNOT + 1) / KNOT_SPACING;
        if (knot >= KNOTS || pitch > FIRST_KNOT + knot * KNOT_SPACING + 1) continue;
        for (int scale = 0; scale < SCALES; scale++)
            sums[knot] += rough_exp2(logs[scale]) * encoder->shares[FAMILY].of[scale][i];
        counts[knot]++;
    }
    for (int knot = 0; knot < KNOTS; knot++)
        knots[knot] = rough_log2(encoder->error_bits * counts[knot] / sums[knot]) / 2;
}

static void choose_curves(const GicEncoder *encoder, const Fit *fit, Preamble *preamble) {
    for (int plane = 0; plane < fit->planes; plane++) {
        float knots[KNOTS];
        find_knots(encoder, fit->logs[plane], knots);
        const float log_code = knots[anchor_knot(plane)] + (STEP_BITS - SAMPLE_BITS);
        if (!plane)
            preamble->step_code = (int)fclamp(rough_exp2(log_code), MIN_STEP_CODE, MAX_STEP_CODE);
        const float offset =
            plane ? OCTAVE * (log_code - rough_log2((float)preamble->step_code)) : 0;
        preamble->tuning.offsets[plane] = (int8_t)rintf(fclamp(offset, INT8_MIN, INT8_MAX));
        for (int i = 0; i < KNOTS - 1; i++)
            preamble->tuning.rises[plane][i] =
                (int8_t)rintf(fclamp(8 * TILT * (knots[i + 1] - knots[i]), LEAST_RISE, MOST_RISE));
    }
}

/* A step that is an octave off costs each coded coefficient about a bit. So a level moves from its
 * forecast only as far as pays. */
static void choose_levels(const Fit *fit, const Steps *steps) {
    const float octaves_a_level = (float)LEVEL_OFFSETS[0] / OCTAVE;
    for (int i = 0; i < fit->count; i++) {
        const int forecast =
            gic_forecast_level(steps, i / steps->columns, i % steps->columns).level;
        const float wish = fit->regions[i].octaves / octaves_a_level - (float)forecast;
        const float stiffness = coded_in(&fit->regions[i]) * octaves_a_level * octaves_a_level;
        const float change = greater(fabsf(wish) - BITS_A_LEVEL / (2 * stiffness), 0);
        steps->levels[i] =
            (int8_t)rintf(fclamp((float)forecast + copysignf(change, wish), -MAX_LEVEL, MAX_LEVEL));
    }
}

bool gic_choose_steps(const GicEncoder *encoder, const Scene *scene, const Sensitivity *sensitivity,
                      Preamble *preamble, Steps *steps) {
    if (!gic_new_steps(preamble, scene->size, steps)) return false;
    Fit fit = {.count = steps->rows * steps->columns, .planes = scene->size.planes};
    fit.regions = gic_allocate((uint64_t)fit.count, sizeof(Region));
    if (!fit.regions) return false;
    sum_regions(scene, sensitivity, steps->columns, &fit);
    fit_scales(&fit);
    for (int round = 0; round < ROUNDS; round++) {
        fit_regions(&fit);
        fit_scales(&fit);
    }
    choose_curves(encoder, &fit, preamble);
    gic_set_steps(preamble, steps);
    choose_levels(&fit, steps);
    gic_free(fit.regions);
    return true;
}
