/* The search for the blocks of all planes of a tile, on several threads. */

#ifndef GIC_PLANES_H
#define GIC_PLANES_H

#include "search/analysis.h"
#include "search/eye/sensitivity.h"
#include "search/request.h"

typedef struct {
    const GicEncoder *encoder;
    const Pixels *pixels;
    const Preamble *preamble;
    const Steps *steps;
    const Sensitivity *sensitivity; /* null in a plain tile */
    int plain_code;                 /* the step that a plain tile has at this quality */
    int effort;                     /* the request's, or less for a survey */
    const Request *request;
} Task;

/* What one squared grey level of error, in one channel of one pixel, is worth. */
static inline float bits_per_error(const Task *task) {
    if (task->sensitivity) return task->sensitivity->pixel_bits;
    const float step = (float)task->preamble->step_code / (1 << STEP_BITS);
    return task->encoder->error_bits / (step * step);
}

typedef struct {
    Planes source;
    Canvas canvas;
    Buffer *intervals; /* for each row of superblocks, through all planes */
    int rows;
} CodedPlanes;

/* Unless `bits` is null, each block's are added to its patches there, and no intervals are listed.
 * The effort must then have no nudges. False without memory, or if it was stopped. Free the
 * planes in any case. */
bool gic_search_planes(const Task *task, const Screen *screen, float *bits, CodedPlanes *planes);
void gic_free_coded_planes(CodedPlanes *planes);

#endif
