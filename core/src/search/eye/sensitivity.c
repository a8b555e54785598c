#include "search/eye/sensitivity.h"

#include "search/analysis.h"

/* They keep the costs finite under any weights. */
enum { LEAST_OUTPUT = -12 * EYE_ONE, MOST_OUTPUT = 5 * EYE_ONE };

/* A palette's errors are mostly in brightness. Pixels of one colour share an error, which then
 * shows at coarser scales. */
float gic_pixel_bits(const Sensitivity *sensitivity, int row, int column, int repeats) {
    static const float shares[3][SCALES] = {{1.02F, 0.44F, 0.03F, 0.01F, 0.01F},
                                            {0.84F, 0.36F, 0.18F, 0.08F, 0.04F},
                                            {0, 0, 0.9F, 0.38F, 0.22F}};
    float bits = 0;
    for (int scale = 0; scale < SCALES; scale++)
        bits += shares[repeats][scale] * sensitivity_at(sensitivity, 0, row, column)->of[scale];
    return bits * (1 << 2 * SAMPLE_BITS);
}

/* Flat patches count least, since they seldom have errors. */
static float mean_pixel_bits(const Scene *scene, const Sensitivity *sensitivity) {
    double bits = 0, weight = 0;
    for (int patch = 0; patch < scene->rows * scene->columns; patch++) {
        const double detail = 1 + scene->spots[patch].traits.named.cells;
        bits += detail * gic_pixel_bits(sensitivity, 0, patch, 1);
        weight += detail;
    }
    return (float)(bits / weight);
}

bool gic_sense(const GicEncoder *encoder, const Scene *scene, float grade,
               Sensitivity *sensitivity) {
    const int planes = scene->size.planes, count = scene->rows * scene->columns;
    *sensitivity = (Sensitivity){
        .rows = scene->rows,
        .columns = scene->columns,
        .patches = gic_allocate_unset((uint64_t)count * (uint64_t)planes, sizeof(Scales)),
        .gains = gic_allocate_unset((uint64_t)encoder->weights->class_count, sizeof(Gains)),
    };
    if (!sensitivity->patches || !sensitivity->gains) return false;
    const float base =
        (LOG_BITS_AT_MIDDLE + LOG_BITS_A_GRADE * (grade - MIDDLE_GRADE)) / OCTAVE - 2 * SAMPLE_BITS;
    for (int patch = 0; patch < count; patch++) {
        Spot spot = {.traits = scene->spots[patch].traits};
        int16_t outputs[EYE_OUTPUTS];
        float bits[EYE_OUTPUTS];
        spot.traits.named.grade = (int16_t)((grade - MIDDLE_GRADE) * EYE_ONE / GRADES_A_UNIT);
        gic_run_eye_network(&encoder->weights->dsp, &encoder->eye.sensitivity, spot.traits.all,
                            outputs);
        for (int i = 0; i < EYE_OUTPUTS; i++)
            bits[i] =
                rough_exp2(base + (float)iclamp(outputs[i], LEAST_OUTPUT, MOST_OUTPUT) / EYE_ONE);
        for (int plane = 0; plane < planes; plane++)
            memcpy(sensitivity_at(sensitivity, plane, 0, patch), bits + plane * SCALES,
                   sizeof(Scales));
    }
    sensitivity->pixel_bits = mean_pixel_bits(scene, sensitivity);
    return true;
}

void gic_free_sensitivity(Sensitivity *sensitivity) {
    gic_free(sensitivity->patches);
    gic_free(sensitivity->gains);
}

void gic_set_gains(const GicWeights *weights, const Steps *steps, Sensitivity *sensitivity) {
    for (int plane = 0; plane < MAX_PLANES; plane++) {
        float by_pitch[PITCHES];
        for (int pitch = 0; pitch < PITCHES; pitch++)
            by_pitch[pitch] = (1 << RATIO_BITS) / (float)steps->curves[plane].ratios[pitch];
        for (int number = 0; number < weights->class_count; number++) {
            const Class *own = &weights->classes[number];
            for (const ScanEntry *entry = own->scan; entry < own->scan + own->family->coded;
                 entry++)
                sensitivity->gains[number].planes[plane][entry->atom] = by_pitch[entry->pitch];
        }
    }
}

Scales gic_mean_sensitivity(const Sensitivity *sensitivity, Place place) {
    const int top = place.y / PATCH, left = place.x / PATCH;
    const int rows = iclamp(height_of(place.shape) / PATCH, 1, sensitivity->rows - top);
    const int columns = iclamp(width_of(place.shape) / PATCH, 1, sensitivity->columns - left);
    Scales mean = {{0}};
    for (int row = 0; row < rows; row++) {
        const Scales *patches = sensitivity_at(sensitivity, place.plane, top + row, left);
        for (int column = 0; column < columns; column++)
            for (int scale = 0; scale < SCALES; scale++)
                mean.of[scale] += patches[column].of[scale];
    }
    for (int scale = 0; scale < SCALES; scale++) mean.of[scale] /= (float)(rows * columns);
    return mean;
}
