/* Decodes a .gic file to standard output: as PGM or PPM, or as PAM if it has alpha. */

#include <errno.h>
#include <string.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "gic.h"
#include "read_file.h"

static const char USAGE[] =
    "usage: gicdec [--fast] [--threads N] [--kernels NAME] WEIGHTS.safetensors IN.gic > OUT.ppm\n";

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

static int decode(const GicWeights *weights, const char *path, const GicDecodeOptions *options) {
    const GicBytes file = read_file(path);
    if (!file.data) return fail(path, strerror(errno));
    GicImage image;
    const GicStatus status = gic_decode(weights, file.data, file.size, options, &image);
    free(file.data);
    if (status) return fail(path, gic_status_text(status));
    const int outcome = write_image(&image);
    gic_free(image.pixels);
    return outcome;
}

static int run(const char *weights_path, const char *kernels, const char *path,
               const GicDecodeOptions *options) {
    const GicBytes checkpoint = read_file(weights_path);
    if (!checkpoint.data) return fail(weights_path, strerror(errno));
    GicWeights *weights;
    GicStatus status = gic_load_weights(checkpoint.data, checkpoint.size, &weights);
    free(checkpoint.data);
    if (status) return fail(weights_path, gic_status_text(status));
    if (kernels) status = gic_choose_kernels(weights, kernels);
    const int outcome =
        status ? fail(kernels, gic_status_text(status)) : decode(weights, path, options);
    gic_free_weights(weights);
    return outcome;
}

int main(int count, char **arguments) {
    GicDecodeOptions options = {0};
    const char *kernels = NULL;
    int at = 1;
    for (; at + 2 < count; at++) {
        if (strcmp(arguments[at], "--fast") == 0) {
            options.fast = true;
        } else if (strcmp(arguments[at], "--kernels") == 0) {
            kernels = arguments[++at];
        } else if (strcmp(arguments[at], "--threads") == 0) {
            char *end;
            const long threads = strtol(arguments[++at], &end, 10);
            if (*end || threads < 1 || threads > INT16_MAX)
                return fail(arguments[at], "not a number of threads");
            options.threads = (int)threads;
        } else {
            break;
        }
    }
    if (at + 2 == count) return run(arguments[at], kernels, arguments[at + 1], &options);
    (void)fputs(USAGE, stderr);
    return 2;
}
