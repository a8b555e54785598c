#include "search/screen/survey.h"

#include "search/eye/harm.h"

static double distortion_in(const Task *task, int plane, Area area, Pair pair) {
    const Dsp *dsp = &task->encoder->weights->dsp;
    if (task->sensitivity) return gic_harm(dsp, task->sensitivity, plane, area, pair, 0).all;
    const Errors errors =
        dsp->errors(pair.first, pair.second, pair.stride, area.width, area.height, 0);
    return (double)errors.squared * bits_per_error(task) / (1 << 2 * SAMPLE_BITS);
}

float gic_distortion_of(const Survey *survey, int patch, Vector vector) {
    const Area area = area_of(survey->map, patch);
    const Planes *source = &survey->planes.source, *decoded = &survey->planes.canvas.planes;
    double bits = 0;
    for (int plane = 0; plane < survey->map->size.planes; plane++) {
        const Pair pair = {sample_at(source, plane, area.y, area.x),
                           sample_at(decoded, plane, area.y + vector.down, area.x + vector.across),
                           source->stride};
        bits += distortion_in(survey->task, plane, area, pair);
    }
    return (float)bits;
}

bool gic_is_wiped_out(const Survey *survey, int patch) {
    const Area area = area_of(survey->map, patch);
    const Planes *source = &survey->planes.source, *decoded = &survey->planes.canvas.planes;
    int64_t variation = 0, errors = 0;
    for (int plane = 0; plane < survey->map->size.planes; plane++) {
        int64_t sum = 0;
        for (int y = area.y; y < area.y + area.height; y++) {
            for (int x = area.x; x < area.x + area.width; x++) {
                const int64_t own = *sample_at(source, plane, y, x),
                              error = own - *sample_at(decoded, plane, y, x);
                sum += own;
                variation += own * own;
                errors += error * error;
            }
        }
        variation -= sum * sum / ((int64_t)area.height * area.width);
    }
    return 3 * errors > variation;
}

bool gic_survey(const Task *task, const Map *map, Survey *survey) {
    static const Screen none;
    *survey = (Survey){task, map, .costs = gic_allocate((uint64_t)patch_count(map), sizeof(float))};
    Task quick = *task;
    quick.effort = GIC_MIN_EFFORT;
    if (!survey->costs || !gic_search_planes(&quick, &none, survey->costs, &survey->planes))
        return false;
    for (int patch = 0; patch < patch_count(map); patch++)
        survey->costs[patch] += gic_distortion_of(survey, patch, (Vector){0, 0});
    return true;
}

void gic_free_survey(Survey *survey) {
    gic_free_coded_planes(&survey->planes);
    gic_free(survey->costs);
}
