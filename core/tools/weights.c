#include "weights.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#include "console.h"
#include "system.h"

typedef char Path[LONGEST_PATH];

static bool is_folder(const char *chosen) {
    struct stat facts;
    return !chosen || (stat(chosen, &facts) == 0 && S_ISDIR(facts.st_mode));
}

static bool open_checkpoint(const char *path_or_name, GicWeights **weights) {
    Path listed;
    struct stat facts;
    const bool is_name = stat(path_or_name, &facts) != 0 &&
                         !gic_find_weights(NULL, path_or_name, listed, sizeof listed);
    const char *path = is_name ? listed : path_or_name;
    const GicStatus status = gic_open_weights(path, weights);
    return status == GIC_CANNOT_READ ? fail(path, "%s", strerror(errno)) : succeeded(path, status);
}

static bool has_no_weights(const char *folder) {
    return fail(folder ? folder : gic_weights_folder(),
                "it has no manifest.tsv with gic_x's weights; set GIC_WEIGHTS_FOLDER, or pass "
                "--checkpoint");
}

bool open_newest_weights(const char *chosen, GicWeights **weights) {
    Path listed;
    if (!is_folder(chosen)) return open_checkpoint(chosen, weights);
    if (gic_find_weights(chosen, "gic_x", listed, sizeof listed)) return has_no_weights(chosen);
    return open_checkpoint(listed, weights);
}

/* In a folder's manifest, or in that beside a checkpoint. */
static bool find_model(const char *chosen, const char *id, Path listed) {
    Path folder;
    if (is_folder(chosen)) return !gic_find_weights(chosen, id, listed, sizeof folder);
    const char *slash = strrchr(chosen, '/');
    (void)snprintf(folder, sizeof folder, "%.*s", slash ? (int)(slash - chosen) : 1,
                   slash ? chosen : ".");
    return !gic_find_weights(folder, id, listed, sizeof folder) ||
           !gic_find_weights(NULL, id, listed, sizeof folder);
}

bool open_weights_of_file(const char *chosen, const char *path, uint32_t model_id,
                          GicWeights **weights) {
    Path listed;
    char id[16];
    (void)snprintf(id, sizeof id, "%08" PRIx32, model_id);
    const bool is_listed = find_model(chosen, id, listed);
    if (!is_folder(chosen) || is_listed) {
        if (!open_checkpoint(is_folder(chosen) ? listed : chosen, weights)) return false;
        if (gic_model_id(*weights) == model_id) return true;
    } else if (gic_find_weights(chosen, "gic_x", listed, sizeof listed)) {
        return has_no_weights(chosen);
    }
    return fail(path, "%s (model %s): it needs %s", gic_status_text(GIC_OTHER_WEIGHTS), id,
                is_listed ? listed : "the checkpoint that made it");
}
