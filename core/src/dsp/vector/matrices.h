/* Products with matrices. */

enum { MAX_VECTORS = 8 }; /* of sums, which with two inputs leaves registers free on every CPU */

/* `vectors` is a constant, so that the sums stay in registers. */
ALWAYS_INLINE void multiply_part(Matrix matrix, int first, int vectors, const int16_t *inputs,
                                 const int32_t *start, int32_t *out) {
    const int16_t *weights = matrix.weights + packed_index(matrix.inputs, 0, first);
    const ptrdiff_t strip_size = STRIP * matrix.inputs;
    Vec sums[HIDDEN / 4]; /* the most that any caller takes */
    UNROLL
    for (int i = 0; i < vectors; i++)
        sums[i] = start ? v_load(start + first + i * LANES) : v_zero();
    KEEP_ROLLED
    for (int input = 0; input < matrix.inputs; input += 4, weights += 4 * STRIP) {
        const Vec early = v_splat_pair(inputs + input), late = v_splat_pair(inputs + input + 2);
        UNROLL
        for (int i = 0; i < vectors; i++) {
            const int16_t *own = weights + i / PER_STRIP * strip_size + i % PER_STRIP * SHORTS;
            const Vec both =
                v_add_products(v_madd(v_load(own), early), v_load(own + 2 * STRIP), late);
            sums[i] = v_add32(sums[i], both);
        }
    }
    UNROLL
    for (int i = 0; i < vectors; i++) v_store(out + first + i * LANES, sums[i]);
}

ALWAYS_INLINE void multiply_all(Matrix matrix, const int16_t *inputs, const int32_t *start,
                                int32_t *sums) {
    int first = 0;
    for (; first + (MAX_VECTORS - 1) * LANES < matrix.outputs; first += MAX_VECTORS * LANES)
        multiply_part(matrix, first, MAX_VECTORS, inputs, start, sums);
    UNROLL
    for (int vectors = MAX_VECTORS / 2; vectors; vectors /= 2) {
        if (first + (vectors - 1) * LANES >= matrix.outputs) continue;
        multiply_part(matrix, first, vectors, inputs, start, sums);
        first += vectors * LANES;
    }
}

static void multiply(const Matrix *matrix, const int16_t *inputs, const int32_t *start,
                     int32_t *sums) {
    multiply_all(*matrix, inputs, start, sums);
}

ALWAYS_INLINE void add_part(const int16_t *rows, const Term *terms, int term_count, int vectors,
                            int32_t *out) {
    Vec sums[MAX_VECTORS];
    UNROLL
    for (int i = 0; i < vectors; i++) sums[i] = v_load(out + i * LANES);
    for (const Term *term = terms; term < terms + term_count; term++) {
        const Vec factor = v_splat_low(term->factor);
        UNROLL
        for (int i = 0; i < vectors; i++)
            sums[i] = v_add_products(sums[i], v_load_wide(rows + term->start + i * LANES), factor);
    }
    UNROLL
    for (int i = 0; i < vectors; i++) v_store(out + i * LANES, sums[i]);
}

static void add_terms(const int16_t *rows, const Term *terms, int term_count, int count,
                      int32_t *sums) {
    int first = 0;
    UNROLL
    for (int vectors = MAX_VECTORS; vectors >= PER_STRIP; vectors /= 2)
        for (; first + vectors * LANES <= count; first += vectors * LANES)
            add_part(rows + first, terms, term_count, vectors, sums + first);
}

static void narrow_all(const int32_t *sums, int count, int bits, int16_t *out) {
    for (int i = 0; i < count; i += LANES)
        v_store_narrow(out + i, v_narrow32(v_load(sums + i), bits));
}

/* Of each four inputs, what the first two and the last two add to a row's outputs. */
typedef struct {
    Vec early, late;
} Halves;

