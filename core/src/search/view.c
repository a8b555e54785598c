/* A block as its classes see it: the DCT of what its base leaves, and its references. */

#include "search/search.h"

static void fill_view(Search *search, const int16_t *grid, bool transposed, float energy,
                      View *view) {
    const int shape = search->site.place.shape;
    const Family *family = family_of(shape);
    const uint16_t *places = search->weights->spectra.families[shape >> 1].places[transposed];
    const float unit = search->steps_per_sample * (float)(1 << family->shift);
    int16_t ordered[MAX_CODED];
    for (int i = 0; i < family->coded; i++) ordered[i] = grid[places[i]];
    for (int i = 0; i < family->coded; i++) view->coefficients[i] = (float)ordered[i] * unit;
    memcpy(view->inputs, ordered, family->learned * sizeof *ordered);
    view->unlearned = gic_weigh_unlearned(search, view, energy);
}

void gic_make_views(Search *search, int slope) {
    const GicWeights *weights = search->weights;
    const Site *site = &search->site;
    const int shape = site->place.shape;
    const Family *family = family_of(shape);
    const Base base = base_of(search->canvas, site->place, &site->neighbours, slope);
    ALIGNED int16_t detail[GRID], grid[GRID];
    const int64_t squares =
        weights->dsp.subtract_base(&base, block_in(search->source, site->place), detail);
    const float energy = (float)squares * search->steps_per_sample * search->steps_per_sample;

    const Reach *reach =
        reach_of(&weights->spectra.families[shape >> 1], is_upright(shape), family->coded);
    const int longer = imax(reach->rows, reach->columns);
    const Transform dct = is_square(shape)
                              ? forward_dct(&weights->spectra, shape, longer, longer)
                              : forward_dct(&weights->spectra, shape, reach->rows, reach->columns);
    weights->dsp.transform(&dct, detail, grid);

    View *first = &search->trial.views[is_upright(shape)], *turned = &search->trial.views[1];
    fill_view(search, grid, is_upright(shape), energy, first);
    gic_make_references(&site->neighbours, family, slope, step_of(site->step_code),
                        first->inputs + family->learned);
    if (!is_square(shape)) return;
    fill_view(search, grid, true, energy, turned);
    gic_transpose_references(family, first->inputs + family->learned,
                             turned->inputs + family->learned);
}
