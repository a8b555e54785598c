#include "syntax/network.h"

#include "syntax/copying.h"
#include "syntax/depth.h"

/* From the cells of the block as the picture clips it. What is missing stays 0. */
static void describe_cells(const Canvas *canvas, Place place, Features *features, int keys[KEYS]) {
    const int plane = place.plane, top = place.y / CELL, left = place.x / CELL;
    const int bottom = (imin(place.y + height_of(place.shape), canvas->size.height) - 1) / CELL;
    const int right = (imin(place.x + width_of(place.shape), canvas->size.width) - 1) / CELL;
    const int row = (top + bottom + 1) / 2, column = (left + right + 1) / 2;
    int sloped_neighbours = 0;
    keys[TABLE_ABOVE] = keys[TABLE_BESIDE] = keys[TABLE_LUMA] = 0;
    keys[TABLE_KIND] = MAX_PLANES * place.shape + plane;
    if (top) {
        const Cell *above = cell_at(canvas, plane, top - 1, 0);
        keys[TABLE_ABOVE] = above[column].label;
        features->above_first = above[left].activity;
        features->above_last = above[right].activity;
        sloped_neighbours += above[column].is_sloped;
        if (left) features->corner = above[left - 1].activity;
    }
    if (left) {
        const Cell *beside = cell_at(canvas, plane, row, left - 1);
        keys[TABLE_BESIDE] = beside->label;
        features->beside_first = cell_at(canvas, plane, top, left - 1)->activity;
        features->beside_last = cell_at(canvas, plane, bottom, left - 1)->activity;
        sloped_neighbours += beside->is_sloped;
    }
    features->sloped_neighbours = (int16_t)(FEATURE_CENTRE * sloped_neighbours);
    if (plane) {
        const Cell *previous = cell_at(canvas, plane - 1, row, column);
        keys[TABLE_LUMA] = cell_at(canvas, 0, row, column)->label;
        features->luma_first = cell_at(canvas, 0, top, left)->activity;
        features->luma_last = cell_at(canvas, 0, bottom, right)->activity;
        features->previous_middle = previous->activity;
        features->previous_sloped = (int16_t)(FEATURE_CENTRE * previous->is_sloped);
    }
}

void gic_observe(const GicWeights *weights, const Canvas *canvas, Place place, Site *site) {
    enum { LOG_STEP_ORIGIN = 7 * OCTAVE };
    const Dsp *dsp = &weights->dsp;
    const int step_code = code_of_place(canvas->steps, place), family = place.shape >> 1;
    Features *features = &site->features.named;
    Neighbours *neighbours = &site->neighbours;
    site->place = place;
    site->step_code = step_code;
    site->curve = &canvas->steps->curves[place.plane];
    int32_t floors[STRETCHES + STRIP] = {0}; /* of roughness: a step for each difference */
    for (int i = 0; i < STRETCHES; i++) floors[i] = canvas->differences[family][i] * step_code;
    gic_gather_neighbours(canvas, place, neighbours);
    if (neighbours->of_copy) gic_copy_samples(canvas, place);
    /* The cells come between, since a CPU is slow to read as vectors what it has just written. */
    *features = (Features){.log_step = (int16_t)(integer_log(step_code) - LOG_STEP_ORIGIN)};
    describe_cells(canvas, place, features, site->keys);
    if (weights->recipe.deep_context) gic_look_further(canvas, site);
    site->keys[TABLE_KIND] += MAX_PLANES * SHAPES * neighbours->of_copy;
    const int16_t *embeddings[KEYS];
    for (int table = 0; table < KEYS; table++) {
        embeddings[table] = embedding(weights, table, site->keys[table]);
        prefetch(embeddings[table], 2);
    }
    dsp->roughness(neighbours->own.samples, family, floors, features->roughness);
    gic_find_mean(dsp, &gic_families[family], &neighbours->own);
    site->derived_slope = 0;
    if (place.plane) {
        gic_find_mean(dsp, &gic_families[family], &neighbours->luma);
        site->derived_slope = gic_derive_slope(neighbours, &gic_families[family], step_code);
        features->log_slope = (int16_t)integer_log(1 + abs(site->derived_slope));
    }
    dsp->first_layer(weights->network.first_layer, weights->network.centring, site->features.all,
                     embeddings, site->sums);
    if (weights->recipe.deep_context) gic_deepen(weights, site);
}

void gic_run_head(const GicWeights *weights, const Site *site, Stage stage, Head head,
                  int16_t *outputs) {
    static const int16_t none[HIDDEN];
    const Network *network = &weights->network;
    const Matrix matrix = {network->heads + head.first * HIDDEN, HIDDEN, head.count};
    const int16_t *const own[] = {stage >= AFTER_SLOPE ? site->own[0] : none,
                                  stage >= AFTER_CLASS ? site->own[1] : none};
    weights->dsp.head(site->sums, own, &matrix, network->biases + head.first, outputs);
}

void gic_head_odds(const GicWeights *weights, const Site *site, Stage stage, Head head,
                   Odds *odds) {
    int16_t outputs[MAX_SYMBOLS];
    gic_run_head(weights, site, stage, head, outputs);
    odds->total = weights->dsp.softmax(outputs, head.count, odds->below, odds->weights);
}

int gic_code_choice(Coder *coder, const GicWeights *weights, const Site *site, Stage stage,
                    Head head, int symbol) {
    Odds odds;
    gic_head_odds(weights, site, stage, head, &odds);
    return code_weighted(coder, odds.weights, odds.total, head.count, symbol);
}
