#include "weights/spectra.h"

#include <math.h>

static const double PI = 3.14159265358979323846;

static void set_weight(Basis *basis, int input, int output, int16_t weight) {
    basis->across[packed_index(MAX_SIDE, input, output)] = weight;
    basis->down[output * MAX_SIDE + down_index(input)] = weight;
}

/* No weight is near a half, so every maths library's cosine rounds to the same integers. */
static void make_bases(int side, Basis *forward, Basis *inverse) {
    double cosines[4 * MAX_SIDE];
    for (int i = 0; i < 4 * side; i++) cosines[i] = cos(PI * i / (2 * side));
    for (int frequency = 0; frequency < side; frequency++) {
        const double scale = (1 << DCT_BITS) * sqrt((frequency ? 2.0 : 1.0) / side);
        for (int at = 0; at < side; at++) {
            const int16_t weight =
                (int16_t)rint(scale * cosines[(2 * at + 1) * frequency % (4 * side)]);
            set_weight(forward, at, frequency, weight);
            set_weight(inverse, frequency, at, weight);
        }
    }
}

static int rank(const Family *family, int row, int column) {
    return row * family->width + column * family->height + 2 * row * column;
}

static Reach widen(Reach *reach, int row, int column) {
    reach->rows = (uint8_t)imax(reach->rows, round_up(row + 1, 4));
    reach->widths[row / 4] = (uint8_t)imax(reach->widths[row / 4], round_up(column + 1, 4));
    reach->columns = reach->widths[0];
    return *reach;
}

/* Rank rises along a row, so the next frequency is the first that is left in one of the rows. */
void gic_order_frequencies(const Family *family, Spectrum *spectrum) {
    int taken[MAX_SIDE] = {0};
    Reach lying = {0}, transposed = {0};
    for (int index = 0; index < family->coded; index++) {
        int best = -1;
        for (int row = 0; row < family->height; row++) {
            if (taken[row] == family->width) continue;
            if (best < 0 || rank(family, row, taken[row]) < rank(family, best, taken[best]))
                best = row;
        }
        const int row = imax(best, 0), column = taken[row]++;
        spectrum->reach[0][index / STRIP] = widen(&lying, row, column);
        spectrum->reach[1][index / STRIP] = widen(&transposed, column, row);
        spectrum->order[index] = (Frequency){(uint8_t)row, (uint8_t)column};
        spectrum->places[0][index] = (uint16_t)(row * family->width + column);
        spectrum->places[1][index] = (uint16_t)(column * family->height + row);
    }
}

void gic_make_spectra(Spectra *spectra) {
    for (int i = 0; i < DCT_SIDES; i++)
        make_bases(CELL << i, &spectra->forward[i], &spectra->inverse[i]);
    for (int i = 0; i < FAMILIES; i++)
        gic_order_frequencies(&gic_families[i], &spectra->families[i]);
}
