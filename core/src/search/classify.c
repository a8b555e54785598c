/* The best class and values for one block. Every likely class is applied and given a rough cost,
 * and the few best go through the trellis. */

#include <math.h>

#include "search/search.h"

static const float WORTH_CODING = 1.4F; /* steps; no smaller weight is worth ending a block on */
static const float GUESSED_ZERO = 1.15F;
enum { MAX_GUESSED = 1000 };
/* Bits. A path that is this far behind in the guessed contexts is not priced in its own. */
static const float HOPELESS = 2;
/* A finalist's estimate is within this share, and these bits, of the best one. */
static const float FINALIST_SHARE = 1.1F, FINALIST_BITS = 8;

float gic_head_bits(const Search *search, Stage stage, Head head, float *bits) {
    Odds odds;
    gic_head_odds(search->weights, &search->site, stage, head, &odds);
    const float least = -bits_of(odds.total);
    for (int symbol = 0; symbol < head.count; symbol++) {
        const float own = least + (float)odds.below[symbol] / OCTAVE;
        bits[symbol] = own < PROBABILITY_BITS ? own : PROBABILITY_BITS;
    }
    return least;
}

/* In a fixed order that a compiler can vectorise. The count is a multiple of STRIP. */
static float energy_of(const float *values, int count) {
    float sums[8] = {0};
    for (int first = 0; first < count; first += 8)
        for (int i = 0; i < 8; i++) sums[i] += values[first + i] * values[first + i];
    return ((sums[0] + sums[4]) + (sums[1] + sums[5])) +
           ((sums[2] + sums[6]) + (sums[3] + sums[7]));
}

static void fill_view(const Search *search, const int16_t *grid, bool transposed, float energy,
                      View *view) {
    const int shape = search->site.place.shape;
    const Family *family = family_of(shape);
    const uint16_t *places = search->weights->spectra.families[shape >> 1].places[transposed];
    const float unit = search->steps_per_sample * (float)(1 << family->shift);
    int16_t ordered[MAX_CODED];
    for (int i = 0; i < family->coded; i++) ordered[i] = grid[places[i]];
    for (int i = 0; i < family->coded; i++) view->coefficients[i] = (float)ordered[i] * unit;
    memcpy(view->inputs, ordered, family->learned * sizeof *ordered);
    view->unlearned = energy - energy_of(view->coefficients, family->learned);
}

/* In each orientation that the shape has. */
static void make_views(Search *search, int slope) {
    const GicWeights *weights = search->weights;
    const Site *site = &search->site;
    const int shape = site->place.shape;
    const Family *family = family_of(shape);
    const Base base = base_of(search->canvas, site->place, &site->neighbours, slope);
    ALIGNED int16_t detail[GRID], grid[GRID];
    const int64_t squares =
        weights->dsp.subtract_base(&base, block_in(search->source, site->place), detail);
    const float energy = (float)squares * search->steps_per_sample * search->steps_per_sample;

    const Reach *reach =
        reach_of(&weights->spectra.families[shape >> 1], is_upright(shape), family->coded);
    const int longer = imax(reach->rows, reach->columns);
    const Transform dct = is_square(shape)
                              ? forward_dct(&weights->spectra, shape, longer, longer)
                              : forward_dct(&weights->spectra, shape, reach->rows, reach->columns);
    weights->dsp.transform(&dct, detail, grid);

    View *first = &search->trial.views[is_upright(shape)], *turned = &search->trial.views[1];
    fill_view(search, grid, is_upright(shape), energy, first);
    gic_make_references(&site->neighbours, family, slope, step_of(search->canvas),
                        first->inputs + family->learned);
    if (!is_square(shape)) return;
    fill_view(search, grid, true, energy, turned);
    gic_transpose_references(family, first->inputs + family->learned,
                             turned->inputs + family->learned);
}

/* From an analysis's sums to steps. */
static float unit_of_sums(const Search *search) {
    return search->steps_per_sample * (float)(1 << family_of(search->site.place.shape)->shift) /
           (1 << WEIGHT_BITS);
}

/* Applies a class, keeps its atoms' weights, and guesses the cost of coding them. */
static float estimate(Search *search, int label, int32_t *sums, float unit) {
    const Dsp *dsp = &search->weights->dsp;
    const Label own = search->weights->labels[label];
    const Analysis *analysis = &search->encoder->classes[own.class_number];
    dsp->multiply(&analysis->matrix, search->trial.views[own.transposed].inputs, NULL, sums);
    const Estimate guess = dsp->estimate(&analysis->guess, sums, analysis->matrix.outputs, unit,
                                         search->encoder->error_bits);
    const float coded = (float)guess.coded / (1 << GUESS_BITS) + analysis->zero_bits;
    const float dropped = (float)guess.dropped / (1 << GUESS_BITS);
    return coded < dropped ? coded : dropped;
}

/* Puts a class's weights in scan order, and rounds them as a first guess. Returns how many matter.
 */
static int arrange(Search *search, int label, const int32_t *sums, float *energy) {
    const Class *own = class_of(search->weights, label);
    const int learned = own->family->learned;
    const float unit = unit_of_sums(search);
    Trial *trial = &search->trial;
    View *view = &trial->views[search->weights->labels[label].transposed];
    for (int atom = 0; atom < learned; atom++) view->coefficients[atom] = (float)sums[atom] * unit;
    *energy = energy_of(view->coefficients, learned) + view->unlearned;
    const int16_t *ranks =
        search->encoder->classes[search->weights->labels[label].class_number].ranks;
    const int count = search->weights->dsp.last_above(view->coefficients, ranks, own->family->coded,
                                                      WORTH_CODING);
    for (int first = 0; first < count; first += GROUP) {
        float group[GROUP];
        for (int i = 0; i < GROUP; i++) group[i] = view->coefficients[own->scan[first + i].atom];
        memcpy(trial->weights + first, group, sizeof group);
    }
    for (int position = 0; position < round_up(count, GROUP); position++) {
        const float size = trial->sizes[position] = fabsf(trial->weights[position]);
        const int rounded = (int)(size + 0.5F);
        trial->magnitudes[position] =
            (int16_t)(imin(rounded, MAX_GUESSED) & -(size > GUESSED_ZERO));
    }
    return count;
}

