/* One class's values for a block, and their price. */

#include <math.h>

#include "search/search.h"

static const float WORTH_CODING = 1.2F; /* steps; no smaller weight is worth ending a block on */
static const float GUESSED_ZERO = 1.15F;
enum { MAX_GUESSED = 1000 };
/* Bits. A path that is this far behind in the guessed contexts is not priced in its own. */
static const float HOPELESS = 2;

/* Puts a class's weights in scan order, and rounds them as a first guess. Returns how many matter.
 */
static int arrange(Search *search, int label, const int32_t *sums, float *energy) {
    const Class *own = class_of(search->weights, label);
    const int learned = own->family->learned;
    const float unit = unit_of_sums(search);
    Trial *trial = &search->trial;
    View *view = &trial->views[search->weights->labels[label].transposed];
    for (int atom = 0; atom < learned; atom++) view->coefficients[atom] = (float)sums[atom] * unit;
    *energy = gic_weigh_learned(search, label, view) + view->unlearned;
    const int16_t *ranks =
        search->encoder->classes[search->weights->labels[label].class_number].ranks;
    const int count = search->weights->dsp.last_above(view->coefficients, ranks, own->family->coded,
                                                      WORTH_CODING);
    for (int first = 0; first < count; first += GROUP) {
        float group[GROUP];
        for (int i = 0; i < GROUP; i++) group[i] = view->coefficients[own->scan[first + i].atom];
        memcpy(trial->weights + first, group, sizeof group);
    }
    for (int position = 0; search->sensitivity && position < round_up(count, GROUP); position++)
        trial->importance[position] = trial->atom_importance[own->scan[position].atom];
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
        change +=
            magnitude * (magnitude - 2.0 * trial->sizes[position]) * trial->importance[position];
        state = state_after(search->weights, state, index);
    }
    return (Price){bits + change * search->error_bits, bits};
}

Price gic_quantise_class(Search *search, int label, const int32_t *sums, double to_beat,
                         int *count) {
    Trial *trial = &search->trial;
    float energy;
    *count = arrange(search, label, sums, &energy);
    Levels levels;
    gic_expect_levels(search->weights, &search->site, label, &levels);
    nudge_levels(&levels, search->site.nudge);
    const int empty = gic_empty_frequency(&levels);
    const double dropped = (double)energy * search->error_bits, empty_bits = bits_of(empty);
    const double flag_bits = bits_of(CERTAIN - empty);
    const double bar =
        (to_beat - dropped < empty_bits ? to_beat - dropped : empty_bits) - flag_bits;
    if (*count) gic_list_contexts(&levels, trial->magnitudes, *count, trial->contexts);
    for (int pass = 0; pass < search->effort.passes && *count; pass++) {
        const float cost =
            gic_find_paths(search->encoder, search->error_bits, trial->sizes, trial->importance,
                           trial->contexts, *count, &trial->paths);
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
