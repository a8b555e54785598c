#include "syntax/screen.h"

enum { USUALLY_NOT = CERTAIN - CERTAIN / 16 };

GicStatus gic_code_layout(Coder *coder, const Recipe *recipe, TileSize size, Screen *screen) {
    if (!has_screen_tools(recipe) || !code_flag(coder, USUALLY_NOT, screen->map.patches))
        return GIC_OK;
    if (is_decoding(coder) && !gic_new_map(size, &screen->map)) return GIC_NO_MEMORY;
    if (!gic_code_map(coder, recipe, &screen->map)) return GIC_BAD_COPY;
    if (!gic_map_has(&screen->map, IN_PALETTE)) return GIC_OK;
    gic_code_palette(coder, size.planes, &screen->palette);
    screen->is_noise = code_flag(coder, USUALLY_NOT, screen->is_noise);
    return GIC_OK;
}

GicStatus gic_read_screen(Coder *decoder, const GicWeights *weights, TileSize size,
                          const IndexLog *log, Screen *screen) {
    *screen = (Screen){0};
    const GicStatus status = gic_code_layout(decoder, &weights->recipe, size, screen);
    if (status || !screen->palette.count) return status;
    if (!new_index_plane(size, &screen->plane)) return GIC_NO_MEMORY;
    if (screen->is_noise)
        return gic_code_noise(decoder, &screen->map, &screen->palette, &screen->plane);
    return gic_code_indices(decoder, weights, &screen->map, &screen->palette, NULL, log,
                            &screen->plane);
}

void gic_draw_palette(const Screen *screen, const Colour *colour, const Planes *planes) {
    const Map *map = &screen->map;
    for (int plane = 0; screen->palette.count && plane < map->size.planes; plane++) {
        const Axis axis = gic_axis_of(colour, plane);
        int16_t samples[MAX_COLOURS];
        for (int index = 0; index < screen->palette.count; index++)
            samples[index] = sample_along(&axis, screen->palette.colours[index], 1);
        for (int patch = 0; patch < patch_count(map); patch++) {
            if (map->patches[patch].mode != IN_PALETTE) continue;
            const Area area = area_of(map, patch);
            for (int y = area.y; y < area.y + area.height; y++) {
                const uint8_t *indices = screen->plane.indices + position_of(&screen->plane, y, 0);
                int16_t *row = sample_at(planes, plane, y, 0);
                for (int x = area.x; x < area.x + area.width; x++) row[x] = samples[indices[x]];
            }
        }
    }
}

void gic_free_screen(Screen *screen) {
    gic_free(screen->map.patches);
    gic_free(screen->plane.indices);
    *screen = (Screen){0};
}
