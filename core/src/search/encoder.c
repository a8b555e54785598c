#include "search/encoder.h"

#include "search/effort.h"
#include "search/eye/stepping.h"
#include "search/screen/plan.h"

static bool is_valid(const Pixels *pixels, int effort) {
    return is_valid_size(pixels->size) && effort >= GIC_MIN_EFFORT && effort <= GIC_MAX_EFFORT;
}

static GicStatus encode(const Task *task, Buffer *out) {
    Screen screen;
    Buffer intervals = {0};
    CodedPlanes planes = {0};
    Coder writer = new_writer(&intervals);
    gic_code_levels(&writer, task->steps);
    const Recipe *recipe = &task->encoder->weights->recipe;
    gic_code_nudge_counts(&writer, recipe, gic_effort(recipe, task->effort).nudges);
    const bool done = gic_write_screen(task, &screen, &intervals) &&
                      gic_search_planes(task, &screen, NULL, &planes);
    if (done) {
        for (const Buffer *row = planes.intervals; row < planes.intervals + planes.rows; row++)
            append_buffer(&intervals, row);
        gic_write_preamble(task->preamble, out);
        gic_write_intervals(&intervals, out);
    }
    gic_free_coded_planes(&planes);
    gic_free(intervals.data);
    gic_free_screen(&screen);
    if (task->request->watch->has_stopped) return GIC_STOPPED;
    return done && !out->failed ? GIC_OK : GIC_NO_MEMORY;
}

GicStatus gic_encode_tile(const GicEncoder *encoder, const Pixels *pixels, const Preamble *preamble,
                          const Request *request, Buffer *out) {
    if (!is_valid(pixels, request->effort) || is_tuned(preamble)) return GIC_BAD_ARGUMENT;
    Steps steps;
    const Task task = {encoder,         pixels, preamble, &steps, NULL, preamble->step_code,
                       request->effort, request};
    return gic_new_steps(preamble, pixels->size, &steps) ? encode(&task, out) : GIC_NO_MEMORY;
}

static float grade_of(const GicEncoder *encoder, const Scene *scene, const Gauge *gauge,
                      double quality) {
    Gauge own = {0};
    if (!gauge) gic_add_to_gauge(encoder, scene, NULL, &own);
    return gic_grade_of(gauge ? gauge : &own, quality);
}

GicStatus gic_encode_tuned_tile(const GicEncoder *encoder, const Pixels *pixels, double quality,
                                const Gauge *gauge, const Request *request, Buffer *out) {
    if (!is_valid(pixels, request->effort) || !is_valid_quality(quality)) return GIC_BAD_ARGUMENT;
    Preamble preamble = {.step_code = MIN_STEP_CODE, .colour = gic_fit_colour(pixels, true)};
    Scene scene;
    Steps steps = {0};
    Sensitivity sensitivity = {0};
    const bool ready =
        gic_view_scene(&encoder->weights->dsp, pixels, &scene) &&
        gic_sense(encoder, &scene, grade_of(encoder, &scene, gauge, quality), &sensitivity) &&
        gic_choose_steps(encoder, &scene, &sensitivity, &preamble, &steps);
    gic_free(scene.spots);
    if (ready) gic_set_gains(encoder->weights, &steps, &sensitivity);
    const int plain_code = gic_step_code(&encoder->weights->recipe, quality);
    const Task task = {encoder,      pixels,     &preamble,       &steps,
                       &sensitivity, plain_code, request->effort, request};
    const GicStatus status = ready ? encode(&task, out) : GIC_NO_MEMORY;
    gic_free_sensitivity(&sensitivity);
    gic_free(steps.levels);
    return status;
}

GicStatus gic_gauge_tile(const GicEncoder *encoder, const Pixels *pixels, const Pixels *alpha,
                         Gauge *gauge) {
    Scene scene;
    const bool viewed = gic_view_scene(&encoder->weights->dsp, pixels, &scene);
    if (viewed) gic_add_to_gauge(encoder, &scene, alpha, gauge);
    gic_free(scene.spots);
    return viewed ? GIC_OK : GIC_NO_MEMORY;
}
