/* Raw LZMA2 streams: chunks of LZMA or of plain bytes, and then a zero. */

#ifndef GIC_LZMA_STREAM_H
#define GIC_LZMA_STREAM_H

#include "common/memory.h"
#include "common/watch.h"

/* The size is checked against its limits before anything is allocated. */
GicStatus gic_lzma_unpack(Span stream, uint64_t least, uint64_t most, GicBytes *out);

/* `width` is that of the data's rows, or 0 if it has none. If the watch stops it, the stream lacks
 * some of the data. */
void gic_lzma_pack(Span data, size_t width, Watch *watch, Buffer *out);

#endif
