#include "fixtures.h"

#include <stdatomic.h>

/* The linker sends the library's allocations here. */
static atomic_long blocks, allocations_before_failure = -1;

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names
void *__real_malloc(size_t size), *__wrap_malloc(size_t size);
void *__real_calloc(size_t count, size_t size), *__wrap_calloc(size_t count, size_t size);
void __real_free(void *block), __wrap_free(void *block);

static bool may_allocate(void) {
    if (allocations_before_failure-- == 0) return false;
    blocks++;
    return true;
}

void *__wrap_malloc(size_t size) { return may_allocate() ? __real_malloc(size) : NULL; }
void *__wrap_calloc(size_t count, size_t size) {
    return may_allocate() ? __real_calloc(count, size) : NULL;
}

void __wrap_free(void *block) {
    blocks -= block != NULL;
    __real_free(block);
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

long live_blocks(void) { return blocks; }

void test_failed_allocations(GicStatus job(void)) {
    const long before = blocks;
    for (long granted = 0;; granted++) {
        allocations_before_failure = granted;
        const GicStatus status = job();
        const bool one_failed = atomic_exchange(&allocations_before_failure, -1) < 0;
        CHECK(status == (one_failed ? GIC_NO_MEMORY : GIC_OK) && blocks == before);
        CHECK(one_failed || granted > 0);
        if (!one_failed) return;
    }
}

enum { LARGEST = 400 * 340 * 4 };

GicImage scene(int width, int height, int channels) {
    static uint8_t pixels[LARGEST];
    for (int i = 0; i < width * height * channels; i++) {
        const int channel = i % channels, x = i / channels % width, y = i / channels / width;
        const int tiles = (x / 23 + y / 17) % 2 * (40 + 20 * channel);
        pixels[i] = (uint8_t)(abs((x + channel * y) % 200 - 100) + tiles +
                              (x % 64 < 9) * random_between(0, 30));
    }
    return (GicImage){width, height, channels, pixels};
}

GicImage page(int width, int height) {
    enum { PERIOD = 21 };
    const GicImage image = scene(width, height, 3);
    for (int i = 0; i < width * height * 3; i++) {
        const int x = i / 3 % width, y = i / 3 / width;
        if (y < height / 2) {
            image.pixels[i] = y < height / 6 && (x % 7 * (y % 9) + x / 21) % 5 == 0 ? 20 + x : 240;
        } else {
            image.pixels[i] = (uint8_t)(x < PERIOD ? random_between(40, 200)
                                                   : image.pixels[i - 3 * PERIOD] + 9 * (x > 60));
        }
    }
    return image;
}
