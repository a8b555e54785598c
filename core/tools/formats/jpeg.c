#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#include <jpeglib.h>

#include <jerror.h>

#include "../console.h"
#include "camera.h"
#include "formats.h"

enum { EXIF_OR_XMP = JPEG_APP0 + 1, PROFILE = JPEG_APP0 + 2 };
static const char XMP_START[] = "http://ns.adobe.com/xap/1.0/";

typedef struct {
    struct jpeg_decompress_struct jpeg;
    struct jpeg_error_mgr errors;
    Reading *reading;
    jmp_buf way_out;
} Decoder;

static void on_error(j_common_ptr jpeg) {
    Decoder *decoder = (Decoder *)jpeg;
    char message[JMSG_LENGTH_MAX];
    jpeg->err->format_message(jpeg, message);
    fail(decoder->reading->name, "a corrupt or unsupported JPEG: %s", message);
    longjmp(decoder->way_out, 1);
}

static void on_message(j_common_ptr jpeg, int level) {
    if (level >= 0) return; /* only a trace */
    if (jpeg->err->msg_code == JWRN_JPEG_EOF) on_error(jpeg);
    char message[JMSG_LENGTH_MAX];
    jpeg->err->format_message(jpeg, message);
    if (!jpeg->err->num_warnings++)
        notice(((Decoder *)jpeg)->reading->name, "it may be damaged; libjpeg warns: %s", message);
}

static void take_metadata(Reading *reading, j_decompress_ptr jpeg) {
    enum { PER_INCH = 1, PER_CENTIMETRE = 2 };
    for (jpeg_saved_marker_ptr marker = jpeg->marker_list; marker; marker = marker->next) {
        const GicBytes body = {marker->data, marker->data_length};
        if (marker->marker != EXIF_OR_XMP) continue;
        if (starts_with(body, EXIF_START, sizeof EXIF_START) &&
            !gic_metadata(reading->picture, "EXIF").data)
            keep_chunk(reading, "EXIF", body.data, body.size);
        if (starts_with(body, XMP_START, sizeof XMP_START))
            keep_chunk(reading, "XMP ", body.data + sizeof XMP_START, body.size - sizeof XMP_START);
    }
    JOCTET *profile;
    unsigned size;
    if (jpeg_read_icc_profile(jpeg, &profile, &size)) {
        keep_profile(reading, profile, size);
        free(profile);
    }
    const double scale =
        jpeg->density_unit == PER_CENTIMETRE ? 2.54 : jpeg->density_unit == PER_INCH;
    keep_resolution(reading, jpeg->X_density * scale, jpeg->Y_density * scale);
}

static bool decode(Reading *reading, j_decompress_ptr jpeg) {
    jpeg_create_decompress(jpeg);
    jpeg_mem_src(jpeg, reading->file.data, (unsigned long)reading->file.size);
    jpeg_save_markers(jpeg, EXIF_OR_XMP, UINT16_MAX);
    jpeg_save_markers(jpeg, PROFILE, UINT16_MAX);
    jpeg_read_header(jpeg, TRUE);
    const bool is_grey = jpeg->out_color_space == JCS_GRAYSCALE;
    if (!is_grey && jpeg->out_color_space != JCS_RGB)
        return fail(reading->name, "a JPEG in CMYK or other inks; `gictorch encode` converts it");
    if (!start_picture(reading, jpeg->image_width, jpeg->image_height, is_grey ? GIC_GREY : GIC_RGB,
                       8))
        return false;
    take_metadata(reading, jpeg);
    jpeg_start_decompress(jpeg);
    for (int y = 0; y < reading->picture->height; y++)
        jpeg_read_scanlines(jpeg, &(JSAMPROW){row_of(reading->picture, y)}, 1);
    return true;
}

static bool try_to_decode(Decoder *decoder) {
    if (setjmp(decoder->way_out)) return false;
    return decode(decoder->reading, &decoder->jpeg);
}

bool read_jpeg(Reading *reading) {
    Decoder decoder = {.reading = reading};
    decoder.jpeg.err = jpeg_std_error(&decoder.errors);
    decoder.errors.error_exit = on_error;
    decoder.errors.emit_message = on_message;
    const bool is_read = try_to_decode(&decoder);
    jpeg_destroy_decompress(&decoder.jpeg);
    return is_read;
}
