/* What a caller asks of one tile's encoding, beside its quality. */

#ifndef GIC_REQUEST_H
#define GIC_REQUEST_H

#include "common/watch.h"

typedef struct {
    int effort, threads;
    bool palette; /* and copies */
    Watch *watch;
} Request;

#endif
