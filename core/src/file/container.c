#include "file/container.h"

enum { FORMAT_VERSION = 1, MAGIC_BYTES = 3, MODEL_ID_BYTES = 4, VARINT_BYTES = 5, TILE_UNIT = 128 };
enum { FLAG_GREY = 1, FLAG_CHUNKS = 2, FLAG_SHORTENED = 4, FLAG_ALPHA = 8, TILE_SHIFT = 4 };

static const uint8_t MAGIC[MAGIC_BYTES] = {'G', 'I', 'C'};

uint32_t gic_crc32(Span bytes) {
    const uint32_t polynomial = 0xEDB88320;
    uint32_t table[256], crc = UINT32_MAX;
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t entry = byte;
        for (int bit = 0; bit < 8; bit++) entry = entry >> 1 ^ (entry & 1 ? polynomial : 0);
        table[byte] = entry;
    }
    for (size_t i = 0; i < bytes.size; i++) crc = crc >> 8 ^ table[(crc ^ bytes.data[i]) & 255];
    return ~crc;
}

static GicStatus take_varint(Span *from, uint64_t *value) {
    *value = 0;
    for (int i = 0; i < VARINT_BYTES; i++) {
        Span byte;
        if (!take(from, 1, &byte)) return GIC_TRUNCATED;
        *value |= (uint64_t)(byte.data[0] & 127) << 7 * i;
        if (byte.data[0] < 128) return GIC_OK;
    }
    return GIC_BAD_CONTAINER;
}

static void append_varint(Buffer *out, uint64_t value) {
    for (; value > 127; value >>= 7) append_byte(out, (unsigned)(value & 127) | 128);
    append_byte(out, (unsigned)value);
}

bool gic_take_sized(Span *from, Span *bytes) {
    uint64_t size;
    return take_varint(from, &size) == GIC_OK && take(from, size, bytes);
}

void gic_append_sized(Buffer *out, Span bytes) {
    append_varint(out, bytes.size);
    append(out, bytes.data, bytes.size);
}

enum { WIDTH, HEIGHT, PAYLOAD_SIZE, CHUNKS_SIZE, NUMBERS };

static GicStatus take_header(Span *file, Header *header, uint64_t numbers[NUMBERS]) {
    Span magic, start, model_id;
    if (!file->size ||
        memcmp(file->data, MAGIC, file->size < MAGIC_BYTES ? file->size : MAGIC_BYTES) != 0)
        return GIC_NOT_GIC;
    if (!take(file, MAGIC_BYTES, &magic) || !take(file, 3, &start)) return GIC_TRUNCATED;
    const int version = start.data[0], codec = start.data[1], flags = start.data[2];
    if (version != FORMAT_VERSION)
        return version > FORMAT_VERSION ? GIC_NEWER_FILE : GIC_BAD_CONTAINER;
    if (!take(file, MODEL_ID_BYTES, &model_id)) return GIC_TRUNCATED;
    numbers[CHUNKS_SIZE] = 0;
    for (int i = 0; i < (flags & FLAG_CHUNKS ? NUMBERS : CHUNKS_SIZE); i++) {
        const GicStatus status = take_varint(file, &numbers[i]);
        if (status) return status;
    }
    if (!numbers[WIDTH] || !numbers[HEIGHT]) return GIC_BAD_CONTAINER;
    if (numbers[WIDTH] > MAX_PICTURE_SIDE || numbers[HEIGHT] > MAX_PICTURE_SIDE)
        return GIC_TOO_MANY_PIXELS;
    *header = (Header){
        .codec = codec,
        .model_id = big_endian(model_id.data, MODEL_ID_BYTES),
        .width = (int)numbers[WIDTH],
        .height = (int)numbers[HEIGHT],
        .tile = ((flags >> TILE_SHIFT) + 1) * TILE_UNIT,
        .grey = flags & FLAG_GREY,
        .alpha = flags & FLAG_ALPHA,
        .shortened = flags & FLAG_SHORTENED,
    };
    return GIC_OK;
}

GicStatus gic_read_info(const void *file, size_t size, GicInfo *info) {
    static const char *const codecs[] = {"unknown", "gic_v1", "gic_v2", "gic_v3",
                                         "gic_x",   "dcst",   "ksvd",   "lvqac"};
    if (!info) return GIC_BAD_ARGUMENT;
    Header header;
    uint64_t numbers[NUMBERS];
    const GicStatus status = take_header(&(Span){file, file ? size : 0}, &header, numbers);
    if (status) return status;
    *info = (GicInfo){header.width, header.height, channels_of(&header),
                      codecs[header.codec < COUNT_OF(codecs) ? header.codec : 0], header.model_id};
    return GIC_OK;
}

static bool take_chunk(Span *chunks, Span *tag, Span *body) {
    return take(chunks, TAG_BYTES, tag) && gic_take_sized(chunks, body);
}

GicStatus gic_read_container(Span file, Container *container) {
    Span rest = file, crc, tag, body;
    uint64_t numbers[NUMBERS];
    const GicStatus status = take_header(&rest, &container->header, numbers);
    if (status) return status;
    if (!take(&rest, numbers[PAYLOAD_SIZE], &container->payload) ||
        !take(&rest, numbers[CHUNKS_SIZE], &container->chunks) || !take(&rest, CRC_BYTES, &crc))
        return GIC_TRUNCATED;
    if (rest.size) return GIC_BAD_CONTAINER;
    if (gic_crc32((Span){file.data, file.size - CRC_BYTES}) != little_endian(crc.data, CRC_BYTES))
        return GIC_BAD_CRC;
    for (Span chunks = container->chunks; chunks.size;)
        if (!take_chunk(&chunks, &tag, &body)) return GIC_BAD_CONTAINER;
    return GIC_OK;
}

Span gic_find_chunk(const Container *container, const char wanted[TAG_BYTES]) {
    Span found = {0};
    for (Span chunks = container->chunks, tag, body; take_chunk(&chunks, &tag, &body);)
        if (memcmp(tag.data, wanted, TAG_BYTES) == 0) found = body;
    return found;
}

void gic_write_container(const Container *container, Buffer *out) {
    const Header *header = &container->header;
    const bool has_chunks = container->chunks.size;
    append(out, MAGIC, MAGIC_BYTES);
    append_byte(out, FORMAT_VERSION);
    append_byte(out, (unsigned)header->codec);
    append_byte(out, (unsigned)(FLAG_GREY * header->grey | FLAG_CHUNKS * has_chunks |
                                FLAG_ALPHA * header->alpha |
                                (header->tile / TILE_UNIT - 1) << TILE_SHIFT));
    for (int i = MODEL_ID_BYTES; i--;) append_byte(out, header->model_id >> 8 * i);
    append_varint(out, (uint64_t)header->width);
    append_varint(out, (uint64_t)header->height);
    append_varint(out, container->payload.size);
    if (has_chunks) append_varint(out, container->chunks.size);
    append(out, container->payload.data, container->payload.size);
    append(out, container->chunks.data, container->chunks.size);
    const uint32_t crc = gic_crc32((Span){out->data, out->size});
    for (int i = 0; i < CRC_BYTES; i++) append_byte(out, crc >> 8 * i);
}
