/* The context network's features, layers and softmax. */

ALWAYS_INLINE int sum_of_differences(const int16_t *first, const int16_t *second, int count) {
    Vec sums = v_zero();
    for (int i = 0; i < count; i += SHORTS) {
        const Vec sizes = v_abs16(v_sub16(v_load(first + i), v_load(second + i)));
        sums = v_add_products(sums, sizes, v_first16(count - i));
    }
    return -v_total32(sums);
}

ALWAYS_INLINE void measure_side(const int16_t *nearest, int length, int lines,
                                int sums[SIDE_FEATURES]) {
    const int half = length / 2, starts[3] = {0, half, length - 1};
    UNROLL
    for (int i = 0; i < 3; i++) {
        sums[i] = sum_of_differences(nearest + starts[i], nearest + starts[i] + 1, half);
        sums[3 + i] =
            lines > 1 ? sum_of_differences(nearest + 1, nearest + 3 * half + i, length - 1) : 0;
    }
}

/* The first branch is the same as the second, with what the compiler needs to drop the loops. */
static void roughness(const int16_t *nearest, int length, int lines, int sums[SIDE_FEATURES]) {
    if (lines == 2 && length >= CELL && length <= SHORTS) {
        measure_side(nearest, length, 2, sums);
    } else {
        measure_side(nearest, length, lines, sums);
    }
}

static void first_layer(const int16_t *weights, const int16_t features[FEATURES],
                        const int16_t *const embeddings[KEYS], int32_t sums[HIDDEN]) {
    const int16_t *rows[KEYS];
    memcpy(rows, embeddings, sizeof rows);
    multiply_all((Matrix){weights, FEATURES, HIDDEN}, features, NULL, sums);
    UNROLL
    for (int unit = 0; unit < HIDDEN; unit += LANES) {
        Vec sum = v_min32(v_narrow32(v_load(sums + unit), FIRST_SHIFT), v_splat32(INT16_MAX));
        UNROLL
        for (int key = 0; key < KEYS; key++) sum = v_add32(sum, v_load_wide(rows[key] + unit));
        v_store(sums + unit, sum);
    }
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
    Vec total = v_and(weigh_outputs(tail, largest, below + last, weights + last), used);
    for (int i = 0; i < last; i += LANES)
        total = v_add32(total,
                        weigh_outputs(v_load_wide(outputs + i), largest, below + i, weights + i));
    return v_total32(total);
}
