#include "syntax/superblock.h"

#include "syntax/copying.h"

static const Block *chosen_at(const Stream *stream, Place place) {
    return stream->chosen ? &stream->chosen->blocks[cell_of(place.y, place.x)] : NULL;
}

static int code_choice(Stream *stream, Stage stage, Head head, int symbol) {
    return gic_code_choice(&stream->coder, stream->weights, &stream->site, stage, head, symbol);
}

static void code_nudge(Stream *stream) {
    const int count = nudges_in(stream->nudges, stream->site.place.plane);
    const int given = stream->chosen ? stream->chosen->nudge_symbol : 0;
    stream->site.nudge = nudge_of(count, gic_code_nudge(&stream->coder, count, given));
    if (stream->trace) gic_trace_nudge(stream->trace, count);
}

static void code_values(Stream *stream, Levels *levels, Block *block) {
    if (!code_flag(&stream->coder, gic_empty_frequency(levels), block->count > 0)) {
        block->count = 0;
        return;
    }
    if (!stream->has_values) code_nudge(stream);
    stream->has_values = true;
    nudge_levels(levels, stream->site.nudge);
    block->count = gic_code_values(&stream->coder, levels, block->values, block->count);
}

/* At the place that was just observed. */
static void code_block(Stream *stream) {
    const GicWeights *weights = stream->weights;
    Site *site = &stream->site;
    Block *block = &stream->block;
    const Place place = site->place;
    const Head classes = weights->recipe.class_heads[place.shape],
               slopes = {SLOPE_HEAD, SLOPE_SYMBOLS};
    if (stream->chosen) copy_block(chosen_at(stream, place), block);

    block->shape = place.shape;
    block->slope_symbol = has_slope(site)
                              ? code_choice(stream, AFTER_SURROUNDINGS, slopes, block->slope_symbol)
                              : NO_SLOPE;
    condition(weights, site, AFTER_SLOPE, SLOPE_HEAD + block->slope_symbol);
    block->label =
        classes.first + code_choice(stream, AFTER_SLOPE, classes, block->label - classes.first);
    Levels levels;
    gic_expect_levels(weights, site, block->label, &levels);
    code_values(stream, &levels, block);

    if (stream->trace) gic_trace_block(stream->trace, stream->canvas, site, &levels, block);
    gic_draw_block(weights, stream->canvas, site, block);
}

/* A writer's, from the shape of the block in the square's first cell. */
static Partition partition_of(const Stream *stream, Place square) {
    const Block *first = chosen_at(stream, square);
    if (!first || first->shape == square.shape) return WHOLE;
    if (first->shape == part_of(square, LYING, 0).shape) return LYING;
    return first->shape == part_of(square, UPRIGHT, 0).shape ? UPRIGHT : QUARTERS;
}

/* Halves and the smallest squares are never divided. */
static Partition code_partition(Stream *stream, Place place) {
    gic_observe(stream->weights, stream->canvas, place, &stream->site);
    Partition partition = NO_PARTITION;
    if (is_square(place.shape) && height_of(place.shape) > CELL)
        partition = code_choice(stream, AFTER_SURROUNDINGS, (Head){PARTITION_HEAD, PARTITIONS},
                                partition_of(stream, place));
    if (stream->trace) gic_trace_place(stream->trace, stream->weights, &stream->site, partition);
    return partition;
}

static void code_place(Stream *stream, Place place) {
    if (!is_inside(stream->canvas, place)) return;
    const Mode mode = mode_of(stream->canvas, place);
    if (mode != MIXED && !has_blocks(mode)) {
        gic_pass_square(stream->canvas, place, mode);
        if (stream->trace) gic_trace_given(stream->trace, stream->canvas, place);
        return;
    }
    const Partition partition = mode == MIXED ? QUARTERS : code_partition(stream, place);
    if (partition == NO_PARTITION || partition == WHOLE) {
        code_block(stream);
        return;
    }
    for (int part = 0; part < parts_of(partition); part++)
        code_place(stream, part_of(place, partition, part));
}

void gic_code_superblock(Stream *stream, int plane, int y, int x) {
    stream->has_values = false;
    code_place(stream, (Place){plane, y, x, SUPERBLOCK_SHAPE});
}
