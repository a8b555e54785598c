/* One picture's files at several qualities, each made and measured once. Any codec can be the
 * maker: Python's call this too. */

#ifndef GIC_ATTEMPTS_H
#define GIC_ATTEMPTS_H

#include "common/memory.h"

enum { MIN_QUALITY = 0, DEFAULT_QUALITY = 6, MAX_TRIES = 24 };

typedef struct {
    GicStatus (*make)(void *context, double quality, Buffer *file);
    /* By GIC_TARGET_PSNR or GIC_TARGET_SCORE. An exact file's PSNR is infinite. */
    GicStatus (*measure)(void *context, Span file, GicTarget kind, double *value);
    void *context;
} Maker;

/* On a ladder, a quality stands for the most exact file of every half quality up to it. */
typedef enum {
    NO_LADDER,
    WHOLE_LADDER,
    TOP_RUNG_FIRST, /* an exact file there spares the others */
} Ladder;

typedef struct {
    double quality;
    Buffer file;
    double psnr, score; /* NaN until they are measured */
} Attempt;

/* After a failure nothing more is made, and what comes back is good only for ending the search. */
typedef struct {
    Maker maker;
    Ladder ladder;
    GicStatus status;
    int count;
    Attempt made[MAX_TRIES + 2]; /* and both ends of the range; a ladder has fewer */
} Attempts;

Attempt *gic_attempt(Attempts *attempts, double quality);
double gic_measure(Attempts *attempts, Attempt *attempt, GicTarget kind);
void gic_free_attempts(Attempts *attempts);

#endif
