/* The encoder's floating-point loops. */

static Estimate estimate(const Guess *guess, const int32_t *sums, const float *gains, int count,
                         float unit, float error_bits) {
    const Floats fixed = f_splat(1 << GUESS_BITS);
    const Floats growth_per_bit = f_splat(LOG_GROWTH / (1 << FLOAT_FRACTION_BITS));
    Vec all_coded = v_zero(), all_dropped = v_zero();
    for (int atom = 0; atom < count; atom += LANES) {
        const Floats own_unit = f_mul(f_load(gains + atom), f_splat(unit));
        const Floats weight = f_mul(f_from_ints(v_load(sums + atom)), own_unit);
        const Floats square = f_mul(weight, weight);
        const Floats relative = f_add(f_mul(square, f_load(guess->sharpness + atom)), f_splat(1));
        const Floats logarithm = f_from_ints(v_sub32(f_to_bits(relative), v_splat32(FLOAT_ONE)));
        const Floats coded = f_add(f_load(guess->bits + atom), f_mul(logarithm, growth_per_bit));
        const Floats dropped = f_min(f_mul(square, f_splat(error_bits)), f_splat(MAX_GUESS));
        all_coded = v_add32(all_coded, f_to_ints(f_mul(f_min(dropped, coded), fixed)));
        all_dropped = v_add32(all_dropped, f_to_ints(f_mul(dropped, fixed)));
    }
    return (Estimate){v_total32(all_coded), v_total32(all_dropped)};
}

static void weigh(const Weighing *given, float *values, float *importance, float sums[STRIP]) {
    const Weighing weighing = *given;
    Floats totals[PER_STRIP], of_scales[SCALES];
    for (int i = 0; i < PER_STRIP; i++) totals[i] = f_splat(0);
    for (int scale = 0; scale < SCALES; scale++)
        of_scales[scale] = f_splat(weighing.of_scales[scale]);
    for (int first = 0; first < weighing.count; first += STRIP) {
        UNROLL
        for (int i = 0, atom = first; i < PER_STRIP; i++, atom += LANES) {
            const Floats gain = f_load(weighing.gains + atom),
                         steps = f_mul(f_load(values + atom), gain);
            Floats sum = f_splat(0);
            UNROLL
            for (int scale = 0; scale < SCALES; scale++)
                sum = f_add(sum, f_mul(of_scales[scale],
                                       f_load(weighing.shares + scale * weighing.stride + atom)));
            const Floats own = f_div(sum, f_mul(gain, gain));
            v_store(values + atom, f_to_bits(steps));
            v_store(importance + atom, f_to_bits(own));
            totals[i] = f_add(totals[i], f_mul(f_mul(steps, steps), own));
        }
    }
    for (int i = 0; i < PER_STRIP; i++) v_store(sums + i * LANES, f_to_bits(totals[i]));
}

/* The bits of positive floats are in the same order as their values. */
static int last_above(const float *values, const int16_t *ranks, int count, float threshold) {
    Vec last = v_zero();
    for (int i = 0; i < count; i += LANES) {
        const Vec size = v_and(v_load(values + i), v_splat32(INT32_MAX));
        const Vec above = v_shift_right32(v_sub32(f_to_bits(f_splat(threshold)), size), 31);
        last = v_max32(last, v_and(above, v_load_wide(ranks + i)));
    }
    return v_largest32(last);
}

/* State n is reached by an even index from `from`[n], and by an odd one from `from`[n xor 2]. */
ALWAYS_INLINE Quad advance(Quad from, const Branches *branches, int position) {
    return q_min(q_add(from, q_splat(branches->even[position])),
                 q_add(q_swap_halves(from), q_splat(branches->odd[position])));
}

/* State 2k leads to k xor 2 × parity, and state 2k + 1 to 8 + (k xor 1 xor 2 × parity). */
static void trellis(const Branches branches[2], int count, Column *columns, float *ended) {
    const float start[4] = {0, NEVER, NEVER, NEVER};
    Quad even[2] = {q_load(start), q_splat(NEVER)}, odd[2] = {q_splat(NEVER), q_splat(NEVER)};
    for (int position = 0; position < count; position++) {
        Quad low[2], high[2];
        for (int i = 0; i < 2; i++) {
            q_store(columns[position].costs[0] + 4 * i, even[i]);
            q_store(columns[position].costs[1] + 4 * i, odd[i]);
            low[i] = advance(even[i], &branches[0], position);
            high[i] = advance(q_swap_pairs(odd[i]), &branches[1], position);
        }
        Quad least = q_min(q_add(q_min(even[0], even[1]), q_splat(branches[0].last[position])),
                           q_add(q_min(odd[0], odd[1]), q_splat(branches[1].last[position])));
        least = q_min(least, q_swap_halves(least));
        ended[position] = q_first(q_min(least, q_swap_pairs(least)));
        even[0] = q_evens(low[0], low[1]);
        even[1] = q_evens(high[0], high[1]);
        odd[0] = q_odds(low[0], low[1]);
        odd[1] = q_odds(high[0], high[1]);
    }
}
