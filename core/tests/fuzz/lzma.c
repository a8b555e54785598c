/* libFuzzer on LZMA: any bytes are refused or unpacked, and come back whole once packed. */

#include "../check.h"
#include "lzma/stream.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum { MOST_UNPACKED = 1 << 16 };

static void pack_and_unpack(Span plain, size_t width) {
    Buffer packed = {0};
    Watch watch = new_watch(NULL, NULL);
    GicBytes again;
    gic_lzma_pack(plain, width, &watch, &packed);
    CHECK(gic_lzma_unpack(contents_of(&packed), plain.size, plain.size, &again) == GIC_OK);
    CHECK(!plain.size || memcmp(again.data, plain.data, plain.size) == 0);
    gic_free(again.data);
    gic_free(packed.data);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    GicBytes unpacked;
    const size_t width = size ? data[size - 1] : 0;
    pack_and_unpack((Span){data, size}, width);
    if (gic_lzma_unpack((Span){data, size}, 0, MOST_UNPACKED, &unpacked) == GIC_OK) {
        pack_and_unpack((Span){unpacked.data, unpacked.size}, width);
        gic_free(unpacked.data);
    }
    return 0;
}
