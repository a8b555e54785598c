#include "policy/attempts.h"

#include <math.h>

enum { RUNGS_A_QUALITY = 2 };

static Attempt *made_at(Attempts *attempts, double quality) {
    for (Attempt *known = attempts->made; known < attempts->made + attempts->count; known++)
        if (known->quality == quality) return known;
    if (attempts->status) return attempts->made;
    Attempt *fresh = &attempts->made[attempts->count++];
    *fresh = (Attempt){.quality = quality, .psnr = NAN, .score = NAN};
    attempts->status = attempts->maker.make(attempts->maker.context, quality, &fresh->file);
    return fresh;
}

double gic_measure(Attempts *attempts, Attempt *attempt, GicTarget kind) {
    double *value = kind == GIC_TARGET_PSNR ? &attempt->psnr : &attempt->score;
    const Maker *maker = &attempts->maker;
    if (isnan(*value) && !attempts->status)
        attempts->status = maker->measure(maker->context, contents_of(&attempt->file), kind, value);
    return attempts->status ? 0 : *value;
}

static double psnr_of(Attempts *attempts, Attempt *attempt) {
    return gic_measure(attempts, attempt, GIC_TARGET_PSNR);
}

static Attempt *best_up_to(Attempts *attempts, int rung) {
    const double quality = MIN_QUALITY + (double)rung / RUNGS_A_QUALITY;
    if (!rung || (attempts->ladder == TOP_RUNG_FIRST &&
                  isinf(psnr_of(attempts, made_at(attempts, quality)))))
        return made_at(attempts, quality);
    Attempt *below = best_up_to(attempts, rung - 1);
    if (isinf(psnr_of(attempts, below))) return below;
    Attempt *own = made_at(attempts, quality);
    const double gain = psnr_of(attempts, own) - psnr_of(attempts, below);
    return gain > 0 || (gain == 0 && own->file.size < below->file.size) ? own : below;
}

Attempt *gic_attempt(Attempts *attempts, double quality) {
    if (attempts->ladder == NO_LADDER) return made_at(attempts, quality);
    return best_up_to(attempts, (int)((quality - MIN_QUALITY) * RUNGS_A_QUALITY));
}

void gic_free_attempts(Attempts *attempts) {
    for (int i = 0; i < attempts->count; i++) gic_free(attempts->made[i].file.data);
}
