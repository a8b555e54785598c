/* The search over partitions: each square whole, then in quarters, then in halves. */

#include <math.h>

#include "search/search.h"
#include "syntax/copying.h"

/* With a constant side, each memcpy is a few instructions. */
ALWAYS_INLINE void copy_sized(const Canvas *canvas, Place square, Kept *kept, int side,
                              bool restore) {
    int16_t *samples = block_in(&canvas->planes, square);
    Cell *cells = cell_at(canvas, square.plane, square.y / CELL, square.x / CELL);
    const ptrdiff_t stride = canvas->planes.stride, cell_stride = canvas->cell_stride;
    for (int y = 0; y < side; y++) {
        int16_t *live = samples + y * stride, *copy = kept->samples + y * side;
        memcpy(restore ? live : copy, restore ? copy : live, side * sizeof *live);
    }
    for (int row = 0; row < side / CELL; row++) {
        Cell *live = cells + row * cell_stride, *copy = kept->cells + row * (side / CELL);
        memcpy(restore ? live : copy, restore ? copy : live, side / CELL * sizeof *live);
    }
}

static void copy_square(Search *search, Place square, bool restore) {
    Kept *kept = &search->kept[log_height(square.shape)];
    switch (height_of(square.shape)) {
    case 8: copy_sized(search->canvas, square, kept, 8, restore); break;
    case 16: copy_sized(search->canvas, square, kept, 16, restore); break;
    default: copy_sized(search->canvas, square, kept, height_of(square.shape), restore); break;
    }
}

static void keep(Search *search, Place square) { copy_square(search, square, false); }
static void restore(Search *search, Place square) { copy_square(search, square, true); }

static void adopt(Search *search, Place place, const Block *block) {
    copy_block(block, &search->chosen->blocks[cell_of(place.y, place.x)]);
}

static void observe(Search *search, Place place) {
    gic_observe(search->weights, search->canvas, place, &search->site);
}

/* Adopts and keeps the halves if they cost less than `best`. Returns the lower cost. */
static double try_halves(Search *search, Place square, Partition partition, double cost,
                         double best) {
    Block blocks[2];
    int count = 0;
    for (; count < 2 && cost < best && is_inside(search->canvas, part_of(square, partition, count));
         count++) {
        observe(search, part_of(square, partition, count));
        cost += gic_choose_block(search, &blocks[count]).cost;
    }
    if (cost >= best) return best;
    for (int i = 0; i < count; i++) adopt(search, part_of(square, partition, i), &blocks[i]);
    keep(search, square);
    return cost;
}

/* Leaves the best partition in the canvas, and returns its cost. */
static double search_square(Search *search, Place square) {
    if (!is_inside(search->canvas, square)) return 0;
    const bool divisible = height_of(square.shape) > CELL;
    float bits[PARTITIONS] = {0};
    Block block;
    observe(search, square);
    if (divisible)
        gic_head_bits(search, AFTER_SURROUNDINGS, (Head){PARTITION_HEAD, PARTITIONS}, bits);
    const Outcome outcome = gic_choose_block(search, &block);
    const double whole = bits[WHOLE] + outcome.cost;
    if (!divisible || outcome.avoidable < search->effort.split_above) {
        adopt(search, square, &block);
        return whole;
    }

    keep(search, square);
    const double margin = search->effort.halves_within * sqrt(outcome.avoidable);
    double quarters = bits[QUARTERS];
    for (int i = 0; i < parts_of(QUARTERS) && quarters - whole <= margin; i++)
        quarters += search_square(search, part_of(square, QUARTERS, i));
    const bool is_close = fabs(whole - quarters) < margin;
    if (quarters < whole && !is_close) return quarters;

    double best = quarters < whole ? quarters : whole;
    if (quarters < whole) {
        keep(search, square);
    } else {
        adopt(search, square, &block);
    }
    for (Partition halves = LYING; is_close && halves <= UPRIGHT; halves++)
        best = try_halves(search, square, halves, bits[halves], best);
    restore(search, square);
    return best;
}

double gic_search_partitions(Search *search, Place square) {
    if (!is_inside(search->canvas, square)) return 0;
    const Mode mode = mode_of(search->canvas, square);
    double cost = 0;
    if (mode == MIXED) {
        for (int i = 0; i < parts_of(QUARTERS); i++)
            cost += gic_search_partitions(search, part_of(square, QUARTERS, i));
    } else if (has_blocks(mode)) {
        cost = search_square(search, square);
    } else {
        gic_pass_square(search->canvas, square, mode);
    }
    return cost;
}
