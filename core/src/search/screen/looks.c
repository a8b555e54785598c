#include "search/screen/looks.h"

enum { FEW_COLOURS = 6, COLOUR_BUCKET_BITS = 10 };

/* Colours are counted by one bit for each of 64 hashes, which is near enough. */
static Look look_at(const Pixels *pixels, Area area) {
    const int next = pixels->size.planes > 1;
    uint64_t colours = 0;
    int repeats = 0, variety = 0;
    for (int y = area.y; y < area.y + area.height; y++) {
        const uint8_t *pixel = pixel_at(pixels, y, area.x);
        Rgb before = UINT32_MAX;
        for (int x = 0; x < area.width; x++, pixel += pixels->pixel_stride) {
            const Rgb colour = rgb_of(pixel, next);
            repeats += colour == before;
            before = colour;
            colours |= (uint64_t)1 << hash_in_bits(colour, 6);
        }
    }
    for (; colours && variety <= FEW_COLOURS; colours &= colours - 1) variety++;
    return (Look){rgb_at(pixels, area.y, area.x), (uint8_t)range_in(pixels, area).widest,
                  variety <= FEW_COLOURS || 8 * repeats >= 3 * area.height * area.width, false,
                  false};
}

static bool is_amid_its_colour(const Look *looks, const Map *map, int patch) {
    if (!is_flat_patch(&looks[patch])) return false;
    const Vicinity around = vicinity_of(map, patch, 1);
    for (int row = around.top; row < around.bottom; row++) {
        for (int column = around.left; column < around.right; column++) {
            const Look *other = &looks[row * map->columns + column];
            if (!is_flat_patch(other) || other->first != looks[patch].first) return false;
        }
    }
    return true;
}

static int bucket_of(Rgb colour) { return (int)hash_in_bits(colour, COLOUR_BUCKET_BITS); }

/* A colour must cover a share of the tile, or as much as a margin along one side would. Otherwise
 * each band of a smooth sky would be a background. */
static void find_backgrounds(Look *looks, const Map *map) {
    enum { LEAST_SHARE = 64 };
    const int least = imin(patch_count(map) / LEAST_SHARE + 1, 2 * imin(map->rows, map->columns));
    int counts[1 << COLOUR_BUCKET_BITS] = {0};
    for (int patch = 0; patch < patch_count(map); patch++)
        counts[bucket_of(looks[patch].first)] += is_flat_patch(&looks[patch]);
    for (int patch = 0; patch < patch_count(map); patch++) {
        if (counts[bucket_of(looks[patch].first)] < least || !is_amid_its_colour(looks, map, patch))
            continue;
        const Vicinity around = vicinity_of(map, patch, 1);
        for (int row = around.top; row < around.bottom; row++)
            for (int column = around.left; column < around.right; column++)
                looks[row * map->columns + column].is_background = true;
    }
}

Look *gic_look_at(const Pixels *pixels, const Map *map) {
    Look *looks = gic_allocate_unset((uint64_t)patch_count(map), sizeof *looks);
    if (!looks) return NULL;
    for (int patch = 0; patch < patch_count(map); patch++)
        looks[patch] = look_at(pixels, area_of(map, patch));
    find_backgrounds(looks, map);
    return looks;
}
