#include <png.h>
#include <stdlib.h>

#include "../console.h"
#include "camera.h"
#include "formats.h"

enum { LARGEST_CHUNK = 1 << 25, LONGEST_SIDE = 1 << 30 };
static const double INCH = 0.0254;
static const char XMP_KEY[] = "XML:com.adobe.xmp";

/* Taken as plain bytes, since libpng would reconcile them, or is too old to know them. */
static const png_byte RAW_CHUNKS[] = "cICP\0gAMA\0cHRM\0sRGB\0acTL\0eXIf";

static void on_reading_error(png_structp png, const char *message) {
    fail(png_get_error_ptr(png), "a corrupt PNG: %s", message);
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, const char *message) {
    notice(png_get_error_ptr(png), "libpng: %s", message);
}

static void give_bytes(png_structp png, png_bytep out, size_t size) {
    GicBytes *rest = png_get_io_ptr(png);
    if (size > rest->size) png_error(png, "it is truncated");
    memcpy(out, rest->data, size);
    *rest = (GicBytes){rest->data + size, rest->size - size};
    /* Or libpng would first allocate all that a chunk claims. */
    if (png_get_io_state(png) & PNG_IO_CHUNK_HDR && png_get_uint_32(out) > rest->size)
        png_error(png, "it is truncated");
}

static GicBytes raw_chunk(png_structp png, png_infop info, const char *name) {
    static uint8_t nothing;
    png_unknown_chunkp chunks;
    const int count = png_get_unknown_chunks(png, info, &chunks);
    for (int i = 0; i < count; i++)
        if (memcmp(chunks[i].name, name, 4) == 0)
            return (GicBytes){chunks[i].size ? chunks[i].data : &nothing, chunks[i].size};
    return (GicBytes){0};
}

static bool keep_raw_chunk(Reading *reading, png_structp png, png_infop info, const char *name) {
    const GicBytes body = raw_chunk(png, info, name);
    return keep_chunk(reading, name, body.data, body.size);
}

/* By the specification's order: cICP, a profile, sRGB, and then gAMA with cHRM. */
static void take_colours(Reading *reading, png_structp png, png_infop info) {
    png_charp name;
    png_bytep profile;
    png_uint_32 size;
    reading->states_colours = starts_with(raw_chunk(png, info, "cICP"), "\1\15\0\1", 4) ||
                              keep_raw_chunk(reading, png, info, "cICP");
    if (!reading->states_colours && png_get_iCCP(png, info, &name, &(int){0}, &profile, &size))
        keep_profile(reading, profile, size);
    reading->states_colours |= raw_chunk(png, info, "sRGB").data != NULL;
    if (reading->states_colours) return;
    reading->states_colours |= keep_raw_chunk(reading, png, info, "gAMA");
    reading->states_colours |= keep_raw_chunk(reading, png, info, "cHRM");
}

static void take_metadata(Reading *reading, png_structp png, png_infop info) {
    const GicBytes exif = raw_chunk(png, info, "eXIf");
    uint8_t *whole = exif.size ? malloc(sizeof EXIF_START + exif.size) : NULL;
    if (whole) {
        const size_t start =
            starts_with(exif, EXIF_START, sizeof EXIF_START) ? 0 : sizeof EXIF_START;
        memcpy(whole, EXIF_START, start);
        memcpy(whole + start, exif.data, exif.size);
        keep_chunk(reading, "EXIF", whole, start + exif.size);
        free(whole);
    }
    png_textp texts;
    for (int i = png_get_text(png, info, &texts, NULL); i-- > 0;)
        if (strcmp(texts[i].key, XMP_KEY) == 0)
            keep_chunk(reading, "XMP ", texts[i].text, strlen(texts[i].text));
    png_uint_32 across, down;
    int unit;
    if (png_get_pHYs(png, info, &across, &down, &unit) && unit == PNG_RESOLUTION_METER)
        keep_resolution(reading, across * INCH, down * INCH);
}

static bool decode(Reading *reading, png_structp png, png_infop info) {
    png_set_user_limits(png, LONGEST_SIDE, LONGEST_SIDE);
    png_set_chunk_malloc_max(png, LARGEST_CHUNK);
    png_set_crc_action(png, PNG_CRC_ERROR_QUIT, PNG_CRC_ERROR_QUIT);
    png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_ALWAYS, RAW_CHUNKS, sizeof RAW_CHUNKS / 5);
    png_set_option(png, PNG_SKIP_sRGB_CHECK_PROFILE, PNG_OPTION_ON);
    png_read_info(png, info);
    const GicBytes animation = raw_chunk(png, info, "acTL");
    if (animation.size && !starts_with(animation, "\0\0\0\1", 4))
        return fail(reading->name, "an animation; `gictorch encode --frame` picks one picture");
    const uint32_t width = png_get_image_width(png, info), height = png_get_image_height(png, info);
    if (!is_within_limit(reading, width, height)) return false; /* before libpng allocates a row */
    png_set_expand(png);
    if (*(const uint8_t *)&(uint16_t){1}) png_set_swap(png);
    const int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    if (!start_picture(reading, width, height, (GicLayout)png_get_channels(png, info),
                       png_get_bit_depth(png, info)))
        return false;
    take_colours(reading, png, info);
    for (int pass = 0; pass < passes; pass++)
        for (int y = 0; y < (int)height; y++) png_read_row(png, row_of(reading->picture, y), NULL);
    png_read_end(png, info);
    take_metadata(reading, png, info);
    return true;
}

