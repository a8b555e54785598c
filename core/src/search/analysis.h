/* The encoder's tables. Its costs are in bits, with distortion converted at the model's λ. */

#ifndef GIC_ANALYSIS_H
#define GIC_ANALYSIS_H

#include "search/eye/shares.h"
#include "syntax/coefficients.h"

typedef struct {
    Matrix matrix; /* from a block's learned frequencies and its references to its atoms' weights */
    Guess guess;
    int16_t ranks[MAX_CODED]; /* 1 + each atom's position in the scan */
    float zero_bits;          /* a guess at what the zeros of a block that is not empty cost */
    AtomShares shares;
} Analysis;

struct GicEncoder {
    const GicWeights *weights;
    float error_bits;                         /* of one squared step */
    float token_bits[TOKEN_CONTEXTS][TOKENS]; /* with the raw bits and the sign */
    float end_bits[END_CONTEXTS + 1][2];      /* to go on and to stop; NO_END costs nothing */
    EyeModel eye;                             /* packed */
    FrequencyShares shares[FAMILIES];
    int16_t *matrices;
    Analysis classes[];
};

/* Before any use of the encoder. The fit of the eye's model tries its own weights this way. */
void gic_set_eye(GicEncoder *encoder, const EyeModel *model);

#endif
