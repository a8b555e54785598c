#include "syntax/palette/indices.h"

#include "syntax/adaptive.h"

enum { RUN_BINS = 6, BREAK_BINS = 3, MISFIT_BINS = 10, LONGEST_RUN = 1000, FURTHEST_RIGHT = 3 };

typedef struct {
    Coder *coder;
    Chooser *chooser;
    IndexLog log;
    const IndexPlane *plane;
    int width, y, x;
    ptrdiff_t *distances; /* of each column's latest match */
    int breaks;           /* flat areas that have ended in this row */
    bool break_is_due;    /* within this patch's row */
    Adaptive patch_odds[RUN_BINS][BREAK_BINS], flat_odds[RUN_BINS][BREAK_BINS], due_odds[PATCH];
    Adaptive match_odds[MISFIT_BINS][MISFIT_BINS];
    IndexModel model;
} Indexer;

static bool code_logged(Indexer *indexer, int frequency, bool flag) {
    flag = code_flag(indexer->coder, frequency, flag);
    if (indexer->log.bits)
        indexer->log.bits[(ptrdiff_t)indexer->y * indexer->width + indexer->x] +=
            bits_of(flag ? CERTAIN - frequency : frequency);
    return flag;
}

/* Whether the next `count` pixels all have that index. */
static bool code_agreement(Indexer *indexer, Adaptive *odds, int count, int index) {
    Chooser *chooser = indexer->chooser;
    const bool refused =
        chooser && !chooser->accepts(chooser, indexer->y, indexer->x, count, index);
    return !adapt(odds, code_logged(indexer, zero_frequency_of(odds), refused));
}

static bool code_answer(Indexer *indexer, const Pixel *pixel, Question question, bool answer) {
    const Asked *asked = gic_ask(&indexer->model, pixel, question);
    const int frequency = gic_answer_frequency(&indexer->model, asked);
    answer = code_logged(indexer, frequency, answer);
    gic_learn_answer(&indexer->model, asked, frequency, answer);
    if (indexer->log.questions) {
        LoggedQuestion row = {.kind = (int16_t)question.kind,
                              .answer = (int16_t)(answer != asked->opposite)};
        memcpy(row.features, asked->features, sizeof row.features);
        append(indexer->log.questions, &row, sizeof row);
    }
    return answer;
}

static int mean_above(const IndexPlane *plane, ptrdiff_t position) {
    enum { ROWS = 4, WIDTH = 8 };
    const uint8_t *row = plane->brightness + position - WIDTH / 2;
    int total = 0;
    for (int up = 1; up <= ROWS; up++)
        for (int x = 0; x < WIDTH; x++) total += row[x - up * plane->stride];
    return total / (ROWS * WIDTH);
}

static int code_by_questions(Indexer *indexer, Pixel *pixel, int refused) {
    IndexModel *model = &indexer->model;
    Chooser *chooser = indexer->chooser;
    const bool is_refused = refused != NO_INDEX;
    gic_find_followers(&model->history, pixel);
    pixel->guess = is_refused ? refused : gic_guess_index(indexer->plane, pixel);
    pixel->mean = mean_above(indexer->plane, pixel->position);
    pixel->has_masses = false;
    model->asked_count = 0;
    int index = chooser ? chooser->choose(chooser, model, pixel, is_refused) : 0;
    Question question = first_question(model);
    if (is_refused || code_answer(indexer, pixel, question, index != pixel->guess)) {
        for (bool answer = true; gic_next_question(model, pixel, answer, &question);)
            answer = code_answer(indexer, pixel, question, index >= question.middle);
        index = question.low;
    } else {
        index = pixel->guess;
    }
    gic_remember_pixel(&model->history, pixel, index);
    return index;
}

static inline int bin_of(int value, int bins) {
    return imin(integer_log(1 + value) / (3 * OCTAVE / 2), bins - 1);
}

