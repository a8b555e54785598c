/* Raw LZMA2 streams: chunks of LZMA or of plain bytes, and then a zero. */

#ifndef GIC_LZMA2_H
#define GIC_LZMA2_H

#include "common/memory.h"

/* The size is checked against its limits before anything is allocated. */
GicStatus gic_lzma2_unpack(Span stream, uint64_t least, uint64_t most, GicBytes *out);

/* For rows of `width` bytes: it looks for matches only just before a byte, and about a row above.
 * The data stays as it is. */
void gic_lzma2_pack(GicBytes data, size_t width, Buffer *out);

#endif
