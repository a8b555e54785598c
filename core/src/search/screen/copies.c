#include "search/screen/copies.h"

#include "search/screen/likeness.h"
#include "search/trellis.h"
#include "syntax/copying.h"

typedef struct {
    Patch patch;
    float cost;
} Offer;

/* Rough prices: a recent vector, an edge between modes, and the least that a residual takes. */
static const float RECENT_BITS = 3, EDGE_BITS = 5, RESIDUAL_BITS = 4;

/* The network has seen few residuals, so they cost more than their size suggests. */
static const float RESIDUAL_MARKUP = 1.6F;

/* Among copies, blocks are smaller and so dearer than they were in the survey. */
static float cost_in_blocks(const Survey *survey, int patch) { return 1.3F * survey->costs[patch]; }

/* The Hadamard transform of PATCH values, unscaled. */
static void mix(float *values, int stride) {
    for (int span = 1; span < PATCH; span *= 2) {
        for (int i = 0; i < PATCH; i++) {
            if (i & span) continue;
            const float first = values[i * stride], second = values[(i + span) * stride];
            values[i * stride] = first + second;
            values[(i + span) * stride] = first - second;
        }
    }
}

/* A rough cost of coding what a copy leaves of a patch. With no vector, of coding it less its mean.
 */
static float rough_cost(const Survey *survey, int patch, const Vector *vector) {
    const Area area = area_of(survey->map, patch);
    const Planes *source = &survey->planes.source, *decoded = &survey->planes.canvas.planes;
    const float unit = bits_per_error(survey->task) / (PATCH * PATCH << 2 * SAMPLE_BITS);
    float cost = 0;
    for (int plane = 0; plane < survey->map->size.planes; plane++) {
        float left[PATCH * PATCH] = {0};
        for (int y = 0; y < area.height; y++) {
            const int16_t *own = sample_at(source, plane, area.y + y, area.x);
            const int16_t *copy = vector ? sample_at(decoded, plane, area.y + y + vector->down,
                                                     area.x + vector->across)
                                         : NULL;
            for (int x = 0; x < area.width; x++)
                left[y * PATCH + x] = (float)(own[x] - (copy ? copy[x] : 0));
        }
        for (int i = 0; i < PATCH; i++) mix(left + i * PATCH, 1);
        for (int i = 0; i < PATCH; i++) mix(left + i, PATCH);
        for (int i = !vector; i < PATCH * PATCH; i++) {
            const float dropped = left[i] * left[i] * unit;
            cost += dropped < 4 ? dropped : 2 + rough_log2(dropped);
        }
    }
    return cost;
}

static float bits_of_new(Vector vector) {
    return 8 + (float)(integer_log(1 + abs(vector.down)) + integer_log(1 + abs(vector.across))) *
                   (1.2F / OCTAVE);
}

/* What a vector would save the patches to the right and below, which can share its bits. */
static float saving_ahead(const Survey *survey, int patch, Vector vector) {
    enum { AHEAD = 4 };
    const Map *map = survey->map;
    const int row = patch / map->columns, column = patch % map->columns;
    float saving = 0;
    for (int i = 1; i < AHEAD * AHEAD; i++) {
        const int other = patch + i / AHEAD * map->columns + i % AHEAD;
        if (row + i / AHEAD >= map->rows || column + i % AHEAD >= map->columns ||
            map->patches[other].mode != IN_BLOCKS || !gic_may_copy(map, other, vector))
            continue;
        saving -= lesser(0, gic_distortion_of(survey, other, vector) + RECENT_BITS -
                                cost_in_blocks(survey, other));
    }
    return saving;
}

/* The vector that leaves least, for its bits. It has no mode if there is none, and is CORRECTED if
 * it is alike only so. */
