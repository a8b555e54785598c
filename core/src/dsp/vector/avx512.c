#include "dsp/targets.h"

#if defined(GIC_X86)

#if defined(GIC_EMULATE_AVX512)
#include "../tests/emulated_avx512.h"
BEGIN_TARGET("sse2")
#else
#include <immintrin.h>
BEGIN_TARGET("avx512f,avx512bw")
#endif

enum { LANES = 16 };
typedef __m512i Raw;
typedef __m512 Floats;

#define X(name) _mm512_##name
#define BITS(name) _mm512_##name##_si512
#include "dsp/vector/x86.h"

ALWAYS_INLINE Vec v_load_wide(const void *from) {
    return (Vec)_mm512_cvtepi16_epi32(_mm256_loadu_si256(from));
}

ALWAYS_INLINE void v_store_narrow(void *to, Vec a) {
    _mm256_storeu_si256(to, _mm512_cvtsepi32_epi16((Raw)a));
}

ALWAYS_INLINE Vec v_join16(Vec low, Vec high) {
    return (Vec)_mm512_mask_blend_epi16(0xAAAAAAAA, (Raw)low, (Raw)high);
}

ALWAYS_INLINE __m256i lower(Vec a) { return _mm512_castsi512_si256((Raw)a); }
ALWAYS_INLINE __m256i upper(Vec a) { return _mm512_extracti64x4_epi64((Raw)a, 1); }

ALWAYS_INLINE void v_store_triples(uint8_t *to, Vec a) {
    store_eight_triples(to, lower(a));
    store_eight_triples(to + 24, upper(a));
}

ALWAYS_INLINE __m256i folded(Vec a) { return _mm256_add_epi32(lower(a), upper(a)); }
ALWAYS_INLINE int32_t v_total32(Vec a) { return total_of_eight(folded(a)); }

ALWAYS_INLINE Vec v_four_totals(const Vec a[4]) {
    return (Vec)_mm512_broadcast_i32x4(
        four_totals_of_eight(folded(a[0]), folded(a[1]), folded(a[2]), folded(a[3])));
}

ALWAYS_INLINE int32_t v_largest32(Vec a) {
    return largest_of_eight(_mm256_max_epi32(lower(a), upper(a)));
}

#include "dsp/vector/kernels.h"

END_TARGET

void gic_avx512_kernels(Dsp *dsp) { *dsp = KERNELS; }

#endif
