/* The kernels: the loops that take the time.
 *
 * plain/ has each in plain C. vector/ has each once more, written against vector.h and compiled for
 * each instruction set. All give the same bits, the floating-point ones too.
 *
 * A kernel may read OVERREACH elements past the end of a row or an array. It writes only what is
 * said here. A sum of products wraps at 32 bits. */

#ifndef GIC_DSP_H
#define GIC_DSP_H

#include "dsp/blocks.h"
#include "dsp/filter.h"
#include "dsp/matrices.h"
#include "dsp/network.h"
#include "dsp/output.h"
#include "dsp/search.h"

enum { OVERREACH = 32 };

typedef struct {
    const char *name;

    /* sums = start + inputs · matrix. `start` may be null, for zeros, or the same as `sums`. */
    void (*multiply)(const Matrix *matrix, const int16_t *inputs, const int32_t *start,
                     int32_t *sums);
    /* sums += Σ factor × row. The count is a multiple of STRIP here and in `narrow`. */
    void (*add_terms)(const int16_t *rows, const Term *terms, int term_count, int count,
                      int32_t *sums);
    void (*narrow)(const int32_t *sums, int count, int bits, int16_t *out);
    /* May write anything to the rest of an output row, and to STRIP elements after the last. */
    void (*transform)(const Transform *transform, const int16_t *in, int16_t *out);

    int (*total)(const int16_t *samples, int count);
    /* For each stretch of a border, log(floor + ROUGHNESS_GAIN × Σ |difference|) - log(floor). */
    void (*roughness)(const int16_t *border, int family, const int32_t floors[STRETCHES + STRIP],
                      int16_t out[STRETCHES]);
    /* sums = narrow(start + features · weights, FIRST_SHIFT) + the embeddings */
    void (*first_layer)(const int16_t *weights, const int32_t start[HIDDEN],
                        const int16_t features[FEATURES], const int16_t *const embeddings[KEYS],
                        int32_t sums[HIDDEN]);
    /* out = log(step + |narrow(references · probes, PROBE_BITS)|) - log(step) */
    void (*probe)(const Matrix *probes, const int16_t *references, int step, int16_t out[PROBES]);
    /* sums += narrow(units · second, HEAD_BITS), where the units are narrow(start + inputs · first,
     * FIRST_SHIFT) plus the embedding, clamped to 0 ... 32767 */
    void (*deepen)(const DeepLayers *layers, const int16_t inputs[DEEP_INPUTS],
                   const int16_t embedding[DEEP_UNITS], int32_t sums[HIDDEN]);
    /* outputs = narrow(biases + hidden · matrix, HEAD_SHIFT), where hidden is the sums plus both
     * embeddings, clamped to 0 ... 32767 */
    void (*head)(const int32_t sums[HIDDEN], const int16_t *const embeddings[2],
                 const Matrix *matrix, const int32_t *biases, int16_t *outputs);
    /* How far each output is below the largest, at most FAINTEST, and the softmax_weight of that.
     * Returns the weights' sum. Writes up to a multiple of STRIP. */
    int (*softmax)(const int16_t *outputs, int count, int16_t *below, int32_t *weights);

    /* samples = base + detail, within ±SAMPLE_LIMIT */
    void (*add_base)(const Base *base, const int16_t *detail, int16_t *samples);
    /* detail = samples - base. Returns its sum of squares. */
    int64_t (*subtract_base)(const Base *base, const int16_t *samples, int16_t *detail);
    Moments (*moments)(const Base *base, const int16_t *samples);
    /* Between two blocks of any size up to a superblock's. */
    Errors (*errors)(const int16_t *first, const int16_t *second, ptrdiff_t stride, int width,
                     int height, int harmless);
    /* Of a row of cells, up to a superblock wide. May write the rest of the arrays. */
    void (*pair_sums)(const int16_t *first, const int16_t *second, ptrdiff_t stride, int width,
                      int harmless, PairSums *sums);

    /* From the first sample past an edge. They may write OVERREACH samples back as they were. */
    void (*ramp_across)(const Ramp *ramp, int16_t *after, ptrdiff_t stride, int height);
    void (*ramp_down)(const Ramp *ramp, int16_t *after, ptrdiff_t stride, int width);
    /* May write on to the next multiple of 32 columns. */
    void (*filter)(const Filter *filter, const FilterRows *rows);
    void (*to_pixels)(const ColourMatrix *colour, const int16_t *const planes[MAX_PLANES],
                      int width, uint8_t *pixels);

    /* For weights of sums × gains × unit steps, where a squared step of error costs `error_bits`.
     */
    Estimate (*estimate)(const Guess *guess, const int32_t *sums, const float *gains, int count,
                         float unit, float error_bits);
    /* Multiplies the values by their gains, and writes their importances. sums[i] is Σ value² ×
     * importance over the atoms i, i + STRIP and so on, in that order. */
    void (*weigh)(const Weighing *weighing, float *values, float *importance, float sums[STRIP]);
    /* The largest rank, or 0, among the values whose size is above a threshold. The count is a
     * multiple of STRIP. */
    int (*last_above)(const float *values, const int16_t *ranks, int count, float threshold);
    /* From state 0: columns[i] is before position i, and ended[i] is the least cost of all paths
     * that have their last index there. */
    void (*trellis)(const Branches branches[2], int count, Column *columns, float *ended);
} Dsp;

/* By name, or the fastest for a null name. False if this CPU or this build has no such kernels. */
bool gic_find_kernels(const char *name, Dsp *dsp);

void gic_plain_multiply(const Matrix *matrix, const int16_t *inputs, const int32_t *start,
                        int32_t *sums);
void gic_plain_matrices(Dsp *dsp);
void gic_plain_network(Dsp *dsp);
void gic_plain_blocks(Dsp *dsp);
void gic_plain_filter(Dsp *dsp);
void gic_plain_output(Dsp *dsp);
void gic_plain_search(Dsp *dsp);

#endif
