#include "search/eye/harm.h"

enum { PATCHES_ACROSS = MAX_SIDE / PATCH };

/* The two coarsest scales of up to 2×2 patches, less what the third has counted too much. */
static float harm_of_box(const Scales *bits, int stride, const float *totals, int rows,
                         int columns) {
    float harm = 0, total = 0, patches = 0, near = 0, far = 0;
    for (int row = 0; row < rows; row++) {
        for (int column = 0; column < columns; column++) {
            const Scales *own = &bits[row * stride + column];
            const float sum = totals[row * PATCHES_ACROSS + column],
                        energy = sum * sum / (PATCH * PATCH);
            harm -= own->of[2] * energy;
            total += sum;
            patches += energy;
            near += own->of[3];
            far += own->of[4];
        }
    }
    const float box = total * total / (4 * PATCH * PATCH);
    return harm + (near * (patches - box) + far * box) / (float)(rows * columns);
}

Harm gic_harm(const Dsp *dsp, const Sensitivity *sensitivity, int plane, Area area, Pair pair,
              int harmless) {
    const Scales *bits = sensitivity_at(sensitivity, plane, area.y / PATCH, area.x / PATCH);
    const int stride = sensitivity->columns, cells = (area.width + CELL - 1) / CELL;
    const int rows = (area.height + PATCH - 1) / PATCH, columns = (cells + 1) / 2;
    float totals[PATCHES_ACROSS * PATCHES_ACROSS] = {0}, harm = 0, squared = 1, excess = 0;
    for (int y = 0; y < area.height; y += CELL) {
        PairSums sums;
        dsp->pair_sums(pair.first + y * pair.stride, pair.second + y * pair.stride, pair.stride,
                       cells * CELL, harmless, &sums);
        for (int i = 0; i < cells; i++) {
            const CellSums cell = cell_sums(&sums, i);
            const float *of = bits[y / PATCH * stride + i / 2].of,
                        mean = cell.total * cell.total / (CELL * CELL);
            harm +=
                of[0] * (cell.squared - cell.coarse) + of[1] * (cell.coarse - mean) + of[2] * mean;
            totals[y / PATCH * PATCHES_ACROSS + i / 2] += cell.total;
            squared += cell.squared;
            excess += cell.excess;
        }
    }
    for (int row = 0; row < rows; row += 2)
        for (int column = 0; column < columns; column += 2)
            harm += harm_of_box(bits + row * stride + column, stride,
                                totals + row * PATCHES_ACROSS + column, imin(rows - row, 2),
                                imin(columns - column, 2));
    return (Harm){harm, harm * excess / squared};
}
