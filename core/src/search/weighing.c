/* Each atom's own step, and what its errors cost, for the block that is being chosen. */

#include "search/search.h"

void gic_start_weighing(Search *search, const Sensitivity *sensitivity) {
    search->sensitivity = sensitivity;
    for (int i = 0; i < MAX_CODED; i++) search->trial.importance[i] = search->ones[i] = 1;
}

const float *gic_gains_of(const Search *search, int label) {
    if (!search->sensitivity) return search->ones;
    const Gains *own = &search->sensitivity->gains[search->weights->labels[label].class_number];
    return own->planes[search->site.place.plane];
}

void gic_weigh_site(Search *search) {
    const int code = search->site.step_code, nudged = (int)scaled(code, search->site.nudge);
    const float ratio = (float)nudged / (float)code;
    search->steps_per_sample = steps_in_a_sample(nudged);
    search->error_bits = search->encoder->error_bits * ratio * ratio;
    if (!search->sensitivity) return;
    const Place place = search->site.place;
    const Scales bits = gic_mean_sensitivity(search->sensitivity, place);
    const float usual = search->error_bits * search->steps_per_sample * search->steps_per_sample;
    for (int scale = 0; scale < SCALES; scale++) search->importance[scale] = bits.of[scale] / usual;
}

/* The atoms from `first` to before `end`. */
static float weigh_atoms(Search *search, const float *shares, int stride, const float *gains,
                         int first, int end, View *view) {
    const Weighing weighing = {search->importance, shares + first, stride, gains + first,
                               end - first};
    float sums[STRIP];
    search->weights->dsp.weigh(&weighing, view->coefficients + first,
                               search->trial.atom_importance + first, sums);
    return total_of_eight(sums) + total_of_eight(sums + 8);
}

float gic_weigh_unlearned(Search *search, View *view, float energy) {
    const int shape = search->site.place.shape;
    const Family *family = family_of(shape);
    if (!search->sensitivity) return energy - energy_of(view->coefficients, family->learned);
    if (family->coded == family->learned) return 0;
    /* Beyond the learned ones, all classes of a family have the same atoms. */
    const float *gains = gic_gains_of(search, search->weights->recipe.class_heads[shape].first);
    const float uncoded = energy - energy_of(view->coefficients, family->coded);
    const float coded = weigh_atoms(search, (const float *)search->encoder->shares[shape >> 1].of,
                                    MAX_CODED, gains, family->learned, family->coded, view);
    const int last = family->coded - 1;
    return coded + uncoded * gains[last] * gains[last] * search->trial.atom_importance[last];
}

float gic_weigh_learned(Search *search, int label, View *view) {
    const int learned = family_of(search->site.place.shape)->learned;
    if (!search->sensitivity) return energy_of(view->coefficients, learned);
    const Analysis *analysis =
        &search->encoder->classes[search->weights->labels[label].class_number];
    return weigh_atoms(search, (const float *)analysis->shares.of, MAX_LEARNED,
                       gic_gains_of(search, label), 0, learned, view);
}
