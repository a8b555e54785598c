#include "policy/patterns.h"

enum {
    SIDE = 4,
    SAMPLES = 1024,
    MOST_KINDS = 32,
    LEAST_REPEATS = 4,
    BLOCK_BYTES = SIDE * SIDE * 3
};

typedef struct {
    int blocks, kinds; /* the kinds are counted to one more than the most */
    uint8_t examples[MOST_KINDS + 1][BLOCK_BYTES];
} Census;

static void count_block(Census *census, const uint8_t block[BLOCK_BYTES]) {
    int kind = 0;
    while (kind < census->kinds && memcmp(census->examples[kind], block, BLOCK_BYTES) != 0) kind++;
    if (kind == census->kinds && kind <= MOST_KINDS)
        memcpy(census->examples[census->kinds++], block, BLOCK_BYTES);
    census->blocks++;
}

/* Returns whether the block is flat. */
static bool read_block(const Raster *raster, int top, int left, uint8_t block[BLOCK_BYTES]) {
    const int colours = colours_of(raster);
    for (int i = 0; i < SIDE * SIDE; i++)
        memcpy(block + i * colours, raster_at(raster, top + i / SIDE, left + i % SIDE),
               (size_t)colours);
    return memcmp(block, block + colours, (size_t)(SIDE * SIDE - 1) * (size_t)colours) == 0;
}

bool gic_is_pattern(const Raster *raster) {
    const int64_t across = raster->width / SIDE, all = across * (raster->height / SIDE);
    const int64_t count = all < SAMPLES ? all : SAMPLES;
    Census flat = {0}, uneven = {0};
    uint32_t draw = 1;
    for (int64_t i = 0; i < count; i++) {
        /* One from each stretch, at a scattered place, or the sample could keep step with a grid.
         */
        const int64_t first = i * all / count, end = (i + 1) * all / count;
        draw = draw * HASH_FACTOR + 1;
        const int64_t place = first + (draw >> 8) % (end - first);
        uint8_t block[BLOCK_BYTES] = {0};
        const bool is_flat =
            read_block(raster, (int)(place / across) * SIDE, (int)(place % across) * SIDE, block);
        count_block(is_flat ? &flat : &uneven, block);
    }
    /* Flat blocks count only where there are no others, or a page with a little text would pass. */
    const Census *census = uneven.blocks ? &uneven : &flat;
    return census->blocks && census->kinds <= imin(MOST_KINDS, census->blocks / LEAST_REPEATS);
}
