#include "file/header.h"

enum { FIRST_VERSION = 1, EXTENDED_VERSION = 2, MAGIC_BYTES = 3, MODEL_ID_BYTES = 4 };
enum { FLAG_GREY = 1, FLAG_CHUNKS = 2, FLAG_SHORTENED = 4, FLAG_ALPHA = 8, TILE_SHIFT = 4 };
enum { VARINT_BYTES = 5 };

static const uint8_t MAGIC[MAGIC_BYTES] = {'G', 'I', 'C'};

GicStatus gic_take_varint(Span *from, uint64_t *value) {
    *value = 0;
    for (int i = 0; i < VARINT_BYTES; i++) {
        Span byte;
        if (!take(from, 1, &byte)) return GIC_TRUNCATED;
        *value |= (uint64_t)(byte.data[0] & 127) << 7 * i;
        if (byte.data[0] < 128) return GIC_OK;
    }
    return GIC_BAD_CONTAINER;
}

void gic_append_varint(Buffer *out, uint64_t value) {
    for (; value > 127; value >>= 7) append_byte(out, (unsigned)(value & 127) | 128);
    append_byte(out, (unsigned)value);
}

static GicStatus take_sizes(Span *file, bool has_chunks, Header *header) {
    uint64_t width, height;
    GicStatus status = gic_take_varint(file, &width);
    if (!status) status = gic_take_varint(file, &height);
    if (!status) status = gic_take_varint(file, &header->payload_size);
    if (!status && has_chunks) status = gic_take_varint(file, &header->chunks_size);
    if (status) return status;
    if (!width || !height) return GIC_BAD_CONTAINER;
    if (width > MAX_PICTURE_SIDE || height > MAX_PICTURE_SIDE) return GIC_TOO_MANY_PIXELS;
    header->width = (int)width;
    header->height = (int)height;
    return GIC_OK;
}

/* What both versions have, which fits in GIC_HEADER_BYTES. */
static GicStatus take_start(Span *file, Header *header, int *version) {
    Span magic, start, model_id;
    if (!file->size ||
        memcmp(file->data, MAGIC, file->size < MAGIC_BYTES ? file->size : MAGIC_BYTES) != 0)
        return GIC_NOT_GIC;
    if (!take(file, MAGIC_BYTES, &magic) || !take(file, 3, &start)) return GIC_TRUNCATED;
    const int flags = start.data[2];
    *version = start.data[0];
    if (*version < FIRST_VERSION) return GIC_BAD_CONTAINER;
    if (*version > EXTENDED_VERSION) return GIC_NEWER_FILE;
    if (!take(file, MODEL_ID_BYTES, &model_id)) return GIC_TRUNCATED;
    *header = (Header){
        .codec = start.data[1],
        .model_id = big_endian(model_id.data, MODEL_ID_BYTES),
        .tile = ((flags >> TILE_SHIFT) + 1) * TILE_UNIT,
        .grey = flags & FLAG_GREY,
        .alpha = flags & FLAG_ALPHA,
        .shortened = flags & FLAG_SHORTENED,
    };
    return take_sizes(file, flags & FLAG_CHUNKS, header);
}

GicStatus gic_take_header(Span *file, Header *header) {
    int version;
    Span length, extension;
    const GicStatus status = take_start(file, header, &version);
    if (status || version == FIRST_VERSION) return status;
    if (!take(file, 1, &length) || !take(file, length.data[0], &extension)) return GIC_TRUNCATED;
    for (int field = 0; field < FIELDS && extension.size; field++)
        if (gic_take_varint(&extension, &header->fields[field])) return GIC_BAD_CONTAINER;
    return GIC_OK;
}

GicStatus gic_check_fields(const Header *header) {
    for (int field = 0; field < FIELDS; field++)
        if (header->fields[field] && !(field == OWN_DEPTH && header->fields[field] == USUAL_DEPTH))
            return GIC_NEWER_FILE;
    return GIC_OK;
}

GicStatus gic_read_info(const void *file, size_t size, GicInfo *info) {
    static const char *const codecs[] = {"unknown", "gic_v1", "gic_v2", "gic_v3",
                                         "gic_x",   "dcst",   "ksvd",   "lvqac"};
    if (!info) return GIC_BAD_ARGUMENT;
    Header header;
    int version;
    const GicStatus status = take_start(&(Span){file, file ? size : 0}, &header, &version);
    if (status) return status;
    *info = (GicInfo){header.width, header.height, channels_of(&header),
                      codecs[header.codec < COUNT_OF(codecs) ? header.codec : 0], header.model_id};
    return GIC_OK;
}

void gic_write_header(const Header *header, Buffer *out) {
    int fields = FIELDS;
    while (fields && !header->fields[fields - 1]) fields--;
    append(out, MAGIC, MAGIC_BYTES);
    append_byte(out, fields ? EXTENDED_VERSION : FIRST_VERSION);
    append_byte(out, (unsigned)header->codec);
    append_byte(out, (unsigned)(FLAG_GREY * header->grey | FLAG_CHUNKS * (header->chunks_size > 0) |
                                FLAG_SHORTENED * header->shortened | FLAG_ALPHA * header->alpha |
                                (header->tile / TILE_UNIT - 1) << TILE_SHIFT));
    for (int i = MODEL_ID_BYTES; i--;) append_byte(out, header->model_id >> 8 * i);
    gic_append_varint(out, (uint64_t)header->width);
    gic_append_varint(out, (uint64_t)header->height);
    gic_append_varint(out, header->payload_size);
    if (header->chunks_size) gic_append_varint(out, header->chunks_size);
    if (!fields) return;
    append_byte(out, 0);
    const size_t start = out->size;
    for (int field = 0; field < fields; field++) gic_append_varint(out, header->fields[field]);
    if (!out->failed) out->data[start - 1] = (uint8_t)(out->size - start);
}
