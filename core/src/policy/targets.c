#include "policy/targets.h"

#include <math.h>

#include "weights/recipe.h"

enum { MOST_OVERDUE = 2, EXACT_PSNR = 140 /* more than any picture with an error has */ };

static const double SIZE_TOLERANCE = 0.005, PSNR_TOLERANCE = 0.02, SCORE_TOLERANCE = 0.1;
static const double OVERSHOOT = 1.15; /* so that the target is soon between two tries */
static const double TINY = 1e-9;

/* A quality's margin is how far its file is within the target, on a scale that is about even. It
 * falls from the `safe` end of the qualities to the `bold` end. */
typedef struct {
    Attempts attempts;
    const Aim *aim;
    double safe, bold;
    double slope; /* for each unit of quality, roughly */
    double tolerance;
    int usual_tries;
} Hunt;

typedef struct {
    double quality, margin;
} Try;

static double within_scale(double quality) { return fmin(MAX_QUALITY, fmax(MIN_QUALITY, quality)); }

double gic_nominal_quality(double bpp) {
    return within_scale(1 + 7 * log(fmax(bpp, TINY) * PIXELS_A_BIT_AT_ONE) / log(GROWTH_TO_EIGHT));
}

static double size_at(Hunt *hunt, double quality) {
    return fmax(1, (double)gic_attempt(&hunt->attempts, quality)->file.size);
}

/* In the target's own unit. */
static double reach_at(Hunt *hunt, double quality) {
    const Aim *aim = hunt->aim;
    if (aim->target == GIC_TARGET_BYTES) return size_at(hunt, quality);
    if (aim->target == GIC_TARGET_BPP) return 8 * size_at(hunt, quality) / aim->area;
    return gic_measure(&hunt->attempts, gic_attempt(&hunt->attempts, quality), aim->target);
}

static double straightened(GicTarget target, double value) {
    return target == GIC_TARGET_PSNR ? fmin(value, EXACT_PSNR)
                                     : -log(MAX_SCORE + 1 - fmin(value, MAX_SCORE));
}

static double most_bytes(const Aim *aim) {
    return aim->target == GIC_TARGET_BPP ? aim->value * aim->area / 8 : aim->value;
}

static double margin_at(Hunt *hunt, double quality) {
    const Aim *aim = hunt->aim;
    if (is_of_size(aim->target)) return log(fmax(most_bytes(aim), TINY) / size_at(hunt, quality));
    return straightened(aim->target, reach_at(hunt, quality)) -
           straightened(aim->target, aim->value);
}

/* While all tries lie on one side of the target. */
static double stride_on(const Hunt *hunt, const Try *tries, int last) {
    const Try now = tries[last];
    double slope = hunt->slope;
    if (last) {
        const Try before = tries[last - 1];
        const double seen = (before.margin - now.margin) / fabs(now.quality - before.quality);
        slope = fmin(2 * slope, fmax(ldexp(slope, -last), seen));
    }
    const double stride = (now.margin - hunt->tolerance / 2) / slope * pow(OVERSHOOT, last);
    return within_scale(now.quality + (hunt->bold > hunt->safe ? stride : -stride));
}

static double narrow_in(const Hunt *hunt, Try met, Try missed, int last) {
    const double share = 1 - (hunt->tolerance / 2 - missed.margin) / (met.margin - missed.margin);
    const double least = last < 3 ? 0.12 : 0.2; /* or a jump would be approached from one side */
    return met.quality + fmin(1 - least, fmax(least, share)) * (missed.quality - met.quality);
}

/* A screenshot's margin jumps about, and may have no value within the tolerance. So the search also
 * ends near the target if the files on its two sides are about as large, and after its usual tries
 * it soon settles for what it has. */
