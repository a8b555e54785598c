/* The .gic container: header, tile streams, tagged chunks and CRC (docs/format.md). */

#ifndef GIC_CONTAINER_H
#define GIC_CONTAINER_H

#include "common/memory.h"

enum { GIC_X_NUMBER = 4, TAG_BYTES = 4, CRC_BYTES = 4, MAX_PICTURE_SIDE = 1 << 30 };

typedef struct {
    int codec;
    uint32_t model_id;
    int width, height, tile;
    bool grey, alpha;
    bool shortened; /* the payload was cut on purpose, which only a progressive codec allows */
} Header;

static inline int channels_of(const Header *header) {
    return (header->grey ? 1 : 3) + header->alpha;
}

typedef struct {
    Header header;
    Span payload, chunks;
} Container;

/* Checks the lengths and the CRC. */
GicStatus gic_read_container(Span file, Container *container);

void gic_write_container(const Container *container, Buffer *out);

/* Bytes after their length, as a tile's pieces and a chunk's body are stored. */
bool gic_take_sized(Span *from, Span *bytes);
void gic_append_sized(Buffer *out, Span bytes);

/* The last with that tag, or a span of null. */
Span gic_find_chunk(const Container *container, const char tag[TAG_BYTES]);

/* As in zlib. */
uint32_t gic_crc32(Span bytes);

#endif
