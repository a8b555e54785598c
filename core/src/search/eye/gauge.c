#include "search/eye/gauge.h"

#include "search/analysis.h"

static const float MOST_OUTPUT = 12, MOST_SHIFT = 3, LEAST_RISE_A_KNOT = 0.5F;

/* Not 0, so that a picture of nothing else has a grade too. */
static const double BLANK_WEIGHT = 1e-6;
/* A patch beside a blank one is partly the canvas's edge, which looks harder than it is. */
static const double BORDER_WEIGHT = 0.5;

void gic_add_to_gauge(const GicEncoder *encoder, const Scene *scene, const Pixels *alpha,
                      Gauge *gauge) {
    const Map grid = {scene->size, scene->rows, scene->columns, NULL};
    for (int patch = 0; patch < patch_count(&grid); patch++) {
        const Spot *spot = &scene->spots[patch];
        const bool is_hidden = alpha && !range_in(alpha, area_of(&grid, patch)).most[0];
        const double weight = is_hidden || spot->is_blank ? BLANK_WEIGHT
                              : spot->is_near_blank       ? BORDER_WEIGHT
                                                          : 1;
        int16_t outputs[EYE_OUTPUTS];
        gic_run_eye_network(&encoder->weights->dsp, &encoder->eye.gauge, spot->traits.all, outputs);
        for (int knot = 0; knot < GAUGE_KNOTS; knot++)
            gauge->sums[knot] += weight * rough_exp2(fclamp((float)outputs[knot] / EYE_ONE,
                                                            -MOST_OUTPUT, MOST_OUTPUT));
        gauge->patches += weight;
    }
}

float gic_grade_of(const Gauge *gauge, double quality) {
    const float spacing = (float)MAX_QUALITY / (GAUGE_KNOTS - 1), place = (float)quality / spacing;
    float grades[GAUGE_KNOTS];
    for (int knot = 0; knot < GAUGE_KNOTS; knot++) {
        const float shift = rough_log2((float)(gauge->sums[knot] / gauge->patches));
        grades[knot] = (float)knot * spacing + fclamp(shift, -MOST_SHIFT, MOST_SHIFT);
        if (knot) grades[knot] = greater(grades[knot], grades[knot - 1] + LEAST_RISE_A_KNOT);
    }
    const int below = imin((int)place, GAUGE_KNOTS - 2);
    return grades[below] + (place - (float)below) * (grades[below + 1] - grades[below]);
}
