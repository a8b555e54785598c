/* What the encoder's kernels take. */

#ifndef GIC_DSP_SEARCH_H
#define GIC_DSP_SEARCH_H

#include "common/geometry.h"

/* For each atom of a class, what guesses the cost of a weight w, in steps:
 * bits + LOG_GROWTH × log2(1 + w² × sharpness). */
typedef struct {
    float bits[MAX_LEARNED], sharpness[MAX_LEARNED];
} Guess;

static const float LOG_GROWTH = 1.4F;
static const float MAX_GUESS = 8192; /* bits for one atom, so that sums stay within int32 */
enum { GUESS_BITS = 10 };

/* In units of 2^-GUESS_BITS bits, so that the order of adding does not matter. */
typedef struct {
    int32_t coded;   /* with each weight coded or dropped, whichever costs less */
    int32_t dropped; /* with all dropped */
} Estimate;

/* An error's scales: its detail within 2×2, 4×4, 8×8 and 16×16 samples, and then the rest. */
enum { SCALES = 5 };

/* Some atoms of a tuned block. An atom's importance is Σ share × that of the scale / gain². */
typedef struct {
    const float *of_scales;
    const float *shares; /* scale × atom */
    int stride;          /* of the shares */
    const float *gains;
    int count; /* a multiple of STRIP */
} Weighing;

/* The trellis has 16 states. Even states round to even numbers of steps, and odd states to odd
 * numbers or zero. An index's parity picks the next state: Ungerboeck's code with checks 23, 04. */
enum { STATES = 16 };
static const float NEVER = 1e30F;

static inline int next_state(int state, int parity) {
    return (state >> 1) ^ (state & 1) * 9 ^ parity * 2;
}

/* For the even states or the odd ones, at each position: the least cost of an even index, an odd
 * one, and a last one. */
typedef struct {
    float even[MAX_CODED], odd[MAX_CODED], last[MAX_CODED];
} Branches;

/* The least cost of reaching each state, as [state % 2][state / 2]. */
typedef struct {
    float costs[2][STATES / 2];
} Column;

#endif
