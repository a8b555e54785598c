/* Decodes a .gic file to standard output: as PGM or PPM, or as PAM if it has alpha. */

#include <errno.h>
#include <inttypes.h>
#include <string.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "gic.h"
#include "manifest.h"
#include "read_file.h"

static const char USAGE[] =
    "usage: gicdec [--fast] [--threads N] [--kernels NAME] WEIGHTS IN.gic > OUT.ppm\n"
    "WEIGHTS is a .safetensors file, or a folder of them with a manifest.tsv\n";

static int fail(const char *subject, const char *cause) {
    (void)fprintf(stderr, "gicdec: %s: %s\n", subject, cause);
    return EXIT_FAILURE;
}

static int write_image(const GicImage *image) {
    const size_t size = (size_t)image->width * (size_t)image->height * (size_t)image->channels;
    const bool grey = image->channels < 3;
#ifdef _WIN32
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    if (image->channels % 2) {
        printf("P%d\n%d %d\n255\n", grey ? 5 : 6, image->width, image->height);
    } else {
        printf("P7\nWIDTH %d\nHEIGHT %d\nDEPTH %d\nMAXVAL 255\nTUPLTYPE %s_ALPHA\nENDHDR\n",
               image->width, image->height, image->channels, grey ? "GRAYSCALE" : "RGB");
    }
    const bool written = fwrite(image->pixels, 1, size, stdout) == size && fflush(stdout) == 0;
    return written ? EXIT_SUCCESS : fail("standard output", strerror(errno));
}

/* Names the weights that a file needs: by their path too, if the manifest in `folder` has them. */
static int fail_for_weights(const char *path, const char *folder, uint32_t model_id) {
    Path needed;
    const bool is_listed = find_weights(folder, model_id, &needed);
    (void)fprintf(stderr, "gicdec: %s: %s (model %08" PRIx32 "): it needs %s\n", path,
                  gic_status_text(GIC_OTHER_WEIGHTS), model_id,
                  is_listed ? needed.text : "the checkpoint that made it");
    return EXIT_FAILURE;
}

static const char *folder_of(const char *path, Path *folder) {
    const char *slash = strrchr(path, '/');
    if (!slash) return ".";
    (void)snprintf(folder->text, sizeof folder->text, "%.*s", (int)(slash - path), path);
    return folder->text;
}

typedef struct {
    const char *path, *weights_path, *kernels;
    GicDecodeOptions options;
    GicBytes file;
    GicInfo info;
} Task;

static int decode(const Task *task, const GicWeights *weights) {
    GicImage image;
    Path folder;
    const GicStatus status =
        gic_decode(weights, task->file.data, task->file.size, &task->options, &image);
    if (status == GIC_OTHER_WEIGHTS)
        return fail_for_weights(task->path, folder_of(task->weights_path, &folder),
                                task->info.model_id);
    if (status) return fail(task->path, gic_status_text(status));
    const int outcome = write_image(&image);
    gic_free(image.pixels);
    return outcome;
}

static int decode_with(const Task *task, const char *weights_path) {
    const GicBytes checkpoint = read_file(weights_path);
    if (!checkpoint.data) return fail(weights_path, strerror(errno));
    GicWeights *weights;
    GicStatus status = gic_load_weights(checkpoint.data, checkpoint.size, &weights);
    free(checkpoint.data);
    if (status) return fail(weights_path, gic_status_text(status));
    if (task->kernels) status = gic_choose_kernels(weights, task->kernels);
    const int outcome =
        status ? fail(task->kernels, gic_status_text(status)) : decode(task, weights);
    gic_free_weights(weights);
    return outcome;
}

static int choose_weights_and_decode(Task *task) {
    const GicStatus status = gic_read_info(task->file.data, task->file.size, &task->info);
    if (!has_manifest(task->weights_path)) return decode_with(task, task->weights_path);
    if (status) return fail(task->path, gic_status_text(status));
    if (strcmp(task->info.codec, "gic_x") != 0)
        return fail(task->path, gic_status_text(GIC_OTHER_CODEC));
    Path listed;
    if (find_weights(task->weights_path, task->info.model_id, &listed))
        return decode_with(task, listed.text);
    return fail_for_weights(task->path, task->weights_path, task->info.model_id);
}

static int run(Task *task) {
    task->file = read_file(task->path);
    if (!task->file.data) return fail(task->path, strerror(errno));
    const int outcome = choose_weights_and_decode(task);
    free(task->file.data);
    return outcome;
}

int main(int count, char **arguments) {
    Task task = {0};
    int at = 1;
    for (; at + 2 < count; at++) {
        if (strcmp(arguments[at], "--fast") == 0) {
            task.options.fast = true;
        } else if (strcmp(arguments[at], "--kernels") == 0) {
            task.kernels = arguments[++at];
        } else if (strcmp(arguments[at], "--threads") == 0) {
            char *end;
            const long threads = strtol(arguments[++at], &end, 10);
            if (*end || threads < 1 || threads > INT16_MAX)
                return fail(arguments[at], "not a number of threads");
            task.options.threads = (int)threads;
        } else {
            break;
        }
    }
    if (at + 2 != count) {
        (void)fputs(USAGE, stderr);
        return 2;
    }
    task.weights_path = arguments[at];
    task.path = arguments[at + 1];
    return run(&task);
}
