#include "search/screen/likeness.h"

#include "search/screen/tolerance.h"

typedef struct {
    int channels[MAX_PLANES];
} Shift;

static uint8_t *meant_at(const Likeness *likeness, int y, int x) {
    return likeness->meant[(ptrdiff_t)y * likeness->map->size.width + x];
}

bool gic_new_likeness(const Pixels *pixels, const Screen *screen, Likeness *likeness) {
    const TileSize size = pixels->size;
    *likeness = (Likeness){
        pixels, &screen->map,
        gic_allocate_unset((uint64_t)size.height * (uint64_t)size.width, sizeof *likeness->meant)};
    for (int y = 0; likeness->meant && y < size.height; y++)
        for (int x = 0; x < size.width; x++)
            to_bytes(patch_at(&screen->map, y, x)->mode == IN_PALETTE
                         ? rgb_of(painted_at(screen, y, x), 1)
                         : rgb_at(pixels, y, x),
                     meant_at(likeness, y, x));
    return likeness->meant;
}

static Shift shift_of(const Likeness *likeness, Area area, Patch copy) {
    Shift shift = {{0}};
    if (copy.mode != CORRECTED) return shift;
    for (int y = area.y; y < area.y + area.height; y++) {
        for (int x = area.x; x < area.x + area.width; x++) {
            const uint8_t *source =
                meant_at(likeness, y + copy.vector.down, x + copy.vector.across);
            for (int channel = 0; channel < MAX_PLANES; channel++)
                shift.channels[channel] +=
                    channel_of(rgb_at(likeness->pixels, y, x), channel) - source[channel];
        }
    }
    for (int channel = 0; channel < MAX_PLANES; channel++)
        shift.channels[channel] /= area.height * area.width;
    return shift;
}

static void copy_pixel(const Likeness *likeness, int y, int x, Vector vector, Shift shift,
                       uint8_t out[MAX_PLANES]) {
    const uint8_t *source = meant_at(likeness, y + vector.down, x + vector.across);
    for (int channel = 0; channel < MAX_PLANES; channel++)
        out[channel] = (uint8_t)iclamp(source[channel] + shift.channels[channel], 0, UINT8_MAX);
}

bool gic_is_alike(const Likeness *likeness, int patch, Patch copy) {
    const Area area = area_of(likeness->map, patch);
    const Shift shift = shift_of(likeness, area, copy);
    for (int y = area.y; y < area.y + area.height; y++) {
        for (int x = area.x; x < area.x + area.width; x++) {
            uint8_t copied[MAX_PLANES];
            copy_pixel(likeness, y, x, copy.vector, shift, copied);
            if (!is_tolerated(likeness->pixels, y, x, copied, IN_REPEATING)) return false;
        }
    }
    return true;
}

void gic_note_copy(const Likeness *likeness, int patch, Patch copy) {
    const Area area = area_of(likeness->map, patch);
    const Shift shift = shift_of(likeness, area, copy);
    for (int y = area.y; y < area.y + area.height; y++)
        for (int x = area.x; x < area.x + area.width; x++)
            copy_pixel(likeness, y, x, copy.vector, shift, meant_at(likeness, y, x));
}
