/* Deblocking's ramps, and the colour transform. */

/* v_scale16 then rounds as a ramp does. */
enum { RAMP_GAIN = 1 << (15 - RAMP_BITS) };

static void ramp_across(const Ramp *ramp, int16_t *after, ptrdiff_t stride, int height) {
    const int reach = ramp->reach, limit = ramp->limit;
    for (int16_t *q = after; q < after + height * stride; q += stride) {
        const Vec jump = v_splat16(iclamp(3 * (q[0] - q[-1]) - (q[1] - q[-2]), -limit, limit));
        for (int i = 0; i < 2 * reach; i += SHORTS) {
            const Vec shares =
                v_scale16(jump, v_mul16(v_load(ramp->weights + i), v_splat16(RAMP_GAIN)));
            v_store(q - reach + i,
                    v_add16(v_load(q - reach + i), v_mul16(shares, v_load(ramp->signs + i))));
        }
    }
}

static void ramp_down(const Ramp *ramp, int16_t *after, ptrdiff_t stride, int width) {
    const int reach = ramp->reach;
    for (int x = 0; x < width; x += SHORTS) {
        int16_t *q = after + x, *p = q - stride;
        const Vec near = v_sub16(v_load(q), v_load(p)),
                  far = v_sub16(v_load(q + stride), v_load(p - stride));
        const Vec whole = v_add_saturating16(v_sub16(v_add16(near, near), far), near);
        const Vec jump = v_and(v_clamp16(whole, ramp->limit), v_first16(width - x));
        for (int i = 0; i < reach; i++, q += stride, p -= stride) {
            const Vec share = v_scale16(jump, v_splat16(RAMP_GAIN * ramp->weights[reach + i]));
            v_store(q, v_sub16(v_load(q), share));
            v_store(p, v_add16(v_load(p), share));
        }
    }
}

/* Each lane has its channels in its first three bytes. */
ALWAYS_INLINE Vec lanes_of_pixels(const ColourMatrix *colour, const int16_t *const *planes, int x) {
    const Vec both =
        v_join16(v_load_wide(planes[0] + x), v_shift_left32(v_load_wide(planes[1] + x), 16));
    const Vec third = v_load_wide(planes[2] + x);
    Vec pixels = v_zero();
    UNROLL
    for (int channel = 0; channel < MAX_PLANES; channel++) {
        const int16_t *factors = colour->matrix[channel];
        Vec sum = v_add_products(v_splat32(colour->offsets[channel]), both, v_splat_pair(factors));
        sum = v_add_products(sum, third, v_splat_low(factors[2]));
        const Vec level = v_max32(v_shift_right32(sum, COLOUR_SHIFT), v_zero());
        pixels = v_or(pixels, v_shift_left32(v_min32(level, v_splat32(UINT8_MAX)), 8 * channel));
    }
    return pixels;
}

static void to_pixels(const ColourMatrix *given, const int16_t *const rows[MAX_PLANES], int width,
                      uint8_t *pixels) {
    const ColourMatrix colour = *given;
    const int16_t *const planes[MAX_PLANES] = {rows[0], rows[1], rows[2]};
    int x = 0;
    for (; colour.channels > 1 && x + 2 * LANES <= width; x += LANES)
        v_store_triples(pixels + 3 * x, lanes_of_pixels(&colour, planes, x));
    for (; x < width; x += LANES) {
        uint8_t lanes[LANES][4];
        v_store(lanes, lanes_of_pixels(&colour, planes, x));
        for (int i = 0; i < imin(LANES, width - x); i++) {
            if (colour.channels == 1) {
                pixels[x + i] = lanes[i][0];
            } else {
                memcpy(pixels + 3 * (x + i), lanes[i], 3);
            }
        }
    }
}
