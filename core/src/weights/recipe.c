#include "weights/recipe.h"

#include <math.h>

#include "weights/json.h"

static const double MIN_RATE_WEIGHT = 0.001, MAX_RATE_WEIGHT = 10;
static const char DEFAULT_STEPS[] = "[200, 1.6]";

/* Released checkpoints have these among their options. All others keep training keys apart, where
 * nothing here looks, so this list never grows. */
static const char *const TRAINING_KEYS[] = {"pca_rounds", "training_effort", "fair_rounds",
                                            "tuned_share"};

static bool number_within(Span value, double low, double high, double *number) {
    return gic_json_number(value, number) && *number >= low && *number <= high;
}

static bool read_classes(Span list, int classes[FAMILIES]) {
    Span items, item;
    if (!gic_json_open(list, '[', &items)) return false;
    for (int family = 0; family < FAMILIES; family++) {
        double count;
        if (!gic_json_next(&items, NULL, &item) || !number_within(item, 1, MAX_CLASSES, &count))
            return false;
        classes[family] = (int)count;
    }
    return !items.size;
}

/* 0 unless they are a list of falling steps. Gives the one at `index` and the next. */
static int count_steps(Span list, int index, double pair[2]) {
    Span items, item;
    int count = 0;
    if (!gic_json_open(list, '[', &items)) return 0;
    for (double step, earlier = HUGE_VAL; gic_json_next(&items, NULL, &item);
         earlier = step, count++) {
        if (!number_within(item, MIN_STEP, MAX_STEP, &step) || step >= earlier) return 0;
        if (count == index || count == index + 1) pair[count - index] = step;
    }
    return items.size ? 0 : count;
}

int gic_step_code(const Recipe *recipe, double quality) {
    double pair[2] = {MIN_STEP, MIN_STEP};
    const int gaps = count_steps(recipe->steps, 0, pair) - 1;
    const double place = quality / MAX_QUALITY * gaps;
    const int index = imin((int)place, gaps - 1);
    count_steps(recipe->steps, index, pair);
    return (int)lrint((1 << STEP_BITS) * pair[0] * pow(pair[1] / pair[0], place - index));
}

static bool read_option(Span key, Span value, Recipe *recipe) {
    const struct {
        const char *key;
        bool *flag;
    } flags[] = {
        {"trellis", &recipe->trellis},
        {"rectangles", &recipe->rectangles},
        {"chroma_from_luma", &recipe->chroma_from_luma},
        {"deblocking", &recipe->deblocking},
        {"post_filter", &recipe->post_filter},
        {"palette", &recipe->palette},
        {"block_copy", &recipe->block_copy},
        {"nudges", &recipe->nudges},
        {"deep_context", &recipe->deep_context},
        {"compact", &recipe->compact},
        {"coarse_filter", &recipe->coarse_filter},
    };
    for (int i = 0; i < COUNT_OF(flags); i++)
        if (gic_json_is(key, flags[i].key)) return gic_json_flag(value, flags[i].flag);
    if (gic_json_is(key, "classes")) return read_classes(value, recipe->classes);
    if (gic_json_is(key, "rate_weight"))
        return number_within(value, MIN_RATE_WEIGHT, MAX_RATE_WEIGHT, &recipe->rate_weight);
    if (gic_json_is(key, "quality_steps")) {
        recipe->steps = value;
        return count_steps(value, 0, (double[2]){0}) >= 2;
    }
    for (int i = 0; i < COUNT_OF(TRAINING_KEYS); i++)
        if (gic_json_is(key, TRAINING_KEYS[i])) return true;
    return false;
}

static void number_labels(Recipe *recipe) {
    recipe->labels = CLASS_HEADS;
    for (int shape = 0; shape < SHAPES; shape++) {
        const bool square_family = is_square(shape & ~1);
        const int ways = !square_family ? 1 : is_upright(shape) ? 0 : 2;
        recipe->class_heads[shape] = (Head){recipe->labels, ways * recipe->classes[shape >> 1]};
        recipe->labels += round_up(recipe->class_heads[shape].count, STRIP);
    }
}

