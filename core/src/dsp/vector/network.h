/* The context network's features, layers and softmax. */

/* A mask is -1 where it is set, so these two sum the negatives. */
static int total(const int16_t *samples, int count) {
    Vec sums = v_zero();
    for (int i = 0; i < count; i += SHORTS)
        sums = v_add_products(sums, v_load(samples + i), v_first16(count - i));
    return -v_total32(sums);
}

ALWAYS_INLINE Vec negated_differences(const int16_t *border, Stretch stretch) {
    Vec sums = v_zero();
    for (int i = 0; i < stretch.count; i += SHORTS) {
        const Vec sizes = v_abs16(
            v_sub16(v_load(border + stretch.first + i), v_load(border + stretch.second + i)));
        sums = v_add_products(sums, sizes, v_first16(stretch.count - i));
    }
    return sums;
}

/* integer_log, plus a constant. Clearing the sixth bit from the top keeps a float from rounding up
 * into the five that count. */
ALWAYS_INLINE Vec logarithm(Vec value) {
    const Vec cleared = v_sub32(value, v_and(value, v_shift_right32(value, OCTAVE_BITS + 1)));
    return v_shift_right32(f_to_bits(f_from_ints(cleared)), FLOAT_FRACTION_BITS - OCTAVE_BITS);
}

ALWAYS_INLINE void measure_border(int shape, const int16_t *border, const int32_t *floors,
                                  int16_t *out) {
    enum { GAIN_BITS = 9 };
    _Static_assert(1 << GAIN_BITS == ROUGHNESS_GAIN, "the gain is a shift");
    UNROLL
    for (int first = 0; first < STRETCHES; first += 4) {
        Vec sums[4];
        UNROLL
        for (int i = 0; i < 4; i++)
            sums[i] = negated_differences(border, stretch_of(family_of(shape), first + i));
        const Vec floor = v_load(floors + first),
                  raised = v_sub32(floor, v_shift_left32(v_four_totals(sums), GAIN_BITS));
        const Vec logs = v_sub32(logarithm(raised), logarithm(floor));
        v_store_first16(out + first, v_pack32(logs, logs), 4);
    }
}

static void roughness(const int16_t *border, int family, const int32_t floors[STRETCHES + STRIP],
                      int16_t out[STRETCHES]){
    WITH_CONSTANT_SHAPE(2 * family, measure_border, border, floors, out)}

ALWAYS_INLINE Vec load_narrowed(const int32_t *sums, int bits) {
    return v_min32(v_narrow32(v_load(sums), bits), v_splat32(INT16_MAX));
}

static void first_layer(const int16_t *weights, const int32_t start[HIDDEN],
                        const int16_t features[FEATURES], const int16_t *const embeddings[KEYS],
                        int32_t *restrict sums) {
    enum { VECTORS = HIDDEN / LANES };
    multiply_part((Matrix){weights, FEATURES, HIDDEN}, 0, VECTORS, features, start, sums);
    UNROLL
    for (int unit = 0; unit < HIDDEN; unit += LANES) {
        Vec sum = load_narrowed(sums + unit, FIRST_SHIFT);
        UNROLL
        for (int key = 0; key < KEYS; key++)
            sum = v_add32(sum, v_load_wide(embeddings[key] + unit));
        v_store(sums + unit, sum);
    }
}

static void probe(const Matrix *probes, const int16_t *references, int step, int16_t out[PROBES]) {
    _Alignas(Vec) int32_t sums[PROBES];
    multiply_part(*probes, 0, PROBES / LANES, references, NULL, sums);
    const Vec floor = v_splat32(step);
    UNROLL
    for (int i = 0; i < PROBES; i += LANES) {
        const Vec sum = load_narrowed(sums + i, PROBE_BITS);
        const Vec raised = v_max32(v_add32(floor, sum), v_sub32(floor, sum));
        v_store_narrow(out + i, v_sub32(logarithm(raised), logarithm(floor)));
    }
}

