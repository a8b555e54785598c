/* What the test programs share. */

#ifndef GIC_CHECK_H
#define GIC_CHECK_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) ((condition) ? (void)0 : failed(__FILE__, __LINE__, #condition))

static inline _Noreturn void failed(const char *file, int line, const char *condition) {
    (void)fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
    abort();
}

/* The same sequence on every machine, from `low` to `high` inclusive. */
static inline int random_between(int low, int high) {
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (int)(low + (int64_t)((state >> 32) % (uint64_t)((int64_t)high - low + 1)));
}

#endif
