/* Pictures, readers and writers, as a program uses them: test_interface FOLDER_OF_WEIGHTS
 *
 * It prints the CRC of each file that it writes, which must be the same on every port. */

#include <math.h>
#include <string.h>

#include "fixtures.h"

static GicReader *reader;
static GicWriter *writer, defaults;

static GicPicture *picture_of(GicImage image) {
    GicPicture *picture = gic_new_picture(image.width, image.height, (GicLayout)image.channels);
    CHECK(picture);
    picture->pixels = image.pixels;
    return picture;
}

/* The writer is then as it was made, but quick. */
static GicBytes written(const GicPicture *picture) {
    GicBytes file;
    CHECK(gic_write_picture(writer, picture, &file) == GIC_OK);
    *writer = defaults;
    for (size_t i = file.size - 4; i < file.size; i++) printf("%02x", file.data[i]);
    printf("\n");
    return file;
}

static GicPicture *read_as(GicBytes file, GicLayout layout, int depth, bool is_premultiplied) {
    CHECK(gic_open_file(reader, file.data, file.size) == GIC_OK);
    GicPicture *picture = gic_new_picture(reader->width, reader->height, layout);
    CHECK(picture);
    picture->depth = depth;
    picture->is_premultiplied = is_premultiplied;
    CHECK(gic_read_picture(reader, picture) == GIC_OK);
    return picture;
}

/* It frees the second. */
static bool is_same(GicBytes first, GicBytes second) {
    const bool same = first.size == second.size && memcmp(first.data, second.data, first.size) == 0;
    gic_free(second.data);
    return same;
}

static void test_output_forms(GicBytes file, const GicPicture *rgba) {
    GicPicture *rgb = read_as(file, GIC_RGB, 8, false), *bgra = read_as(file, GIC_BGRA, 8, true);
    GicPicture *deep = read_as(file, GIC_RGBA, 16, false);
    for (int i = 0; i < rgba->width * rgba->height; i++) {
        const uint8_t *own = (uint8_t *)rgba->pixels + 4 * i,
                      *turned = (uint8_t *)bgra->pixels + 4 * i;
        CHECK(memcmp((uint8_t *)rgb->pixels + 3 * i, own, 3) == 0 && turned[3] == own[3]);
        for (int c = 0; c < 3; c++) CHECK(turned[2 - c] == lround(own[c] * own[3] / 255.0));
        for (int c = 0; c < 4; c++) CHECK(((uint16_t *)deep->pixels)[4 * i + c] == 257 * own[c]);
    }
    GicPicture *straight = read_as(file, GIC_BGRA, 10, false);
    const GicBytes again = written(rgba);
    CHECK(is_same(again, written(deep)) && is_same(again, written(straight)));
    gic_free(again.data);
    gic_free_picture(rgb);
    gic_free_picture(bgra);
    gic_free_picture(deep);
    gic_free_picture(straight);
}

/* From the bottom up, with gaps that must stay as they are. */
static void test_callers_memory(GicBytes file, const GicPicture *rgba) {
    enum { GAP = 5, UNTOUCHED = 0xA5 };
    const ptrdiff_t row = rgba->row_bytes, stride = row + GAP;
    uint8_t *memory = malloc((size_t)(stride * rgba->height));
    GicPicture *own = gic_new_picture(rgba->width, rgba->height, GIC_RGBA);
    CHECK(memory && own && gic_open_file(reader, file.data, file.size) == GIC_OK);
    memset(memory, UNTOUCHED, (size_t)(stride * rgba->height));
    own->pixels = memory + stride * (rgba->height - 1);
    own->row_bytes = -stride;
    CHECK(gic_read_picture(reader, own) == GIC_OK);
    for (int y = 0; y < rgba->height; y++) {
        const uint8_t *start = (uint8_t *)own->pixels - y * stride;
        CHECK(memcmp(start, (uint8_t *)rgba->pixels + y * row, (size_t)row) == 0);
        for (int i = 0; i < GAP; i++) CHECK(start[row + i] == UNTOUCHED);
    }
    const GicBytes again = written(rgba);
    CHECK(is_same(again, written(own)));
    gic_free(again.data);
    own->row_bytes = row - 1;
    CHECK(gic_read_picture(reader, own) == GIC_BAD_ARGUMENT);
    own->row_bytes = -stride, own->layout = GIC_GREY;
    CHECK(gic_read_picture(reader, own) == GIC_BAD_ARGUMENT);
    own->layout = GIC_RGBA, own->height--;
    CHECK(gic_read_picture(reader, own) == GIC_BAD_ARGUMENT);
    gic_free_picture(own);
    free(memory);
}

