#ifndef GIC_MEMORY_H
#define GIC_MEMORY_H

#include "common/arithmetic.h"
#include "gic.h"

enum { CACHE_LINE = 64 };
#define ALIGNED _Alignas(CACHE_LINE)

/* A hint that these cache lines will soon be needed. */
ALWAYS_INLINE void prefetch(const void *start, int lines) {
#if defined(__GNUC__)
    for (int line = 0; line < lines; line++)
        __builtin_prefetch((const char *)start + line * CACHE_LINE);
#else
    (void)start, (void)lines;
#endif
}

/* Zeros that start on a cache line, or null. gic_free frees them. */
void *gic_allocate(uint64_t count, size_t size);

/* The same, for memory that is written before it is read. */
void *gic_allocate_unset(uint64_t count, size_t size);

/* Bytes that grow at their end. After one failure it takes no more, so one check at the end is
 * enough. All zeros is an empty buffer; free its data with gic_free. */
typedef struct {
    uint8_t *data;
    size_t size, capacity;
    bool failed;
} Buffer;

bool gic_reserve(Buffer *buffer, size_t more);

/* The new bytes, unset, or null. */
static inline void *extend(Buffer *buffer, size_t more) {
    if (more >= buffer->capacity - buffer->size && !gic_reserve(buffer, more)) return NULL;
    buffer->size += more;
    return buffer->data + buffer->size - more;
}

static inline void append(Buffer *buffer, const void *data, size_t size) {
    void *room = size ? extend(buffer, size) : NULL;
    if (room) memcpy(room, data, size);
}

static inline void append_buffer(Buffer *buffer, const Buffer *more) {
    append(buffer, more->data, more->size);
    buffer->failed |= more->failed;
}

static inline void append_byte(Buffer *buffer, unsigned byte) {
    append(buffer, &(uint8_t){(uint8_t)byte}, 1);
}

/* Bytes that someone else owns. */
typedef struct {
    const uint8_t *data;
    size_t size;
} Span;

static inline Span contents_of(const Buffer *buffer) { return (Span){buffer->data, buffer->size}; }

/* Its data is null if there is no memory. */
GicBytes gic_copy(Span bytes);

/* Moves `count` bytes from the start of a span to `taken`, if it has as many. */
static inline bool take(Span *span, uint64_t count, Span *taken) {
    if (count > span->size) return false;
    *taken = (Span){span->data, (size_t)count};
    *span = (Span){span->data + count, span->size - (size_t)count};
    return true;
}

static inline uint64_t little_endian(const uint8_t *bytes, int count) {
    uint64_t value = 0;
    while (count--) value = value << 8 | bytes[count];
    return value;
}

static inline uint32_t big_endian(const uint8_t *bytes, int count) {
    uint32_t value = 0;
    for (int i = 0; i < count; i++) value = value << 8 | bytes[i];
    return value;
}

#endif
