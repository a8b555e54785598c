/* The kernels: the loops that take the time.
 *
 * plain/ has each in plain C. vector/ has each once more, written against vector.h and compiled for
 * each instruction set. All give the same bits, the floating-point ones too.
 *
 * A kernel may read OVERREACH elements past the end of a row or an array. It writes only what is
 * said here. A sum of products wraps at 32 bits. */

#ifndef GIC_DSP_H
#define GIC_DSP_H

#include "common/geometry.h"

enum { OVERREACH = 32 };

/* ---- Matrices ---- */

/* A packed matrix has its outputs in strips. In a strip, each pair of inputs has the two weights of
 * each output side by side, which is what a CPU's 16-bit multiply-add takes. */
enum { STRIP = 16 };

static inline int packed_index(int inputs, int input, int output) {
    return (output / STRIP * inputs + (input & ~1)) * STRIP + output % STRIP * 2 + input % 2;
}

typedef struct {
    const int16_t *weights;
    int inputs;  /* a multiple of 4 */
    int outputs; /* a kernel may write more, up to a multiple of STRIP */
} Matrix;

/* A separable transform of a block: along its rows, then down its columns. */
typedef struct {
    const int16_t *across; /* packed, with MAX_SIDE inputs */
    const int16_t *down;   /* output × down_index(input), with rows of MAX_SIDE */
    int stride;            /* of the input and of the output */
    int rows_in, columns_in, rows_out, columns_out; /* multiples of 4; other inputs count as 0 */
    const uint8_t *widths;                          /* if not null, columns_in for each four rows */
    int first_bits, second_bits;                    /* by which each pass is narrowed */
    bool mirrored; /* row i from the bottom has the weights of row i, negated for odd inputs */
} Transform;

static inline int columns_in_row(const Transform *t, int y) {
    return t->widths ? t->widths[y / 4] : t->columns_in;
}

/* Of each four inputs, the two even ones come first. */
static inline int down_index(int input) {
    return (input & ~3) | (input & 1) << 1 | (input >> 1 & 1);
}

/* A multiple of a row of weights. */
typedef struct {
    int32_t start; /* of the row */
    int16_t factor;
} Term;

/* ---- Blocks ---- */

enum { SLOPE_BITS = 6, MAX_SLOPE = 2 << SLOPE_BITS };

static inline int sloped(int luma, int slope) {
    return (luma * slope + (1 << (SLOPE_BITS - 1))) >> SLOPE_BITS;
}

/* What a block's detail is added to: mean + sloped(luma - luma_mean, slope). */
typedef struct {
    const int16_t *luma;
    ptrdiff_t stride; /* of luma, and of the samples; detail has no gaps between rows */
    int width, height;
    int mean, luma_mean, slope;
} Base;

/* Sums of products over a block, with the base's means taken off. */
typedef struct {
    int64_t own_own, own_luma, luma_luma;
} Moments;

/* Sums of e², and of max(e² - harmless², 0). */
typedef struct {
    int64_t squared, excess;
} Errors;

/* ---- The network ---- */

enum {
    FEATURES = 24,
    HIDDEN = 48,
    KEYS = 4, /* embeddings that a block's surroundings choose */
    FEATURE_BITS = 5,
    FIRST_BITS = 10,
    HIDDEN_BITS = 8,
    HEAD_BITS = 10,
    FIRST_SHIFT = FEATURE_BITS + FIRST_BITS - HIDDEN_BITS,
    HEAD_SHIFT = HIDDEN_BITS + HEAD_BITS - OCTAVE_BITS,
    MAX_SYMBOLS = 256, /* of a head */
    FAINTEST = 15 * OCTAVE,
};

/* Two runs of a block's neighbours, whose differences say how rough they are. */
typedef struct {
    int first, second, count;
} Stretch;

enum { STRETCHES = 12, ROUGHNESS_GAIN = 64 << (STEP_BITS - SAMPLE_BITS) };

