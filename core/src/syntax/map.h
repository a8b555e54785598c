/* The map of a tile: for each patch of 8×8 pixels, how all its planes get their samples. */

#ifndef GIC_MAP_H
#define GIC_MAP_H

#include "common/memory.h"
#include "syntax/range_coder.h"

enum { PATCH = 8, PATCH_SHAPE = 4 };

typedef enum {
    IN_BLOCKS, /* as all of a photograph is */
    IN_PALETTE,
    COPIED,
    CORRECTED, /* copied, and then blocks add a residual */
    MODES,
    MIXED = MODES,
} Mode;

/* From a patch to its source. */
typedef struct {
    int down, across;
} Vector;

typedef struct {
    Mode mode;
    Vector vector;
} Patch;

typedef struct {
    TileSize size;
    int rows, columns;
    Patch *patches; /* null in a tile that has no map */
} Map;

/* In pixels. */
typedef struct {
    int y, x, height, width;
} Area;

/* All in blocks at first. Free the patches with gic_free. */
bool gic_new_map(TileSize size, Map *map);

static inline bool is_copy(Mode mode) { return mode == COPIED || mode == CORRECTED; }
static inline bool has_blocks(Mode mode) { return mode == IN_BLOCKS || mode == CORRECTED; }
static inline bool is_same(Vector a, Vector b) { return a.down == b.down && a.across == b.across; }

static inline int patch_count(const Map *map) { return map->rows * map->columns; }

static inline Patch *patch_at(const Map *map, int y, int x) {
    return &map->patches[y / PATCH * map->columns + x / PATCH];
}

/* As the picture clips it. */
static inline Area area_of(const Map *map, int patch) {
    const int y = patch / map->columns * PATCH, x = patch % map->columns * PATCH;
    return (Area){y, x, imin(PATCH, map->size.height - y), imin(PATCH, map->size.width - x)};
}

/* The patches within `reach` of one, as rows and columns from the first to before the last. */
typedef struct {
    int top, bottom, left, right;
} Vicinity;

static inline Vicinity vicinity_of(const Map *map, int patch, int reach) {
    const int row = patch / map->columns, column = patch % map->columns;
    return (Vicinity){imax(row - reach, 0), imin(row + reach + 1, map->rows),
                      imax(column - reach, 0), imin(column + reach + 1, map->columns)};
}

/* Of the patches under a place. */
Mode gic_mode_of(const Map *map, Place place);

bool gic_map_has(const Map *map, Mode mode);
bool gic_map_has_copies(const Map *map);

/* Whether all of a patch's source is in the picture, and decoded before the patch. */
bool gic_may_copy(const Map *map, int patch, Vector vector);

/* Whether a patch has the palette's colours, as its own or by a copy. The filters leave it alone.
 */
bool gic_is_exact(const Map *map, int patch);

/* The latest first. */
enum { RECENT_VECTORS = 12 };

typedef struct {
    Vector vectors[RECENT_VECTORS];
} Recent;

/* RECENT_VECTORS for one that is not there. */
int gic_rank_of(const Recent *recent, Vector vector);
void gic_put_first(Recent *recent, Vector vector);

/* Puts first the vector of the patch above, and then that at the left, where they have one. */
void gic_recall_neighbours(Recent *recent, const Map *map, int patch);

/* False if a copy that was read is not allowed. */
bool gic_code_map(Coder *coder, const Recipe *recipe, const Map *map);

#endif
