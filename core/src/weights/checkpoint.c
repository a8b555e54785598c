#include "weights/checkpoint.h"

#include "weights/json.h"
#include "weights/sha256.h"
#include "weights/weights.h"

enum { CHECKPOINT_VERSION = 1, HEADER_LENGTH_BYTES = 8, ID_DIGITS = 8 };

static bool read_numbers(Span list, int count, double *numbers) {
    Span items, item;
    if (!gic_json_open(list, '[', &items)) return false;
    for (int i = 0; i < count; i++)
        if (!gic_json_next(&items, NULL, &item) || !gic_json_number(item, &numbers[i]))
            return false;
    return !items.size;
}

static GicStatus find_array(Span header, Span body, const Layout *layout, Span *array) {
    const Span entry = gic_json_member(header, layout->name);
    double shape[MAX_AXES], offsets[2];
    if (!gic_json_is(gic_json_member(entry, "dtype"), layout->element->stored_name) ||
        !read_numbers(gic_json_member(entry, "shape"), layout->axes, shape))
        return GIC_BAD_RECIPE;
    for (int axis = 0; axis < layout->axes; axis++)
        if (shape[axis] != layout->shape[axis]) return GIC_BAD_RECIPE;
    Span before;
    const bool found =
        read_numbers(gic_json_member(entry, "data_offsets"), 2, offsets) &&
        offsets[0] <= (double)body.size && offsets[1] - offsets[0] == (double)bytes_in(layout) &&
        take(&body, (uint64_t)offsets[0], &before) && take(&body, bytes_in(layout), array);
    return found ? GIC_OK : GIC_NOT_CHECKPOINT;
}

static void hash_text(Sha256 *sha, const char *text) {
    gic_sha256_add(sha, (Span){(const uint8_t *)text, strlen(text)});
}

static void hash_number(Sha256 *sha, int number) {
    char digits[16] = {0}, *first = &digits[sizeof digits - 1];
    do *--first = (char)('0' + number % 10);
    while (number /= 10);
    hash_text(sha, first);
}

/* As Python writes it: name<i2(3, 4), or name<i2(3,). */
static void hash_layout(Sha256 *sha, const Layout *layout) {
    hash_text(sha, layout->name);
    hash_text(sha, layout->element->numpy_name);
    hash_text(sha, "(");
    for (int axis = 0; axis < layout->axes; axis++) {
        hash_text(sha, axis ? ", " : "");
        hash_number(sha, layout->shape[axis]);
    }
    hash_text(sha, layout->axes == 1 ? ",)" : ")");
}

/* The stored options are already in the form that the id takes: sorted, with Python's spacing. */
static uint32_t model_id_of(const Checkpoint *checkpoint, Span options) {
    Sha256 sha;
    gic_sha256_start(&sha);
    hash_text(&sha, "[\"gic_x\", ");
    gic_sha256_add(&sha, options);
    hash_text(&sha, "]");
    for (int array = 0; array < ARRAYS; array++) {
        const Layout layout = gic_layout(&checkpoint->recipe, array);
        if (layout.name) hash_layout(&sha, &layout);
        gic_sha256_add(&sha, checkpoint->arrays[array]);
    }
    return gic_sha256_finish(&sha);
}

GicStatus gic_read_checkpoint(Span file, Checkpoint *checkpoint) {
    *checkpoint = (Checkpoint){0};
    Span length, header;
    if (!take(&file, HEADER_LENGTH_BYTES, &length) ||
        !take(&file, little_endian(length.data, HEADER_LENGTH_BYTES), &header))
        return GIC_NOT_CHECKPOINT;
    const Span quoted = gic_json_member(gic_json_member(header, "__metadata__"), "gictorch");
    checkpoint->about = gic_allocate_unset(quoted.size, 1);
    if (!checkpoint->about) return GIC_NO_MEMORY;
    Span about = {checkpoint->about, 0};
    double version;
    if (!gic_json_unquote(quoted, checkpoint->about, &about.size) ||
        !gic_json_number(gic_json_member(about, "version"), &version))
        return GIC_NOT_CHECKPOINT;
    if (version > CHECKPOINT_VERSION) return GIC_NEWER_CHECKPOINT;
    if (!gic_json_is(gic_json_member(about, "codec"), "gic_x")) return GIC_OTHER_CHECKPOINT;
    const Span options = gic_json_member(about, "options");
    if (!gic_read_recipe(options, &checkpoint->recipe)) return GIC_BAD_RECIPE;
    for (int array = 0; array < ARRAYS; array++) {
        const Layout layout = gic_layout(&checkpoint->recipe, array);
        const GicStatus status =
            layout.name ? find_array(header, file, &layout, &checkpoint->arrays[array]) : GIC_OK;
        if (status) return status;
    }
    checkpoint->stated_id = gic_json_member(about, "model_id");
    checkpoint->model_id = model_id_of(checkpoint, options);
    return GIC_OK;
}

static bool is_intact(const Checkpoint *checkpoint) {
    char hex[ID_DIGITS + 1] = {0};
    for (int i = 0; i < ID_DIGITS; i++)
        hex[i] = "0123456789abcdef"[checkpoint->model_id >> 4 * (ID_DIGITS - 1 - i) & 15];
    return gic_json_is(checkpoint->stated_id, hex);
}

GicStatus gic_load_weights(const void *file, size_t size, GicWeights **weights) {
    if (!weights) return GIC_BAD_ARGUMENT;
    *weights = NULL;
    Checkpoint checkpoint;
    GicStatus status = gic_read_checkpoint((Span){file, file ? size : 0}, &checkpoint);
    if (!status && !is_intact(&checkpoint)) status = GIC_ALTERED_CHECKPOINT;
    if (!status) status = gic_build_weights(&checkpoint.recipe, checkpoint.arrays, weights);
    if (!status) (*weights)->model_id = checkpoint.model_id;
    gic_free(checkpoint.about);
    return status;
}
