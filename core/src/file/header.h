/* The start of a .gic file (docs/format.md). */

#ifndef GIC_HEADER_H
#define GIC_HEADER_H

#include "common/memory.h"

enum { GIC_X_NUMBER = 4, MAX_PICTURE_SIDE = 1 << 30, TILE_UNIT = 128, USUAL_DEPTH = 8 };
enum { MAX_DEPTH = 16, LARGEST_TILE = 16 * TILE_UNIT };

/* What version 2 adds, in the file's order. In version 1 they are all 0. */
typedef enum {
    FEATURES_NEEDED,
    ALPHA_CODING,
    MORE_STREAMS,
    OWN_DEPTH,
    IS_SIGNED,
    BLACK_MARGIN,
    WHITE_MARGIN,
    FIELDS
} Field;

typedef struct {
    int codec;
    uint32_t model_id;
    int width, height, tile;
    bool grey, alpha;
    bool shortened; /* the payload was cut on purpose, which only a progressive codec allows */
    uint64_t payload_size, chunks_size;
    uint64_t fields[FIELDS];
} Header;

static inline int channels_of(const Header *header) {
    return (header->grey ? 1 : 3) + header->alpha;
}

static inline int depth_of(const Header *header) {
    return header->fields[OWN_DEPTH] ? (int)header->fields[OWN_DEPTH] : USUAL_DEPTH;
}

GicStatus gic_take_header(Span *file, Header *header);

/* Whether this decoder reads what the fields ask for. Ask once the CRC has vouched for them. */
GicStatus gic_check_fields(const Header *header);

/* As version 1, unless a field needs version 2. */
void gic_write_header(const Header *header, Buffer *out);

GicStatus gic_take_varint(Span *from, uint64_t *value);
void gic_append_varint(Buffer *out, uint64_t value);

#endif
