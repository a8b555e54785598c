/* The shapes of blocks and the order of coding.
 *
 * A family is a size, never taller than wide: 4×4, 4×8, 8×8, ... 64×64. Its classes serve blocks in
 * either orientation, by transposing. A shape is 2 × family, plus 1 for an upright rectangle. */

#ifndef GIC_GEOMETRY_H
#define GIC_GEOMETRY_H

#include "common/arithmetic.h"

enum {
    MAX_PLANES = 3,
    SAMPLE_BITS = 3, /* planes hold eighths of a grey level */
    SAMPLE_LIMIT = 4095,
    STEP_BITS = 6, /* a step code counts 64ths of a grey level */
    CELL = 4,      /* the side of the smallest block */
    MAX_SIDE = 64, /* of a superblock */
    CELLS_ACROSS = MAX_SIDE / CELL,
    CELLS = CELLS_ACROSS * CELLS_ACROSS,
    FAMILIES = 9,
    SHAPES = 2 * FAMILIES,
    SUPERBLOCK_SHAPE = 2 * (FAMILIES - 1),
    MAX_LEARNED = 144,
    MAX_CODED = 512,
    MAX_REFERENCES = 196,
};

typedef enum { NO_PARTITION = -1, WHOLE, LYING, UPRIGHT, QUARTERS, PARTITIONS } Partition;

typedef struct {
    int height, width;
    int learned;    /* the lowest frequencies get a learned dictionary, */
    int coded;      /* those up to here stay plain DCT, and the rest are zero */
    int shift;      /* coefficients are divided by 2^shift, to stay within int16 */
    int lines;      /* of neighbours, above and at the left */
    int neighbours; /* those lines, each 3/2 as long as its side, and the corner between them */
    int references; /* the neighbours, then the step, then zeros up to a multiple of 4 */
} Family;

#define NEIGHBOURS(height, width, lines)                                                           \
    (3 * (lines) * ((height) + (width)) / 2 + (lines) * (lines))
#define FAMILY(height, width, learned, coded, shift, lines)                                        \
    {                                                                                              \
        height, width, learned, coded, shift, lines, NEIGHBOURS(height, width, lines),             \
            (NEIGHBOURS(height, width, lines) + 4) / 4 * 4                                         \
    }

static const Family gic_families[FAMILIES] = {
    FAMILY(4, 4, 16, 16, 0, 2),     FAMILY(4, 8, 32, 32, 0, 2),     FAMILY(8, 8, 64, 64, 0, 2),
    FAMILY(8, 16, 96, 128, 1, 2),   FAMILY(16, 16, 128, 256, 1, 2), FAMILY(16, 32, 128, 384, 2, 1),
    FAMILY(32, 32, 144, 512, 2, 1), FAMILY(32, 64, 96, 256, 3, 1),  FAMILY(64, 64, 96, 256, 3, 1),
};

/* Calls an inline function with the shape as its first argument. For the small shapes, which are
 * the common ones, it is a constant, so that the compiler can unroll the function's loops. */
#define WITH_CONSTANT_SHAPE(shape, function, ...)                                                  \
    switch (shape) {                                                                               \
    case 0: function(0, __VA_ARGS__); break;                                                       \
    case 2: function(2, __VA_ARGS__); break;                                                       \
    case 3: function(3, __VA_ARGS__); break;                                                       \
    case 4: function(4, __VA_ARGS__); break;                                                       \
    case 8: function(8, __VA_ARGS__); break;                                                       \
    case 12: function(12, __VA_ARGS__); break;                                                     \
    default: function(shape, __VA_ARGS__);                                                         \
    }

typedef struct {
    int height, width, planes;
} TileSize;

typedef struct {
    int plane, y, x, shape;
} Place;

static inline const Family *family_of(int shape) { return &gic_families[shape >> 1]; }

/* Each family is twice as large as the one before. */
static inline int family_number(const Family *family) {
    return integer_log(family->height * family->width / (CELL * CELL)) / OCTAVE;
}

static inline bool is_upright(int shape) { return shape & 1; }
static inline bool is_square(int shape) { return shape % 4 == 0; }

/* Of a side in cells. */
static inline int log_height(int shape) { return (shape + 2 * is_upright(shape)) >> 2; }
static inline int log_width(int shape) { return (shape + 2 * !is_upright(shape)) >> 2; }
static inline int height_of(int shape) { return CELL << log_height(shape); }
static inline int width_of(int shape) { return CELL << log_width(shape); }

/* A sample's cell within its superblock, in Z order. */
static inline int cell_of(int y, int x) {
    static const uint8_t spread[CELLS_ACROSS] = {0x00, 0x01, 0x04, 0x05, 0x10, 0x11, 0x14, 0x15,
                                                 0x40, 0x41, 0x44, 0x45, 0x50, 0x51, 0x54, 0x55};
    return 2 * spread[(unsigned)y % MAX_SIDE / CELL] + spread[(unsigned)x % MAX_SIDE / CELL];
}

/* Rises as a plane is coded. */
static inline int64_t coding_order(int y, int x) {
    return ((int64_t)(y / MAX_SIDE) << 32) + (int64_t)(x / MAX_SIDE) * CELLS + cell_of(y, x);
}

static inline int parts_of(Partition partition) { return partition == QUARTERS ? 4 : 2; }

/* One of a square's halves or quarters, in the order of coding. */
static inline Place part_of(Place square, Partition partition, int index) {
    const int half = height_of(square.shape) / 2, y = square.y, x = square.x;
    if (partition == LYING) return (Place){square.plane, y + index * half, x, square.shape - 2};
    if (partition == UPRIGHT) return (Place){square.plane, y, x + index * half, square.shape - 1};
    return (Place){square.plane, y + index / 2 * half, x + index % 2 * half, square.shape - 4};
}

#endif
