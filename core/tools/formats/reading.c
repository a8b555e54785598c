#include <inttypes.h>

#include "../console.h"
#include "camera.h"
#include "formats.h"

bool is_within_limit(const Reading *reading, uint32_t width, uint32_t height) {
    if (!width || !height) return fail(reading->name, "the picture has no pixels");
    if ((uint64_t)width * height > reading->max_pixels)
        return fail(reading->name,
                    "%" PRIu32 "x%" PRIu32 " is more than the limit of %" PRIu64 " pixels", width,
                    height, reading->max_pixels);
    return true;
}

bool start_picture(Reading *reading, uint32_t width, uint32_t height, GicLayout layout, int depth) {
    if (!is_within_limit(reading, width, height)) return false;
    reading->picture = gic_new_picture((int)width, (int)height, layout);
    if (!reading->picture) return succeeded(reading->name, GIC_NO_MEMORY);
    reading->picture->depth = depth;
    return succeeded(reading->name, gic_allocate_pixels(reading->picture));
}

bool keep_chunk(Reading *reading, const char tag[4], const void *data, size_t size) {
    const GicStatus status = gic_set_metadata(reading->picture, tag, data, size);
    if (status) notice(reading->name, "its %.4s was dropped: %s", tag, gic_status_text(status));
    return size && !status;
}

void keep_profile(Reading *reading, const uint8_t *profile, size_t size) {
    enum { SPACE = 16 };
    const bool is_grey = reading->picture->layout < GIC_RGB;
    if (size >= SPACE + 4 && memcmp(profile + SPACE, is_grey ? "GRAY" : "RGB ", 4) == 0) {
        reading->states_colours |= keep_chunk(reading, "ICCP", profile, size);
    } else {
        notice(reading->name, "its colour profile is not one for %s, so it was dropped",
               is_grey ? "grey" : "RGB");
    }
}

static bool read_as_stored(Reading *reading) {
    const GicBytes file = reading->file;
    if (!file.size) return fail(reading->name, "the file is empty");
    if (file.size > 2 && file.data[0] == 'P' && file.data[1] >= '1' && file.data[1] <= '7')
        return read_pnm(reading);
    if (starts_with(file, "GIC", 3)) return fail(reading->name, "already a .gic file");
#ifdef GIC_PNG_AND_JPEG
    if (starts_with(file, "\x89PNG", 4)) return read_png(reading);
    if (starts_with(file, "\xff\xd8", 2)) return read_jpeg(reading);
    return fail(reading->name, "not a PNG, JPEG or PNM file; `gictorch encode` reads more formats");
#else
    return fail(reading->name, "not a PNM file, and this build has no libpng or libjpeg");
#endif
}

bool read_picture(Reading *reading, bool keep_metadata) {
    if (!read_as_stored(reading)) return false;
    if (!reading->states_colours) take_cameras_colours(reading);
    if (!turn_upright(reading)) return false;
    const GicBytes code_points = gic_metadata(reading->picture, "cICP");
    enum { PQ = 16, HLG = 18 };
    if (code_points.data && (code_points.data[1] == PQ || code_points.data[1] == HLG))
        notice(reading->name,
               "an HDR picture does not fit 8 bits: its tag is kept, but expect banding");
    if (reading->picture->depth > 8) notice(reading->name, "16-bit samples were scaled to 8 bits");
    static const char *const optional[] = {"EXIF", "XMP ", "DPI "};
    for (size_t i = 0; !keep_metadata && i < sizeof optional / sizeof *optional; i++)
        keep_chunk(reading, optional[i], NULL, 0);
    return true;
}
