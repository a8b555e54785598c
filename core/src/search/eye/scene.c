#include "search/eye/scene.h"

enum { BOX = 2 * PATCH };

/* Means over squares of one size. Each has room for one more row before and after. */
typedef struct {
    int rows, columns;
    float *values;
} Grid;

/* For one plane at a time. All have room for its cells. */
typedef struct {
    Grid means, squares;
    Grid coarse; /* the mean square of a cell's 2×2 means */
    Grid patches, boxes, blurred, variances, weights;
    const Scene *scene;
} Grids;

static float *at(Grid grid, int row, int column) {
    return grid.values + row * grid.columns + column;
}

static void measure_cells(const Dsp *dsp, const Pixels *pixels, int plane, const Grids *grids) {
    static const int16_t zeros[CELL * MAX_SIDE + OVERREACH];
    const Axis axis =
        gic_axis_of(&(Colour){pixels->size.planes, {128, 128, 128}, {0}, true}, plane);
    int16_t samples[CELL * MAX_SIDE + OVERREACH] = {0};
    for (int row = 0; row < grids->means.rows; row++) {
        for (int first = 0; first < grids->means.columns; first += CELLS_ACROSS) {
            const int count = imin(CELLS_ACROSS, grids->means.columns - first);
            for (int y = 0; y < CELL; y++)
                gic_read_samples(pixels, &axis, row * CELL + y, first * CELL, count * CELL,
                                 samples + y * MAX_SIDE);
            PairSums sums;
            dsp->pair_sums(samples, zeros, MAX_SIDE, count * CELL, 0, &sums);
            for (int i = 0; i < count; i++) {
                const CellSums cell = cell_sums(&sums, i);
                *at(grids->means, row, first + i) = cell.total / (CELL * CELL);
                *at(grids->squares, row, first + i) = cell.squared / (CELL * CELL);
                *at(grids->coarse, row, first + i) = cell.coarse / (CELL * CELL);
            }
        }
    }
}

static float mean_of_four(Grid grid, int row, int column) {
    const float *first = at(grid, 2 * row, 2 * column), *below = first + grid.columns;
    return ((first[0] + first[1]) + (below[0] + below[1])) / 4;
}

static float square_of_four(Grid grid, int row, int column) {
    const float *first = at(grid, 2 * row, 2 * column), *below = first + grid.columns;
    return ((first[0] * first[0] + first[1] * first[1]) +
            (below[0] * below[0] + below[1] * below[1])) /
           4;
}

static Grid halved(Grid grid, Grid room) {
    const Grid half = {grid.rows / 2, grid.columns / 2, room.values};
    for (int row = 0; row < half.rows; row++)
        for (int column = 0; column < half.columns; column++)
            *at(half, row, column) = mean_of_four(grid, row, column);
    return half;
}

/* By 1 2 1 along both axes, with the edges repeated. The spare rows hold what is in between. */
static void blur(Grid grid) {
    const int last = grid.columns - 1;
    float *above = at(grid, -1, 0), *sums = at(grid, grid.rows, 0);
    memcpy(above, grid.values, grid.columns * sizeof *above);
    for (int row = 0; row < grid.rows; row++) {
        float *own = at(grid, row, 0);
        const float *below = at(grid, imin(row + 1, grid.rows - 1), 0);
        for (int x = 0; x <= last; x++) sums[x] = (above[x] + below[x]) + 2 * own[x];
        memcpy(above, own, grid.columns * sizeof *above);
        for (int x = 1; x < last; x++) own[x] = ((sums[x - 1] + sums[x + 1]) + 2 * sums[x]) / 16;
        own[0] = (3 * sums[0] + sums[imin(1, last)]) / 16;
        own[last] = (3 * sums[last] + sums[imax(last - 1, 0)]) / 16;
    }
}

/* The edge of a canvas would make a calm subject look busy, and its errors seem hidden. */
static float weight_at(const Scene *scene, int side, int row, int column) {
    const float least = 0.001F; /* where all are at an edge, as in text, all count alike */
    for (int y = row * side; y < (row + 1) * side; y += PATCH)
        for (int x = column * side; x < (column + 1) * side; x += PATCH)
            if (scene
                    ->spots[imin(y / PATCH, scene->rows - 1) * scene->columns +
                            imin(x / PATCH, scene->columns - 1)]
                    .is_near_blank)
                return least;
    return 1;
}

/* Around each place, within so many blurs. Without `squares`, they are those of the means. */
static Grid variances(const Grids *grids, Grid means, const Grid *squares, int blurs) {
    const Grid blurred = {means.rows, means.columns, grids->blurred.values};
    const Grid out = {means.rows, means.columns, grids->variances.values};
    const Grid weights = {means.rows, means.columns, grids->weights.values};
    const int side = CELL * grids->means.rows / means.rows;
    for (int row = 0, i = 0; row < means.rows; row++) {
        for (int column = 0; column < means.columns; column++, i++) {
            const float mean = means.values[i],
                        weight = blurs ? weight_at(grids->scene, side, row, column) : 1;
            weights.values[i] = weight;
            blurred.values[i] = weight * mean;
            out.values[i] = weight * (squares ? squares->values[i] : mean * mean);
        }
    }
    for (int i = 0; i < blurs; i++) {
        blur(weights);
        blur(blurred);
        blur(out);
    }
    for (int i = 0; i < means.rows * means.columns; i++) {
        const float mean = blurred.values[i] / weights.values[i];
        out.values[i] = greater(out.values[i] / weights.values[i] - mean * mean, 0);
    }
    return out;
}

/* In squared samples: the variances below which a trait hardly changes. */
static const float FAINT = 256, SLIGHT = 1280, MASKING = 3840;

