/* libFuzzer on checkpoints.
 *
 * A checkpoint is too large to mutate whole. An input is a header, a zero, and bytes that are tiled
 * over a stretch of the arrays of the checkpoint that $GIC_WEIGHTS names. The model id is repaired.
 * Weights that load must then decode whatever they encode. */

#include "weights/checkpoint.h"
#include "../../tools/read_file.h"
#include "../check.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum { LENGTH_BYTES = 8, NUMBER_BYTES = 3, ID_DIGITS = 8, WIDTH = 21, HEIGHT = 10 };

static Span stored_arrays(void) {
    static GicBytes checkpoint;
    if (!checkpoint.data) {
        const char *path = getenv("GIC_WEIGHTS");
        CHECK(path);
        checkpoint = read_file(path);
        CHECK(checkpoint.size > LENGTH_BYTES);
    }
    Span rest = {checkpoint.data, checkpoint.size}, header;
    CHECK(take(&rest, LENGTH_BYTES + little_endian(rest.data, LENGTH_BYTES), &header));
    return rest;
}

/* A start, a length, and then the bytes. */
static void scribble(Span input, uint8_t *arrays, size_t size) {
    Span start, length;
    if (!take(&input, NUMBER_BYTES, &start) || !take(&input, NUMBER_BYTES, &length) || !input.size)
        return;
    const size_t first = little_endian(start.data, NUMBER_BYTES) % size,
                 count = little_endian(length.data, NUMBER_BYTES) % (size - first);
    for (size_t i = 0; i < count; i++) arrays[first + i] = input.data[i % input.size];
}

static void repair_model_id(uint8_t *file, size_t size, size_t header_end) {
    static const char key[] = "model_id\\\": \\\"";
    Checkpoint checkpoint;
    const GicStatus status = gic_read_checkpoint((Span){file, size}, &checkpoint);
    gic_free(checkpoint.about);
    for (size_t at = 0; !status && at + strlen(key) + ID_DIGITS <= header_end; at++) {
        if (memcmp(file + at, key, strlen(key)) != 0) continue;
        char digits[ID_DIGITS + 1];
        CHECK(snprintf(digits, sizeof digits, "%08x", checkpoint.model_id) == ID_DIGITS);
        memcpy(file + at + strlen(key), digits, ID_DIGITS);
    }
}

static void round_trip(const GicWeights *weights, Span input) {
    uint8_t pixels[WIDTH * HEIGHT * 3];
    for (size_t i = 0; i < sizeof pixels; i++)
        pixels[i] = (uint8_t)(input.data[i % input.size] * 37);
    GicEncoder *encoder;
    GicBytes file;
    GicImage image = {WIDTH, HEIGHT, 3, pixels};
    const GicEncodeOptions options = {(double)(input.size % 11), (int)(input.size % 10), 1,
                                      (GicTune)(input.size % 3 == 0)};
    CHECK(gic_new_encoder(weights, &encoder) == GIC_OK);
    CHECK(gic_encode(encoder, &image, &options, &file) == GIC_OK);
    CHECK(gic_decode(weights, file.data, file.size, NULL, &image) == GIC_OK);
    gic_free(image.pixels);
    gic_free(file.data);
    gic_free_encoder(encoder);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    GicWeights *weights;
    if (gic_load_weights(data, size, &weights) == GIC_OK) gic_free_weights(weights);
    const uint8_t *zero = size ? memchr(data, 0, size) : NULL;
    if (!zero) return 0;

    const Span arrays = stored_arrays();
    const size_t header_size = (size_t)(zero - data), header_end = LENGTH_BYTES + header_size;
    uint8_t *file = malloc(header_end + arrays.size);
    CHECK(file);
    for (int i = 0; i < LENGTH_BYTES; i++) file[i] = (uint8_t)((uint64_t)header_size >> 8 * i);
    memcpy(file + LENGTH_BYTES, data, header_size);
    memcpy(file + header_end, arrays.data, arrays.size);
    scribble((Span){zero + 1, size - header_size - 1}, file + header_end, arrays.size);
    repair_model_id(file, header_end + arrays.size, header_end);
    const GicStatus status = gic_load_weights(file, header_end + arrays.size, &weights);
    free(file);
    if (status) return 0;
    round_trip(weights, (Span){data, size});
    gic_free_weights(weights);
    return 0;
}
