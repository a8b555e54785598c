/* A checkpoint's options, and the numbering and the arrays that follow from them. */

#ifndef GIC_RECIPE_H
#define GIC_RECIPE_H

#include "common/memory.h"
#include "dsp/dsp.h"

enum {
    MAX_CLASSES = MAX_SYMBOLS / 2, /* in a family: a square's classes serve both ways round */
    MIN_STEP = 1,
    MAX_STEP = 1023, /* in grey levels */
    MAX_QUALITY = GIC_MAX_QUALITY,
    TOKENS = 38,
    BANDS = 7,
    SIZE_BINS = 27,
    RATIO_BINS = 5,
    REMAINING_BINS = 4,
    END_BINS = 32,
    TOKEN_CONTEXTS = SIZE_BINS * RATIO_BINS * REMAINING_BINS * 2,
    END_CONTEXTS = END_BINS * RATIO_BINS * BANDS,
};

/* The network of the palette's indices has a set of weights for each kind of question. */
typedef enum { OF_GUESS, OF_PARTS, QUESTION_KINDS } QuestionKind;
enum {
    QUESTION_FEATURES = 48,
    QUESTION_UNITS = 32,
    QUESTION_FEATURE_BITS = 6,
    QUESTION_WEIGHT_BITS = 12,
    QUESTION_UNIT_LIMIT = 16,
};

/* The network's outputs: three heads of a strip each, and then each shape's classes. The number of
 * a class's output is its label. Label 0 stands for no block. */
enum { PARTITION_HEAD = 0, SLOPE_HEAD = STRIP, LEVEL_HEAD = 2 * STRIP, CLASS_HEADS = 3 * STRIP };

/* Embeddings: three tables by a neighbour's label, one by shape and plane, one by own symbols. */
typedef enum { TABLE_ABOVE, TABLE_BESIDE, TABLE_LUMA, TABLE_KIND, TABLE_OWN, TABLES } Table;
_Static_assert((int)TABLE_OWN == (int)KEYS, "each other table has a key");

enum { KINDS = 2 * SHAPES * MAX_PLANES }; /* the second half are of blocks that correct a copy */

typedef struct {
    int first, count;
} Head;

typedef struct {
    Span steps; /* the JSON list of the steps from quality 0 to 10 */
    double rate_weight;
    int classes[FAMILIES];
    bool trellis, rectangles, chroma_from_luma, deblocking, post_filter, palette, block_copy;
    bool nudges, deep_context, compact, coarse_filter;
    Head class_heads[SHAPES];
    int labels;
} Recipe;

/* From JSON, which the recipe goes on pointing into. An unknown key makes it invalid. */
bool gic_read_recipe(Span options, Recipe *recipe);

static inline bool is_valid_quality(double quality) {
    return quality >= 0 && quality <= MAX_QUALITY;
}

/* Of a plain tile. */
int gic_step_code(const Recipe *recipe, double quality);

/* In order of name, as the model id takes them. */
typedef enum {
    ARRAY_ATOMS,
    ARRAY_PREDICTORS,
    ARRAY_SIZES,
    ARRAY_ENDS,
    ARRAY_GATES,
    ARRAY_FILTER,
    ARRAY_BIASES,
    ARRAY_DEEP_FIRST,
    ARRAY_DEEP_KINDS,
    ARRAY_DEEP_PROBES,
    ARRAY_DEEP_SECOND,
    ARRAY_EMBEDDINGS,
    ARRAY_FIRST_LAYER,
    ARRAY_HEADS,
    ARRAY_QUESTION_HIDDEN,
    ARRAY_QUESTION_OUTPUTS,
    ARRAY_TOKENS,
    ARRAYS,
} Array;

enum { MAX_AXES = 3 };

/* An element's type, as safetensors and numpy name it. */
typedef struct {
    const char *stored_name, *numpy_name;
    size_t size;
} Element;

typedef struct {
    const char *name; /* null where the recipe has no such array */
    const Element *element;
    int axes, shape[MAX_AXES];
} Layout;

Layout gic_layout(const Recipe *recipe, Array array);

static inline size_t bytes_in(const Layout *layout) {
    size_t size = layout->element->size;
    for (int axis = 0; axis < layout->axes; axis++) size *= (size_t)layout->shape[axis];
    return size;
}

#endif
