/* The single calls, as a program uses them: test_library CHECKPOINT [OUT.gic]
 *
 * It prints the CRC of each file that it writes, which must be the same on every port. OUT.gic gets
 * a file with tiles and alpha, for another decoder to read. */

#include <math.h>
#include <string.h>

#include "../tools/read_file.h"
#include "fixtures.h"

static GicBytes checkpoint;
static GicWeights *weights;
static GicEncoder *encoder;
static GicTune tune; /* of all files that the tests write */

static size_t size_of(const GicImage *image) {
    return (size_t)image->width * (size_t)image->height * (size_t)image->channels;
}

static GicBytes encode(const GicImage *image, double quality, int effort, int threads) {
    GicBytes file;
    CHECK(gic_encode(encoder, image, &(GicEncodeOptions){quality, effort, threads, tune}, &file) ==
          GIC_OK);
    return file;
}

static GicImage decode(GicBytes file, GicDecodeOptions options) {
    GicImage image;
    CHECK(gic_decode(weights, file.data, file.size, &options, &image) == GIC_OK);
    return image;
}

static void check_rgba(GicBytes file, const GicImage *plain) {
    const GicImage rgba = decode(file, (GicDecodeOptions){.rgba = true});
    CHECK(rgba.channels == 4);
    for (int i = 0; i < rgba.width * rgba.height; i++) {
        const uint8_t *own = plain->pixels + i * plain->channels, *full = rgba.pixels + i * 4;
        for (int channel = 0; channel < 3; channel++)
            CHECK(full[channel] == own[plain->channels < 3 ? 0 : channel]);
        CHECK(full[3] == (plain->channels % 2 ? UINT8_MAX : own[plain->channels - 1]));
    }
    gic_free(rgba.pixels);
}

static void test_round_trip(GicImage image, int effort) {
    const int width = image.width, height = image.height, channels = image.channels;
    const GicBytes file = encode(&image, tune == GIC_TUNE_PSNR ? 8 : 10, effort, 1);
    GicInfo info;
    CHECK(gic_read_info(file.data, file.size < GIC_HEADER_BYTES ? file.size : GIC_HEADER_BYTES,
                        &info) == GIC_OK);
    CHECK(info.width == width && info.height == height && info.channels == channels);
    CHECK(strcmp(info.codec, "gic_x") == 0 && info.model_id == gic_model_id(weights));

    const GicImage decoded = decode(file, (GicDecodeOptions){0});
    CHECK(decoded.width == width && decoded.height == height && decoded.channels == channels);
    int64_t squares = 0;
    for (size_t i = 0; i < size_of(&image); i++) {
        const int error = image.pixels[i] - decoded.pixels[i];
        const bool is_alpha = channels % 2 == 0 && (int)(i % (size_t)channels) == channels - 1;
        const bool is_hidden = channels % 2 == 0 && !image.pixels[i | (size_t)(channels - 1)];
        CHECK(!is_alpha || !error);
        if (is_hidden && tune == GIC_TUNE_PERCEPTUAL) continue;
        squares += error * error;
    }
    CHECK(squares < 8 * (int64_t)size_of(&image));
    check_rgba(file, &decoded);
    for (size_t i = file.size - 4; i < file.size; i++) printf("%02x", file.data[i]);
    printf("\n");
    gic_free(decoded.pixels);
    gic_free(file.data);
}

static void test_threads(GicImage image) {
    const GicBytes alone = encode(&image, 4, 2, 1), together = encode(&image, 4, 2, 5);
    CHECK(alone.size == together.size && memcmp(alone.data, together.data, alone.size) == 0);
    const GicImage first = decode(alone, (GicDecodeOptions){0});
    const GicImage second = decode(alone, (GicDecodeOptions){.threads = 5});
    const GicImage fast = decode(alone, (GicDecodeOptions){.fast = true});
    CHECK(memcmp(first.pixels, second.pixels, size_of(&image)) == 0);
    CHECK(memcmp(first.pixels, fast.pixels, size_of(&image)) != 0);
    void *blocks[] = {alone.data, together.data, first.pixels, second.pixels, fast.pixels};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) gic_free(blocks[i]);
}

