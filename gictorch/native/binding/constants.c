/* The format's numbers, so that the torch model states none of them a second time. */

#include "binding.h"
#include "search/colour.h"
#include "search/eye/sensitivity.h"

#define NAMED(name)                                                                                \
    { #name, name }
#define PLACE(name, field)                                                                         \
    { #name, offsetof(TracedPlace, field) / sizeof(int32_t) }
#define VALUE(name, field)                                                                         \
    { #name, offsetof(TracedValue, field) / sizeof(int32_t) }
#define SCAN(name, field)                                                                          \
    { #name, offsetof(ScanRow, field) / sizeof(int16_t) }

static const struct {
    const char *name;
    long value;
} NUMBERS[] = {
    // clang-format off
    NAMED(GIC_MIN_EFFORT), NAMED(GIC_DEFAULT_EFFORT), NAMED(GIC_MAX_EFFORT), NAMED(GIC_VERSION),
    NAMED(GIC_TUNE_PSNR), NAMED(GIC_TUNE_PERCEPTUAL), NAMED(GIC_NO_TARGET), NAMED(GIC_TARGET_BYTES),
    NAMED(GIC_TARGET_BPP), NAMED(GIC_TARGET_PSNR), NAMED(GIC_TARGET_SCORE),
    NAMED(NO_LADDER), NAMED(WHOLE_LADDER), NAMED(TOP_RUNG_FIRST),
    NAMED(MIN_QUALITY), NAMED(DEFAULT_QUALITY), NAMED(MAX_QUALITY),
    NAMED(PIXELS_A_BIT_AT_ONE), NAMED(GROWTH_TO_EIGHT),

    NAMED(OCTAVE), NAMED(SAMPLE_BITS), NAMED(CELL), NAMED(MAX_SIDE), NAMED(PARTITIONS),
    NAMED(MAX_CLASSES), NAMED(WEIGHT_BITS), NAMED(SLOPE_BITS), NAMED(SLOPE_SYMBOLS),
    NAMED(COLOUR_BITS), NAMED(LYING), NAMED(UPRIGHT),
    NAMED(COLOUR_SAMPLE_SIDE), NAMED(COLOUR_LEAST_STRIDE), NAMED(COLOUR_KNEE),

    NAMED(STRIP), NAMED(PARTITION_HEAD), NAMED(SLOPE_HEAD), NAMED(LEVEL_HEAD), NAMED(CLASS_HEADS),
    NAMED(FEATURES), NAMED(HIDDEN), NAMED(TABLES), NAMED(TABLE_OWN), NAMED(EMPTY_OUTPUT),
    NAMED(FEATURE_BITS), NAMED(FIRST_BITS), NAMED(HIDDEN_BITS), NAMED(HEAD_BITS),
    NAMED(PROBES), NAMED(DEEP_INPUTS), NAMED(DEEP_UNITS), NAMED(PROBE_BITS),
    NAMED(KINDS), NAMED(TABLE_KIND), NAMED(FEATURE_CENTRE), NAMED(PITCHES),
    NAMED(BANDS), NAMED(SIZE_BINS), NAMED(TOKEN_CONTEXTS), NAMED(END_CONTEXTS),
    NAMED(END_BINS), NAMED(END_BIN_WIDTH), NAMED(END_OUTPUTS), NAMED(LEVEL_OUTPUTS),

    NAMED(FILTER_MARGIN), NAMED(LUMA_TAPS), NAMED(CHROMA_TAPS), NAMED(CHROMA_FEATURES),
    NAMED(DIFFERENCES), NAMED(SIDE_ROWS), NAMED(FILTER_FEATURES), NAMED(FILTER_UNITS),
    NAMED(FILTER_BITS), NAMED(SIDE_BITS), NAMED(UNIT_BITS), NAMED(UNIT_LIMIT),
    NAMED(LUMA_CLIP), NAMED(CHROMA_CLIP), NAMED(NEAR_TOP),

    NAMED(PATCH), NAMED(IN_BLOCKS), NAMED(IN_PALETTE), NAMED(COPIED), NAMED(CORRECTED),
    NAMED(QUESTION_KINDS), NAMED(QUESTION_FEATURES), NAMED(QUESTION_UNITS),
    NAMED(QUESTION_FEATURE_BITS), NAMED(QUESTION_WEIGHT_BITS), NAMED(QUESTION_UNIT_LIMIT),

    PLACE(PLACE_PLANE, plane), PLACE(PLACE_Y, y), PLACE(PLACE_X, x), PLACE(PLACE_SHAPE, shape),
    PLACE(PLACE_PARTITION, partition), PLACE(PLACE_SLOPE_SYMBOL, slope_symbol),
    PLACE(PLACE_LABEL, label), PLACE(PLACE_COUNT, count), PLACE(PLACE_SLOPE, slope),
    PLACE(PLACE_MEAN, mean), PLACE(PLACE_LUMA_MEAN, luma_mean),
    PLACE(PLACE_REFERENCES_AT, references_at), PLACE(PLACE_KEYS, keys),
    PLACE(PLACE_FEATURES, features), PLACE(PLACE_PROBED_AT, probed_at),
    PLACE(PLACE_NUDGE, nudge), PLACE(PLACE_NUDGE_COUNT, nudge_count),
    {"PLACE_COLUMNS", sizeof(TracedPlace) / sizeof(int32_t)},

    VALUE(VALUE_OWNER, owner), VALUE(VALUE_POSITION, position), VALUE(VALUE_STEPS, value),
    VALUE(VALUE_TOKEN_CONTEXT, token_context), VALUE(VALUE_END_CONTEXT, end_context),
    {"VALUE_COLUMNS", sizeof(TracedValue) / sizeof(int32_t)},

    SCAN(SCAN_ATOM, atom), SCAN(SCAN_BAND, band), SCAN(SCAN_LOG_SIZE, log_size),
    SCAN(SCAN_PITCH, pitch), {"SCAN_COLUMNS", sizeof(ScanRow) / sizeof(int16_t)},

    NAMED(SCALES), NAMED(EYE_INPUTS), NAMED(EYE_UNITS), NAMED(EYE_OUTPUTS),
    NAMED(EYE_WEIGHT_BITS), NAMED(EYE_ONE), NAMED(GAUGE_KNOTS), NAMED(MIDDLE_GRADE),
    NAMED(GRADES_A_UNIT), {"TRAIT_GRADE", offsetof(Traits, grade) / sizeof(int16_t)},
    NAMED(LOG_BITS_A_GRADE),
    // clang-format on
};

static bool add_table(PyObject *module, const char *name, const void *data, size_t size) {
    PyObject *table = PyBytes_FromStringAndSize(data, (Py_ssize_t)size);
    const bool added = PyModule_AddObjectRef(module, name, table) == 0;
    Py_XDECREF(table);
    return added;
}

bool add_constants(PyObject *module) {
    for (int i = 0; i < COUNT_OF(NUMBERS); i++)
        if (PyModule_AddIntConstant(module, NUMBERS[i].name, NUMBERS[i].value) != 0) return false;
    Frequency frequencies[FAMILIES][MAX_CODED];
    for (int family = 0; family < FAMILIES; family++) {
        Spectrum spectrum = {0};
        gic_order_frequencies(&gic_families[family], &spectrum);
        memcpy(frequencies[family], spectrum.order, sizeof spectrum.order);
    }
    const ColourMatrix tuned =
        gic_colour_matrix(&(Colour){.channels = MAX_PLANES, .is_tuned = true});
    return add_table(module, "TUNED_COLOUR_TABLE", tuned.matrix, sizeof tuned.matrix) &&
           add_table(module, "PRIOR_AXES_TABLE", PRIOR_AXES, sizeof PRIOR_AXES) &&
           add_table(module, "PRIOR_VARIANCES_TABLE", PRIOR_VARIANCES, sizeof PRIOR_VARIANCES) &&
           add_table(module, "FAMILY_TABLE", gic_families, sizeof gic_families) &&
           add_table(module, "FREQUENCY_TABLE", frequencies, sizeof frequencies) &&
           add_table(module, "BAND_START_TABLE", gic_band_starts, sizeof gic_band_starts) &&
           add_table(module, "TAP_TABLE", FILTER_TAPS, sizeof FILTER_TAPS);
}
