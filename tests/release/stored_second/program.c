/* A user's program for the released gic.h, which uses all that it declares.
 *
 * program WEIGHTS FILE OUT writes FILE's pixels to standard output, and codes them again to OUT. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <gic.h>

#define REQUIRE(condition)                                                                         \
    if (!(condition)) return fprintf(stderr, "line %d: %s\n", __LINE__, #condition), 1

static uint8_t checkpoint[1 << 23], file[1 << 16];

static size_t read_into(uint8_t *buffer, size_t room, const char *path) {
    FILE *stream = fopen(path, "rb");
    const size_t size = stream ? fread(buffer, 1, room, stream) : 0;
    if (stream) fclose(stream);
    return size;
}

int main(int count, char **arguments) {
    REQUIRE(count == 4);
    const size_t checkpoint_size = read_into(checkpoint, sizeof checkpoint, arguments[1]);
    const size_t size = read_into(file, sizeof file, arguments[2]);

    GicWeights *weights;
    REQUIRE(gic_load_weights(file, size, &weights) == GIC_NOT_CHECKPOINT);
    REQUIRE(gic_load_weights(checkpoint, checkpoint_size, &weights) == GIC_OK);
    REQUIRE(gic_choose_kernels(weights, "abacus") == GIC_NO_SUCH_KERNELS);
    REQUIRE(gic_choose_kernels(weights, "plain") == GIC_OK);
    REQUIRE(strcmp(gic_kernels(weights), "plain") == 0);

    GicInfo info;
    REQUIRE(gic_read_info(checkpoint, GIC_HEADER_BYTES, &info) == GIC_NOT_GIC);
    REQUIRE(gic_read_info(file, GIC_HEADER_BYTES, &info) == GIC_OK);
    REQUIRE(strcmp(info.codec, "gic_x") == 0 && info.model_id == gic_model_id(weights));

    GicBytes profile;
    REQUIRE(gic_read_chunk(file, size, "ICCP", &profile) == GIC_OK && !profile.data);

    GicImage image;
    const GicDecodeOptions tiny = {.max_pixels = 1};
    REQUIRE(gic_decode(weights, file, size, &tiny, &image) == GIC_TOO_MANY_PIXELS);
    REQUIRE(strlen(gic_status_text(GIC_TOO_MANY_PIXELS)) > 0);
    const GicDecodeOptions by_position = {GIC_DEFAULT_MAX_PIXELS, 2, true, true};
    REQUIRE(gic_decode(weights, file, size, &by_position, &image) == GIC_OK && image.channels == 4);
    gic_free(image.pixels);
    REQUIRE(gic_decode(weights, file, size, NULL, &image) == GIC_OK);
    REQUIRE(image.width == info.width && image.height == info.height);
    REQUIRE(image.channels == info.channels);
    fwrite(image.pixels, (size_t)image.channels, (size_t)(image.width * image.height), stdout);

    GicEncoder *encoder;
    GicBytes coded;
    const GicImage own = {image.width, image.height, image.channels, image.pixels};
    const GicEncodeOptions tuned = {7.5, GIC_MIN_EFFORT, 2, GIC_TUNE_PERCEPTUAL};
    const GicEncodeOptions plain = {.quality = 8, .effort = GIC_MAX_EFFORT, .tune = GIC_TUNE_PSNR};
    const GicEncodeOptions wrong = {.quality = 11, .effort = GIC_DEFAULT_EFFORT};
    REQUIRE(gic_new_encoder(weights, &encoder) == GIC_OK);
    REQUIRE(gic_encode(encoder, &own, &wrong, &coded) == GIC_BAD_ARGUMENT);
    REQUIRE(gic_encode(encoder, &own, &tuned, &coded) == GIC_OK);
    gic_free(coded.data);
    REQUIRE(gic_encode(encoder, &own, &plain, &coded) == GIC_OK);
    FILE *out = fopen(arguments[3], "wb");
    REQUIRE(out && fwrite(coded.data, 1, coded.size, out) == coded.size && fclose(out) == 0);

    gic_free(coded.data);
    gic_free(image.pixels);
    gic_free_encoder(encoder);
    gic_free_weights(weights);
    return 0;
}
