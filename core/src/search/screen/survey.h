/* What each patch costs in blocks, from a quick pass that uses no screen tool. */

#ifndef GIC_SCREEN_SURVEY_H
#define GIC_SCREEN_SURVEY_H

#include "search/planes.h"

typedef struct {
    const Task *task;
    const Map *map;
    CodedPlanes planes; /* the canvas stands for what the decoder will have */
    float *costs;       /* in bits, with the distortion */
} Survey;

/* Free it whether or not this succeeds. */
bool gic_survey(const Task *task, const Map *map, Survey *survey);
void gic_free_survey(Survey *survey);

/* The distortion, in bits, of a patch if it had the canvas's samples from that far away. */
float gic_distortion_of(const Survey *survey, int patch, Vector vector);

/* Whether blocks lose much of what varies in a patch. */
bool gic_is_wiped_out(const Survey *survey, int patch);

#endif
