#include "camera.h"

#include <stdlib.h>

#include "../console.h"

enum { ORIENTATION = 0x0112, DETAILS = 0x8769, COLOUR_SPACE = 0xA001, INTEROPERABILITY = 0xA005 };
enum { ENTRY_BYTES = 12, ENTRY_VALUE = 8, UPRIGHT = 1, FIRST_SIDEWAYS = 5, LAST_ORIENTATION = 8 };

/* EXIF is a small TIFF file. */
static GicBytes tiff_of(const GicPicture *picture) {
    const GicBytes exif = gic_metadata(picture, "EXIF");
    if (!starts_with(exif, EXIF_START, sizeof EXIF_START)) return (GicBytes){0};
    return (GicBytes){exif.data + sizeof EXIF_START, exif.size - sizeof EXIF_START};
}

/* Nothing lies at 0 or past the end, and both read as 0. */
static uint32_t number_at(GicBytes tiff, uint64_t at, unsigned bytes) {
    uint32_t value = 0;
    for (unsigned i = 0; at && at + bytes <= tiff.size && i < bytes; i++)
        value = value << 8 | tiff.data[at + (tiff.data[0] == 'M' ? i : bytes - 1 - i)];
    return value;
}

/* Where a tag's value lies, in the directory whose offset lies at `pointer`. */
static uint64_t find_tag(GicBytes tiff, uint64_t pointer, uint32_t tag) {
    const uint64_t directory = number_at(tiff, pointer, 4);
    for (uint64_t i = 0; i < number_at(tiff, directory, 2); i++) {
        const uint64_t entry = directory + 2 + i * ENTRY_BYTES;
        if (entry + ENTRY_BYTES <= tiff.size && number_at(tiff, entry, 2) == tag)
            return entry + ENTRY_VALUE;
    }
    return 0;
}

static uint64_t find_main_tag(GicBytes tiff, uint32_t tag) { return find_tag(tiff, 4, tag); }

static void keep_png_numbers(Reading *reading, const char tag[4], const uint32_t *numbers,
                             size_t count) {
    uint8_t body[32];
    for (size_t i = 0; i < 4 * count; i++) body[i] = (uint8_t)(numbers[i / 4] >> (24 - i % 4 * 8));
    keep_chunk(reading, tag, body, 4 * count);
}

void take_cameras_colours(Reading *reading) {
    enum { ADOBE_RGB = 2, UNCALIBRATED = 0xFFFF };
    const GicBytes tiff = tiff_of(reading->picture);
    const uint64_t details = find_main_tag(tiff, DETAILS);
    const uint32_t space = number_at(tiff, find_tag(tiff, details, COLOUR_SPACE), 2);
    const uint64_t rule = find_tag(tiff, find_tag(tiff, details, INTEROPERABILITY), 1);
    const bool is_r03 = number_at(tiff, rule, 1) == 'R' && number_at(tiff, rule + 2, 1) == '3';
    if (space == ADOBE_RGB || (space == UNCALIBRATED && is_r03)) {
        static const uint32_t points[] = {31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000};
        keep_png_numbers(reading, "cHRM", points, 8);
        keep_png_numbers(reading, "gAMA", &(uint32_t){45471}, 1);
    }
}

/* Each gives the orientation that was stated, or 0, and leaves it stated as upright. */
static uint32_t take_exif_orientation(const GicPicture *picture) {
    enum { SHORT = 3, TYPE_TO_VALUE = 6 };
    const GicBytes tiff = tiff_of(picture);
    const uint64_t at = find_main_tag(tiff, ORIENTATION);
    if (!at) return 0;
    const unsigned bytes = number_at(tiff, at - TYPE_TO_VALUE, 2) == SHORT ? 2 : 4;
    const uint32_t orientation = number_at(tiff, at, bytes);
    memset(tiff.data + at, 0, bytes);
    tiff.data[at + (tiff.data[0] == 'M' ? bytes - 1 : 0)] = UPRIGHT;
    return orientation;
}

static uint32_t take_xmp_orientation(const GicPicture *picture) {
    static const char name[] = "tiff:Orientation";
    const GicBytes xmp = gic_metadata(picture, "XMP ");
    for (size_t at = 0; at + sizeof name + 2 <= xmp.size; at++) {
        if (memcmp(xmp.data + at, name, sizeof name - 1) != 0) continue;
        uint8_t *digit = xmp.data + at + sizeof name - 1;
        digit += *digit == '=' ? 2 : 1; /* an attribute, or else an element */
        const uint32_t orientation = *digit - (uint32_t)'0';
        if (orientation > LAST_ORIENTATION) continue;
        *digit = '0' + UPRIGHT;
        return orientation;
    }
    return 0;
}

void keep_resolution(Reading *reading, double across, double down) {
    uint64_t bits[2];
    uint8_t body[sizeof bits];
    memcpy(bits, (double[]){across, down}, sizeof bits);
    for (size_t i = 0; i < sizeof body; i++) body[i] = (uint8_t)(bits[i / 8] >> i % 8 * 8);
    if (across > 0 && down > 0) keep_chunk(reading, "DPI ", body, sizeof body);
}

bool resolution_of(const GicPicture *picture, double dots[2]) {
    const GicBytes body = gic_metadata(picture, "DPI ");
    uint64_t bits[2] = {0};
    for (size_t i = 0; i < body.size; i++) bits[i / 8] |= (uint64_t)body.data[i] << i % 8 * 8;
    memcpy(dots, bits, sizeof bits);
    return body.data;
}

bool turn_upright(Reading *reading) {
    GicPicture *picture = reading->picture;
    const uint32_t of_exif = take_exif_orientation(picture), of_xmp = take_xmp_orientation(picture);
    const uint32_t orientation = of_exif ? of_exif : of_xmp;
    if (orientation <= UPRIGHT || orientation > LAST_ORIENTATION) return true;
    const bool is_sideways = orientation >= FIRST_SIDEWAYS;
    const bool from_right = strchr("2378", '0' + (int)orientation);
    const bool from_below = strchr("3467", '0' + (int)orientation);
    const int width = picture->width, height = picture->height;
    const size_t pixel = (size_t)picture->row_bytes / (size_t)width;
    uint8_t *turned = malloc(pixel * (size_t)width * (size_t)height);
    if (!turned) return succeeded(reading->name, GIC_NO_MEMORY);
    for (int y = 0; y < height; y++) {
        const uint8_t *row = row_of(picture, from_below ? height - 1 - y : y);
        for (int x = 0; x < width; x++)
            memcpy(turned + pixel * (size_t)(is_sideways ? x * height + y : y * width + x),
                   row + pixel * (size_t)(from_right ? width - 1 - x : x), pixel);
    }
    memcpy(picture->pixels, turned, pixel * (size_t)width * (size_t)height);
    free(turned);
    double dots[2];
    if (is_sideways) {
        picture->width = height;
        picture->height = width;
        picture->row_bytes = (ptrdiff_t)pixel * height;
        if (resolution_of(picture, dots)) keep_resolution(reading, dots[1], dots[0]);
    }
    return true;
}
