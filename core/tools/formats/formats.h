/* Other formats' files. Each failure has been reported, under the name that was given. A build
 * without GIC_PNG_AND_JPEG has only PNM. */

#ifndef GIC_FORMATS_H
#define GIC_FORMATS_H

#include <stdio.h>
#include <string.h>

#include "gic.h"

typedef struct {
    const char *name;
    GicBytes file;
    uint64_t max_pixels;
    GicPicture *picture; /* what was read; the caller frees it, after a failure too */
    bool states_colours; /* so that what its camera says of them does not count */
} Reading;

/* The picture that a viewer would show: upright, and with its colour space. */
bool read_picture(Reading *reading, bool keep_metadata);

/* These give it as it is stored, with all metadata. */
bool read_png(Reading *reading);
bool read_jpeg(Reading *reading);
bool read_pnm(Reading *reading);

/* For those three. */
bool is_within_limit(const Reading *reading, uint32_t width, uint32_t height);
bool start_picture(Reading *reading, uint32_t width, uint32_t height, GicLayout layout, int depth);
bool keep_chunk(Reading *reading, const char tag[4], const void *data, size_t size);
void keep_profile(Reading *reading, const uint8_t *profile, size_t size);

/* Of an 8-bit picture whose layout is its count of channels. They may leave an error on the stream
 * for the caller to find. */
bool write_png(FILE *stream, const char *name, const GicPicture *picture);
void write_pnm(FILE *stream, const GicPicture *picture, bool as_pam);

/* An "EXIF" chunk starts with these bytes, as in a JPEG. A PNG has only what follows. */
static const char EXIF_START[6] = "Exif\0";

static inline bool starts_with(GicBytes bytes, const char *start, size_t size) {
    return bytes.size >= size && memcmp(bytes.data, start, size) == 0;
}

static inline uint8_t *row_of(const GicPicture *picture, int y) {
    return (uint8_t *)picture->pixels + y * picture->row_bytes;
}

#endif