/* An eighth for each doubling. */
static int16_t trait_of(float ratio) { return (int16_t)(rough_log2(ratio) * (EYE_ONE / 8.0F)); }
static int16_t variance_trait(float variance, float least) {
    return trait_of(1 + greater(variance, 0) / least);
}

/* The metric divides an error by the variance there, so the harmonic mean counts. */
static void describe_calm(const Scene *scene, Grid variance, float least, int trait) {
    for (int i = 0; i < variance.rows * variance.columns; i++)
        variance.values[i] = least / (least + variance.values[i]);
    for (int row = 0; row < scene->rows; row++)
        for (int column = 0; column < scene->columns; column++)
            scene->spots[row * scene->columns + column].traits.named.calm[trait] =
                (int16_t)-trait_of(mean_of_four(variance, row, column));
}

static void describe_inside(const Grids *grids, int plane, int row, int column, Spot *spot) {
    const float mean = mean_of_four(grids->means, row, column);
    const float squares[] = {mean_of_four(grids->squares, row, column),
                             mean_of_four(grids->coarse, row, column),
                             square_of_four(grids->means, row, column), mean * mean};
    for (int scale = 0; scale + 1 < COUNT_OF(squares); scale++)
        spot->energies[plane][scale] =
            greater(squares[scale] - squares[scale + 1], 0) * (PATCH * PATCH / COEFFICIENTS[scale]);
    Traits *traits = &spot->traits.named;
    traits->within[plane] = variance_trait(squares[0] - squares[3], FAINT);
    traits->means[plane] = (int16_t)(mean / (1 << SAMPLE_BITS));
    if (plane) return;
    traits->finest = variance_trait(squares[0] - squares[1], FAINT);
    traits->cells = variance_trait(squares[0] - squares[2], FAINT);
    traits->one = EYE_ONE;
}

static void describe_plane(const Scene *scene, const Grids *grids, int plane) {
    const Grid patches = halved(grids->means, grids->patches);
    const Grid boxes = halved(patches, grids->boxes);
    const Grid near = variances(grids, patches, NULL, 3);
    Spot *spot = scene->spots;
    for (int row = 0; row < scene->rows; row++) {
        for (int column = 0; column < scene->columns; column++, spot++) {
            const float box = *at(boxes, row / 2, column / 2);
            const float in_box = square_of_four(patches, row / 2, column / 2) - box * box;
            describe_inside(grids, plane, row, column, spot);
            spot->energies[plane][3] = greater(in_box, 0) * (PATCH * PATCH / COEFFICIENTS[3]);
            spot->traits.named.around[0][plane] = variance_trait(*at(near, row, column), SLIGHT);
        }
    }
    const Grid far = variances(grids, boxes, NULL, 3);
    spot = scene->spots;
    for (int row = 0; row < scene->rows; row++) {
        for (int column = 0; column < scene->columns; column++, spot++) {
            const float variance = *at(far, row / 2, column / 2);
            /* The nearest third of it is what a neighbour would not predict. */
            spot->energies[plane][4] = variance * (PATCH * PATCH / COEFFICIENTS[4] / 3);
            spot->traits.named.around[1][plane] = variance_trait(variance, SLIGHT);
        }
    }
}

static void describe_brightness(const Scene *scene, const Grids *grids) {
    describe_calm(scene, variances(grids, grids->means, &grids->squares, 0), SLIGHT, 0);
    describe_calm(scene, variances(grids, grids->means, &grids->coarse, 1), MASKING, 1);
    describe_calm(scene, variances(grids, grids->means, NULL, 3), MASKING, 2);
}

static void find_blanks(const Pixels *pixels, const Scene *scene) {
    enum { WIDEST_BLANK = 2 }; /* which allows for a gradient, or a dither */
    const Map grid = {scene->size, scene->rows, scene->columns, NULL};
    for (int patch = 0; patch < patch_count(&grid); patch++) {
        if (range_in(pixels, area_of(&grid, patch)).widest > WIDEST_BLANK) continue;
        scene->spots[patch].is_blank = true;
        const Vicinity around = vicinity_of(&grid, patch, 1);
        for (int row = around.top; row < around.bottom; row++)
            for (int column = around.left; column < around.right; column++)
                scene->spots[row * scene->columns + column].is_near_blank = true;
    }
}

bool gic_view_scene(const Dsp *dsp, const Pixels *pixels, Scene *scene) {
    const TileSize size = pixels->size;
    const int rows = round_up(size.height, BOX) / CELL, columns = round_up(size.width, BOX) / CELL;
    *scene = (Scene){.size = size,
                     .rows = round_up(size.height, PATCH) / PATCH,
                     .columns = round_up(size.width, PATCH) / PATCH};
    scene->spots = gic_allocate((uint64_t)scene->rows * (uint64_t)scene->columns, sizeof(Spot));
    Grids grids = {.scene = scene};
    Grid *const all[] = {&grids.means, &grids.squares, &grids.coarse,    &grids.patches,
                         &grids.boxes, &grids.blurred, &grids.variances, &grids.weights};
    const uint64_t each = (uint64_t)(rows + 2) * (uint64_t)columns;
    float *memory = gic_allocate_unset(each, COUNT_OF(all) * sizeof *memory);
    const bool ready = scene->spots && memory;
    for (int i = 0; ready && i < COUNT_OF(all); i++)
        *all[i] = (Grid){rows, columns, memory + (size_t)each * (size_t)i + columns};
    if (ready) find_blanks(pixels, scene);
    for (int plane = 0; ready && plane < size.planes; plane++) {
        measure_cells(dsp, pixels, plane, &grids);
        describe_plane(scene, &grids, plane);
        if (!plane) describe_brightness(scene, &grids);
    }
    gic_free(memory);
    return ready;
}
