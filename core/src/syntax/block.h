/* A block's symbols, and the samples that they stand for: predictor, atoms and inverse DCT. */

#ifndef GIC_BLOCK_H
#define GIC_BLOCK_H

#include "syntax/network.h"

enum { NO_SLOPE, DERIVED_SLOPE, SLOPE_SYMBOLS = 16 };

typedef struct {
    int shape, label, slope_symbol;
    float bits; /* as an encoder priced it */
    int count;
    int16_t values[MAX_CODED]; /* in steps, in scan order */
} Block;

static inline void copy_block(const Block *from, Block *to) {
    memcpy(to, from, offsetof(Block, values) + from->count * sizeof *from->values);
}

/* In 64ths. */
static inline int slope_of(const Site *site, int symbol) {
    static const int16_t slopes[SLOPE_SYMBOLS] = {0,  0,   3,  -3,  6,  -6,  10, -10,
                                                  16, -16, 24, -24, 36, -36, 56, -56};
    return symbol == DERIVED_SLOPE ? site->derived_slope : slopes[symbol];
}

/* In the orientation of the block's class. */
void gic_block_references(const GicWeights *weights, const Site *site, const Block *block,
                          int16_t references[NEIGHBOUR_ROOM]);

/* Writes its samples and its cells. */
void gic_draw_block(const GicWeights *weights, const Canvas *canvas, const Site *site,
                    const Block *block);

#endif
