#ifndef GIC_MANIFEST_H
#define GIC_MANIFEST_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    char text[FILENAME_MAX];
} Path;

static bool join(Path *path, const char *folder, const char *name) {
    return snprintf(path->text, sizeof path->text, "%s/%s", folder, name) < (int)sizeof path->text;
}

static FILE *open_manifest(const char *folder) {
    Path path;
    return join(&path, folder, "manifest.tsv") ? fopen(path.text, "r") : NULL;
}

static bool has_manifest(const char *folder) {
    FILE *manifest = open_manifest(folder);
    return manifest && fclose(manifest) == 0;
}

/* The weights with this id, if the folder's manifest has them. Its columns are name, file, id. */
static bool find_weights(const char *folder, uint32_t model_id, Path *path) {
    FILE *manifest = open_manifest(folder);
    if (!manifest) return false;
    char file[256], id[16];
    bool is_found = false;
    while (!is_found && fscanf(manifest, "%*s %255s %15s", file, id) == 2) {
        char *end;
        is_found = strtoul(id, &end, 16) == model_id && !*end;
    }
    (void)fclose(manifest);
    return is_found && join(path, folder, file);
}

#endif
