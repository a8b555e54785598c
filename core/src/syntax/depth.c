#include "syntax/depth.h"

/* Above 0 for any cell that there is. */
static int16_t presence(const Canvas *canvas, int plane, int y, int x) {
    return (int16_t)(OCTAVE + cell_at(canvas, plane, y / CELL, x / CELL)->activity);
}

void gic_look_further(const Canvas *canvas, Site *site) {
    const TileSize size = canvas->size;
    const Place place = site->place;
    const int plane = place.plane, y = place.y, x = place.x;
    const int height = height_of(place.shape), width = width_of(place.shape);
    const int last_row = imin(y + height, size.height) - 1,
              last_column = imin(x + width, size.width) - 1;
    const int64_t now = coding_order(y, x);
    FarFeatures *distant = &site->features.named.distant;
    if (y && x + width < size.width && coding_order(y - 1, x + width) < now)
        distant->ahead = presence(canvas, plane, y - 1, x + width);
    if (x && y + height < size.height && coding_order(y + height, x - 1) < now)
        distant->below = presence(canvas, plane, y + height, x - 1);
    if (y > 2 * height) distant->above = presence(canvas, plane, y - 2 * height - 1, x);
    if (x > 2 * width) distant->beside = presence(canvas, plane, y, x - 2 * width - 1);
    if (plane) {
        distant->luma_right = presence(canvas, 0, y, last_column);
        distant->luma_bottom = presence(canvas, 0, last_row, x);
        distant->previous_shape =
            (int16_t)(4 * cell_at(canvas, plane - 1, y / CELL, x / CELL)->shape);
    }
    distant->is_tuned = canvas->steps->levels ? FEATURE_CENTRE : 0;
}

void gic_probed_references(const Site *site, int16_t references[NEIGHBOUR_ROOM]) {
    gic_make_references(&site->neighbours, family_of(site->place.shape), 0,
                        step_of(site->step_code), references);
}

void gic_deepen(const GicWeights *weights, Site *site) {
    const Depth *depth = &weights->depth;
    int16_t references[NEIGHBOUR_ROOM];
    gic_probed_references(site, references);
    weights->dsp.probe(&depth->families[site->place.shape >> 1].probes, references,
                       step_of(site->step_code), site->features.named.probes);
    weights->dsp.deepen(&depth->families[site->place.shape >> 1].layers, site->features.all,
                        depth->kinds + site->keys[TABLE_KIND] * DEEP_UNITS, site->sums);
}
