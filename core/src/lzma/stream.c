#include "lzma/stream.h"

#include "lzma/plan.h"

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
        if (!has_properties || !gic_lzma_read(lzma, chunk.body, data, at, at + chunk.size))
            return false;
    }
    return true;
}

GicStatus gic_lzma_unpack(Span stream, uint64_t least, uint64_t most, GicBytes *out) {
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

static void append_size(Buffer *out, size_t size) {
    append_byte(out, (unsigned)(size - 1) >> 8);
    append_byte(out, (unsigned)(size - 1));
}

typedef struct {
    Lzma lzma;
    Planner planner;
    Buffer body;
    int properties;
    int control; /* of the next packed chunk, which says how much it must reset */
} Packer;

/* Returns where the chunk ends. */
static size_t pack_chunk(Packer *packer, size_t start, Buffer *out) {
    enum { ROOM_FOR_A_PLAN = 16 * PLAN_LENGTH, LONGER_HEADER = 3 };
    const Span data = packer->planner.finder.data;
    const size_t end = data.size - start < MAX_UNPACKED ? data.size : start + MAX_UNPACKED;
    size_t at = start;
    if (packer->control >= NEW_STATE) {
        gic_lzma_reset(&packer->lzma);
        packer->planner.packets_until_repricing = 0;
    }
    packer->body.size = 0;
    gic_lzma_start(&packer->lzma);
    while (at < end && packer->body.size < MAX_PACKED - ROOM_FOR_A_PLAN)
        at += gic_code_plan(&packer->planner, &packer->lzma, at, end);
    gic_lzma_finish(&packer->lzma);
    if (at - start <= packer->body.size + LONGER_HEADER) {
        append_byte(out, start ? PLAIN : PLAIN_AFRESH);
        append_size(out, at - start);
        append(out, data.data + start, at - start);
        packer->control = iclamp(packer->control, NEW_STATE, NEW_PROPERTIES);
        return at;
    }
    append_byte(out, (unsigned)packer->control | (unsigned)(at - start - 1) >> 16);
    append_size(out, at - start);
    append_size(out, packer->body.size);
    if (packer->control >= NEW_PROPERTIES) append_byte(out, (unsigned)packer->properties);
    append_buffer(out, &packer->body);
    packer->control = PACKED;
    return at;
}

static void pack_with(int properties, Span data, size_t width, Watch *watch, Buffer *out) {
    Packer *packer = gic_allocate(1, sizeof *packer);
    if (!packer || !gic_new_finder(data, width, &packer->planner.finder)) {
        out->failed = true;
        gic_free(packer);
        return;
    }
    packer->lzma.out = &packer->body;
    packer->properties = properties;
    packer->control = PACKED_AFRESH;
    gic_lzma_set_properties(&packer->lzma, properties);
    for (size_t at = 0; at < data.size && !packer->body.failed && !must_stop(watch);)
        at = pack_chunk(packer, at, out);
    append_byte(out, END);
    out->failed |= packer->body.failed;
    gic_free(packer->body.data);
    gic_free(packer->planner.finder.latest);
    gic_free(packer);
}

/* Properties are 45 × the bits of phase, 9 × a literal's, and the bits of the byte before it. */
enum {
    FOR_ROWS = 4,
    FOR_TEXT = 3,
    FOR_SHORT_TEXT = 0,
    FOR_WORDS = 45 + 9 + 1,
    FOR_RECORDS = 90 + 18
};

/* A profile may be text, or tables of 16 or 32 bits. A sample shows which. */
static int best_properties(Span data, Watch *watch, Buffer *out) {
    enum { SAMPLE = 1 << 15 };
    static const int kinds[] = {FOR_TEXT, FOR_SHORT_TEXT, FOR_WORDS, FOR_RECORDS};
    int best = 0;
    Buffer trial = {0};
    if (data.size > SAMPLE) data = (Span){data.data + (data.size - SAMPLE) / 2, SAMPLE};
    for (size_t i = 0, least = SIZE_MAX; i < sizeof kinds / sizeof *kinds; i++, trial.size = 0) {
        pack_with(kinds[i], data, 0, watch, &trial);
        if (trial.size < least) least = trial.size, best = kinds[i];
    }
    out->failed |= trial.failed;
    gic_free(trial.data);
    return best;
}

void gic_lzma_pack(Span data, size_t width, Watch *watch, Buffer *out) {
    pack_with(width ? FOR_ROWS : best_properties(data, watch, out), data, width, watch, out);
}
