#include "file/lzma2.h"

#include "file/lzma.h"

/* A chunk's first byte. From PACKED on, its low five bits are the top of the unpacked size. */
enum {
    END = 0,
    PLAIN_AFRESH = 1,
    PLAIN = 2,
    PACKED = 0x80,
    NEW_STATE = 0xA0,
    NEW_PROPERTIES = 0xC0,
    PACKED_AFRESH = 0xE0
};
enum { MAX_PACKED = 1 << 16, MAX_UNPACKED = 1 << 21, SIZE_BITS = 0x1F };

typedef struct {
    int control, properties;
    size_t size; /* unpacked */
    Span body;
} Chunk;

static bool take_number(Span *stream, int bytes, uint32_t *number) {
    Span taken;
    if (!take(stream, (uint64_t)bytes, &taken)) return false;
    *number = big_endian(taken.data, bytes);
    return true;
}

static bool take_chunk(Span *stream, Chunk *chunk) {
    uint32_t control, size, packed = 0, properties = 0;
    if (!take_number(stream, 1, &control) || (control > PLAIN && control < PACKED)) return false;
    *chunk = (Chunk){.control = (int)control};
    if (control == END) return true;
    if (!take_number(stream, 2, &size) || (control >= PACKED && !take_number(stream, 2, &packed)) ||
        (control >= NEW_PROPERTIES && !take_number(stream, 1, &properties)))
        return false;
    chunk->properties = (int)properties;
    chunk->size = 1 + size + (control >= PACKED ? (control & SIZE_BITS) << 16 : 0);
    return take(stream, control >= PACKED ? 1 + packed : chunk->size, &chunk->body);
}

static bool unpack_chunk(Lzma *lzma, const Chunk *chunk, uint8_t *data, size_t at) {
    const size_t end = at + chunk->size;
    lzma->in = chunk->body;
    gic_lzma_start(lzma);
    while (at < end && !lzma->ran_dry) {
        const Packet packet = gic_lzma_code(lzma, data, at, (Packet){0});
        if (packet.distance > at || packet.distance > LZMA_WINDOW ||
            (size_t)packet.length > end - at)
            return false;
        for (int i = 0; i < packet.length; i++, at++) data[at] = data[at - packet.distance];
    }
    return gic_lzma_finish(lzma);
}

/* Starting afresh forgets all earlier bytes, and the properties with them. */
static bool unpack_chunks(Lzma *lzma, Span stream, uint8_t *data) {
    bool started = false, has_properties = false;
    size_t at = 0;
    for (Chunk chunk; take_chunk(&stream, &chunk) && chunk.control != END; at += chunk.size) {
        if (chunk.control == PLAIN_AFRESH || chunk.control >= PACKED_AFRESH) {
            data += at;
            at = 0;
            started = true;
            has_properties = false;
        }
        if (!started) return false;
        if (chunk.control < PACKED) {
            memcpy(data + at, chunk.body.data, chunk.size);
            continue;
        }
        if (chunk.control >= NEW_PROPERTIES)
            has_properties = gic_lzma_set_properties(lzma, chunk.properties);
        if (chunk.control >= NEW_STATE) gic_lzma_reset(lzma);
        if (!has_properties || !unpack_chunk(lzma, &chunk, data, at)) return false;
    }
    return true;
}

GicStatus gic_lzma2_unpack(Span stream, uint64_t least, uint64_t most, GicBytes *out) {
    uint64_t size = 0;
    Chunk chunk = {.control = PLAIN};
    for (Span rest = stream; chunk.control != END; size += chunk.size)
        if (!take_chunk(&rest, &chunk)) return GIC_BAD_CHUNK;
    if (size < least || size > most) return GIC_BAD_CHUNK;
    Lzma *lzma = gic_allocate(1, sizeof *lzma);
    uint8_t *data = gic_allocate(size, 1);
    const GicStatus status = !lzma || !data                      ? GIC_NO_MEMORY
                             : unpack_chunks(lzma, stream, data) ? GIC_OK
                                                                 : GIC_BAD_CHUNK;
    gic_free(lzma);
    if (status) {
        gic_free(data);
    } else {
        *out = (GicBytes){data, (size_t)size};
    }
    return status;
}

static Packet longest_match(const uint8_t *data, size_t at, size_t end, size_t width) {
    enum { WORTH_A_MATCH = 4 };
    const size_t distances[] = {1, width, width - 1, width + 1};
    const int most = end - at < LZMA_MAX_MATCH ? (int)(end - at) : LZMA_MAX_MATCH;
    Packet best = {WORTH_A_MATCH - 1, 0};
    for (int i = 0; i < COUNT_OF(distances); i++) {
        if (!distances[i] || distances[i] > at || distances[i] > LZMA_WINDOW) continue;
        int length = 0;
        while (length < most && data[at + length] == data[at + length - distances[i]]) length++;
        if (length > best.length) best = (Packet){length, (uint32_t)distances[i]};
    }
    return best;
}

static void append_size(Buffer *out, size_t size) {
    append_byte(out, (unsigned)(size - 1) >> 8);
    append_byte(out, (unsigned)(size - 1));
}

void gic_lzma2_pack(GicBytes data, size_t width, Buffer *out) {
    enum { PROPERTIES = 3, ROOM_FOR_A_PACKET = 64 }; /* three bits of the byte before, no phases */
    Buffer body = {0};
    Lzma *lzma = gic_allocate(1, sizeof *lzma);
    if (!lzma) {
        out->failed = true;
        return;
    }
    lzma->out = &body;
    gic_lzma_set_properties(lzma, PROPERTIES);
    gic_lzma_reset(lzma);
    for (size_t start = 0, at = 0; start < data.size; start = at, body.size = 0) {
        const size_t end = data.size - start < MAX_UNPACKED ? data.size : start + MAX_UNPACKED;
        gic_lzma_start(lzma);
        while (at < end && body.size < MAX_PACKED - ROOM_FOR_A_PACKET)
            at +=
                (size_t)gic_lzma_code(lzma, data.data, at, longest_match(data.data, at, end, width))
                    .length;
        gic_lzma_finish(lzma);
        append_byte(out, (start ? PACKED : PACKED_AFRESH) | (unsigned)(at - start - 1) >> 16);
        append_size(out, at - start);
        append_size(out, body.size);
        if (!start) append_byte(out, PROPERTIES);
        append(out, body.data, body.size);
    }
    append_byte(out, END);
    out->failed |= body.failed;
    gic_free(body.data);
    gic_free(lzma);
}
