/* Counts keys in an open hash table, which must never fill. */

#ifndef GIC_SCREEN_COUNTER_H
#define GIC_SCREEN_COUNTER_H

#include "common/arithmetic.h"
#include "common/memory.h"

typedef struct {
    uint32_t key;
    int count;         /* 0 in a free slot */
    float sum, weight; /* of whatever its user adds */
} Counted;

typedef struct {
    Counted *slots; /* free them with gic_free */
    int bits;
} Counter;

/* With more slots than that. */
static inline bool new_counter(int64_t slots, Counter *counter) {
    counter->bits = integer_log(slots + 1) / OCTAVE + 1;
    counter->slots = gic_allocate((uint64_t)1 << counter->bits, sizeof *counter->slots);
    return counter->slots;
}

/* Its own, or the free one that it would get. */
static inline uint32_t slot_of(const Counter *counter, uint32_t key) {
    uint32_t slot = hash_in_bits(key, counter->bits);
    while (counter->slots[slot].count && counter->slots[slot].key != key)
        slot = (slot + 1) & ((1U << counter->bits) - 1);
    return slot;
}

static inline uint32_t count_in(const Counter *counter, uint32_t key) {
    const uint32_t slot = slot_of(counter, key);
    counter->slots[slot].key = key;
    counter->slots[slot].count++;
    return slot;
}

#endif
