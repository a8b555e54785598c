#include "search/screen/chooser.h"

#include <math.h>

#include "search/screen/tolerance.h"

enum { CACHE_BITS = 12, MOST_REPEATS = 64 };
static const float FORBIDDEN = 1e6F;

/* A rare index gets cheaper as it is used, so its bits count for less than they are. */
static const float BIT_WORTH = 0.45F;

typedef struct {
    Chooser chooser;
    const Subject *subject;
    const Palette *palette;
    float error_bits;
    uint32_t nearest[1 << CACHE_BITS]; /* a colour, with its index above it */
} Judge;

/* A pixel that is to be given an index. */
typedef struct {
    Rgb colour;
    int nearest, least_error, tolerance;
    float error_bits;
} Wish;

static inline int nearest_to(Judge *judge, Rgb colour) {
    uint32_t *cached = &judge->nearest[hash_in_bits(colour, CACHE_BITS)];
    if ((*cached & 0xFFFFFF) != colour)
        *cached = colour | (uint32_t)gic_nearest_index(judge->palette, colour) << 24;
    return (int)(*cached >> 24);
}

static Wish wish_at(Judge *judge, int y, int x) {
    const Subject *subject = judge->subject;
    Wish wish = {.colour = rgb_at(subject->task->pixels, y, x), .error_bits = FORBIDDEN};
    wish.nearest = nearest_to(judge, wish.colour);
    wish.least_error = squared_error(wish.colour, judge->palette->colours[wish.nearest]);
    wish.tolerance = tolerance_at(subject->task->pixels, y, x, IN_REPEATING);
    const ptrdiff_t patch = patch_at(subject->map, y, x) - subject->map->patches;
    if (subject->groups && !subject->looks[patch].is_background)
        wish.error_bits = judge->error_bits * importance_at(subject->task, y, x) *
                          (float)imin(group_at(subject->groups, y, x)->count, MOST_REPEATS);
    return wish;
}

/* In bits, beside the nearest colour's. */
static float harm_of(const Judge *judge, const Wish *wish, int index) {
    const int error = squared_error(wish->colour, judge->palette->colours[index]);
    if (error > wish->tolerance && index != wish->nearest) return INFINITY;
    return wish->error_bits * (float)(error - wish->least_error);
}

static bool accepts(Chooser *chooser, int y, int x, int count, int index) {
    const float bits_of_refusing = 4;
    Judge *judge = (Judge *)chooser;
    const Rgb offered = rgb_of(judge->palette->colours[index], 1);
    for (int at = x; at < x + count; at++) {
        if (rgb_at(judge->subject->task->pixels, y, at) == offered) continue;
        const Wish wish = wish_at(judge, y, at);
        if (harm_of(judge, &wish, index) > bits_of_refusing) return false;
    }
    return true;
}

static float price_of(IndexModel *model, const Pixel *pixel, Question question, bool answer) {
    const int frequency = gic_answer_frequency(model, gic_ask(model, pixel, question));
    return BIT_WORTH * bits_of(answer ? CERTAIN - frequency : frequency);
}

/* Adds an index's questions to a cost, until that reaches the limit. */
static float with_questions(IndexModel *model, Pixel *pixel, int index, float cost, float limit) {
    Question question = first_question(model);
    for (bool answer = true; cost < limit && gic_next_question(model, pixel, answer, &question);) {
        answer = index >= question.middle;
        cost += price_of(model, pixel, question, answer);
    }
    return cost;
}

/* By the pixel's rough masses, in place of the network. */
static int roughly_best(const Judge *judge, IndexModel *model, Pixel *pixel, const Wish *wish) {
    enum { REACH = 12 };
    gic_weigh_indices(&model->history, model->colour_count, pixel);
    int best = wish->nearest;
    float least = INFINITY;
    for (int index = imax(wish->nearest - REACH, 0);
         index < imin(wish->nearest + REACH + 1, model->colour_count); index++) {
        if (index == pixel->guess) continue;
        const int mass = pixel->masses[index + 1] - pixel->masses[index];
        const float cost =
            harm_of(judge, wish, index) - BIT_WORTH * (float)integer_log(mass) / OCTAVE;
        if (cost < least) best = index, least = cost;
    }
    return best;
}

static int choose(Chooser *chooser, IndexModel *model, Pixel *pixel, bool refused) {
    Judge *judge = (Judge *)chooser;
    const Wish wish = wish_at(judge, pixel->y, pixel->x);
    if (wish.nearest == pixel->guess || wish.error_bits == FORBIDDEN) return wish.nearest;
    int best = pixel->guess;
    float least = INFINITY, other = 0;
    if (!refused) {
        least = harm_of(judge, &wish, best) + price_of(model, pixel, first_question(model), false);
        other = price_of(model, pixel, first_question(model), true);
        if (least <= other) return best;
    }
    const int tried[] = {wish.nearest, roughly_best(judge, model, pixel, &wish),
                         pixel->matches[0].index};
    for (int i = 0; i < COUNT_OF(tried); i++) {
        const int index = tried[i];
        bool is_new = index != NO_INDEX && index != pixel->guess;
        for (int j = 0; j < i; j++) is_new &= index != tried[j];
        if (!is_new) continue;
        const float cost =
            with_questions(model, pixel, index, other + harm_of(judge, &wish, index), least);
        if (cost < least) best = index, least = cost;
    }
    return best;
}

static bool can_paint(Judge *judge, Area area) {
    const Pixels *pixels = judge->subject->task->pixels;
    for (int y = area.y; y < area.y + area.height; y++) {
        for (int x = area.x; x < area.x + area.width; x++) {
            const int nearest = nearest_to(judge, rgb_at(pixels, y, x));
            if (!is_tolerated(pixels, y, x, judge->palette->colours[nearest], IN_ROUNDING))
                return false;
        }
    }
    return true;
}

static bool gives_up(Chooser *chooser) {
    return must_stop(((Judge *)chooser)->subject->task->request->watch);
}

bool gic_write_indices(const Subject *subject, Screen *screen, const IndexLog *log,
                       Buffer *intervals) {
    Judge judge = {
        {accepts, choose, gives_up}, subject, &screen->palette, bits_per_error(subject->task), {0}};
    judge.nearest[0] = (uint32_t)gic_nearest_index(judge.palette, 0) << 24; /* black's entry */
    const Map *map = &screen->map;
    for (int patch = 0; patch < patch_count(map); patch++)
        if (map->patches[patch].mode == IN_PALETTE && !can_paint(&judge, area_of(map, patch)))
            map->patches[patch].mode = IN_BLOCKS;
    if (!gic_map_has(map, IN_PALETTE)) {
        screen->palette.count = 0;
        return true;
    }
    Coder writer = new_writer(intervals);
    gic_free(screen->plane.indices);
    return new_index_plane(screen->map.size, &screen->plane) &&
           gic_code_indices(&writer, subject->task->encoder->weights, &screen->map,
                            &screen->palette, &judge.chooser, log, &screen->plane) == GIC_OK &&
           !intervals->failed;
}
