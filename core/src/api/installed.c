#include "api/installed.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "common/memory.h"

#ifndef GIC_INSTALLED_WEIGHTS
#define GIC_INSTALLED_WEIGHTS "/usr/local/share/gic"
#endif

enum { LONGEST_PATH = 4096, LARGEST_CHECKPOINT = 1 << 28 };

const char *gic_weights_folder(void) {
    const char *chosen = getenv("GIC_WEIGHTS_FOLDER");
    return chosen && *chosen ? chosen : GIC_INSTALLED_WEIGHTS;
}

static bool join(const char *folder, const char *file, char *path, size_t room) {
    return (size_t)snprintf(path, room, "%s/%s", folder, file) < room;
}

/* Whether a name such as gic_x_r2 is this one, or one of its revisions. */
static bool is_named(const char *listed, const char *wanted) {
    const size_t length = strlen(wanted);
    return strncmp(listed, wanted, length) == 0 &&
           (!listed[length] || strrchr(listed, '_') == listed + length);
}

/* The manifest's columns are name, file and model id, and its revisions come in order. */
GicStatus gic_find_weights(const char *folder, const char *name, char *path, size_t room) {
    if (!name || !path) return GIC_BAD_ARGUMENT;
    if (!folder) folder = gic_weights_folder();
    char manifest_path[LONGEST_PATH], listed[256], file[256], id[16];
    FILE *manifest = join(folder, "manifest.tsv", manifest_path, sizeof manifest_path)
                         ? fopen(manifest_path, "r")
                         : NULL;
    if (!manifest) return GIC_NOT_INSTALLED;
    GicStatus status = GIC_NOT_INSTALLED;
    while (fscanf(manifest, "%255s %255s %15s", listed, file, id) == 3)
        if (is_named(listed, name) || strcmp(id, name) == 0)
            status = join(folder, file, path, room) ? GIC_OK : GIC_BAD_ARGUMENT;
    (void)fclose(manifest);
    return status;
}

static GicStatus read_all(FILE *file, Buffer *bytes) {
    while (!feof(file)) {
        if (bytes->size > LARGEST_CHECKPOINT) return GIC_NOT_CHECKPOINT;
        if (!gic_reserve(bytes, 1 << 22)) return GIC_NO_MEMORY;
        bytes->size += fread(bytes->data + bytes->size, 1, bytes->capacity - bytes->size, file);
        if (ferror(file)) return GIC_CANNOT_READ;
    }
    return GIC_OK;
}

GicStatus gic_open_weights(const char *path, GicWeights **weights) {
    if (!path || !weights) return GIC_BAD_ARGUMENT;
    *weights = NULL;
    FILE *file = fopen(path, "rb");
    if (!file) return GIC_CANNOT_READ;
    Buffer bytes = {0};
    GicStatus status = read_all(file, &bytes);
    const int cause = errno;
    (void)fclose(file);
    if (!status) status = gic_load_weights(bytes.data, bytes.size, weights);
    gic_free(bytes.data);
    errno = cause;
    return status;
}

GicStatus gic_open_installed(const char *folder, const uint32_t *model_id, GicWeights **weights) {
    char name[16] = "gic_x", path[LONGEST_PATH];
    if (model_id) (void)snprintf(name, sizeof name, "%08" PRIx32, *model_id);
    const GicStatus status = gic_find_weights(folder, name, path, sizeof path);
    return status ? status : gic_open_weights(path, weights);
}
