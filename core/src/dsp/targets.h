/* Which vector kernels this build has. */

#ifndef GIC_TARGETS_H
#define GIC_TARGETS_H

#include "dsp/dsp.h"

#if defined(__x86_64__) && defined(__GNUC__)
#define GIC_X86
#elif defined(__aarch64__) && defined(__ARM_NEON) && !defined(__ARM_BIG_ENDIAN)
#define GIC_NEON
#elif defined(__wasm_simd128__)
#define GIC_WASM
#endif

void gic_avx2_kernels(Dsp *dsp);
void gic_avx512_kernels(Dsp *dsp);
void gic_neon_kernels(Dsp *dsp);
void gic_wasm_kernels(Dsp *dsp);

/* Between these, code may use more instructions than the rest of the build, so that no file needs
 * compiler flags of its own. */
#define PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define BEGIN_TARGET(names)                                                                        \
    PRAGMA(clang attribute push(__attribute__((target(names))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#else
#define BEGIN_TARGET(names) PRAGMA(GCC push_options) PRAGMA(GCC target(names))
#define END_TARGET PRAGMA(GCC pop_options)
#endif

#endif
