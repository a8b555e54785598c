#include "search/planes.h"

#include <math.h>

#include "search/search.h"
#include "search/wavefront.h"

typedef struct {
    const Task *task;
    CodedPlanes *planes;
    float *bits;
    Wavefront wavefront;
    Search *searches; /* for each thread */
} Encoding;

static void fill_source(const Task *task, const Planes *source, Place superblock) {
    const Axis axis = gic_axis_of(&task->preamble->colour, superblock.plane);
    for (int y = superblock.y; y < superblock.y + MAX_SIDE; y++)
        gic_read_samples(task->pixels, &axis, y, superblock.x, MAX_SIDE,
                         sample_at(source, superblock.plane, y, superblock.x));
}

/* The bits of a large block go to its rough patches, where they are mostly needed. */
static void share_bits(const Search *search, Place place, float block_bits, float *bits) {
    const TileSize size = search->canvas->size;
    const int bottom = imin(place.y + height_of(place.shape), size.height);
    const int right = imin(place.x + width_of(place.shape), size.width);
    const ptrdiff_t stride = search->source->stride;
    const float steps_per_sample = steps_in_a_sample(code_of_place(search->canvas->steps, place));
    float shares[CELLS / 4], total = 0, *share = shares;
    for (int y = place.y; y < bottom; y += PATCH) {
        for (int x = place.x; x < right; x += PATCH) {
            const int16_t *first = sample_at(search->source, place.plane, y & -PATCH, x & -PATCH);
            const Errors changes = search->weights->dsp.errors(first, first + stride + 1, stride,
                                                               PATCH - 1, PATCH - 1, 0);
            total += *share++ = 1 + sqrtf((float)changes.squared) * steps_per_sample;
        }
    }
    share = shares;
    for (int y = place.y; y < bottom; y += PATCH)
        for (int x = place.x; x < right; x += PATCH)
            bits[y / PATCH * (round_up(size.width, PATCH) / PATCH) + x / PATCH] +=
                block_bits * *share++ / total;
}

static void tally_bits(const Search *search, Place superblock, float *bits) {
    for (int cell = 0; cell < CELLS; cell++) {
        Place place = {superblock.plane, superblock.y + cell / CELLS_ACROSS * CELL,
                       superblock.x + cell % CELLS_ACROSS * CELL, 0};
        if (!is_inside(search->canvas, place)) continue;
        place.shape = cell_at(search->canvas, place.plane, place.y / CELL, place.x / CELL)->shape;
        if (place.y % height_of(place.shape) == 0 && place.x % width_of(place.shape) == 0)
            share_bits(search, place, search->chosen->blocks[cell_of(place.y, place.x)].bits, bits);
    }
}

/* The caller's thread asks whether to stop, also when the others leave it nothing to do. */
static bool wait_for_turn(Encoding *encoding, int thread, Turn *turn) {
    Watch *watch = encoding->task->request->watch;
    Outlook outlook = ASK_AGAIN;
    while (outlook == ASK_AGAIN) {
        if (thread == 0 && must_stop(watch)) gic_close_wavefront(&encoding->wavefront);
        outlook = gic_take_turn(&encoding->wavefront, turn);
    }
    if (thread == 0 && outlook == GRANTED && !encoding->bits) advance_to(watch, turn->share_done);
    return outlook == GRANTED;
}

static void encode_superblocks(void *shared, int thread) {
    Encoding *encoding = shared;
    const Task *task = encoding->task;
    CodedPlanes *planes = encoding->planes;
    const Canvas *canvas = &planes->canvas;
    Search *search = &encoding->searches[thread];
    search->encoder = task->encoder;
    search->weights = task->encoder->weights;
    search->source = &planes->source;
    search->canvas = canvas;
    search->effort = gic_effort(&search->weights->recipe, task->effort);
    gic_start_weighing(search, task->sensitivity);
    Stream stream = {.weights = search->weights, .canvas = canvas, .nudges = search->effort.nudges};
    for (Turn turn; wait_for_turn(encoding, thread, &turn);
         gic_end_turn(&encoding->wavefront, &turn)) {
        const Place at = turn.superblock;
        fill_source(task, &planes->source, at);
        gic_search_superblock(search, at);
        if (encoding->bits) {
            tally_bits(search, at, encoding->bits);
        } else {
            Buffer intervals = planes->intervals[turn.row]; /* the rows' own share cache lines */
            stream.chosen = search->chosen;
            stream.coder = new_writer(&intervals);
            gic_code_superblock(&stream, at.plane, at.y, at.x);
            planes->intervals[turn.row] = intervals;
        }
        /* Chroma blocks that cross the picture's edge are weighed against luma beyond it. */
        if (at.plane == 0) gic_extend_edges(&canvas->planes, canvas->size, at);
    }
}

bool gic_search_planes(const Task *task, const Screen *screen, float *bits, CodedPlanes *planes) {
    const TileSize size = task->pixels->size;
    *planes = (CodedPlanes){0};
    Encoding encoding = {.task = task, .planes = planes, .bits = bits};
    bool ready = gic_new_wavefront(size, gic_map_has_copies(&screen->map), &encoding.wavefront) &&
                 gic_new_planes(size, &planes->source) &&
                 gic_new_canvas(size, task->steps, &screen->map, &planes->canvas);
    planes->rows = encoding.wavefront.row_count;
    const int threads = iclamp(task->request->threads, 1, imin(planes->rows, MAX_THREADS));
    planes->intervals = gic_allocate((uint64_t)planes->rows, sizeof *planes->intervals);
    encoding.searches = gic_allocate_unset((uint64_t)threads, sizeof *encoding.searches);
    ready = ready && planes->intervals && encoding.searches;
    if (ready) {
        gic_draw_palette(screen, &task->preamble->colour, &planes->canvas.planes);
        gic_run_together(threads, encode_superblocks, &encoding);
    }
    gic_free(encoding.searches);
    gic_free_wavefront(&encoding.wavefront);
    return ready && !task->request->watch->has_stopped;
}

void gic_free_coded_planes(CodedPlanes *planes) {
    for (int row = 0; planes->intervals && row < planes->rows; row++)
        gic_free(planes->intervals[row].data);
    gic_free(planes->intervals);
    gic_free_canvas(&planes->canvas);
    gic_free(planes->source.memory);
}
