/* libFuzzer on .gic files, with the weights that $GIC_WEIGHTS names.
 *
 * A mutated file would fail its CRC, so each is repaired first, as a hostile file would be. The
 * fastest kernels and the plain ones must then agree. */

#include "../../tools/read_file.h"
#include "../check.h"
#include "file/container.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum { MAX_PIXELS = 1 << 16 };

static GicWeights *fastest, *plain;

static GicWeights *load(const char *kernels) {
    const char *path = getenv("GIC_WEIGHTS");
    CHECK(path);
    const GicBytes checkpoint = read_file(path);
    GicWeights *weights;
    CHECK(gic_load_weights(checkpoint.data, checkpoint.size, &weights) == GIC_OK);
    CHECK(gic_choose_kernels(weights, kernels) == GIC_OK);
    free(checkpoint.data);
    return weights;
}

static GicStatus decode_both_ways(Span file, GicDecodeOptions options) {
    GicImage first, second;
    const GicStatus status = gic_decode(fastest, file.data, file.size, &options, &first);
    if (status) return status;
    CHECK(gic_decode(plain, file.data, file.size, &options, &second) == GIC_OK);
    CHECK(memcmp(first.pixels, second.pixels,
                 (size_t)first.width * (size_t)first.height * (size_t)first.channels) == 0);
    gic_free(first.pixels);
    gic_free(second.pixels);
    return status;
}

/* Into memory of exactly the picture's size, in a form that the choices name. */
static void read_with_metadata(Span file, unsigned choices) {
    GicReader *reader = gic_new_reader();
    CHECK(reader);
    reader->weights = fastest;
    reader->max_pixels = MAX_PIXELS;
    if (gic_open_file(reader, file.data, file.size) == GIC_OK) {
        GicPicture *picture = gic_new_picture(reader->width, reader->height, GIC_BGRA);
        CHECK(picture);
        picture->depth = choices & 1 ? 16 : 8;
        picture->is_premultiplied = choices & 2;
        picture->pixels =
            malloc((size_t)reader->width * (size_t)reader->height * picture->depth / 2);
        CHECK((choices & 12 ? gic_read_metadata(reader, picture)
                            : gic_read_picture(reader, picture)) != GIC_BAD_ARGUMENT);
        free(picture->pixels);
        gic_free_picture(picture);
    }
    gic_free_reader(reader);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!fastest) fastest = load(NULL), plain = load("plain");
    if (size < CRC_BYTES) return 0;
    uint8_t *file = malloc(size); /* gic_allocate's slack would hide a read past the end */
    CHECK(file);
    memcpy(file, data, size);
    const unsigned choices = file[size - 1];
    const uint32_t crc = gic_crc32((Span){file, size - CRC_BYTES});
    for (int i = 0; i < CRC_BYTES; i++) file[size - CRC_BYTES + i] = (uint8_t)(crc >> 8 * i);

    GicInfo info;
    GicBytes profile;
    gic_read_info(file, size, &info);
    if (gic_read_chunk(file, size, "ICCP", &profile) == GIC_OK) gic_free(profile.data);
    const GicDecodeOptions options = {MAX_PIXELS, 1, choices & 1, choices & 2};
    CHECK(decode_both_ways((Span){file, size}, options) != GIC_BAD_CRC);
    read_with_metadata((Span){file, size}, choices);
    free(file);
    return 0;
}