/* Four rows of `inputs` times LANES outputs of a strip. */
ALWAYS_INLINE void multiply_rows(const int16_t *strip, const int16_t *inputs, ptrdiff_t stride,
                                 int count, int bits, Halves sums[4]) {
    UNROLL
    for (int row = 0; row < 4; row++) sums[row] = (Halves){v_splat32(1 << (bits - 1)), v_zero()};
    for (; count > 0; count -= 4, inputs += 4, strip += 4 * STRIP) {
        const Vec early = v_load(strip), late = v_load(strip + 2 * STRIP);
        UNROLL
        for (int row = 0; row < 4; row++) {
            sums[row].early =
                v_add_products(sums[row].early, early, v_splat_pair(inputs + row * stride));
            sums[row].late =
                v_add_products(sums[row].late, late, v_splat_pair(inputs + row * stride + 2));
        }
    }
}

/* To a strip whose inputs are the rows, in the order of down_index. */
ALWAYS_INLINE void along_rows(const Transform *t, const int16_t *in, int left, int16_t *between) {
    const int16_t *across = t->across + packed_index(MAX_SIDE, 0, left);
    for (int y = 0; y < t->rows_in; y += 4) {
        Halves sums[4];
        Vec rows[4];
        multiply_rows(across, in + y * t->stride, t->stride, columns_in_row(t, y), t->first_bits,
                      sums);
        UNROLL
        for (int row = 0; row < 4; row++)
            rows[row] =
                v_min32(v_narrow_rounded32(v_add32(sums[row].early, sums[row].late), t->first_bits),
                        v_splat32(INT16_MAX));
        v_store(between + y * STRIP, v_join16(rows[0], v_shift_left32(rows[2], 16)));
        v_store(between + (y + 2) * STRIP, v_join16(rows[1], v_shift_left32(rows[3], 16)));
    }
}

/* Four rows from `y` on, and if `mirrored` their mirror images. */
ALWAYS_INLINE void down_columns(const Transform *t, const int16_t *between, int y, bool mirrored,
                                int16_t *out) {
    Halves sums[4];
    multiply_rows(between, t->down + y * MAX_SIDE, MAX_SIDE, t->rows_in, t->second_bits, sums);
    UNROLL
    for (int row = 0; row < 4; row++) {
        const Vec even = sums[row].early, odd = sums[row].late;
        v_store_narrow(out + (y + row) * t->stride,
                       v_narrow_rounded32(v_add32(even, odd), t->second_bits));
        if (mirrored)
            v_store_narrow(out + (t->rows_out - 1 - y - row) * t->stride,
                           v_narrow_rounded32(v_sub32(even, odd), t->second_bits));
    }
}

ALWAYS_INLINE void transform_any(Transform t, const int16_t *in, int16_t *out) {
    /* A vector that is wider than a row runs into the next, so those must be written in order. */
    const bool mirrored = t.mirrored && t.rows_out > 4 && t.stride >= LANES;
    for (int left = 0; left < t.columns_out; left += LANES) {
        _Alignas(Vec) int16_t between[MAX_SIDE * STRIP];
        along_rows(&t, in, left, between);
        if (mirrored) {
            for (int y = 0; y < t.rows_out / 2; y += 4)
                down_columns(&t, between, y, true, out + left);
        } else {
            for (int y = 0; y < t.rows_out; y += 4) down_columns(&t, between, y, false, out + left);
        }
    }
}

ALWAYS_INLINE bool is_whole(const Transform *t, int height, int width) {
    return t->rows_in == height && t->rows_out == height && t->stride == width &&
           t->columns_in == width && t->columns_out == width && !t->widths;
}

ALWAYS_INLINE void transform_whole(const Transform *t, int height, int width, const int16_t *in,
                                   int16_t *out) {
    const Transform constant = {t->across,     t->down,        width,      height,
                                width,         height,         width,      NULL,
                                t->first_bits, t->second_bits, t->mirrored};
    transform_any(constant, in, out);
}

/* Most blocks are so small that setting up the loops would take longer than running them. */
static void transform(const Transform *t, const int16_t *in, int16_t *out) {
    if (is_whole(t, 4, 4)) {
        transform_whole(t, 4, 4, in, out);
    } else if (is_whole(t, 4, 8)) {
        transform_whole(t, 4, 8, in, out);
    } else if (is_whole(t, 8, 4)) {
        transform_whole(t, 8, 4, in, out);
    } else if (is_whole(t, 8, 8)) {
        transform_whole(t, 8, 8, in, out);
    } else {
        transform_any(*t, in, out);
    }
}
