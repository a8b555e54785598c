#include "weights/weights.h"

/* Hands out parts of one allocation, each on a cache line. */
static void *carve(uint8_t **memory, size_t size) {
    void *part = *memory;
    *memory += (size + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    return part;
}

static uint16_t stored_at(const uint8_t *stored, int index) {
    return (uint16_t)(stored[2 * index] | stored[2 * index + 1] << 8);
}

static int16_t *copy_numbers(Span stored, int16_t *out) {
    for (int i = 0; i < (int)(stored.size / 2); i++) out[i] = (int16_t)stored_at(stored.data, i);
    return out;
}

/* From input × output. */
static Matrix pack(const uint8_t *stored, int inputs, int outputs, int16_t *out) {
    for (int input = 0; input < inputs; input++) {
        for (int first = 0; first < outputs; first += STRIP) {
            int16_t *strip = out + packed_index(inputs, input, first);
            for (int i = 0; i < STRIP; i++)
                strip[2 * i] = (int16_t)stored_at(stored, input * outputs + first + i);
        }
    }
    return (Matrix){out, inputs, outputs};
}

static void load_classes(GicWeights *weights, const Span arrays[ARRAYS], uint8_t **memory) {
    const int16_t *atoms =
        copy_numbers(arrays[ARRAY_ATOMS], carve(memory, arrays[ARRAY_ATOMS].size));
    const int16_t *sizes =
        copy_numbers(arrays[ARRAY_SIZES], carve(memory, arrays[ARRAY_SIZES].size));
    const uint8_t *predictors = arrays[ARRAY_PREDICTORS].data;
    for (int number = 0; number < FAMILIES; number++) {
        const Family *family = &gic_families[number];
        const size_t predictor_size = sizeof(int16_t) * family->references * family->learned;
        for (int own = 0; own < weights->recipe.classes[number]; own++) {
            ScanEntry *scan = carve(memory, family->coded * sizeof *scan);
            gic_make_scan(family, &weights->spectra.families[number], atoms, sizes, scan);
            const Matrix predictor = pack(predictors, family->references, family->learned,
                                          carve(memory, predictor_size));
            weights->classes[weights->class_count++] =
                (Class){family, atoms, predictor, sizes, scan};
            atoms += family->learned * family->learned;
            sizes += family->coded;
            predictors += predictor_size;
        }
    }
}

/* A rectangle's symbol is its class; a square's is 2 × class + [transposed]. */
static void name_labels(GicWeights *weights) {
    for (int shape = 0, first_class = 0; shape < SHAPES; shape++) {
        const Head head = weights->recipe.class_heads[shape];
        const int ways = is_square(shape) ? 2 : 1;
        for (int symbol = 0; symbol < head.count; symbol++)
            weights->labels[head.first + symbol] = (Label){(uint16_t)(first_class + symbol / ways),
                                                           symbol % ways || is_upright(shape)};
        if (is_upright(shape)) first_class += weights->recipe.classes[shape >> 1];
    }
}

static Network load_network(int labels, const Span arrays[ARRAYS], uint8_t **memory) {
    const Span first = arrays[ARRAY_FIRST_LAYER], heads = arrays[ARRAY_HEADS];
    Network network = {0};
    for (int i = 0; i < FEATURES * HIDDEN; i++)
        network.centring[i % HIDDEN] -= FEATURE_CENTRE * (int16_t)stored_at(first.data, i);
    network.first_layer = pack(first.data, FEATURES, HIDDEN, carve(memory, first.size)).weights;
    network.embeddings =
        copy_numbers(arrays[ARRAY_EMBEDDINGS], carve(memory, arrays[ARRAY_EMBEDDINGS].size));
    network.heads = pack(heads.data, HIDDEN, labels, carve(memory, heads.size)).weights;
    int32_t *biases = carve(memory, labels * sizeof *biases);
    for (int label = 0; label < labels; label++)
        biases[label] = (int16_t)stored_at(arrays[ARRAY_BIASES].data, label) * (1 << HIDDEN_BITS);
    network.biases = biases;
    return network;
}

static void load_questions(const Span arrays[ARRAYS], QuestionNetwork *network) {
    for (int kind = 0; kind < QUESTION_KINDS; kind++)
        pack(arrays[ARRAY_QUESTION_HIDDEN].data + kind * sizeof network->hidden[kind],
             QUESTION_FEATURES, QUESTION_UNITS, network->hidden[kind]);
    copy_numbers(arrays[ARRAY_QUESTION_OUTPUTS], (int16_t *)network->outputs);
}

/* False unless each frequency is at least 1 and they sum to CERTAIN. */
static bool accumulate(const uint8_t *stored, int row, int count, uint16_t *cumulative) {
    int total = 0;
    cumulative[0] = 0;
    for (int symbol = 0; symbol < count; symbol++) {
        const int frequency = stored_at(stored, row * count + symbol);
        if (!frequency) return false;
        total += frequency;
        cumulative[symbol + 1] = (uint16_t)total;
    }
    return total == CERTAIN;
}

static bool load_probabilities(GicWeights *weights, const Span arrays[ARRAYS]) {
    Tokens *tokens = &weights->tokens;
    for (int context = 0; context < TOKEN_CONTEXTS; context++) {
        if (!accumulate(arrays[ARRAY_TOKENS].data, context, TOKENS, tokens->starts[context]))
            return false;
        memcpy(tokens->common_ends[context], tokens->starts[context] + 1,
               sizeof tokens->common_ends[0]);
    }
    for (int context = 0; context < END_CONTEXTS; context++) {
        uint16_t cumulative[3];
        if (!accumulate(arrays[ARRAY_ENDS].data, context, 2, cumulative)) return false;
        weights->ends[context] = cumulative[1];
    }
    return true;
}

/* The arrays, with the biases doubled and a scan entry beside each size, and the recipe's steps. */
static uint64_t memory_needed(const Recipe *recipe, const Span arrays[ARRAYS]) {
    uint64_t size = arrays[ARRAY_BIASES].size + arrays[ARRAY_SIZES].size / 2 * sizeof(ScanEntry);
    for (int array = 0; array < ARRAYS; array++) size += arrays[array].size + CACHE_LINE;
    return size + recipe->steps.size + CACHE_LINE;
}

GicStatus gic_build_weights(const Recipe *recipe, const Span arrays[ARRAYS], GicWeights **out) {
    GicWeights *weights = gic_allocate(1, sizeof *weights);
    if (!weights) return GIC_NO_MEMORY;
    uint8_t *memory = weights->memory = gic_allocate_unset(memory_needed(recipe, arrays), 1);
    if (!memory || !load_probabilities(weights, arrays)) {
        gic_free_weights(weights);
        return memory ? GIC_BAD_WEIGHTS : GIC_NO_MEMORY;
    }
    weights->recipe = *recipe;
    weights->recipe.steps.data =
        memcpy(carve(&memory, recipe->steps.size), recipe->steps.data, recipe->steps.size);
    gic_find_kernels(NULL, &weights->dsp);
    gic_make_spectra(&weights->spectra);
    load_classes(weights, arrays, &memory);
    name_labels(weights);
    weights->network = load_network(recipe->labels, arrays, &memory);
    if (recipe->palette) load_questions(arrays, &weights->questions);
    gic_make_bins(&weights->bins);
    copy_numbers(arrays[ARRAY_FILTER], (int16_t *)weights->filter_weights);
    copy_numbers(arrays[ARRAY_GATES], (int16_t *)weights->filter_gates);
    *out = weights;
    return GIC_OK;
}

void gic_free_weights(GicWeights *weights) {
    if (weights) gic_free(weights->memory);
    gic_free(weights);
}

uint32_t gic_model_id(const GicWeights *weights) { return weights->model_id; }

const char *gic_kernels(const GicWeights *weights) { return weights->dsp.name; }

GicStatus gic_choose_kernels(GicWeights *weights, const char *name) {
    if (!weights) return GIC_BAD_ARGUMENT;
    return gic_find_kernels(name, &weights->dsp) ? GIC_OK : GIC_NO_SUCH_KERNELS;
}
