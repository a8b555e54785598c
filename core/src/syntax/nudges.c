#include "syntax/nudges.h"

NudgeCounts gic_code_nudge_counts(Coder *coder, const Recipe *recipe, NudgeCounts counts) {
    if (!recipe->nudges) return (NudgeCounts){1, 1};
    const int luma = 1 + code_bits(coder, NUDGE_COUNT_BITS, counts.luma - 1);
    return (NudgeCounts){luma, 1 + code_bits(coder, NUDGE_COUNT_BITS, counts.chroma - 1)};
}

int gic_code_nudge(Coder *coder, int count, int symbol) {
    if (count == 1) return 0;
    int32_t weights[MAX_NUDGES];
    for (int i = 0; i < MAX_NUDGES; i++) weights[i] = LIKELIEST;
    return code_weighted(coder, weights, count * LIKELIEST, count, symbol);
}