static void test_forms(void) {
    GicPicture *original = picture_of(scene(141, 37, 4));
    writer->tile_side = 128;
    const GicBytes file = written(original);
    GicPicture *rgba = read_as(file, GIC_RGBA, 8, false);
    CHECK(reader->layout == GIC_RGBA && reader->depth == 8 && rgba->row_bytes == 4 * 141);
    test_output_forms(file, rgba);
    test_callers_memory(file, rgba);
    gic_free_picture(rgba);
    gic_free_picture(original);
    gic_free(file.data);
}

static void test_metadata(void) {
    static const char xmp[] = "<x:xmpmeta><x:xmpmeta></x:xmpmeta></x:xmpmeta>";
    GicPicture *picture = picture_of(scene(9, 9, 1));
    CHECK(gic_set_metadata(picture, "XMP ", xmp, sizeof xmp) == GIC_OK);
    CHECK(gic_set_metadata(picture, "cICP", "\14\15\0\1", 4) == GIC_OK);
    CHECK(gic_set_metadata(picture, "cICP", "\3\15\0\1", 4) == GIC_BAD_METADATA);
    CHECK(gic_set_metadata(picture, "ALPH", "a", 1) == GIC_BAD_ARGUMENT);
    CHECK(!gic_set_metadata(picture, "EXIF", "a", 1) &&
          !gic_set_metadata(picture, "EXIF", NULL, 0));
    const GicBytes file = written(picture);
    GicPicture *read = read_as(file, GIC_GREY, 8, false);
    CHECK(strcmp((char *)gic_metadata(read, "XMP ").data, xmp) == 0);
    CHECK(gic_metadata(read, "cICP").data[0] == 12 && !gic_metadata(read, "EXIF").data);
    CHECK(is_same(file, written(picture)));
    gic_free_picture(read);
    gic_free_picture(picture);
    gic_free(file.data);
}

static void test_targets(void) {
    GicPicture *picture = picture_of(scene(64, 48, 3));
    writer->target = GIC_TARGET_BYTES, writer->target_value = 500;
    GicBytes file = written(picture);
    CHECK(file.size <= 500 && file.size > 450);
    gic_free(file.data);
    writer->target = GIC_TARGET_PSNR, writer->target_value = 36;
    file = written(picture);
    GicPicture *read = read_as(file, GIC_RGB, 8, false);
    double squares = 0;
    for (int i = 0; i < 64 * 48 * 3; i++)
        squares += pow(((uint8_t *)read->pixels)[i] - ((uint8_t *)picture->pixels)[i], 2);
    const double psnr = 10 * log10(255.0 * 255 * 64 * 48 * 3 / squares);
    CHECK(psnr >= 36 && psnr < 36.5);
    gic_free(file.data);
    writer->target = GIC_TARGET_BYTES, writer->target_value = 10;
    CHECK(gic_write_picture(writer, picture, &file) == GIC_OUT_OF_REACH && !file.data);
    CHECK(writer->lowest_reach > 10 && writer->highest_reach > 500);
    writer->target = GIC_TARGET_SCORE; /* with nothing to score by */
    CHECK(gic_write_picture(writer, picture, &file) == GIC_BAD_ARGUMENT);
    *writer = defaults;
    gic_free_picture(read);
    gic_free_picture(picture);
}

typedef struct {
    double done;
    int calls_left;
} Progress;

static bool note_progress(void *context, double done) {
    Progress *progress = context;
    CHECK(done >= progress->done && done <= 1 && progress->calls_left >= 0);
    progress->done = done;
    return progress->calls_left-- > 0;
}

