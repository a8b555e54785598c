/* What a caller asks of one tile's encoding, beside its quality. */

#ifndef GIC_REQUEST_H
#define GIC_REQUEST_H

#include "gic.h"

typedef struct {
    int effort, threads;
    GicEncodeControls controls;
    bool has_stopped;
} Request;

/* Only on the caller's thread. Once it is true, the caller is asked no more. */
static inline bool must_stop(Request *request) {
    const GicEncodeControls *controls = &request->controls;
    if (!request->has_stopped && controls->should_stop)
        request->has_stopped = controls->should_stop(controls->context);
    return request->has_stopped;
}

#endif
