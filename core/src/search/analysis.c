#include "search/analysis.h"

#include <math.h>

enum { FINE_BITS = 14 }; /* of the matrices on the way to an analysis */

typedef struct {
    ALIGNED int16_t packed[MAX_LEARNED * MAX_LEARNED];
    int16_t correction[MAX_LEARNED * MAX_LEARNED];
    int16_t inverse[MAX_LEARNED * MAX_LEARNED];
} Scratch;

/* For atoms A, which are nearly orthonormal: A Aᵀ - 2. */
static Matrix newton_correction(const Dsp *dsp, const int16_t *atoms, int count, Scratch *scratch) {
    const Matrix transpose = {scratch->packed, count, count};
    for (int atom = 0; atom < count; atom++)
        for (int i = 0; i < count; i++)
            scratch->packed[packed_index(count, i, atom)] = atoms[atom * count + i];
    for (int atom = 0; atom < count; atom++) {
        int32_t sums[MAX_LEARNED] = {0};
        int16_t row[MAX_LEARNED];
        sums[atom] = -(2 << 2 * WEIGHT_BITS);
        dsp->multiply(&transpose, atoms + atom * count, sums, sums);
        dsp->narrow(sums, count, 2 * WEIGHT_BITS - FINE_BITS, row);
        set_packed_row(scratch->correction, count, atom, row, count);
    }
    return (Matrix){scratch->correction, count, count};
}

/* One Newton step makes Aᵀ an inverse, V = Aᵀ (2 - A Aᵀ). With predictor P, the atoms' weights are
 * spectrum · V - references · P V. */
static Matrix make_matrix(const Dsp *dsp, const Class *own, Scratch *scratch, int16_t *out) {
    const int count = own->family->learned, references = own->family->references,
              inputs = count + references;
    const Matrix correction = newton_correction(dsp, own->atoms, count, scratch);
    const Matrix negated_inverse = {scratch->inverse, count, count};
    int16_t given[MAX_LEARNED], row[MAX_LEARNED];
    int32_t sums[MAX_LEARNED];
    for (int frequency = 0; frequency < count; frequency++) {
        for (int atom = 0; atom < count; atom++) given[atom] = own->atoms[atom * count + frequency];
        dsp->multiply(&correction, given, NULL, sums);
        dsp->narrow(sums, count, WEIGHT_BITS, row);
        set_packed_row(scratch->inverse, count, frequency, row, count);
        for (int atom = 0; atom < count; atom++)
            row[atom] = (int16_t)-narrow(sums[atom], FINE_BITS);
        set_packed_row(out, inputs, frequency, row, count);
    }
    for (int reference = 0; reference < references; reference++) {
        for (int i = 0; i < count; i++)
            given[i] = own->predictor.weights[packed_index(references, reference, i)];
        dsp->multiply(&negated_inverse, given, NULL, sums);
        dsp->narrow(sums, count, FINE_BITS, row);
        set_packed_row(out, inputs, count + reference, row, count);
    }
    return (Matrix){out, inputs, count};
}

/* Rough curves in an atom's expected size. They only rank the classes. */
static void make_guess(const Class *own, Analysis *analysis) {
    enum { WIDEST = 16 * OCTAVE };
    for (int position = 0; position < own->family->coded; position++)
        analysis->ranks[own->scan[position].atom] = (int16_t)(position + 1);
    for (int atom = 0; atom < own->family->learned; atom++) {
        const int below = WIDEST - iclamp(own->log_sizes[atom], -WIDEST, WIDEST);
        const float size = ldexpf((float)falling(below % OCTAVE), 1 - below / OCTAVE);
        analysis->guess.bits[atom] = 2.5F + 0.7F * rough_log2(1 + 1.7F / size);
        analysis->guess.sharpness[atom] = 1 / ((1 + size) * (1 + size));
        analysis->zero_bits += 0.7F * rough_log2(1 + size / 1.7F);
    }
}

static void price_symbols(GicEncoder *encoder) {
    const GicWeights *weights = encoder->weights;
    for (int context = 0; context < TOKEN_CONTEXTS; context++) {
        const uint16_t *cumulative = weights->tokens.starts[context];
        for (int token = 0; token < TOKENS; token++)
            encoder->token_bits[context][token] =
                bits_of(cumulative[token + 1] - cumulative[token]) +
                (float)(raw_bits_of(token) + (token > 0));
    }
    for (int context = 0; context < END_CONTEXTS; context++) {
        encoder->end_bits[context][0] = bits_of(weights->ends[context]);
        encoder->end_bits[context][1] = bits_of(CERTAIN - weights->ends[context]);
    }
}

static size_t matrix_size(const Family *family) {
    return (size_t)family->learned * (size_t)(family->learned + family->references);
}

void gic_set_eye(GicEncoder *encoder, const EyeModel *model) {
    gic_pack_eye_network(&model->sensitivity, &encoder->eye.sensitivity);
    gic_pack_eye_network(&model->gauge, &encoder->eye.gauge);
}

GicStatus gic_new_encoder(const GicWeights *weights, GicEncoder **out) {
    if (!weights || !out) return GIC_BAD_ARGUMENT;
    *out = NULL;
    size_t total = 0;
    for (int i = 0; i < weights->class_count; i++) total += matrix_size(weights->classes[i].family);
    GicEncoder *encoder =
        gic_allocate(sizeof *encoder + weights->class_count * sizeof(Analysis), 1);
    int16_t *matrix = gic_allocate_unset(total, sizeof *matrix);
    Scratch *scratch = gic_allocate_unset(1, sizeof *scratch);
    if (!encoder || !matrix || !scratch) {
        gic_free(encoder);
        gic_free(matrix);
        gic_free(scratch);
        return GIC_NO_MEMORY;
    }
    encoder->weights = weights;
    encoder->error_bits = (float)(1 / weights->recipe.rate_weight);
    encoder->matrices = matrix;
    price_symbols(encoder);
    gic_set_eye(encoder, &gic_fitted_eye);
    for (int family = 0; family < FAMILIES; family++)
        gic_share_frequencies(&weights->spectra, family, &encoder->shares[family]);
    for (int i = 0; i < weights->class_count; i++) {
        encoder->classes[i].matrix =
            make_matrix(&weights->dsp, &weights->classes[i], scratch, matrix);
        make_guess(&weights->classes[i], &encoder->classes[i]);
        gic_share_atoms(&weights->dsp, &weights->classes[i],
                        &encoder->shares[family_number(weights->classes[i].family)],
                        &encoder->classes[i].shares);
        matrix += matrix_size(weights->classes[i].family);
    }
    gic_free(scratch);
    *out = encoder;
    return GIC_OK;
}

void gic_free_encoder(GicEncoder *encoder) {
    if (encoder) gic_free(encoder->matrices);
    gic_free(encoder);
}
