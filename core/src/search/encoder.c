#include "search/screen/plan.h"

GicStatus gic_encode_tile(const GicEncoder *encoder, const Pixels *pixels, const Preamble *preamble,
                          int effort, int threads, Buffer *out) {
    if (!is_valid_size(pixels->size) || effort < GIC_MIN_EFFORT || effort > GIC_MAX_EFFORT)
        return GIC_BAD_ARGUMENT;
    const Task task = {encoder, pixels, preamble, effort, threads};
    Screen screen;
    Buffer intervals = {0};
    CodedPlanes planes = {0};
    const bool done = gic_write_screen(&task, &screen, &intervals) &&
                      gic_search_planes(&task, &screen, NULL, &planes);
    if (done) {
        for (const Buffer *row = planes.intervals; row < planes.intervals + planes.rows; row++)
            append_buffer(&intervals, row);
        gic_write_preamble(preamble, out);
        gic_write_intervals(&intervals, out);
    }
    gic_free_coded_planes(&planes);
    gic_free(intervals.data);
    gic_free_screen(&screen);
    return done && !out->failed ? GIC_OK : GIC_NO_MEMORY;
}
