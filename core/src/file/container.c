#include "file/container.h"

/* Four bytes at a time: table k is of a byte that k more follow. */
uint32_t gic_crc32(Span bytes) {
    const uint32_t polynomial = 0xEDB88320;
    uint32_t tables[4][256], crc = UINT32_MAX;
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t entry = byte;
        for (int bit = 0; bit < 8; bit++) entry = entry >> 1 ^ (entry & 1 ? polynomial : 0);
        tables[0][byte] = entry;
    }
    for (int k = 1; k < 4; k++)
        for (int byte = 0; byte < 256; byte++)
            tables[k][byte] = tables[k - 1][byte] >> 8 ^ tables[0][tables[k - 1][byte] & 255];
    for (Span four; take(&bytes, 4, &four);) {
        crc ^= (uint32_t)little_endian(four.data, 4);
        crc = tables[3][crc & 255] ^ tables[2][crc >> 8 & 255] ^ tables[1][crc >> 16 & 255] ^
              tables[0][crc >> 24];
    }
    for (size_t i = 0; i < bytes.size; i++) crc = crc >> 8 ^ tables[0][(crc ^ bytes.data[i]) & 255];
    return ~crc;
}

bool gic_take_sized(Span *from, Span *bytes) {
    uint64_t size;
    return gic_take_varint(from, &size) == GIC_OK && take(from, size, bytes);
}

void gic_append_sized(Buffer *out, Span bytes) {
    gic_append_varint(out, bytes.size);
    append(out, bytes.data, bytes.size);
}

static bool take_chunk(Span *chunks, Span *tag, Span *body) {
    return take(chunks, TAG_BYTES, tag) && gic_take_sized(chunks, body);
}

void gic_append_chunk(Buffer *out, const char tag[TAG_BYTES], Buffer body) {
    append(out, tag, TAG_BYTES);
    gic_append_sized(out, contents_of(&body));
    out->failed |= body.failed;
    gic_free(body.data);
}

GicStatus gic_read_container(Span file, Container *container) {
    Span rest = file, crc, tag, body;
    const Header *header = &container->header;
    const GicStatus status = gic_take_header(&rest, &container->header);
    if (status) return status;
    if (!take(&rest, header->payload_size, &container->payload) ||
        !take(&rest, header->chunks_size, &container->chunks) || !take(&rest, CRC_BYTES, &crc))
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
    Header header = container->header;
    header.payload_size = container->payload.size;
    header.chunks_size = container->chunks.size;
    gic_write_header(&header, out);
    append(out, container->payload.data, container->payload.size);
    append(out, container->chunks.data, container->chunks.size);
    const uint32_t crc = gic_crc32(contents_of(out));
    for (int i = 0; i < CRC_BYTES; i++) append_byte(out, crc >> 8 * i);
}
