/* libFuzzer on gicenc's readers of PNG, JPEG, PNM and EXIF. What they give must be written too. */

#include "../../tools/console.h"
#include "../../tools/formats/formats.h"
#include "../../tools/thumbnail.h"
#include "../check.h"
#include "file/container.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

const char PROGRAM[] = "fuzz", USAGE[] = "";

/* Or nearly every mutation would be refused for its checksum. */
static void repair_png(GicBytes file) {
    for (size_t at = 8, size; at + 12 <= file.size; at += size + 12) {
        size = big_endian(file.data + at, 4);
        if (size > file.size - at - 12) return;
        const uint32_t crc = gic_crc32((Span){file.data + at + 4, size + 4});
        for (size_t i = 0; i < 4; i++)
            file.data[at + 8 + size + i] = (uint8_t)(crc >> (24 - 8 * i));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static FILE *nowhere;
    if (!nowhere) nowhere = fopen("/dev/null", "wb");
    if (!size) return 0;
    Reading reading = {.name = "input", .file = {malloc(size), size}, .max_pixels = 1 << 16};
    CHECK(reading.file.data && nowhere);
    memcpy(reading.file.data, data, size);
    if (starts_with(reading.file, "\x89PNG", 4)) repair_png(reading.file);
    if (read_picture(&reading, true) && reading.picture->depth == 8) {
        shrink_to_fit(reading.picture, 1 + data[size - 1]);
        CHECK(write_png(nowhere, "output", reading.picture));
    }
    gic_free_picture(reading.picture);
    free(reading.file.data);
    return 0;
}