static int code_by_matches(Indexer *indexer, ptrdiff_t position, int refused) {
    IndexModel *model = &indexer->model;
    ptrdiff_t *distances = indexer->distances + indexer->x;
    Pixel pixel;
    pixel.y = indexer->y, pixel.x = indexer->x, pixel.position = position;
    gic_hash_neighbours(indexer->plane, &pixel);
    const ptrdiff_t candidates[CANDIDATES] = {indexer->plane->stride,
                                              distances[-1],
                                              distances[0],
                                              distances[1],
                                              distances[FURTHEST_RIGHT],
                                              distance_to_latest(&model->history, &pixel, 0),
                                              distance_to_latest(&model->history, &pixel, 1)};
    pixel.roughness =
        gic_find_matches(indexer->plane, position, candidates, refused, pixel.matches);
    const Match *best = &pixel.matches[0], *rival = &pixel.matches[1];
    *distances = best->distance;
    if (refused == NO_INDEX && !best->misfit && rival->misfit) {
        Adaptive *odds = indexer->match_odds[bin_of(pixel.roughness, MISFIT_BINS)];
        if (code_agreement(indexer, odds + bin_of(rival->misfit, MISFIT_BINS), 1, best->index))
            return best->index;
        refused = best->index;
    }
    const int index = code_by_questions(indexer, &pixel, refused);
    if (index == rival->index) *distances = rival->distance;
    return index;
}

ALWAYS_INLINE bool all_are(const uint8_t *indices, int count, int index) {
    const uint64_t eight = (uint64_t)index * 0x0101010101010101;
    uint64_t differing = 0, word;
    for (int first = 0; first < count; first += sizeof word) {
        memcpy(&word, indices + first, sizeof word);
        differing |= word ^ eight;
    }
    return !differing;
}

/* With `count` pixels of the row above, from three to the left. */
ALWAYS_INLINE bool is_flat(const uint8_t *own, ptrdiff_t stride, int count) {
    return all_are(own - stride - 3, count, own[-1]) && own[-2] == own[-1] &&
           own[-2 * stride] == own[-1];
}

static Adaptive *by_run(const Indexer *indexer, Adaptive odds[RUN_BINS][BREAK_BINS]) {
    return &odds[bin_of(indexer->model.run, RUN_BINS)]
                [(indexer->breaks > 0) + (indexer->breaks > 2)];
}

static void fill(Indexer *indexer, ptrdiff_t position, int count, int index) {
    memset(indexer->plane->indices + position, index, (size_t)count);
    memset(indexer->plane->brightness + position, indexer->model.brightness[index], (size_t)count);
}

/* Moves past pixels whose index is known, and which keep the match at their left. */
ALWAYS_INLINE void continue_flat(Indexer *indexer, ptrdiff_t position, int count) {
    IndexModel *model = &indexer->model;
    ptrdiff_t *distances = indexer->distances + indexer->x;
    fill(indexer, position, count, model->background);
    for (int i = 0; i < count; i++) distances[i] = distances[-1];
    model->run = imin(model->run + count, LONGEST_RUN);
    indexer->x += count;
}

static void code_pixel(Indexer *indexer, ptrdiff_t position) {
    IndexModel *model = &indexer->model;
    const ptrdiff_t stride = indexer->plane->stride;
    const uint8_t *own = indexer->plane->indices + position;
    const uint8_t *matched = own - indexer->distances[indexer->x - 1];
    const bool flat = is_flat(own, stride, PATCH);
    int refused = NO_INDEX;
    if (flat) model->background = own[-1];
    /* Unless the match at the left shows something starting here. */
    if (flat && (*matched == own[-1] || matched[-1] != own[-1] || matched[-stride] != own[-1])) {
        Adaptive *odds = indexer->break_is_due ? &indexer->due_odds[indexer->x % PATCH]
                                               : by_run(indexer, indexer->flat_odds);
        if (code_agreement(indexer, odds, 1, own[-1])) {
            continue_flat(indexer, position, 1);
            return;
        }
        refused = own[-1];
        indexer->breaks++;
    }
    const int index = code_by_matches(indexer, position, refused);
    indexer->plane->indices[position] = (uint8_t)index;
    indexer->plane->brightness[position] = model->brightness[index];
    indexer->break_is_due &= index == model->background;
    model->run = index == model->background ? imin(model->run + 1, LONGEST_RUN) : 0;
    indexer->x++;
}