/* The bits of the trial's magnitudes, and their cost against dropping them all. */
static Price price_values(const Search *search, int count) {
    const GicEncoder *encoder = search->encoder;
    const Trial *trial = &search->trial;
    float bits = 0;
    double change = 0;
    for (int position = 0, state = 0; position < count; position++) {
        const int magnitude = trial->magnitudes[position], index = index_of(magnitude);
        const Contexts contexts = trial->contexts[position];
        const float end =
            encoder->end_bits[contexts.end][position + 1 == count] * (float)(magnitude > 0);
        bits += encoder->token_bits[contexts.token + (state & 1)][token_of(index)] + end;
        change += magnitude * (magnitude - 2.0 * trial->sizes[position]);
        state = state_after(search->weights, state, index);
    }
    return (Price){bits + change * encoder->error_bits, bits};
}

/* Leaves `count` magnitudes in the trial. A cost that cannot beat `to_beat` may be too high. */
static Price quantise_class(Search *search, int label, const int32_t *sums, double to_beat,
                            int *count) {
    Trial *trial = &search->trial;
    float energy;
    *count = arrange(search, label, sums, &energy);
    Levels levels;
    gic_expect_levels(search->weights, &search->site, label, &levels);
    const int empty = gic_empty_frequency(&levels);
    const double dropped = (double)energy * search->encoder->error_bits,
                 empty_bits = bits_of(empty);
    const double flag_bits = bits_of(CERTAIN - empty);
    const double bar =
        (to_beat - dropped < empty_bits ? to_beat - dropped : empty_bits) - flag_bits;
    if (*count) gic_list_contexts(&levels, trial->magnitudes, *count, trial->contexts);
    for (int pass = 0; pass < search->effort.passes && *count; pass++) {
        const float cost =
            gic_find_paths(search->encoder, trial->sizes, trial->contexts, *count, &trial->paths);
        *count = cost > bar + HOPELESS
                     ? 0
                     : gic_follow_path(search->encoder, &trial->paths, trial->magnitudes);
        gic_list_contexts(&levels, trial->magnitudes, *count, trial->contexts);
    }
    const Price values = price_values(search, *count);
    if (*count && values.cost < bar)
        return (Price){dropped + values.cost + flag_bits, values.bits + flag_bits};
    *count = 0;
    return (Price){dropped + empty_bits, empty_bits};
}

typedef struct {
    int symbol;
    float estimate;
} Finalist;

enum { MAX_FINALISTS = 16 };

/* The best first. Returns how many. */
static int shortlist(Search *search, Head head, const float *priors, float least,
                     Finalist finalists[MAX_FINALISTS + 1]) {
    const float unit = unit_of_sums(search);
    uint8_t likely[MAX_SYMBOLS] = {0};
    int likely_count = 0, count = 0;
    for (int symbol = 0; symbol < head.count; symbol++) {
        likely[likely_count] = (uint8_t)symbol;
        likely_count += priors[symbol] <= least + search->effort.rarest;
    }
    for (int i = 0; i < likely_count; i++) {
        const int symbol = likely[i];
        const float cost = priors[symbol] +
                           estimate(search, head.first + symbol, search->trial.sums[symbol], unit);
        int slot = count;
        for (; slot && cost < finalists[slot - 1].estimate; slot--)
            finalists[slot] = finalists[slot - 1];
        finalists[slot] = (Finalist){symbol, cost};
        count = imin(count + 1, search->effort.finalists);
    }
    while (count > 1 &&
           finalists[count - 1].estimate > FINALIST_SHARE * finalists[0].estimate + FINALIST_BITS)
        count--;
    return count;
}

void gic_try_classes(Search *search, int slope_symbol, float slope_bits, Price *best,
                     Block *block) {
    const Trial *trial = &search->trial;
    const int shape = search->site.place.shape;
    const Head head = search->weights->recipe.class_heads[shape];
    float priors[MAX_SYMBOLS];
    Finalist finalists[MAX_FINALISTS + 1];
    condition(search->weights, &search->site, AFTER_SLOPE, SLOPE_HEAD + slope_symbol);
    make_views(search, slope_of(&search->site, slope_symbol));
    const float least = gic_head_bits(search, AFTER_SLOPE, head, priors);
    const int listed = shortlist(search, head, priors, least, finalists);
    for (int i = 0; i < listed; i++) {
        const int symbol = finalists[i].symbol;
        const double side = priors[symbol] + slope_bits;
        int count;
        const Price price = quantise_class(search, head.first + symbol, trial->sums[symbol],
                                           best->cost - side, &count);
        if (price.cost + side >= best->cost) continue;
        *best = (Price){price.cost + side, price.bits + side};
        block->shape = shape;
        block->label = head.first + symbol;
        block->slope_symbol = slope_symbol;
        block->count = count;
        for (int at = 0; at < count; at++)
            block->values[at] =
                (int16_t)(trial->weights[at] < 0 ? -trial->magnitudes[at] : trial->magnitudes[at]);
    }
}
