#include "common/memory.h"

/* The byte before the aligned start says how far back the allocation starts. */
static void *allocate(uint64_t count, size_t size, bool zeroed) {
    if (count > (PTRDIFF_MAX - CACHE_LINE) / size) return NULL;
    const size_t total = (size_t)count * size + CACHE_LINE;
    uint8_t *start = zeroed ? calloc(total, 1) : malloc(total);
    if (!start) return NULL;
    const size_t gap = CACHE_LINE - (uintptr_t)start % CACHE_LINE;
    start[gap - 1] = (uint8_t)gap;
    return start + gap;
}

void *gic_allocate(uint64_t count, size_t size) { return allocate(count, size, true); }

void *gic_allocate_unset(uint64_t count, size_t size) { return allocate(count, size, false); }

void gic_free(void *memory) {
    uint8_t *aligned = memory;
    if (aligned) free(aligned - aligned[-1]);
}

bool gic_reserve(Buffer *buffer, size_t more) {
    enum { LEAST_CAPACITY = 4096 };
    const uint64_t capacity = 2 * (uint64_t)buffer->size + more + LEAST_CAPACITY;
    uint8_t *data = buffer->failed ? NULL : gic_allocate_unset(capacity, 1);
    if (!data) {
        buffer->failed = true;
        buffer->capacity = buffer->size;
        return false;
    }
    if (buffer->size) memcpy(data, buffer->data, buffer->size);
    gic_free(buffer->data);
    buffer->data = data;
    buffer->capacity = (size_t)capacity;
    return true;
}

GicBytes gic_copy(Span bytes) {
    uint8_t *copy = gic_allocate_unset(bytes.size, 1);
    return copy ? (GicBytes){memcpy(copy, bytes.data, bytes.size), bytes.size} : (GicBytes){0};
}
