#include "syntax/map.h"

#include "syntax/adaptive.h"

bool gic_new_map(TileSize size, Map *map) {
    *map = (Map){size, round_up(size.height, PATCH) / PATCH, round_up(size.width, PATCH) / PATCH,
                 NULL};
    map->patches = gic_allocate((uint64_t)patch_count(map), sizeof *map->patches);
    return map->patches;
}

Mode gic_mode_of(const Map *map, Place place) {
    const int bottom = imin(place.y + height_of(place.shape), map->size.height);
    const int right = imin(place.x + width_of(place.shape), map->size.width);
    const Mode first = patch_at(map, place.y, place.x)->mode;
    for (int y = place.y; y < bottom; y += PATCH)
        for (int x = place.x; x < right; x += PATCH)
            if (patch_at(map, y, x)->mode != first) return MIXED;
    return first;
}

bool gic_map_has(const Map *map, Mode mode) {
    for (int patch = 0; map->patches && patch < patch_count(map); patch++)
        if (map->patches[patch].mode == mode) return true;
    return false;
}

bool gic_map_has_copies(const Map *map) {
    return gic_map_has(map, COPIED) || gic_map_has(map, CORRECTED);
}

/* A source lies in at most four patches, which its corners find. */
enum { CORNERS = 4 };

static Place corner_of(Area own, Vector vector, int corner) {
    return (Place){.y = own.y + vector.down + corner / 2 * (own.height - 1),
                   .x = own.x + vector.across + corner % 2 * (own.width - 1)};
}

bool gic_may_copy(const Map *map, int patch, Vector vector) {
    const Area own = area_of(map, patch);
    for (int corner = 0; corner < CORNERS; corner++) {
        const Place at = corner_of(own, vector, corner);
        if (at.y < 0 || at.x < 0 || at.y >= map->size.height || at.x >= map->size.width ||
            (patch_at(map, at.y, at.x)->mode != IN_PALETTE &&
             coding_order(at.y, at.x) >= coding_order(own.y, own.x)))
            return false;
    }
    return true;
}

bool gic_is_exact(const Map *map, int patch) {
    const Patch own = map->patches[patch];
    for (int corner = 0; own.mode == COPIED && corner < CORNERS; corner++) {
        const Place at = corner_of(area_of(map, patch), own.vector, corner);
        if (patch_at(map, at.y, at.x)->mode != IN_PALETTE) return false;
    }
    return !has_blocks(own.mode);
}

int gic_rank_of(const Recent *recent, Vector vector) {
    int rank = 0;
    while (rank < RECENT_VECTORS && !is_same(recent->vectors[rank], vector)) rank++;
    return rank;
}

void gic_put_first(Recent *recent, Vector vector) {
    const int moved = imin(gic_rank_of(recent, vector), RECENT_VECTORS - 1);
    memmove(recent->vectors + 1, recent->vectors, moved * sizeof vector);
    recent->vectors[0] = vector;
}

/* Outside the picture, all is in blocks. */
static Patch neighbour(const Map *map, int patch, int down, int across) {
    const int row = patch / map->columns + down, column = patch % map->columns + across;
    if (row < 0 || column < 0 || column >= map->columns) return (Patch){IN_BLOCKS, {0, 0}};
    return map->patches[row * map->columns + column];
}

void gic_recall_neighbours(Recent *recent, const Map *map, int patch) {
    const Patch above = neighbour(map, patch, -1, 0), beside = neighbour(map, patch, 0, -1);
    if (is_copy(above.mode)) gic_put_first(recent, above.vector);
    if (is_copy(beside.mode)) gic_put_first(recent, beside.vector);
}

enum { MODE_NEIGHBOURS = 4, VECTOR_CONTEXTS = 4 };

typedef struct {
    Adaptive modes[MODES - 1][1 << MODE_NEIGHBOURS];
    Adaptive ranks[VECTOR_CONTEXTS][RECENT_VECTORS];
    NumberOdds down, across;
    Recent recent;
} MapOdds;

/* A flag for each mode in turn, but for the last that the recipe allows. */
static Mode code_mode(Coder *coder, const Recipe *recipe, const Map *map, int patch,
                      MapOdds *odds) {
    const Mode around[MODE_NEIGHBOURS] = {
        neighbour(map, patch, 0, -1).mode, neighbour(map, patch, -1, 0).mode,
        neighbour(map, patch, -1, -1).mode, neighbour(map, patch, -1, 1).mode};
    const Mode last = recipe->block_copy ? CORRECTED : IN_PALETTE;
    for (Mode mode = IN_BLOCKS; mode < last; mode++) {
        if (mode == IN_PALETTE && !recipe->palette) continue;
        int context = 0;
        for (int i = 0; i < MODE_NEIGHBOURS; i++) context |= (around[i] == mode) << i;
        if (code_adaptive(coder, &odds->modes[mode][context], map->patches[patch].mode == mode))
            return mode;
    }
    return last;
}

static Vector code_vector(Coder *coder, const Map *map, int patch, MapOdds *odds) {
    const Patch above = neighbour(map, patch, -1, 0), beside = neighbour(map, patch, 0, -1);
    const int copies = is_copy(above.mode) + is_copy(beside.mode);
    const int context = copies + (copies == 2 && is_same(above.vector, beside.vector));
    Vector vector = map->patches[patch].vector;
    gic_recall_neighbours(&odds->recent, map, patch);
    const int rank =
        code_unary(coder, odds->ranks[context], RECENT_VECTORS, gic_rank_of(&odds->recent, vector));
    if (rank < RECENT_VECTORS) {
        vector = odds->recent.vectors[rank];
    } else {
        vector.down = code_number(coder, &odds->down, vector.down);
        vector.across = code_number(coder, &odds->across, vector.across);
    }
    gic_put_first(&odds->recent, vector);
    return vector;
}

bool gic_code_map(Coder *coder, const Recipe *recipe, const Map *map) {
    MapOdds odds = {0};
    for (int patch = 0; patch < patch_count(map); patch++) {
        Patch *own = &map->patches[patch];
        own->mode = code_mode(coder, recipe, map, patch, &odds);
        if (is_copy(own->mode)) own->vector = code_vector(coder, map, patch, &odds);
    }
    for (int patch = 0; patch < patch_count(map); patch++) {
        const Patch own = map->patches[patch];
        if (is_copy(own.mode) && !gic_may_copy(map, patch, own.vector)) return false;
    }
    return true;
}
