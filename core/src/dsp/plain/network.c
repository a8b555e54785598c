/* The context network's features, layers and softmax. */

#include "dsp/dsp.h"

static int sum_of_differences(const int16_t *first, const int16_t *second, int count) {
    int sum = 0;
    for (int i = 0; i < count; i++) sum += abs(first[i] - second[i]);
    return sum;
}

static void roughness(const int16_t *nearest, int length, int lines, int sums[SIDE_FEATURES]) {
    const int half = length / 2, starts[3] = {0, half, length - 1};
    for (int i = 0; i < 3; i++) {
        sums[i] = sum_of_differences(nearest + starts[i], nearest + starts[i] + 1, half);
        sums[3 + i] =
            lines > 1 ? sum_of_differences(nearest + 1, nearest + 3 * half + i, length - 1) : 0;
    }
}

static void first_layer(const int16_t *weights, const int16_t features[FEATURES],
                        const int16_t *const embeddings[KEYS], int32_t sums[HIDDEN]) {
    gic_plain_multiply(&(Matrix){weights, FEATURES, HIDDEN}, features, NULL, sums);
    for (int unit = 0; unit < HIDDEN; unit++) sums[unit] = narrow(sums[unit], FIRST_SHIFT);
    for (int key = 0; key < KEYS; key++)
        for (int unit = 0; unit < HIDDEN; unit++) sums[unit] += embeddings[key][unit];
}

static void head(const int32_t sums[HIDDEN], const int16_t *const embeddings[2],
                 const Matrix *matrix, const int32_t *biases, int16_t *outputs) {
    int16_t hidden[HIDDEN];
    int32_t products[MAX_SYMBOLS];
    for (int unit = 0; unit < HIDDEN; unit++)
        hidden[unit] =
            (int16_t)iclamp(sums[unit] + embeddings[0][unit] + embeddings[1][unit], 0, INT16_MAX);
    gic_plain_multiply(matrix, hidden, biases, products);
    for (int i = 0; i < matrix->outputs; i++) outputs[i] = narrow(products[i], HEAD_SHIFT);
}

static int softmax(const int16_t *outputs, int count, int16_t *below, int32_t *weights) {
    int largest = INT16_MIN, total = 0;
    for (int i = 0; i < count; i++) largest = imax(largest, outputs[i]);
    for (int i = 0; i < count; i++) {
        below[i] = (int16_t)imin(largest - outputs[i], FAINTEST);
        weights[i] = softmax_weight(below[i]);
        total += weights[i];
    }
    return total;
}

void gic_plain_network(Dsp *dsp) {
    dsp->roughness = roughness;
    dsp->first_layer = first_layer;
    dsp->head = head;
    dsp->softmax = softmax;
}
