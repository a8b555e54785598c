/* What each patch of a tile looks like. It is all that most photographs are asked. */

#ifndef GIC_SCREEN_LOOKS_H
#define GIC_SCREEN_LOOKS_H

#include "search/planes.h"

/* Red in the lowest byte. */
typedef uint32_t Rgb;

static inline Rgb rgb_of(const uint8_t *pixel, int next) {
    return (Rgb)pixel[0] | (Rgb)pixel[next] << 8 | (Rgb)pixel[2 * next] << 16;
}

static inline Rgb rgb_at(const Pixels *pixels, int y, int x) {
    return rgb_of(pixel_at(pixels, y, x), pixels->size.planes > 1);
}

static inline int channel_of(Rgb colour, int channel) { return (int)(colour >> 8 * channel & 255); }

static inline int squared_error(Rgb colour, const uint8_t other[MAX_PLANES]) {
    int sum = 0;
    for (int channel = 0; channel < MAX_PLANES; channel++) {
        const int error = channel_of(colour, channel) - other[channel];
        sum += error * error;
    }
    return sum;
}

/* What an error in a pixel's colour costs, over `bits_per_error`. */
static inline float importance_at(const Task *task, int y, int x) {
    if (!task->sensitivity) return 1;
    const Rgb own = rgb_at(task->pixels, y, x);
    const int repeats =
        (x && own == rgb_at(task->pixels, y, x - 1)) + (y && own == rgb_at(task->pixels, y - 1, x));
    return gic_pixel_bits(task->sensitivity, y / PATCH, x / PATCH, repeats) /
           task->sensitivity->pixel_bits;
}

typedef struct {
    Rgb first;          /* its first pixel */
    uint8_t contrast;   /* the widest range of a channel */
    bool is_plain;      /* it has few colours, or many pixels like the one before */
    bool is_background; /* it belongs to a wide area of one colour, and must stay exact */
} Look;

static inline bool is_flat_patch(const Look *look) { return !look->contrast; }

/* Sharp and plain at once, as text and line art are. */
static inline bool is_drawn(const Look *look) {
    enum { SHARP = 32 };
    return look->is_plain && look->contrast >= SHARP;
}

/* One for each of the map's patches, or null without memory. */
Look *gic_look_at(const Pixels *pixels, const Map *map);

/* The patches within `reach` of one, as rows and columns from the first to before the last. */
typedef struct {
    int top, bottom, left, right;
} Vicinity;

static inline Vicinity vicinity_of(const Map *map, int patch, int reach) {
    const int row = patch / map->columns, column = patch % map->columns;
    return (Vicinity){imax(row - reach, 0), imin(row + reach + 1, map->rows),
                      imax(column - reach, 0), imin(column + reach + 1, map->columns)};
}

#endif