static bool may_settle(Hunt *hunt, Try met, Try missed, int last) {
    const double gap = fabs(log(size_at(hunt, met.quality) / size_at(hunt, missed.quality)));
    const int overdue = last + 1 - hunt->usual_tries;
    return overdue >= MOST_OVERDUE || (met.margin <= 5 * hunt->tolerance &&
                                       gap <= SIZE_TOLERANCE * pow(3, imax(0, overdue + 1)));
}

/* Returns how many it tried. */
static int try_qualities(Hunt *hunt, Try tries[MAX_TRIES]) {
    Try met = {NAN, 0}, missed = {NAN, 0};
    double quality = hunt->aim->start;
    for (int last = 0;; last++) {
        const Try now = tries[last] = (Try){quality, margin_at(hunt, quality)};
        *(now.margin >= 0 ? &met : &missed) = now;
        const bool is_between = !isnan(met.quality) && !isnan(missed.quality);
        if (hunt->attempts.status || last + 1 == MAX_TRIES || met.quality == hunt->bold ||
            missed.quality == hunt->safe || (now.margin >= 0 && now.margin <= hunt->tolerance) ||
            (is_between && may_settle(hunt, met, missed, last)))
            return last + 1;
        quality = is_between ? narrow_in(hunt, met, missed, last) : stride_on(hunt, tries, last);
    }
}

/* The less, the better: the largest file within a size, or else the smallest that is good enough.
 */
static double rank_of(Hunt *hunt, Try passed) {
    if (!is_of_size(hunt->aim->target)) return size_at(hunt, passed.quality);
    return passed.quality == MAX_QUALITY ? -1 : passed.margin;
}

/* NaN if none meets the target. */
static double best_quality(Hunt *hunt) {
    Try tries[MAX_TRIES], best = {NAN, 0};
    const int count = try_qualities(hunt, tries);
    for (const Try *own = tries; own < tries + count; own++)
        if (own->margin >= 0 && (isnan(best.quality) || rank_of(hunt, *own) < rank_of(hunt, best)))
            best = *own;
    if (isnan(best.quality) && margin_at(hunt, hunt->safe) >= 0) return hunt->safe;
    const bool falls_short = hunt->aim->target == GIC_TARGET_BPP && best.quality == MAX_QUALITY &&
                             size_at(hunt, MAX_QUALITY) < 0.98 * most_bytes(hunt->aim);
    return falls_short ? NAN : best.quality;
}

static Hunt new_hunt(const Maker *maker, const Aim *aim) {
    if (is_of_size(aim->target))
        return (Hunt){{.maker = *maker}, aim, MIN_QUALITY, MAX_QUALITY, 0.48, SIZE_TOLERANCE, 10};
    const bool is_psnr = aim->target == GIC_TARGET_PSNR;
    const double beyond = aim->value + (is_psnr ? PSNR_TOLERANCE : SCORE_TOLERANCE);
    return (Hunt){{.maker = *maker, .ladder = aim->ladder},
                  aim,
                  MAX_QUALITY,
                  MIN_QUALITY,
                  is_psnr ? 2 : 0.33,
                  straightened(aim->target, beyond) - straightened(aim->target, aim->value),
                  5};
}

GicStatus gic_meet_aim(const Maker *maker, const Aim *aim, Outcome *outcome) {
    Hunt hunt = new_hunt(maker, aim);
    const double quality = aim->target == GIC_NO_TARGET ? aim->start : best_quality(&hunt);
    *outcome = (Outcome){0};
    if (isnan(quality)) {
        outcome->lowest = reach_at(&hunt, MIN_QUALITY);
        outcome->highest = reach_at(&hunt, MAX_QUALITY);
    }
    Attempt *chosen = isnan(quality) ? NULL : gic_attempt(&hunt.attempts, quality);
    const GicStatus status = hunt.attempts.status;
    if (chosen && !status) {
        *outcome = (Outcome){{chosen->file.data, chosen->file.size}, chosen->quality, 0, 0};
        chosen->file.data = NULL;
    }
    gic_free_attempts(&hunt.attempts);
    return status || chosen ? status : GIC_OUT_OF_REACH;
}
