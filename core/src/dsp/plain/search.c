/* The encoder's floating-point loops. */

#include <math.h>

#include "dsp/dsp.h"

static Estimate estimate(const Guess *guess, const int32_t *sums, const float *gains, int count,
                         float unit, float error_bits) {
    Estimate total = {0};
    for (int atom = 0; atom < count; atom++) {
        const float weight = (float)sums[atom] * (gains[atom] * unit), square = weight * weight;
        const float relative = square * guess->sharpness[atom] + 1;
        int32_t bits; /* those of a float are about its logarithm */
        memcpy(&bits, &relative, sizeof bits);
        const float growth = (float)(bits - FLOAT_ONE) * (LOG_GROWTH / (1 << FLOAT_FRACTION_BITS));
        const float dropped = lesser(square * error_bits, MAX_GUESS);
        total.coded += (int32_t)(lesser(dropped, guess->bits[atom] + growth) * (1 << GUESS_BITS));
        total.dropped += (int32_t)(dropped * (1 << GUESS_BITS));
    }
    return total;
}

static void weigh(const Weighing *weighing, float *values, float *importance, float sums[STRIP]) {
    memset(sums, 0, STRIP * sizeof *sums);
    for (int atom = 0; atom < weighing->count; atom++) {
        const float gain = weighing->gains[atom], steps = values[atom] *= gain;
        float sum = 0;
        for (int scale = 0; scale < SCALES; scale++)
            sum += weighing->of_scales[scale] * weighing->shares[scale * weighing->stride + atom];
        importance[atom] = sum / (gain * gain);
        sums[atom % STRIP] += steps * steps * importance[atom];
    }
}

static int last_above(const float *values, const int16_t *ranks, int count, float threshold) {
    int last = 0;
    for (int i = 0; i < count; i++) last = imax(last, fabsf(values[i]) > threshold ? ranks[i] : 0);
    return last;
}

static void trellis(const Branches branches[2], int count, Column *columns, float *ended) {
    Column now;
    for (int state = 0; state < STATES; state++)
        now.costs[state % 2][state / 2] = state ? NEVER : 0;
    for (int position = 0; position < count; position++) {
        float by_even[STATES], by_odd[STATES];
        columns[position] = now;
        ended[position] = NEVER;
        for (int state = 0; state < STATES; state++) {
            const Branches *own = &branches[state % 2];
            const float cost = now.costs[state % 2][state / 2];
            by_even[next_state(state, 0)] = cost + own->even[position];
            by_odd[next_state(state, 1)] = cost + own->odd[position];
            ended[position] = lesser(ended[position], cost + own->last[position]);
        }
        for (int state = 0; state < STATES; state++)
            now.costs[state % 2][state / 2] = lesser(by_even[state], by_odd[state]);
    }
}

void gic_plain_search(Dsp *dsp) {
    dsp->estimate = estimate;
    dsp->weigh = weigh;
    dsp->last_above = last_above;
    dsp->trellis = trellis;
}