static bool is_time_up(void *questions_left) { return --*(int *)questions_left < 0; }

/* Stopped at each question in turn, until the encoder has no more. */
static void test_stopping(GicImage image, int threads) {
    const long before = live_blocks();
    const GicEncodeOptions options = {5, 1, threads, tune};
    for (int granted = 0;; granted = 2 * granted + 1) {
        int left = granted;
        GicBytes file;
        const GicStatus status = gic_encode_with(
            encoder, &image, &options, &(GicEncodeControls){false, is_time_up, &left}, &file);
        CHECK(left >= -1 && status == (left < 0 ? GIC_STOPPED : GIC_OK) &&
              !file.data == (left < 0));
        gic_free(file.data);
        CHECK(live_blocks() == before && (left < 0 || granted > 0));
        if (left >= 0) return;
    }
}

static void test_strip(void) {
    const GicImage strip = scene(9000, 1, 1);
    const GicBytes file = encode(&strip, 0, 1, 1);
    CHECK(gic_decode(weights, file.data, file.size, &(GicDecodeOptions){.max_pixels = 9000},
                     &(GicImage){0}) == GIC_TOO_MANY_PIXELS);
    gic_free(decode(file, (GicDecodeOptions){.max_pixels = 45000}).pixels);
    gic_free(file.data);
}

static void test_bad_files(void) {
    GicImage image = scene(20, 10, 4);
    const GicBytes file = encode(&image, 6, 0, 0);
    for (size_t size = 0; size < file.size; size++)
        CHECK(gic_decode(weights, file.data, size, NULL, &image) ==
              (size ? GIC_TRUNCATED : GIC_NOT_GIC));
    for (size_t bit = 0; bit < 8 * file.size; bit++) {
        file.data[bit / 8] ^= 1 << bit % 8;
        CHECK(gic_decode(weights, file.data, file.size, NULL, &image) != GIC_OK && !image.pixels);
        file.data[bit / 8] ^= 1 << bit % 8;
    }
    CHECK(gic_decode(weights, file.data, file.size, &(GicDecodeOptions){.max_pixels = 199},
                     &image) == GIC_TOO_MANY_PIXELS);
    gic_free(decode(file, (GicDecodeOptions){.max_pixels = 200}).pixels);
    gic_free(file.data);
}

static void test_bad_arguments(void) {
    const GicImage good = scene(8, 8, 3);
    const GicImage images[] = {
        {0, 8, 3, good.pixels}, {8, -1, 3, good.pixels}, {8, 8, 5, good.pixels}, {8, 8, 3, NULL}};
    const GicEncodeOptions options[] = {
        {.quality = -1}, {.quality = NAN}, {.effort = -1}, {.effort = 10}, {.tune = (GicTune)2}};
    GicBytes file;
    for (size_t i = 0; i < sizeof images / sizeof *images; i++)
        CHECK(gic_encode(encoder, &images[i], NULL, &file) == GIC_BAD_ARGUMENT && !file.data);
    for (size_t i = 0; i < sizeof options / sizeof *options; i++)
        CHECK(gic_encode(encoder, &good, &options[i], &file) == GIC_BAD_ARGUMENT && !file.data);
    CHECK(gic_decode(NULL, "GIC", 3, NULL, &(GicImage){0}) == GIC_BAD_ARGUMENT);
    CHECK(gic_choose_kernels(weights, "abacus") == GIC_NO_SUCH_KERNELS);

    GicWeights *other;
    CHECK(gic_load_weights(checkpoint.data, checkpoint.size - 1, &other) == GIC_NOT_CHECKPOINT);
    checkpoint.data[checkpoint.size / 2] ^= 1;
    CHECK(gic_load_weights(checkpoint.data, checkpoint.size, &other) == GIC_ALTERED_CHECKPOINT &&
          !other);
    checkpoint.data[checkpoint.size / 2] ^= 1;
}