/* For the long side and then the short one: three along the nearest line, and three from it to the
 * next line, if there is one, in three directions. */
static inline Stretch stretch_of(const Family *family, int index) {
    const int kind = index % (STRETCHES / 2), is_short = index / (STRETCHES / 2);
    const int length = is_short ? family->height : family->width;
    const int nearest = is_short * family->lines * 3 * family->width / 2;
    if (kind >= 3)
        return (Stretch){nearest + 1, nearest + 3 * length / 2 + kind - 3,
                         (family->lines - 1) * (length - 1)};
    const int start = nearest + (kind == 2 ? length - 1 : kind * length / 2);
    return (Stretch){start, start + 1, length / 2};
}

/* About 2^(15 - below / 16), and at least 1, for `below` up to FAINTEST. */
enum { LIKELIEST = 1 << 15, FALL_LINEAR = 1376, FALL_SQUARE = 22 };

static inline int softmax_weight(int below) {
    const int fraction = below % OCTAVE;
    return (LIKELIEST - fraction * (FALL_LINEAR - FALL_SQUARE * fraction)) >> (below / OCTAVE);
}

/* ---- Deblocking ---- */

/* From p1 p0 | q0 q1, the jump 3 (q0 - p0) - (q1 - p1) is twice what a ramp would not have. Within
 * ±limit, it moves each sample by (jump × weight + 2^(RAMP_BITS - 1)) >> RAMP_BITS. */
enum { RAMP_BITS = 12, MAX_REACH = MAX_SIDE / 4 };

typedef struct {
    int reach; /* samples on each side of the edge: a power of two from 2 to MAX_REACH */
    int limit;
    int16_t weights[2 * MAX_REACH]; /* from the furthest before the edge; zeros after the last */
    int16_t signs[2 * MAX_REACH];
} Ramp;

/* ---- The post-filter and the colour transform ---- */

enum {
    FILTER_MARGIN = 4,
    FILTER_ROWS = 2 * FILTER_MARGIN + CELL,
    LUMA_TAPS = 16,
    CHROMA_TAPS = 12,    /* the first of luma's */
    CHROMA_FEATURES = 4, /* the first of those, which the hidden layer sees too */
    DIFFERENCES = LUMA_TAPS + CHROMA_FEATURES,
    SIDE_ROWS = 8, /* side features that vary over the picture; two more are constant */
    FILTER_FEATURES = DIFFERENCES + SIDE_ROWS + 2,
    FILTER_UNITS = 8,
    FILTER_BITS = 10, /* of the weights and of the gates' weights */
    SIDE_BITS = 4,
    UNIT_BITS = 8,
    UNIT_LIMIT = 16 << UNIT_BITS,
    SIDE_SHIFT = FILTER_BITS + SIDE_BITS - UNIT_BITS,
    PULL_BITS = FILTER_BITS + 2,
    LUMA_CLIP = 10, /* sixteenths of a step */
    CHROMA_CLIP = 6,
};

/* The side features, in sixteenths. The edges are those of luma's block. */
enum {
    LUMA_ACTIVITY,
    LUMA_FAMILY,
    CHROMA_ACTIVITY,
    CHROMA_FAMILY,
    NEAR_LEFT,
    NEAR_RIGHT,
    NEAR_TOP,
    NEAR_BOTTOM,
    STEP_FEATURE,
    CONSTANT_FEATURE,
};

/* A side row says 1 where a cell is at its block's top or bottom. These make that a feature. */
enum { ON_EDGE = 16, BY_EDGE = 8 };
static const int16_t EDGE_FACTORS[CELL][2] = {
    {ON_EDGE, 0}, {BY_EDGE, 0}, {0, BY_EDGE}, {0, ON_EDGE}};

static inline int side_factor(int feature, int y) {
    return feature < NEAR_TOP ? 1 : EDGE_FACTORS[y % CELL][feature - NEAR_TOP];
}

typedef struct {
    int down, across;
} Tap;