static void deepen(const DeepLayers *layers, const int16_t inputs[DEEP_INPUTS],
                   const int16_t embedding[DEEP_UNITS], int32_t *restrict sums) {
    _Alignas(Vec) int32_t products[DEEP_UNITS];
    _Alignas(Vec) int16_t units[DEEP_UNITS];
    multiply_all((Matrix){layers->first, DEEP_INPUTS, DEEP_UNITS}, inputs, layers->start, products);
    UNROLL
    for (int i = 0; i < DEEP_UNITS; i += LANES) {
        const Vec sum =
            v_add32(load_narrowed(products + i, FIRST_SHIFT), v_load_wide(embedding + i));
        v_store_narrow(units + i, v_max32(sum, v_zero()));
    }
    multiply_part((Matrix){layers->second, DEEP_UNITS, HIDDEN}, 0, HIDDEN / LANES, units, NULL,
                  products);
    UNROLL
    for (int i = 0; i < HIDDEN; i += LANES)
        v_store(sums + i, v_add32(v_load(sums + i), load_narrowed(products + i, HEAD_BITS)));
}

static void head(const int32_t sums[HIDDEN], const int16_t *const embeddings[2],
                 const Matrix *matrix, const int32_t *biases, int16_t *outputs) {
    const int count = matrix->outputs;
    _Alignas(Vec) int16_t hidden[HIDDEN];
    _Alignas(Vec) int32_t products[MAX_SYMBOLS];
    UNROLL
    for (int unit = 0; unit < HIDDEN; unit += LANES) {
        const Vec own =
            v_add32(v_load_wide(embeddings[0] + unit), v_load_wide(embeddings[1] + unit));
        v_store_narrow(hidden + unit, v_max32(v_add32(v_load(sums + unit), own), v_zero()));
    }
    if (count <= LANES) { /* most calls */
        Vec sum = v_load(biases);
        KEEP_ROLLED
        for (ptrdiff_t first = 0; first < HIDDEN; first += STRIP) {
            UNROLL
            for (int i = 0; i < STRIP; i += 2)
                sum = v_add_products(sum, v_load(matrix->weights + (first + i) * STRIP),
                                     v_splat_pair(hidden + first + i));
        }
        v_store_narrow(outputs, v_narrow32(sum, HEAD_SHIFT));
        return;
    }
    multiply_all((Matrix){matrix->weights, HIDDEN, count}, hidden, biases, products);
    for (int i = 0; i < count; i += LANES)
        v_store_narrow(outputs + i, v_narrow32(v_load(products + i), HEAD_SHIFT));
}

ALWAYS_INLINE Vec weigh_outputs(Vec outputs, Vec largest, int16_t *below, int32_t *weights) {
    const Vec gap = v_min32(v_sub32(largest, outputs), v_splat32(FAINTEST));
    const Vec fraction = v_and(gap, v_splat32(OCTAVE - 1));
    const Vec rate = v_sub32(v_splat32(FALL_LINEAR), v_madd(fraction, v_splat32(FALL_SQUARE)));
    const Vec unshifted = v_sub32(v_splat32(LIKELIEST), v_madd(fraction, rate));
    /* Not every CPU shifts each lane by its own count, but any can lower an exponent. */
    const Vec octaves = v_shift_left32(v_sub32(gap, fraction), FLOAT_FRACTION_BITS - OCTAVE_BITS);
    const Vec weight = f_to_ints(f_from_bits(v_sub32(f_to_bits(f_from_ints(unshifted)), octaves)));
    v_store_narrow(below, gap);
    v_store(weights, weight);
    return weight;
}

static int softmax(const int16_t *outputs, int count, int16_t *below, int32_t *weights) {
    const int last = (count - 1) & -LANES;
    const Vec used = v_first16(2 * (count - last)), lowest = v_splat32(INT16_MIN);
    const Vec tail = v_add32(v_and(v_sub32(v_load_wide(outputs + last), lowest), used), lowest);
    Vec largest = tail;
    for (int i = 0; i < last; i += LANES) largest = v_max32(largest, v_load_wide(outputs + i));
    largest = v_splat32(v_largest32(largest));
    Vec sum = v_and(weigh_outputs(tail, largest, below + last, weights + last), used);
    for (int i = 0; i < last; i += LANES)
        sum =
            v_add32(sum, weigh_outputs(v_load_wide(outputs + i), largest, below + i, weights + i));
    return v_total32(sum);
}
