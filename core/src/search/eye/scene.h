/* What a tile looks like around each patch: how much it varies at each scale, which hides errors,
 * and its colour. */

#ifndef GIC_EYE_SCENE_H
#define GIC_EYE_SCENE_H

#include "search/eye/model.h"
#include "search/pixels.h"

/* A network's inputs. Each variance is a logarithm. */
typedef struct {
    int16_t finest; /* P's variance within 2×2 */
    int16_t cells;  /* and within 4×4 */
    /* These three count the calmest parts most: of the cells, and around them at a half and at a
     * quarter of the size. */
    int16_t calm[3];
    int16_t within[MAX_PLANES];    /* each plane's variance in the patch */
    int16_t around[2][MAX_PLANES]; /* and around it, at an eighth and a sixteenth of the size */
    int16_t means[MAX_PLANES];
    int16_t grade, unused, one;
} Traits;

_Static_assert(sizeof(Traits) == EYE_INPUTS * sizeof(int16_t), "the traits are an array");

typedef struct {
    union {
        Traits named;
        int16_t all[EYE_INPUTS];
    } traits;
    float energies[MAX_PLANES][SCALES]; /* of an average coefficient, in squared samples */
    bool is_blank;                      /* it has nothing to see, as a canvas has not */
    bool is_near_blank;                 /* it or a neighbour is, so it may hold a canvas's edge */
} Spot;

typedef struct {
    TileSize size;
    int rows, columns; /* of patches */
    Spot *spots;
} Scene;

/* The grade is left at 0. False without memory. Free the spots with gic_free in any case. */
bool gic_view_scene(const Dsp *dsp, const Pixels *pixels, Scene *scene);

/* Of a patch's 64 coefficients, those at each scale. */
static const float COEFFICIENTS[SCALES] = {48, 12, 3, 0.75F, 0.25F};

#endif
