#include "file/chunks.h"

#include "file/lzma2.h"

enum { MAX_METADATA = 1 << 24 };

/* Each sample is stored as its difference from the one to its left. */
static const char ALPHA_TAG[] = "ALPH";

GicStatus gic_read_alpha(const Container *container, const GicImage *image) {
    const Span chunk = gic_find_chunk(container, ALPHA_TAG);
    const size_t area = (size_t)image->width * (size_t)image->height,
                 stride = (size_t)image->channels;
    uint8_t *alpha = image->pixels + stride - 1;
    if (container->header.alpha != (chunk.data != NULL)) return GIC_BAD_CONTAINER;
    if (!chunk.data) {
        for (size_t i = 0; has_alpha(image) && i < area; i++) alpha[i * stride] = UINT8_MAX;
        return GIC_OK;
    }
    GicBytes differences;
    const GicStatus status = gic_lzma2_unpack(chunk, area, area, &differences);
    if (status) return status;
    for (size_t i = 0; i < area;) {
        uint8_t sum = 0;
        for (int x = 0; x < image->width; x++, i++) alpha[i * stride] = sum += differences.data[i];
    }
    gic_free(differences.data);
    return GIC_OK;
}

void gic_write_alpha(const GicImage *image, Buffer *out) {
    const size_t width = (size_t)image->width, area = width * (size_t)image->height,
                 stride = (size_t)image->channels;
    const uint8_t *alpha = image->pixels + stride - 1;
    uint8_t *differences = gic_allocate_unset(area, 1);
    Buffer body = {.failed = !differences};
    if (differences) {
        for (size_t i = 0; i < area; i++)
            differences[i] =
                (uint8_t)(alpha[i * stride] - (i % width ? alpha[(i - 1) * stride] : 0));
        gic_lzma2_pack((GicBytes){differences, area}, width, &body);
    }
    append(out, ALPHA_TAG, TAG_BYTES);
    gic_append_sized(out, (Span){body.data, body.size});
    out->failed |= body.failed;
    gic_free(body.data);
    gic_free(differences);
}

GicStatus gic_read_chunk(const void *file, size_t size, const char tag[TAG_BYTES], GicBytes *body) {
    static const char *const packed[] = {"ICCP", "EXIF", "XMP "};
    if (!tag || !body) return GIC_BAD_ARGUMENT;
    *body = (GicBytes){0};
    Container container;
    const GicStatus status = gic_read_container((Span){file, file ? size : 0}, &container);
    if (status) return status;
    const Span chunk = gic_find_chunk(&container, tag);
    if (!chunk.data) return GIC_OK;
    for (int i = 0; i < COUNT_OF(packed); i++)
        if (memcmp(tag, packed[i], TAG_BYTES) == 0)
            return gic_lzma2_unpack(chunk, 0, MAX_METADATA, body);
    uint8_t *copy = gic_allocate_unset(chunk.size, 1);
    if (!copy) return GIC_NO_MEMORY;
    *body = (GicBytes){memcpy(copy, chunk.data, chunk.size), chunk.size};
    return GIC_OK;
}
