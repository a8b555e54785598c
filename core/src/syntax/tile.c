#include "syntax/tile.h"

#include "common/threads.h"
#include "syntax/deblocking.h"
#include "syntax/post_filter.h"
#include "syntax/superblock.h"

/* A superblock's rows lie too far apart for a CPU to fetch them ahead by itself. */
ALWAYS_INLINE void prefetch_superblock(const Canvas *canvas, int plane, int y, int x) {
    for (int row = y; row < y + MAX_SIDE; row++)
        prefetch(sample_at(&canvas->planes, plane, row, x), 2);
    for (int row = y; row < y + MAX_SIDE; row += CELL)
        prefetch(cell_at(canvas, plane, row / CELL, x / CELL), 2);
}

static bool read_planes(Stream *stream, Watch *watch) {
    const Canvas *canvas = stream->canvas;
    for (int plane = 0; plane < canvas->size.planes; plane++) {
        for (int y = 0; y < canvas->size.height; y += MAX_SIDE) {
            advance_to(watch, (plane + (double)y / canvas->size.height) / canvas->size.planes);
            if (must_stop(watch)) return false;
            for (int x = 0; x < canvas->size.width; x += MAX_SIDE) {
                if (ran_past_end(&stream->coder)) return false;
                prefetch_superblock(canvas, plane, y, x);
                if (plane) prefetch_superblock(canvas, 0, y, x);
                gic_code_superblock(stream, plane, y, x);
            }
        }
    }
    return is_at_end(&stream->coder);
}

static GicStatus read_screen(Stream *stream, Tile *tile) {
    const size_t start = stream->coder.position;
    Trace *trace = stream->trace;
    const IndexLog log = trace ? (IndexLog){trace->index_bits, &trace->questions} : (IndexLog){0};
    const GicStatus status =
        gic_read_screen(&stream->coder, stream->weights, tile->canvas.size, &log, &tile->screen);
    if (!status) gic_draw_palette(&tile->screen, &tile->colour, &tile->canvas.planes);
    if (trace) trace->screen_bytes = (int)(stream->coder.position - start);
    return status;
}

GicStatus gic_parse_tile(const GicWeights *weights, Span bytes, TileSize size, Trace *trace,
                         Watch *watch, Tile *tile) {
    Preamble preamble;
    GicStatus status = gic_read_preamble(&bytes, size.planes, &preamble);
    if (status) return status;
    tile->colour = preamble.colour;
    if (!gic_new_steps(&preamble, size, &tile->steps) ||
        !gic_new_canvas(size, &tile->steps, &tile->screen.map, &tile->canvas)) {
        gic_free(tile->steps.levels);
        return GIC_NO_MEMORY;
    }
    Stream stream = {
        .coder = new_decoder(bytes), .weights = weights, .canvas = &tile->canvas, .trace = trace};
    gic_code_levels(&stream.coder, &tile->steps);
    stream.nudges = gic_code_nudge_counts(&stream.coder, &weights->recipe, (NudgeCounts){1, 1});
    status = read_screen(&stream, tile);
    if (!status && !read_planes(&stream, watch))
        status = watch->has_stopped ? GIC_STOPPED : GIC_BAD_PAYLOAD;
    if (trace && trace_failed(trace)) status = GIC_NO_MEMORY;
    if (status) gic_free_tile(tile);
    return status;
}

void gic_free_tile(Tile *tile) {
    gic_free_screen(&tile->screen);
    gic_free_canvas(&tile->canvas);
    gic_free(tile->steps.levels);
}

/* Each block depends on the samples before it, so threads can share only what follows parsing. */
typedef struct {
    const GicWeights *weights;
    const Canvas *canvas;
    bool deblocking, post_filter;
    Filter filters[LEVELS];
    ColourMatrix colour;
    int threads;
    int16_t
        *rows; /* ROWS_A_THREAD for each, and then one of zeros for the planes that grey lacks */
    uint8_t *pixels;
    ptrdiff_t row_stride;
} Output;

enum { ROWS_A_THREAD = SIDE_ROWS + CELL * MAX_PLANES, PIXELS_A_THREAD = 1 << 16 };

static void prepare_planes(void *shared, int thread) {
    const Output *output = shared;
    for (int plane = thread; plane < output->canvas->size.planes; plane += output->threads) {
        if (output->deblocking) gic_deblock(&output->weights->dsp, output->canvas, plane);
        if (output->post_filter) gic_add_margins(output->canvas, plane);
    }
}

static const int16_t *row_of(const Output *output, int plane, int y) {
    const Canvas *canvas = output->canvas;
    if (plane < canvas->size.planes)
        return sample_at(&canvas->planes, plane, iclamp(y, 0, canvas->size.height - 1), 0);
    return output->rows + output->threads * ROWS_A_THREAD * canvas->planes.stride + FILTER_MARGIN;
}

