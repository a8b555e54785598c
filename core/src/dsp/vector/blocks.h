/* Loops over a block's samples. */

/* A sum beyond 32 bits, as the sums of the top and the bottom halves of what was added. */
typedef struct {
    Vec top, bottom;
} Wide;

ALWAYS_INLINE Wide no_sum(void) { return (Wide){v_zero(), v_zero()}; }

ALWAYS_INLINE void add_products(Wide *sum, Vec a, Vec b) {
    const Vec products = v_madd(a, b);
    sum->top = v_add32(sum->top, v_shift_right32(products, 16));
    sum->bottom = v_add32(sum->bottom, v_and(products, v_splat32(UINT16_MAX)));
}

ALWAYS_INLINE int64_t total_of(Wide sum) {
    return (int64_t)v_total32(sum.top) * (1 << 16) + v_total32(sum.bottom);
}

/* sloped(v, slope) is v_scale16(4 v, 128 slope), and both of those fit in 16 bits. */
ALWAYS_INLINE Vec base_at(const Base *base, ptrdiff_t at) {
    if (!base->slope) return v_splat16(base->mean);
    const Vec luma = v_sub16(v_load(base->luma + at), v_splat16(base->luma_mean));
    const Vec slope = v_splat16(base->slope * (1 << (15 - 2 - SLOPE_BITS)));
    return v_add16(v_splat16(base->mean), v_scale16(v_times_four16(luma), slope));
}

/* The width is a constant. */
ALWAYS_INLINE void add_rows(Base base, int width, const int16_t *detail, int16_t *samples) {
    for (ptrdiff_t row = 0; row < base.height * base.stride; row += base.stride, detail += width) {
        for (int x = 0; x < width; x += SHORTS) {
            const Vec sum = v_add_saturating16(base_at(&base, row + x), v_load(detail + x));
            v_store_first16(samples + row + x, v_clamp16(sum, SAMPLE_LIMIT), width);
        }
    }
}

static void add_base(const Base *base, const int16_t *detail, int16_t *samples) {
    switch (base->width) {
    case 4: add_rows(*base, 4, detail, samples); break;
    case 8: add_rows(*base, 8, detail, samples); break;
    case 16: add_rows(*base, 16, detail, samples); break;
    case 32: add_rows(*base, 32, detail, samples); break;
    default: add_rows(*base, MAX_SIDE, detail, samples); break;
    }
}

static int64_t subtract_base(const Base *given, const int16_t *samples, int16_t *detail) {
    const Base base = *given;
    const Vec inside = v_first16(base.width);
    Wide energy = no_sum();
    for (int y = 0; y < base.height; y++) {
        for (int x = 0; x < base.width; x += SHORTS) {
            const ptrdiff_t at = y * base.stride + x;
            const Vec left = v_and(v_sub16(v_load(samples + at), base_at(&base, at)), inside);
            v_store_first16(detail + y * base.width + x, left, base.width);
            add_products(&energy, left, left);
        }
    }
    return total_of(energy);
}

static Moments moments(const Base *base, const int16_t *samples) {
    const Vec inside = v_first16(base->width);
    const Vec mean = v_splat16(base->mean), luma_mean = v_splat16(base->luma_mean);
    Wide own_own = no_sum(), own_luma = no_sum(), luma_luma = no_sum();
    for (int y = 0; y < base->height; y++) {
        for (int x = 0; x < base->width; x += SHORTS) {
            const ptrdiff_t at = y * base->stride + x;
            const Vec own = v_and(v_sub16(v_load(samples + at), mean), inside);
            const Vec luma = v_and(v_sub16(v_load(base->luma + at), luma_mean), inside);
            add_products(&own_own, own, own);
            add_products(&own_luma, own, luma);
            add_products(&luma_luma, luma, luma);
        }
    }
    return (Moments){total_of(own_own), total_of(own_luma), total_of(luma_luma)};
}

static Errors errors(const int16_t *first, const int16_t *second, ptrdiff_t stride, int width,
                     int height, int harmless) {
    const Vec limit = v_splat16(harmless);
    Wide squared = no_sum(), excess = no_sum();
    for (int x = 0; x < width; x += SHORTS) {
        const Vec inside = v_first16(width - x);
        for (ptrdiff_t at = x; at < height * stride; at += stride) {
            const Vec error = v_and(v_sub16(v_load(first + at), v_load(second + at)), inside);
            const Vec raised = v_max16(v_abs16(error), limit);
            add_products(&squared, error, error);
            add_products(&excess, v_sub16(raised, limit), v_add16(raised, limit));
        }
    }
    return (Errors){total_of(squared), total_of(excess)};
}

static void pair_sums(const int16_t *first, const int16_t *second, ptrdiff_t stride, int width,
                      int harmless, PairSums *sums) {
    const Vec limit = v_splat16(harmless);
    for (int x = 0; x < width; x += SHORTS) {
        Vec halves[2] = {v_zero(), v_zero()}, squared = v_zero(), excess = v_zero();
        UNROLL
        for (int y = 0; y < CELL; y++) {
            const ptrdiff_t at = y * stride + x;
            const Vec error =
                v_clamp16(v_sub16(v_load(first + at), v_load(second + at)), SAMPLE_LIMIT);
            const Vec raised = v_max16(v_abs16(error), limit);
            halves[y / 2] = v_add_products(halves[y / 2], error, v_splat16(1));
            squared = v_add_products(squared, error, error);
            excess = v_add_products(excess, v_sub16(raised, limit), v_add16(raised, limit));
        }
        const Vec both = v_join16(halves[0], v_shift_left32(halves[1], 16));
        v_store(sums->totals + x / 2, v_add32(halves[0], halves[1]));
        v_store(sums->squared + x / 2, squared);
        v_store(sums->excess + x / 2, excess);
        v_store(sums->coarse + x / 2, v_madd(both, both));
    }
}
