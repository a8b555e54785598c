#include "syntax/block.h"

void gic_block_references(const GicWeights *weights, const Site *site, const Block *block,
                          int16_t references[NEIGHBOUR_ROOM]) {
    const Family *family = family_of(block->shape);
    const bool turned = is_square(block->shape) && weights->labels[block->label].transposed;
    int16_t unturned[NEIGHBOUR_ROOM];
    gic_make_references(&site->neighbours, family, slope_of(site, block->slope_symbol),
                        step_of(site->step_code), turned ? unturned : references);
    if (turned) gic_transpose_references(family, unturned, references);
}

typedef struct {
    int16_t values[MAX_CODED]; /* by frequency */
    int used;                  /* the rest are zero */
    int total;                 /* of the block's magnitudes, in steps */
} Coefficients;

/* The learned frequencies are narrow(references · predictor + Σ size × atom). */
static void synthesise(const GicWeights *weights, const Block *block, const int16_t *references,
                       const Site *site, Coefficients *out) {
    const Class *own = class_of(weights, block->label);
    const int learned = own->family->learned,
              bits = RATIO_BITS + STEP_BITS - SAMPLE_BITS + own->family->shift;
    const int coded = own->family->coded;
    if (coded > learned)
        memset(out->values + learned, 0, (size_t)(coded - learned) * sizeof *out->values);
    /* These are listed without a branch, since no CPU can foresee which values are zero. */
    uint16_t positions[MAX_CODED];
    int nonzero = 0;
    for (int position = 0; position < block->count; position++) {
        positions[nonzero] = (uint16_t)position;
        nonzero += block->values[position] != 0;
    }
    const int64_t code = scaled(site->step_code, site->nudge);
    Term terms[MAX_LEARNED];
    int term_count = 0, used = learned, total = 0;
    for (int i = 0; i < nonzero; i++) {
        const ScanEntry *entry = &own->scan[positions[i]];
        const int value = block->values[positions[i]], atom = entry->atom;
        const int64_t fine = abs(value) * code * site->curve->ratios[entry->pitch];
        const int64_t whole = (fine + (1 << (bits - 1))) >> bits;
        const int magnitude = whole < INT16_MAX ? (int)whole : INT16_MAX;
        const int16_t size = (int16_t)(value < 0 ? -magnitude : magnitude);
        total += abs(value);
        if (atom < learned) {
            prefetch(own->atoms + atom * learned, 2);
            terms[term_count++] = (Term){atom * learned, size};
        } else {
            out->values[atom] = size;
            used = imax(used, atom + 1);
        }
    }
    ALIGNED int32_t sums[MAX_LEARNED];
    weights->dsp.multiply(&own->predictor, references, NULL, sums);
    if (term_count) weights->dsp.add_terms(own->atoms, terms, term_count, learned, sums);
    weights->dsp.narrow(sums, learned, WEIGHT_BITS, out->values);
    out->used = used;
    out->total = total;
}

static void to_detail(const GicWeights *weights, const Block *block,
                      const Coefficients *coefficients, int16_t detail[GRID]) {
    const Spectrum *spectrum = &weights->spectra.families[block->shape >> 1];
    const bool transposed = weights->labels[block->label].transposed;
    const Transform dct = inverse_dct(&weights->spectra, block->shape,
                                      reach_of(spectrum, transposed, coefficients->used));
    const uint16_t *places = spectrum->places[transposed];
    ALIGNED int16_t grid[GRID];
    if (coefficients->used < dct.rows_out * dct.stride)
        memset(grid, 0, sizeof *grid * dct.rows_in * dct.stride);
    for (int first = 0; first < coefficients->used; first += STRIP)
        for (int i = 0; i < STRIP; i++) grid[places[first + i]] = coefficients->values[first + i];
    weights->dsp.transform(&dct, grid, detail);
}

ALWAYS_INLINE void mark_cells(int shape, const Canvas *canvas, Place place, Cell cell) {
    const int rows = height_of(shape) / CELL, columns = width_of(shape) / CELL;
    const ptrdiff_t stride = canvas->cell_stride;
    Cell *first = cell_at(canvas, place.plane, place.y / CELL, place.x / CELL);
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++)
            memcpy(&first[row * stride + column], &cell, sizeof cell);
}

void gic_draw_block(const GicWeights *weights, const Canvas *canvas, const Site *site,
                    const Block *block) {
    int16_t references[NEIGHBOUR_ROOM];
    Coefficients coefficients;
    ALIGNED int16_t detail[GRID];
    gic_block_references(weights, site, block, references);
    synthesise(weights, block, references, site, &coefficients);
    to_detail(weights, block, &coefficients, detail);
    const int slope = slope_of(site, block->slope_symbol);
    const Base base = base_of(canvas, site->place, &site->neighbours, slope);
    weights->dsp.add_base(&base, detail, block_in(&canvas->planes, site->place));

    const int area = base.width * base.height;
    const int activity = integer_log(area + 256 * (int64_t)coefficients.total) - integer_log(area);
    const Cell cell = {(int16_t)block->label, (int16_t)block->shape, (int16_t)activity,
                       (int16_t)(slope != 0)};
    WITH_CONSTANT_SHAPE(block->shape, mark_cells, canvas, site->place, cell)
}