static Offer best_copy(const Survey *survey, const Likeness *likeness, int patch,
                       const Recent *recent, Vector source, float *vector_bits) {
    Offer best = {.cost = NEVER};
    for (int rank = 0; rank <= RECENT_VECTORS; rank++) {
        const bool is_new = rank == RECENT_VECTORS;
        const Vector vector = is_new ? source : recent->vectors[rank];
        if (!gic_may_copy(survey->map, patch, vector) ||
            (is_new && gic_rank_of(recent, vector) < RECENT_VECTORS))
            continue;
        float bits = rank ? RECENT_BITS + (float)rank / 2 : 0.5F;
        const float distortion = gic_distortion_of(survey, patch, vector);
        if (is_new && bits + distortion < best.cost)
            bits -= lesser(0, saving_ahead(survey, patch, vector) / 2 + bits - bits_of_new(vector));
        if (bits + distortion >= best.cost) continue;
        const Patch copy = {
            gic_is_alike(likeness, patch, (Patch){COPIED, vector}) ? COPIED : CORRECTED, vector};
        if (copy.mode == CORRECTED && !gic_is_alike(likeness, patch, copy)) continue;
        best = (Offer){copy, bits + distortion};
        *vector_bits = bits;
    }
    return best;
}

/* For each neighbour, above and at the left, that has another mode. */
static float bits_of_mode(const Map *map, int patch, Mode mode) {
    const Patch *own = &map->patches[patch];
    const int others = (patch % map->columns && own[-1].mode != mode) +
                       (patch >= map->columns && own[-map->columns].mode != mode);
    return EDGE_BITS * (float)others;
}

static Patch choose_patch(const Survey *survey, const Likeness *likeness, int patch,
                          const Recent *recent, Vector source) {
    float vector_bits = 0;
    Offer offers[] = {{{IN_BLOCKS, {0, 0}}, cost_in_blocks(survey, patch)},
                      best_copy(survey, likeness, patch, recent, source, &vector_bits),
                      {.cost = NEVER}};
    const Vector vector = offers[1].patch.vector;
    if (is_copy(offers[1].patch.mode) && offers[0].cost > 16 &&
        offers[1].cost < 16 * offers[0].cost &&
        gic_is_alike(likeness, patch, (Patch){CORRECTED, vector})) {
        const float share =
            rough_cost(survey, patch, &vector) / (1 + rough_cost(survey, patch, NULL));
        offers[2] = (Offer){{CORRECTED, vector},
                            vector_bits + RESIDUAL_BITS + RESIDUAL_MARKUP * share * offers[0].cost};
    }
    if (offers[1].patch.mode != COPIED) offers[1].cost = NEVER;
    int best = 0;
    for (int i = 0; i < COUNT_OF(offers); i++) {
        offers[i].cost += bits_of_mode(survey->map, patch, offers[i].patch.mode);
        if (offers[i].cost < offers[best].cost) best = i;
    }
    return offers[best].patch;
}

bool gic_choose_copies(const Survey *survey, const Screen *screen, const Vector *sources) {
    Likeness likeness;
    if (!gic_new_likeness(survey->task->pixels, screen, &likeness)) return false;
    const Map *map = survey->map;
    Canvas canvas = survey->planes.canvas;
    canvas.map = map;
    Recent recent = {0};
    for (int patch = 0; patch < patch_count(map); patch++) {
        if (map->patches[patch].mode != IN_BLOCKS) continue;
        Recent recalled = recent;
        gic_recall_neighbours(&recalled, map, patch);
        const Patch chosen = map->patches[patch] =
            choose_patch(survey, &likeness, patch, &recalled, sources[patch]);
        if (!is_copy(chosen.mode)) continue;
        gic_note_copy(&likeness, patch, chosen);
        recent = recalled;
        gic_put_first(&recent, chosen.vector);
        const Area area = area_of(map, patch);
        for (int plane = 0; chosen.mode == COPIED && plane < map->size.planes; plane++)
            gic_copy_samples(&canvas, (Place){plane, area.y, area.x, PATCH_SHAPE});
    }
    gic_free(likeness.meant);
    return true;
}
