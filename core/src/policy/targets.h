/* The search over quality that meets a size, a PSNR or a score with real files. */

#ifndef GIC_TARGETS_H
#define GIC_TARGETS_H

#include "policy/attempts.h"

/* On photographs, quality 1 has a bit for this many pixels, and quality 8 this many times more. */
enum { PIXELS_A_BIT_AT_ONE = 20, GROWTH_TO_EIGHT = 30, MAX_SCORE = 100 };

typedef struct {
    GicTarget target;
    double value;
    double start;  /* the quality to try first; with no target, the one to use */
    double area;   /* of the picture */
    Ladder ladder; /* a target of size takes none */
} Aim;

typedef struct {
    GicBytes file;
    double quality;
    double lowest, highest; /* after GIC_OUT_OF_REACH: what the ends of the scale give */
} Outcome;

/* The quality that a rate stands for on photographs. */
double gic_nominal_quality(double bpp);

GicStatus gic_meet_aim(const Maker *maker, const Aim *aim, Outcome *outcome);

static inline bool is_of_size(GicTarget target) {
    return target == GIC_TARGET_BYTES || target == GIC_TARGET_BPP;
}

#endif
