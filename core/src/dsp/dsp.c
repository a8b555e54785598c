#include "dsp/targets.h"

static void plain_kernels(Dsp *dsp) {
    gic_plain_matrices(dsp);
    gic_plain_network(dsp);
    gic_plain_blocks(dsp);
    gic_plain_filter(dsp);
    gic_plain_output(dsp);
    gic_plain_search(dsp);
}

#if defined(GIC_EMULATE_AVX512)
static bool has_avx512(void) { return true; }
#elif defined(GIC_X86)
static bool has_avx512(void) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw");
}
#endif

bool gic_find_kernels(const char *name, Dsp *dsp) {
#if defined(GIC_X86)
    __builtin_cpu_init();
#endif
    const struct {
        const char *name;
        void (*fill)(Dsp *);
        bool runs;
    } fastest_first[] = {
#if defined(GIC_X86)
        {"avx512", gic_avx512_kernels, has_avx512()},
        {"avx2", gic_avx2_kernels, __builtin_cpu_supports("avx2")},
#elif defined(GIC_NEON)
        {"neon", gic_neon_kernels, true},
#elif defined(GIC_WASM)
        {"wasm", gic_wasm_kernels, true},
#endif
        {"plain", plain_kernels, true},
    };
    for (int i = 0; i < COUNT_OF(fastest_first); i++) {
        if (fastest_first[i].runs && (!name || strcmp(name, fastest_first[i].name) == 0)) {
            fastest_first[i].fill(dsp);
            dsp->name = fastest_first[i].name;
            return true;
        }
    }
    return false;
}