static bool try_to_decode(Reading *reading, png_structp png, png_infop info) {
    if (setjmp(png_jmpbuf(png))) return false;
    return decode(reading, png, info);
}

bool read_png(Reading *reading) {
    GicBytes rest = reading->file;
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, (void *)reading->name,
                                             on_reading_error, on_warning);
    png_infop info = png_create_info_struct(png);
    png_set_read_fn(png, &rest, give_bytes);
    const bool is_read =
        info ? try_to_decode(reading, png, info) : succeeded(reading->name, GIC_NO_MEMORY);
    png_destroy_read_struct(&png, &info, NULL);
    return is_read;
}

static void on_writing_error(png_structp png, const char *message) {
    if (!ferror(png_get_io_ptr(png))) fail(png_get_error_ptr(png), "libpng: %s", message);
    png_longjmp(png, 1);
}

static void write_chunk(png_structp png, const char *name, const char *start, size_t start_size,
                        GicBytes body) {
    if (!body.size) return;
    png_write_chunk_start(png, (png_const_bytep)name, (png_uint_32)(start_size + body.size));
    png_write_chunk_data(png, (png_const_bytep)start, start_size);
    png_write_chunk_data(png, body.data, body.size);
    png_write_chunk_end(png);
}

static void write_metadata(png_structp png, const GicPicture *picture) {
    static const char *const colour_tags[] = {"cICP", "gAMA", "cHRM"};
    for (size_t i = 0; i < sizeof colour_tags / sizeof *colour_tags; i++)
        write_chunk(png, colour_tags[i], NULL, 0, gic_metadata(picture, colour_tags[i]));
    GicBytes exif = gic_metadata(picture, "EXIF");
    if (starts_with(exif, EXIF_START, sizeof EXIF_START))
        exif = (GicBytes){exif.data + sizeof EXIF_START, exif.size - sizeof EXIF_START};
    write_chunk(png, "eXIf", NULL, 0, exif);
    char text_start[sizeof XMP_KEY + 4] = {0}; /* not compressed, and in no language */
    memcpy(text_start, XMP_KEY, sizeof XMP_KEY);
    write_chunk(png, "iTXt", text_start, sizeof text_start, gic_metadata(picture, "XMP "));
}

static void encode(png_structp png, png_infop info, const GicPicture *picture) {
    const int type = (picture->layout >= GIC_RGB ? PNG_COLOR_MASK_COLOR : 0) |
                     (picture->layout % 2 ? 0 : PNG_COLOR_MASK_ALPHA);
    png_set_user_limits(png, LONGEST_SIDE, LONGEST_SIDE);
    png_set_benign_errors(png, true); /* a faulty profile is left out, with a warning */
    png_set_option(png, PNG_SKIP_sRGB_CHECK_PROFILE, PNG_OPTION_ON);
    png_set_IHDR(png, info, (png_uint_32)picture->width, (png_uint_32)picture->height, 8, type,
                 PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    const GicBytes profile = gic_metadata(picture, "ICCP");
    if (profile.size)
        png_set_iCCP(png, info, "ICC Profile", 0, profile.data, (png_uint_32)profile.size);
    double dots[2];
    if (resolution_of(picture, dots) && dots[0] < INT32_MAX * INCH && dots[1] < INT32_MAX * INCH)
        png_set_pHYs(png, info, (png_uint_32)(dots[0] / INCH + 0.5),
                     (png_uint_32)(dots[1] / INCH + 0.5), PNG_RESOLUTION_METER);
    png_write_info(png, info);
    write_metadata(png, picture);
    for (int y = 0; y < picture->height; y++) png_write_row(png, row_of(picture, y));
    png_write_end(png, NULL);
}

static bool try_to_encode(png_structp png, png_infop info, const GicPicture *picture) {
    if (setjmp(png_jmpbuf(png))) return false;
    encode(png, info, picture);
    return true;
}

bool write_png(FILE *stream, const char *name, const GicPicture *picture) {
    png_structp png =
        png_create_write_struct(PNG_LIBPNG_VER_STRING, (void *)name, on_writing_error, on_warning);
    png_infop info = png_create_info_struct(png);
    png_init_io(png, stream);
    const bool is_written =
        info ? try_to_encode(png, info, picture) : succeeded(name, GIC_NO_MEMORY);
    png_destroy_write_struct(&png, &info);
    return is_written;
}
