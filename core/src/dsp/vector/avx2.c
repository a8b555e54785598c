#include "dsp/targets.h"

#if defined(GIC_X86)

#include <immintrin.h>

BEGIN_TARGET("avx2")

enum { LANES = 8 };
typedef __m256i Raw;
typedef __m256 Floats;

#define X(name) _mm256_##name
#define BITS(name) _mm256_##name##_si256
#include "dsp/vector/x86.h"

ALWAYS_INLINE Vec v_load_wide(const void *from) {
    return (Vec)_mm256_cvtepi16_epi32(_mm_loadu_si128(from));
}

ALWAYS_INLINE void v_store_narrow(void *to, Vec a) {
    _mm_storeu_si128(
        to, _mm_packs_epi32(_mm256_castsi256_si128((Raw)a), _mm256_extracti128_si256((Raw)a, 1)));
}

ALWAYS_INLINE Vec v_join16(Vec low, Vec high) {
    return (Vec)_mm256_blend_epi16((Raw)low, (Raw)high, 0xAA);
}
ALWAYS_INLINE void v_store_triples(uint8_t *to, Vec a) { store_eight_triples(to, (Raw)a); }
ALWAYS_INLINE int32_t v_total32(Vec a) { return total_of_eight((Raw)a); }
ALWAYS_INLINE int32_t v_largest32(Vec a) { return largest_of_eight((Raw)a); }

ALWAYS_INLINE Vec v_four_totals(const Vec a[4]) {
    return (Vec)_mm256_broadcastsi128_si256(
        four_totals_of_eight((Raw)a[0], (Raw)a[1], (Raw)a[2], (Raw)a[3]));
}

#include "dsp/vector/kernels.h"

END_TARGET

void gic_avx2_kernels(Dsp *dsp) { *dsp = KERNELS; }

#endif
