/* The .gic container: header, tile streams, tagged chunks and CRC (docs/format.md). */

#ifndef GIC_CONTAINER_H
#define GIC_CONTAINER_H

#include "file/header.h"

enum { TAG_BYTES = 4, CRC_BYTES = 4 };

typedef struct {
    Header header;
    Span payload, chunks;
} Container;

/* Checks the lengths and the CRC. */
GicStatus gic_read_container(Span file, Container *container);

/* The header's sizes are taken from the spans. */
void gic_write_container(const Container *container, Buffer *out);

/* Bytes after their length, as a tile's pieces and a chunk's body are stored. */
bool gic_take_sized(Span *from, Span *bytes);
void gic_append_sized(Buffer *out, Span bytes);

/* Frees the body. */
void gic_append_chunk(Buffer *out, const char tag[TAG_BYTES], Buffer body);

/* The last with that tag, or a span of null. */
Span gic_find_chunk(const Container *container, const char tag[TAG_BYTES]);

/* As in zlib. */
uint32_t gic_crc32(Span bytes);

#endif
