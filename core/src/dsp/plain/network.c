/* The context network's features, layers and softmax. */

#include "dsp/dsp.h"

static int total(const int16_t *samples, int count) {
    int sum = 0;
    for (int i = 0; i < count; i++) sum += samples[i];
    return sum;
}

static void roughness(const int16_t *border, int family, const int32_t floors[STRETCHES + STRIP],
                      int16_t out[STRETCHES]) {
    for (int index = 0; index < STRETCHES; index++) {
        const Stretch stretch = stretch_of(&gic_families[family], index);
        int sum = 0;
        for (int i = 0; i < stretch.count; i++)
            sum += abs(border[stretch.first + i] - border[stretch.second + i]);
        out[index] = (int16_t)(integer_log(floors[index] + ROUGHNESS_GAIN * sum) -
                               integer_log(floors[index]));
    }
}

static void first_layer(const int16_t *weights, const int32_t start[HIDDEN],
                        const int16_t features[FEATURES], const int16_t *const embeddings[KEYS],
                        int32_t sums[HIDDEN]) {
    gic_plain_multiply(&(Matrix){weights, FEATURES, HIDDEN}, features, start, sums);
    for (int unit = 0; unit < HIDDEN; unit++) sums[unit] = narrow(sums[unit], FIRST_SHIFT);
    for (int key = 0; key < KEYS; key++)
        for (int unit = 0; unit < HIDDEN; unit++) sums[unit] += embeddings[key][unit];
}

static void probe(const Matrix *probes, const int16_t *references, int step, int16_t out[PROBES]) {
    int32_t sums[PROBES];
    gic_plain_multiply(&(Matrix){probes->weights, probes->inputs, PROBES}, references, NULL, sums);
    for (int i = 0; i < PROBES; i++)
        out[i] =
            (int16_t)(integer_log(step + abs(narrow(sums[i], PROBE_BITS))) - integer_log(step));
}

static void deepen(const DeepLayers *layers, const int16_t inputs[DEEP_INPUTS],
                   const int16_t embedding[DEEP_UNITS], int32_t sums[HIDDEN]) {
    int32_t products[DEEP_UNITS];
    int16_t units[DEEP_UNITS];
    gic_plain_multiply(&(Matrix){layers->first, DEEP_INPUTS, DEEP_UNITS}, inputs, layers->start,
                       products);
    for (int i = 0; i < DEEP_UNITS; i++)
        units[i] = (int16_t)iclamp(narrow(products[i], FIRST_SHIFT) + embedding[i], 0, INT16_MAX);
    gic_plain_multiply(&(Matrix){layers->second, DEEP_UNITS, HIDDEN}, units, NULL, products);
    for (int i = 0; i < HIDDEN; i++) sums[i] += narrow(products[i], HEAD_BITS);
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
    int largest = INT16_MIN, sum = 0;
    for (int i = 0; i < count; i++) largest = imax(largest, outputs[i]);
    for (int i = 0; i < count; i++) {
        below[i] = (int16_t)imin(largest - outputs[i], FAINTEST);
        weights[i] = softmax_weight(below[i]);
        sum += weights[i];
    }
    return sum;
}

void gic_plain_network(Dsp *dsp) {
    dsp->total = total;
    dsp->roughness = roughness;
    dsp->first_layer = first_layer;
    dsp->probe = probe;
    dsp->deepen = deepen;
    dsp->head = head;
    dsp->softmax = softmax;
}
