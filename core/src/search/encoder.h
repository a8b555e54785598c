/* One tile's pixels to its stream. */

#ifndef GIC_ENCODER_H
#define GIC_ENCODER_H

#include "search/eye/gauge.h"
#include "search/request.h"

/* Appends the stream of a plain tile, preamble and all. */
GicStatus gic_encode_tile(const GicEncoder *encoder, const Pixels *pixels, const Preamble *preamble,
                          const Request *request, Buffer *out);

/* The same with the perceptual tuning. The gauge is of the whole picture, and may be null if this
 * is its only tile and has no alpha. */
GicStatus gic_encode_tuned_tile(const GicEncoder *encoder, const Pixels *pixels, double quality,
                                const Gauge *gauge, const Request *request, Buffer *out);

/* Adds a tile to a picture's gauge, which starts as zeros. Its alpha may be null. */
GicStatus gic_gauge_tile(const GicEncoder *encoder, const Pixels *pixels, const Pixels *alpha,
                         Gauge *gauge);

#endif
