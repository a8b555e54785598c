#include "syntax/range_coder.h"

static const uint64_t FULL_RANGE = (uint64_t)1 << 8 * RANGE_BYTES;

typedef struct {
    Buffer *out;
    size_t start;
    uint64_t low, range;
} Writer;

void gic_carry(Buffer *out, size_t start) {
    size_t at = out->size;
    while (at > start && ++out->data[at - 1] == 0) at--;
}

static inline void shrink(Writer *writer, uint64_t start, uint64_t end) {
    writer->low += start;
    writer->range = end - start;
    if (writer->low >= FULL_RANGE) {
        gic_carry(writer->out, writer->start);
        writer->low -= FULL_RANGE;
    }
    for (; writer->range < LEAST_RANGE; writer->range <<= 8) {
        append_byte(writer->out, (unsigned)(writer->low / LEAST_RANGE));
        writer->low = (writer->low << 8) % FULL_RANGE;
    }
}

void gic_write_intervals(const Buffer *list, Buffer *out) {
    Writer writer = {out, out->size, 0, FULL_RANGE};
    const Interval *intervals = (const void *)list->data;
    out->failed |= list->failed;
    for (size_t i = 0; i < list->size / sizeof *intervals; i++) {
        const uint64_t unit = writer.range >> PROBABILITY_BITS, end = intervals[i].end;
        shrink(&writer, unit * intervals[i].start, end == CERTAIN ? writer.range : unit * end);
    }
    /* The one byte that, followed by zeros, lies in the final interval. */
    shrink(&writer, LEAST_RANGE - 1, 2 * (uint64_t)(LEAST_RANGE - 1));
}
