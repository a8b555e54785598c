/* The bitstream of the palette's pixels, in raster order through the whole tile.
 *
 * Most pixels continue a flat area or an exact match, which one flag says. Only the others need the
 * network and its questions. */

#ifndef GIC_PALETTE_INDICES_H
#define GIC_PALETTE_INDICES_H

#include "syntax/map.h"
#include "syntax/palette/questions.h"

/* A writer's indices are chosen as it goes, since their bits depend on all before them. */
typedef struct Chooser Chooser;
struct Chooser {
    /* Whether `count` pixels, from this one to the right, are to have that index. */
    bool (*accepts)(Chooser *chooser, int y, int x, int count, int index);
    /* It may be the pixel's guess, unless that has been refused. */
    int (*choose)(Chooser *chooser, IndexModel *model, Pixel *pixel, bool refused);
    /* Asked before each row. */
    bool (*gives_up)(Chooser *chooser);
};

typedef struct {
    int16_t features[QUESTION_FEATURES];
    int16_t kind, answer; /* the network's */
} LoggedQuestion;

/* Either may be null. */
typedef struct {
    float *bits; /* of each pixel, which are added to it */
    Buffer *questions;
} IndexLog;

/* A decoder has no chooser, and the log may be null. The plane is a new one. */
GicStatus gic_code_indices(Coder *coder, const GicWeights *weights, const Map *map,
                           const Palette *palette, Chooser *chooser, const IndexLog *log,
                           const IndexPlane *plane);

#endif
