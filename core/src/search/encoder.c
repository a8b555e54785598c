#include "search/encoder.h"

#include "search/search.h"
#include "search/wavefront.h"
#include "syntax/superblock.h"

static const Effort EFFORTS[GIC_MAX_EFFORT + 1] = {
    /*     rarest, finalists, passes, split_above, halves_within */
    [1] = {3, 1, 1, 30, 0},    [2] = {4, 2, 1, 26, 0},   [3] = {4, 2, 1, 24, 0.4F},
    [4] = {5, 3, 1, 20, 0.7F}, [5] = {6, 4, 1, 16, 1},   [6] = {7, 6, 1, 14, 1.5F},
    [7] = {8, 8, 2, 12, 2.5F}, [8] = {10, 12, 2, 10, 4}, [9] = {15, 16, 2, 6, 1000},
};

typedef struct {
    const GicEncoder *encoder;
    const Pixels *pixels;
    const Colour *colour;
    ColourMatrix matrix;
    Effort effort;
    Planes source;
    Canvas canvas;
    Wavefront wavefront;
    Buffer *intervals; /* for each of its rows */
    Search *searches;  /* for each thread */
} Encoding;

/* Grey is scaled as P would be, so that a step means the same in both. */
static void fill_source(const Encoding *encoding, Place superblock) {
    const Pixels *pixels = encoding->pixels;
    const TileSize size = pixels->size;
    const bool grey = size.planes == 1;
    int factors[MAX_PLANES], offset = 1 << (COLOUR_BITS - SAMPLE_BITS - 1);
    for (int channel = 0; channel < MAX_PLANES; channel++) {
        factors[channel] = encoding->matrix.matrix[grey ? 0 : channel][superblock.plane];
        offset -= factors[channel] * encoding->colour->mean[grey ? 0 : channel];
    }
    const int columns = imin(MAX_SIDE, size.width - superblock.x), next = !grey,
              stride = pixels->pixel_stride;
    for (int y = superblock.y; y < imin(superblock.y + MAX_SIDE, size.height); y++) {
        const uint8_t *pixel = pixels->data + y * pixels->row_stride + superblock.x * stride;
        int16_t *row = sample_at(&encoding->source, superblock.plane, y, superblock.x);
        for (int x = 0; x < columns; x++, pixel += stride) {
            const int sum =
                factors[0] * pixel[0] + factors[1] * pixel[next] + factors[2] * pixel[2 * next];
            row[x] = (int16_t)((sum + offset) >> (COLOUR_BITS - SAMPLE_BITS));
        }
    }
    gic_extend_edges(&encoding->source, size, superblock);
}

static void encode_superblocks(void *shared, int thread) {
    Encoding *encoding = shared;
    const Canvas *canvas = &encoding->canvas;
    Search *search = &encoding->searches[thread];
    search->encoder = encoding->encoder;
    search->weights = encoding->encoder->weights;
    search->source = &encoding->source;
    search->canvas = canvas;
    search->effort = encoding->effort;
    search->steps_per_sample = (1 << (STEP_BITS - SAMPLE_BITS)) / (float)canvas->step_code;
    Stream stream = {.weights = search->weights, .canvas = canvas, .chosen = search->chosen};
    for (Turn turn; gic_take_turn(&encoding->wavefront, &turn);
         gic_end_turn(&encoding->wavefront, &turn)) {
        const Place at = turn.superblock;
        Buffer intervals = encoding->intervals[turn.row]; /* the rows' own share cache lines */
        fill_source(encoding, at);
        gic_search_superblock(search, at.plane, at.y, at.x);
        stream.coder = new_writer(&intervals);
        gic_code_superblock(&stream, at.plane, at.y, at.x);
        encoding->intervals[turn.row] = intervals;
        /* Chroma blocks that cross the picture's edge are weighed against luma beyond it. */
        if (at.plane == 0) gic_extend_edges(&canvas->planes, canvas->size, at);
    }
}

GicStatus gic_encode_tile(const GicEncoder *encoder, const Pixels *pixels, const Preamble *preamble,
                          int effort, int threads, Buffer *out) {
    const TileSize size = pixels->size;
    if (!is_valid_size(size) || effort < GIC_MIN_EFFORT || effort > GIC_MAX_EFFORT)
        return GIC_BAD_ARGUMENT;
    Encoding encoding = {
        .encoder = encoder,
        .pixels = pixels,
        .colour = &preamble->colour,
        .matrix = gic_colour_matrix(&preamble->colour),
        .effort = EFFORTS[effort],
    };
    if (!encoder->weights->recipe.rectangles) encoding.effort.halves_within = 0;
    bool ready = gic_new_wavefront(size, &encoding.wavefront) &&
                 gic_new_planes(size, &encoding.source) &&
                 gic_new_canvas(size, preamble->step_code, &encoding.canvas);
    const int rows = encoding.wavefront.row_count;
    threads = iclamp(threads, 1, imin(rows, MAX_THREADS));
    encoding.intervals = gic_allocate((uint64_t)rows, sizeof *encoding.intervals);
    encoding.searches = gic_allocate_unset((uint64_t)threads, sizeof *encoding.searches);
    ready = ready && encoding.intervals && encoding.searches;
    if (ready) {
        gic_run_together(threads, encode_superblocks, &encoding);
        gic_write_preamble(preamble, out);
        gic_write_intervals(encoding.intervals, rows, out);
        for (int row = 0; row < rows; row++) gic_free(encoding.intervals[row].data);
    }
    gic_free(encoding.searches);
    gic_free(encoding.intervals);
    gic_free_canvas(&encoding.canvas);
    gic_free(encoding.source.memory);
    gic_free_wavefront(&encoding.wavefront);
    return ready && !out->failed ? GIC_OK : GIC_NO_MEMORY;
}
