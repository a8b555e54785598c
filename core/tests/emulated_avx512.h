/* AVX-512 in plain C, to test its kernels on a CPU that lacks it. SIMDe has most of it. */

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#undef _mm512_madd_epi16
#define _mm512_madd_epi16 simde_mm512_madd_epi16

typedef int16_t Shorts16 __attribute__((vector_size(32)));
typedef int32_t Ints16 __attribute__((vector_size(64)));

#undef _mm512_srav_epi32
#undef _mm512_cvtepi16_epi32
#undef _mm512_cvtepi32_ps
#undef _mm512_cvttps_epi32
#define _mm512_srav_epi32(a, counts) ((Ints16)(a) >> (Ints16)(counts))
#define _mm512_cvtepi16_epi32(a) __builtin_convertvector((Shorts16)(a), Ints16)
#define _mm512_cvtepi32_ps(a) __builtin_convertvector((Ints16)(a), __m512)
#define _mm512_cvttps_epi32(a) __builtin_convertvector(a, Ints16)
