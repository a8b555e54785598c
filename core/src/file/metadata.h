/* The colour space, EXIF, XMP and the resolution: each is a chunk (docs/format.md). */

#ifndef GIC_METADATA_H
#define GIC_METADATA_H

#include "common/watch.h"
#include "file/container.h"

enum { METADATA_KINDS = 7, MAX_METADATA = 1 << 24 };

/* Unpacked. All zeros has none. */
typedef struct {
    GicBytes bodies[METADATA_KINDS];
} Metadata;

/* A tag's place in `bodies`, or -1. */
int gic_kind_of(const char tag[TAG_BYTES]);

/* Whether a file may hold it. */
bool gic_is_valid_metadata(int kind, Span body);

/* A copy of any chunk's body, unpacked if it is of a kind that is packed. */
GicStatus gic_unpack_chunk(const Container *container, const char tag[TAG_BYTES], GicBytes *body);

/* After a failure it has none. */
GicStatus gic_unpack_metadata(const Container *container, Metadata *metadata);
void gic_pack_metadata(const Metadata *metadata, Watch *watch, Buffer *chunks);
void gic_clear_metadata(Metadata *metadata);

#endif
