/* A log of each symbol of a stream and its context, for training and reports. */

#ifndef GIC_TRACE_H
#define GIC_TRACE_H

#include "syntax/block.h"
#include "syntax/coefficients.h"

enum { NOT_SENT = -1 };

/* For each run of the network. Where no block follows, the label is 0. Training reads these as rows
 * of int32, and an interrupted run has saved such rows, so new fields go last. */
typedef struct {
    int32_t plane, y, x, shape;
    int32_t partition, slope_symbol; /* or NOT_SENT */
    int32_t label, count, slope, mean, luma_mean;
    int32_t references_at;
    int32_t keys[KEYS];
    int32_t features[FEATURES];
} TracedPlace;

typedef struct {
    int32_t owner; /* the number of its place */
    int32_t position, value, token_context;
    int32_t end_context; /* or NOT_SENT */
} TracedValue;

/* All zeros at first. Free each buffer's data. */
typedef struct {
    Buffer places, values;
    Buffer references; /* int16 */
} Trace;

void gic_trace_place(Trace *trace, const Site *site, Partition partition);

/* Completes the latest place. */
void gic_trace_block(Trace *trace, const Canvas *canvas, const Site *site, const Levels *levels,
                     const Block *block);

static inline bool trace_failed(const Trace *trace) {
    return trace->places.failed || trace->values.failed || trace->references.failed;
}

#endif
