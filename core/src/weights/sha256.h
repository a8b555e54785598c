/* SHA-256 (FIPS 180-4), for a checkpoint's model id. */

#ifndef GIC_SHA256_H
#define GIC_SHA256_H

#include "common/memory.h"

enum { SHA_BLOCK = 64, SHA_ROUNDS = 64, SHA_WORDS = 8 };

typedef struct {
    uint32_t state[SHA_WORDS], constants[SHA_ROUNDS];
    uint8_t pending[SHA_BLOCK];
    uint64_t size;
} Sha256;

void gic_sha256_start(Sha256 *sha);
void gic_sha256_add(Sha256 *sha, Span bytes);

/* The digest's first four bytes, big-endian. */
uint32_t gic_sha256_finish(Sha256 *sha);

#endif