static void code_row_of_patch(Indexer *indexer, ptrdiff_t position, int count) {
    const uint8_t *own = indexer->plane->indices + position;
    const uint8_t *matched = own - indexer->distances[indexer->x - 1];
    indexer->break_is_due = false;
    if (count == PATCH && is_flat(own, indexer->plane->stride, 2 * PATCH) &&
        (own - matched < PATCH || matched[-1] != own[-1] || all_are(matched, PATCH, own[-1]))) {
        indexer->model.background = own[-1];
        if (code_agreement(indexer, by_run(indexer, indexer->patch_odds), PATCH, own[-1])) {
            continue_flat(indexer, position, PATCH);
            return;
        }
        indexer->break_is_due = true;
    }
    for (int i = 0; i < count; i++) code_pixel(indexer, position + i);
}

/* Other patches' pixels count as background. Each margin repeats the nearest known pixel. */
static void code_row(Indexer *indexer, const Map *map) {
    const IndexPlane *plane = indexer->plane;
    const ptrdiff_t first = position_of(plane, indexer->y, 0), end = first + indexer->width;
    fill(indexer, first - SIDE_MARGIN, SIDE_MARGIN, plane->indices[first - plane->stride]);
    indexer->model.run = LONGEST_RUN;
    indexer->breaks = indexer->x = 0;
    while (indexer->x < indexer->width) {
        const int count = imin(PATCH, indexer->width - indexer->x);
        if (patch_at(map, indexer->y, indexer->x)->mode == IN_PALETTE) {
            code_row_of_patch(indexer, first + indexer->x, count);
        } else {
            continue_flat(indexer, first + indexer->x, count);
        }
    }
    fill(indexer, end, SIDE_MARGIN, plane->indices[end - 1]);
}

static GicStatus code_rows(Indexer *indexer, const Map *map, const Palette *palette) {
    IndexModel *model = &indexer->model;
    const ptrdiff_t stride = indexer->plane->stride;
    model->colour_count = palette->count;
    model->background = palette->background;
    for (int index = 0; index < palette->count; index++)
        model->brightness[index] = (uint8_t)brightness_of(palette->colours[index]);
    gic_start_outputs(model);
    for (int row = 0; row < TOP_MARGIN; row++)
        fill(indexer, row * stride, (int)stride, palette->background);
    for (int x = -1; x < indexer->width + FURTHEST_RIGHT; x++) indexer->distances[x] = stride;
    for (indexer->y = 0; indexer->y < map->size.height; indexer->y++) {
        if (ran_past_end(indexer->coder)) return GIC_BAD_PAYLOAD;
        if (indexer->chooser && indexer->chooser->gives_up(indexer->chooser)) return GIC_STOPPED;
        code_row(indexer, map);
    }
    return GIC_OK;
}

GicStatus gic_code_indices(Coder *coder, const GicWeights *weights, const Map *map,
                           const Palette *palette, Chooser *chooser, const IndexLog *log,
                           const IndexPlane *plane) {
    if (palette->count == 1) return GIC_OK;
    Indexer *indexer = gic_allocate(1, sizeof *indexer);
    ptrdiff_t *distances = gic_allocate_unset((uint64_t)plane->stride, sizeof *distances);
    GicStatus status = GIC_NO_MEMORY;
    if (indexer && distances) {
        indexer->coder = coder;
        indexer->chooser = chooser;
        if (log) indexer->log = *log;
        indexer->model.plane = indexer->plane = plane;
        indexer->model.weights = weights;
        indexer->width = map->size.width;
        indexer->distances = distances + 1;
        status = code_rows(indexer, map, palette);
    }
    gic_free(distances);
    gic_free(indexer);
    return status;
}
