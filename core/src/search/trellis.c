#include "search/trellis.h"

ALWAYS_INLINE int odd_index(int below) { return below | 1; }
ALWAYS_INLINE int even_index(int below) { return (below + 1) & ~1; }

static void bracket(const float *restrict sizes, int count, Paths *restrict paths) {
    for (int state = 0; state < 2; state++) {
        for (int position = 0; position < round_up(count, GROUP); position++) {
            const int index = imin((int)((sizes[position] + (float)state) / 2), MAX_INDEX - 1);
            paths->candidates[state].below[position] = index + !index;
        }
    }
}

ALWAYS_INLINE void look_up_tokens(const float *bits, Candidates *own, int position) {
    const int odd = odd_index(own->below[position]), even = even_index(own->below[position]);
    const bool direct = own->below[position] < DIRECT_TOKENS;
    own->zero[position] = bits[0];
    own->odd[position] = bits[direct ? odd : token_of(odd)];
    own->even[position] = bits[direct ? even : token_of(even)];
}

static void look_up_bits(const GicEncoder *encoder, const Contexts *contexts, int count,
                         Paths *restrict paths) {
    for (int position = 0; position < round_up(count, GROUP); position++) {
        const Contexts own = contexts[imin(position, count - 1)];
        paths->go_on[position] = encoder->end_bits[own.end][0];
        paths->stop[position] = encoder->end_bits[own.end][1];
        look_up_tokens(encoder->token_bits[own.token], &paths->candidates[0], position);
        look_up_tokens(encoder->token_bits[own.token + 1], &paths->candidates[1], position);
    }
}

static void add_errors(const float *restrict sizes, const float *restrict importance, int count,
                       float error_bits, Paths *restrict paths) {
    for (int state = 0; state < 2; state++) {
        for (int i = 0; i < round_up(count, GROUP); i++) {
            Candidates *own = &paths->candidates[state];
            const float own_bits = error_bits * importance[i];
            const float odd_error = (float)(2 * odd_index(own->below[i]) - state) - sizes[i];
            const float even_error = (float)(2 * even_index(own->below[i]) - state) - sizes[i];
            const float odd = own->odd[i] += odd_error * odd_error * own_bits;
            const float even = own->even[i] += even_error * even_error * own_bits;
            const float zero = own->zero[i] += sizes[i] * sizes[i] * own_bits;
            paths->branches[state].even[i] = lesser(even + paths->go_on[i], zero);
            paths->branches[state].odd[i] = odd + paths->go_on[i];
            paths->branches[state].last[i] = lesser(even, odd) + paths->stop[i];
        }
    }
}

static void stay_in_one_state(Paths *paths, int count) {
    const Branches *branches = &paths->branches[0];
    float cost = 0;
    for (int position = 0; position < count; position++) {
        paths->columns[position].costs[0][0] = cost;
        paths->ended[position] = cost + branches->last[position];
        cost += lesser(branches->even[position], branches->odd[position]);
    }
}

/* All that follows the last value is dropped. */
static int best_end(const float *sizes, const float *importance, const float *ended, int count,
                    float error_bits, float *best_cost) {
    float dropped = 0, best = NEVER;
    int last = count - 1;
    for (int position = count - 1; position >= 0; position--) {
        const float cost = ended[position] + dropped;
        last += (position - last) & -(cost <= best);
        best = lesser(cost, best);
        dropped += sizes[position] * sizes[position] * (error_bits * importance[position]);
    }
    *best_cost = best - dropped;
    return last;
}

ALWAYS_INLINE float cost_of(const Column *column, int state) {
    return column->costs[state & 1][state >> 1];
}

/* The inverse of next_state. */
ALWAYS_INLINE int previous_state(int state, int parity) {
    const int was_odd = state >> 3;
    return 2 * (state ^ was_odd * 9 ^ parity * 2) + was_odd;
}

/* Arithmetic stands in for branches, which would be mispredicted half the time. */
ALWAYS_INLINE int pick(bool first, int if_first, int otherwise) {
    return otherwise ^ ((if_first ^ otherwise) & -(int)first);
}

ALWAYS_INLINE void trace_back(const Paths *paths, bool trellis, int last, int16_t *magnitudes) {
    int state = 0;
    for (int other = 0; trellis && other < STATES; other++)
        state =
            pick(cost_of(&paths->columns[last], other) + paths->branches[other & 1].last[last] <=
                     paths->ended[last],
                 other, state);
    const Candidates *own = &paths->candidates[state & 1];
    int index = pick(own->even[last] < own->odd[last], even_index(own->below[last]),
                     odd_index(own->below[last]));
    magnitudes[last] = (int16_t)magnitude_of(index, state);
    for (int at = last - 1; at >= 0; at--) {
        const int by_even = trellis ? previous_state(state, 0) : 0,
                  by_odd = trellis ? previous_state(state, 1) : 0;
        const Column *column = &paths->columns[at];
        const Branches *branches = &paths->branches[by_even & 1];
        const bool odd = cost_of(column, by_odd) + branches->odd[at] <
                         cost_of(column, by_even) + branches->even[at];
        own = &paths->candidates[by_even & 1];
        index = pick(odd, odd_index(own->below[at]),
                     pick(branches->even[at] < own->zero[at], even_index(own->below[at]), 0));
        state = pick(odd, by_odd, by_even);
        magnitudes[at] = (int16_t)magnitude_of(index, state);
    }
}

float gic_find_paths(const GicEncoder *encoder, float error_bits, const float *sizes,
                     const float *importance, const Contexts *contexts, int count, Paths *paths) {
    const GicWeights *weights = encoder->weights;
    bracket(sizes, count, paths);
    look_up_bits(encoder, contexts, count, paths);
    add_errors(sizes, importance, count, error_bits, paths);
    if (weights->recipe.trellis) {
        weights->dsp.trellis(paths->branches, count, paths->columns, paths->ended);
    } else {
        stay_in_one_state(paths, count);
    }
    float cost;
    paths->last = best_end(sizes, importance, paths->ended, count, error_bits, &cost);
    return cost;
}

int gic_follow_path(const GicEncoder *encoder, const Paths *paths, int16_t *magnitudes) {
    if (encoder->weights->recipe.trellis) {
        trace_back(paths, true, paths->last, magnitudes);
    } else {
        trace_back(paths, false, paths->last, magnitudes);
    }
    return paths->last + 1;
}