bool gic_read_recipe(Span options, Recipe *recipe) {
    *recipe = (Recipe){
        .steps = {(const uint8_t *)DEFAULT_STEPS, sizeof DEFAULT_STEPS - 1},
        .rate_weight = 0.32,
        .classes = {4, 4, 4, 4, 4, 4, 4, 4, 4},
        .trellis = true,
        .rectangles = true,
        .chroma_from_luma = true,
        .deblocking = true,
        .post_filter = true,
    };
    Span members, key, value;
    if (!gic_json_open(options, '{', &members)) return false;
    while (gic_json_next(&members, &key, &value))
        if (!read_option(key, value, recipe)) return false;
    number_labels(recipe);
    return !members.size;
}

static bool has_array(const Recipe *recipe, Array array) {
    if (array == ARRAY_GATES || array == ARRAY_FILTER) return recipe->post_filter;
    if (array == ARRAY_QUESTION_HIDDEN || array == ARRAY_QUESTION_OUTPUTS) return recipe->palette;
    return recipe->deep_context || array < ARRAY_DEEP_FIRST || array > ARRAY_DEEP_SECOND;
}

static const Element I8 = {"I8", "|i1", 1}, I16 = {"I16", "<i2", 2}, U16 = {"U16", "<u2", 2};

Layout gic_layout(const Recipe *recipe, Array array) {
    const Element *of_classes = recipe->compact ? &I8 : &I16;
    const int scales = recipe->compact; /* a row of them starts each matrix */
    int atoms = 0, predictors = 0, sizes = 0, references = 0;
    for (int number = 0; number < FAMILIES; number++) {
        const Family *family = &gic_families[number];
        atoms += recipe->classes[number] * (scales + family->learned) * family->learned;
        predictors += recipe->classes[number] * (scales + family->references) * family->learned;
        sizes += recipe->classes[number] * family->coded;
        references += family->references;
    }
    const int labels = recipe->labels;
    const Layout layouts[ARRAYS] = {
        [ARRAY_ATOMS] = {"dictionaries.atoms.weight", of_classes, 1, {atoms}},
        [ARRAY_PREDICTORS] = {"dictionaries.predictors.weight", of_classes, 1, {predictors}},
        [ARRAY_SIZES] = {"dictionaries.sizes.weight", &I16, 1, {sizes}},
        [ARRAY_ENDS] = {"ends.logits", &U16, 2, {END_CONTEXTS, 2}},
        [ARRAY_GATES] = {"filter.gates.weight", &I16, 2, {LUMA_TAPS + CHROMA_TAPS, FILTER_UNITS}},
        [ARRAY_FILTER] = {"filter.weights.weight", &I16, 2, {FILTER_UNITS, FILTER_FEATURES}},
        [ARRAY_BIASES] = {"network.biases.weight", &I16, 1, {labels}},
        [ARRAY_DEEP_FIRST] = {"network.depth.first.weight",
                              &I16,
                              3,
                              {FAMILIES, DEEP_INPUTS, DEEP_UNITS}},
        [ARRAY_DEEP_KINDS] = {"network.depth.kinds.weight", &I16, 2, {KINDS, DEEP_UNITS}},
        [ARRAY_DEEP_PROBES] = {"network.depth.probes.weight", &I16, 2, {references, PROBES}},
        [ARRAY_DEEP_SECOND] = {"network.depth.second.weight", &I16, 2, {DEEP_UNITS, HIDDEN}},
        [ARRAY_EMBEDDINGS] = {"network.embeddings.weight", &I16, 3, {TABLES, labels, HIDDEN}},
        [ARRAY_FIRST_LAYER] = {"network.first_layer.weight", &I16, 2, {FEATURES, HIDDEN}},
        [ARRAY_HEADS] = {"network.heads.weight", &I16, 2, {HIDDEN, labels}},
        [ARRAY_QUESTION_HIDDEN] = {"questions.hidden.weight",
                                   &I16,
                                   3,
                                   {QUESTION_KINDS, QUESTION_FEATURES, QUESTION_UNITS}},
        [ARRAY_QUESTION_OUTPUTS] = {"questions.outputs.weight",
                                    &I16,
                                    2,
                                    {QUESTION_KINDS, QUESTION_UNITS}},
        [ARRAY_TOKENS] = {"tokens.logits", &U16, 2, {TOKEN_CONTEXTS, TOKENS}},
    };
    return has_array(recipe, array) ? layouts[array] : (Layout){0};
}