static const Tap FILTER_TAPS[LUMA_TAPS] = {
    {0, 2}, {2, 0}, {0, -2}, {-2, 0}, {0, 1}, {1, 0},  {0, -1},  {-1, 0},
    {0, 4}, {4, 0}, {0, -4}, {-4, 0}, {1, 1}, {1, -1}, {-1, -1}, {-1, 1},
};

/* The post-filter at one step. */
typedef struct {
    int16_t weights[FILTER_UNITS][DIFFERENCES + SIDE_ROWS];
    int32_t constants[FILTER_UNITS]; /* what the two constant features add to the side sum */
    int16_t gates[LUMA_TAPS + CHROMA_TAPS][FILTER_UNITS];
    int step;  /* in samples */
    int shift; /* of the sum over the differences */
} Filter;

/* For one row of cells. */
typedef struct {
    const int16_t *samples[MAX_PLANES][FILTER_ROWS]; /* each with FILTER_MARGIN more at both ends */
    const int16_t *side[SIDE_ROWS];
    int16_t *out[CELL][MAX_PLANES];
    int width;
} FilterRows;

/* A channel is (matrix · (P, Q, R) + offset) >> COLOUR_SHIFT, clamped to 8 bits. */
enum { COLOUR_BITS = 14, COLOUR_SHIFT = COLOUR_BITS + SAMPLE_BITS };

typedef struct {
    int channels; /* 1 or 3 */
    int16_t matrix[MAX_PLANES][MAX_PLANES];
    int32_t offsets[MAX_PLANES];
} ColourMatrix;

/* ---- The encoder's search ---- */

/* For each atom of a class, what guesses the cost of a weight w, in steps:
 * bits + LOG_GROWTH × log2(1 + w² × sharpness). */
typedef struct {
    float bits[MAX_LEARNED], sharpness[MAX_LEARNED];
} Guess;

static const float LOG_GROWTH = 1.4F;
static const float MAX_GUESS = 8192; /* bits for one atom, so that sums stay within int32 */
enum { GUESS_BITS = 10, FLOAT_FRACTION_BITS = 23, FLOAT_ONE = 127 << FLOAT_FRACTION_BITS };

/* In units of 2^-GUESS_BITS bits, so that the order of adding does not matter. */
typedef struct {
    int32_t coded;   /* with each weight coded or dropped, whichever costs less */
    int32_t dropped; /* with all dropped */
} Estimate;

/* The trellis has 16 states. Even states round to even numbers of steps, and odd states to odd
 * numbers or zero. An index's parity picks the next state: Ungerboeck's code with checks 23, 04. */
enum { STATES = 16 };
static const float NEVER = 1e30F;

static inline int next_state(int state, int parity) {
    return (state >> 1) ^ (state & 1) * 9 ^ parity * 2;
}

/* For the even states or the odd ones, at each position: the least cost of an even index, an odd
 * one, and a last one. */
typedef struct {
    float even[MAX_CODED], odd[MAX_CODED], last[MAX_CODED];
} Branches;

/* The least cost of reaching each state, as [state % 2][state / 2]. */
typedef struct {
    float costs[2][STATES / 2];
} Column;

/* ---- The table ---- */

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

    /* From the first sample past an edge. They may write OVERREACH samples back as they were. */
    void (*ramp_across)(const Ramp *ramp, int16_t *after, ptrdiff_t stride, int height);
    void (*ramp_down)(const Ramp *ramp, int16_t *after, ptrdiff_t stride, int width);
    /* May write OVERREACH samples past the width. */
    void (*filter)(const Filter *filter, const FilterRows *rows);
    void (*to_pixels)(const ColourMatrix *colour, const int16_t *const planes[MAX_PLANES],
                      int width, uint8_t *pixels);

    /* For weights of sums × unit steps, where a squared step of error costs `error_bits`. */
    Estimate (*estimate)(const Guess *guess, const int32_t *sums, int count, float unit,
                         float error_bits);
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