static bool is_exact_row(const Map *map, int y) {
    for (int column = 0; map->patches && column < map->columns; column++)
        if (!gic_is_exact(map, y / PATCH * map->columns + column)) return false;
    return map->patches;
}

/* Gives the exact patches their unfiltered samples back. */
static void restore_exact(const Map *map, int top, const FilterRows *rows) {
    for (int x = 0; map->patches && x < map->size.width; x += PATCH) {
        if (!gic_is_exact(map, top / PATCH * map->columns + x / PATCH)) continue;
        for (int y = 0; y < CELL; y++)
            for (int plane = 0; plane < MAX_PLANES; plane++)
                memcpy(rows->out[y][plane] + x, rows->samples[plane][FILTER_MARGIN + y] + x,
                       PATCH * sizeof(int16_t));
    }
}

static void filter_regions(const Output *output, int top, FilterRows *rows) {
    const Steps *steps = output->canvas->steps;
    const int width = output->canvas->size.width, span = steps->levels ? REGION : width;
    for (rows->left = 0; rows->left < width; rows->left += span) {
        const int level = level_or_zero(steps, top, rows->left);
        rows->right = imin(rows->left + span, width);
        output->weights->dsp.filter(&output->filters[MAX_LEVEL + level], rows);
    }
}

/* A row of cells, from row `top` of the picture. */
static void finish_cells(const Output *output, int top, int16_t *memory) {
    const TileSize size = output->canvas->size;
    const ptrdiff_t stride = output->canvas->planes.stride;
    const Dsp *dsp = &output->weights->dsp;
    FilterRows rows;
    for (int feature = 0; feature < SIDE_ROWS; feature++)
        rows.side[feature] = memory + feature * stride;
    for (int plane = 0; plane < MAX_PLANES; plane++) {
        for (int y = 0; y < FILTER_ROWS; y++)
            rows.samples[plane][y] = row_of(output, plane, top + y - FILTER_MARGIN);
        for (int y = 0; y < CELL; y++)
            rows.out[y][plane] = memory + (SIDE_ROWS + y * MAX_PLANES + plane) * stride;
    }
    const bool filtered = output->post_filter && !is_exact_row(output->canvas->map, top);
    if (filtered) {
        gic_describe_cells(output->canvas, top / CELL, memory);
        filter_regions(output, top, &rows);
        restore_exact(output->canvas->map, top, &rows);
    }
    for (int y = 0; y < imin(CELL, size.height - top); y++) {
        const int16_t *planes[MAX_PLANES];
        for (int plane = 0; plane < MAX_PLANES; plane++)
            planes[plane] = filtered ? rows.out[y][plane] : rows.samples[plane][FILTER_MARGIN + y];
        dsp->to_pixels(&output->colour, planes, size.width,
                       output->pixels + (top + y) * output->row_stride);
    }
}

static void finish_band(void *shared, int thread) {
    const Output *output = shared;
    const int height = output->canvas->size.height;
    const int band = round_up((height + output->threads - 1) / output->threads, CELL);
    for (int y = thread * band; y < imin((thread + 1) * band, height); y += CELL)
        finish_cells(output, y,
                     output->rows + thread * ROWS_A_THREAD * output->canvas->planes.stride);
}

GicStatus gic_decode_tile(const Decoding *decoding, Span stream, TileSize size, uint8_t *pixels,
                          ptrdiff_t row_stride) {
    const GicWeights *weights = decoding->weights;
    const int threads = decoding->threads;
    Tile tile;
    const GicStatus status = gic_parse_tile(weights, stream, size, NULL, decoding->watch, &tile);
    if (status) return status;
    const int64_t worthwhile = (int64_t)size.height * size.width / PIXELS_A_THREAD;
    Output output = {
        .weights = weights,
        .canvas = &tile.canvas,
        .deblocking = weights->recipe.deblocking && !decoding->fast,
        .post_filter = weights->recipe.post_filter && !decoding->fast,
        .colour = gic_colour_matrix(&tile.colour),
        .threads = iclamp(threads > worthwhile ? (int)worthwhile : threads, 1, MAX_THREADS),
        .pixels = pixels,
        .row_stride = row_stride,
    };
    output.rows = gic_allocate((uint64_t)(output.threads * ROWS_A_THREAD + 1) *
                                   (uint64_t)tile.canvas.planes.stride,
                               sizeof(int16_t));
    if (output.rows) {
        for (int most = tile.steps.levels ? MAX_LEVEL : 0, level = -most; level <= most; level++)
            gic_make_filter(weights, &tile.steps, level, &output.filters[MAX_LEVEL + level]);
        if (output.deblocking || output.post_filter)
            gic_run_together(imin(output.threads, size.planes), prepare_planes, &output);
        gic_run_together(output.threads, finish_band, &output);
    }
    gic_free(output.rows);
    gic_free_tile(&tile);
    return output.rows ? GIC_OK : GIC_NO_MEMORY;
}