static GicStatus set_up_again(void) {
    GicWeights *own_weights;
    GicEncoder *own_encoder = NULL;
    GicStatus status = gic_load_weights(checkpoint.data, checkpoint.size, &own_weights);
    if (!status) status = gic_new_encoder(own_weights, &own_encoder);
    gic_free_encoder(own_encoder);
    gic_free_weights(own_weights);
    return status;
}

static GicStatus code_both_ways(const GicImage *original, double quality) {
    GicBytes file, chunk = {0};
    GicImage image = {0};
    GicStatus status =
        gic_encode(encoder, original, &(GicEncodeOptions){quality, 1, 1, tune}, &file);
    if (!status) status = gic_decode(weights, file.data, file.size, NULL, &image);
    if (!status) status = gic_read_chunk(file.data, file.size, "ALPH", &chunk);
    gic_free(chunk.data);
    gic_free(image.pixels);
    gic_free(file.data);
    return status;
}

static GicStatus code_two_tiles(void) {
    static uint8_t pixels[TWO_TILES * 2] = {0, 99, 200, 7};
    return code_both_ways(&(GicImage){TWO_TILES, 1, 2, pixels}, 0);
}

static GicStatus code_page(void) {
    static GicImage image;
    if (!image.pixels) image = page(72, 64);
    return code_both_ways(&image, 5);
}

static GicStatus code_dither(void) {
    static uint8_t pixels[24 * 16];
    for (unsigned i = 0; i < sizeof pixels; i++) pixels[i] = i * i * i % 251 % 2 ? UINT8_MAX : 0;
    return code_both_ways(&(GicImage){24, 16, 1, pixels}, 6);
}

static void write_sample(const char *path) {
    const GicImage image = scene(TWO_TILES, 80, 4);
    const GicBytes bytes = encode(&image, 3, 1, 1);
    FILE *file = fopen(path, "wb");
    CHECK(file && fwrite(bytes.data, 1, bytes.size, file) == bytes.size && fclose(file) == 0);
    gic_free(bytes.data);
}

static void test_coding(GicTune own_tune) {
    tune = own_tune;
    test_round_trip(scene(1, 1, 3), 0);
    test_round_trip(scene(67, 35, 1), 1);
    test_round_trip(scene(33, 70, 2), 9);
    test_round_trip(scene(130, 72, 3), 0);
    test_round_trip(scene(TWO_TILES, 5, 4), 2);
    test_threads(scene(400, 340, 3));
    test_threads(scene(TWO_TILES, 8, 3));
    test_round_trip(page(101, 90), 0);
    test_threads(page(150, 200));
    test_stopping(page(72, 64), 1);
    test_stopping(scene(130, 72, 3), 3);
    test_bad_files();
    test_failed_allocations(code_two_tiles);
    test_failed_allocations(code_page);
    test_failed_allocations(code_dither);
}

int main(int count, char **arguments) {
    CHECK(count == 2 || count == 3);
    checkpoint = read_file(arguments[1]);
    CHECK(gic_load_weights(checkpoint.data, checkpoint.size, &weights) == GIC_OK);
    CHECK(gic_new_encoder(weights, &encoder) == GIC_OK);
    test_bad_arguments();
    test_failed_allocations(set_up_again);
    test_coding(GIC_TUNE_PSNR);
    test_coding(GIC_TUNE_PERCEPTUAL);
    tune = GIC_TUNE_PSNR;
    test_strip();
    if (count == 3) write_sample(arguments[2]); /* last, so that it changes no test's noise */
    gic_free_encoder(encoder);
    gic_free_weights(weights);
    free(checkpoint.data);
    return 0;
}
