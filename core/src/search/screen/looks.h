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

static inline void to_bytes(Rgb colour, uint8_t bytes[MAX_PLANES]) {
    for (int channel = 0; channel < MAX_PLANES; channel++)
        bytes[channel] = (uint8_t)channel_of(colour, channel);
}

static inline int squared_error(Rgb colour, const uint8_t other[MAX_PLANES]) {
    int sum = 0;
    for (int channel = 0; channel < MAX_PLANES; channel++) {
        const int error = channel_of(colour, channel) - other[channel];
        sum += error * error;
    }
    return sum;
}

static inline const uint8_t *painted_at(const Screen *screen, int y, int x) {
    return screen->palette.colours[screen->plane.indices[position_of(&screen->plane, y, x)]];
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
    bool is_frail;      /* blocks would wipe out its strokes; known only after a survey */
} Look;

static inline bool is_flat_patch(const Look *look) { return !look->contrast; }

static inline bool has_strokes(const Look *look) {
    enum { LEAST_CONTRAST = 8 };
    return look->contrast >= LEAST_CONTRAST;
}

/* Sharp and plain at once, as text and line art are. */
static inline bool is_drawn(const Look *look) {
    enum { SHARP = 32 };
    return look->is_plain && look->contrast >= SHARP;
}

/* One for each of the map's patches, or null without memory. */
Look *gic_look_at(const Pixels *pixels, const Map *map);

#endif
