/* Telling the caller how far the work has come, and hearing whether to stop. All of it is for the
 * caller's thread alone. */

#ifndef GIC_WATCH_H
#define GIC_WATCH_H

#include "gic.h"

/* A stretch of the whole work, which runs from 0 to 1. */
typedef struct {
    double start, length;
} Portion;

typedef struct {
    GicProgress *on_progress; /* may be null */
    void *context;
    Portion portion;
    double done;
    bool has_stopped;
} Watch;

static inline Watch new_watch(GicProgress *on_progress, void *context) {
    return (Watch){on_progress, context, {0, 1}, 0, false};
}

static inline Portion portion_of(Portion whole, double start, double length) {
    return (Portion){whole.start + whole.length * start, whole.length * length};
}

/* Once it is true, the caller is asked no more. */
static inline bool must_stop(Watch *watch) {
    if (!watch->has_stopped && watch->on_progress)
        watch->has_stopped = !watch->on_progress(watch->context, watch->done);
    return watch->has_stopped;
}

/* By a share of the present portion. */
static inline void advance_to(Watch *watch, double share) {
    const double done = watch->portion.start + watch->portion.length * share;
    if (done > watch->done && done < 1) watch->done = done;
}

static inline GicStatus finish_watch(Watch *watch) {
    watch->done = 1;
    return must_stop(watch) ? GIC_STOPPED : GIC_OK;
}

#endif
