#include "search/eye/gauge.h"

#include "search/analysis.h"

static const float MOST_OUTPUT = 12, MOST_SHIFT = 3, LEAST_RISE_A_KNOT = 0.5F;

void gic_add_to_gauge(const GicEncoder *encoder, const Scene *scene, Gauge *gauge) {
    for (const Spot *spot = scene->spots; spot < scene->spots + scene->rows * scene->columns;
         spot++) {
        int16_t outputs[EYE_OUTPUTS];
        gic_run_eye_network(&encoder->weights->dsp, &encoder->eye.gauge, spot->traits.all, outputs);
        for (int knot = 0; knot < GAUGE_KNOTS; knot++)
            gauge->sums[knot] +=
                rough_exp2(fclamp((float)outputs[knot] / EYE_ONE, -MOST_OUTPUT, MOST_OUTPUT));
        gauge->patches++;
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