/* Each is stopped later and later, until it ends by itself. */
static void test_progress(int threads) {
    GicPicture *picture = picture_of(scene(260, 70, 4));
    GicBytes file = {0};
    writer->threads =
        threads; /* a static C library keeps blocks of its own from the first threads */
    gic_free(written(picture).data);
    for (int granted = 0; !file.data; granted = 2 * granted + 1) {
        Progress progress = {0, granted};
        const long before = live_blocks();
        writer->tile_side = 128, writer->threads = threads;
        writer->on_progress = note_progress, writer->context = &progress;
        const GicStatus status = gic_write_picture(writer, picture, &file);
        CHECK(status ? status == GIC_STOPPED && live_blocks() == before
                     : progress.done == 1 && granted > (threads == 1));
    }
    CHECK(gic_open_file(reader, file.data, file.size) == GIC_OK);
    GicStatus status = GIC_STOPPED;
    for (int granted = 0; status; granted = 2 * granted + 1) {
        Progress progress = {0, granted};
        reader->threads = threads, reader->on_progress = note_progress, reader->context = &progress;
        status = gic_read_picture(reader, picture);
        CHECK(status ? status == GIC_STOPPED : progress.done == 1 && granted > (threads == 1));
    }
    reader->on_progress = NULL, *writer = defaults;
    gic_free(file.data);
    gic_free_picture(picture);
}

static void test_finding_weights(const char *folder) {
    char path[4096], same[4096], id[16];
    GicWeights *first;
    GicEncoder *encoder;
    CHECK(!gic_find_weights(folder, "gic_x_r1", path, sizeof path) &&
          !gic_open_weights(path, &first));
    (void)snprintf(id, sizeof id, "%08x", (unsigned)gic_model_id(first));
    CHECK(!gic_find_weights(folder, id, same, sizeof same) && strcmp(path, same) == 0);
    CHECK(gic_find_weights(folder, "gic", path, sizeof path) == GIC_NOT_INSTALLED);
    CHECK(gic_find_weights(folder, "gic_x", path, 3) == GIC_BAD_ARGUMENT);
    CHECK(gic_new_encoder(first, &encoder) == GIC_OK);
    GicPicture *picture = picture_of(scene(9, 9, 3));
    const GicBytes newest = written(picture);
    writer->encoder = encoder;
    const GicBytes older = written(picture);
    gic_free_picture(read_as(older, GIC_RGB, 8, false));
    CHECK(reader->model_id == gic_model_id(first));
    reader->weights = first;
    CHECK(!gic_open_file(reader, newest.data, newest.size) &&
          gic_read_picture(reader, picture) == GIC_OTHER_WEIGHTS);
    reader->weights = NULL, reader->weights_folder = "nowhere";
    CHECK(gic_read_picture(reader, picture) == GIC_NOT_INSTALLED);
    reader->weights_folder = folder;
    gic_free(newest.data);
    gic_free(older.data);
    gic_free_picture(picture);
    gic_free_encoder(encoder);
    gic_free_weights(first);
}

/* All that the single calls do not reach: a copy, hidden colour, a target and metadata. */
static GicStatus code_with_everything(void) {
    static uint16_t pixels[8 * 8 * 4] = {9000, 60000, 500, 65535, 700, 30000, 800, 40000};
    GicPicture *picture = gic_new_picture(8, 8, GIC_BGRA);
    if (!picture) return GIC_NO_MEMORY;
    GicBytes file = {0};
    picture->depth = 16, picture->pixels = pixels;
    writer->drop_hidden = true, writer->target = GIC_TARGET_PSNR, writer->target_value = 1;
    GicStatus status = gic_set_metadata(picture, "EXIF", "Exif, Exif, Exif", 16);
    if (!status) status = gic_write_picture(writer, picture, &file);
    if (!status) status = gic_open_file(reader, file.data, file.size);
    picture->pixels = NULL;
    if (!status) status = gic_read_picture(reader, picture);
    gic_free(file.data);
    gic_free_picture(picture);
    return status;
}

int main(int count, char **arguments) {
    reader = gic_new_reader(), writer = gic_new_writer();
    CHECK(count == 2 && reader && writer && gic_version() == GIC_VERSION);
    CHECK(writer->quality == 6 && writer->effort == GIC_DEFAULT_EFFORT && writer->palette);
    reader->weights_folder = writer->weights_folder = arguments[1];
    writer->effort = 1;
    defaults = *writer;
    test_finding_weights(arguments[1]);
    test_forms();
    test_metadata();
    test_targets();
    test_progress(1);
    test_progress(3);
    test_failed_allocations(code_with_everything);
    gic_free_reader(reader);
    gic_free_writer(writer);
    return 0;
}
