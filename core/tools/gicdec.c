#include <getopt.h>
#include <stdlib.h>
#include <strings.h>

#include "console.h"
#include "files.h"
#include "formats/formats.h"
#include "thumbnail.h"
#include "weights.h"

const char PROGRAM[] = "gicdec";
const char USAGE[] =
    "usage: gicdec IN.gic [-o OUT] [options]\n"
    "       gicdec [options] WEIGHTS IN.gic > OUT.ppm\n"
    "Decodes a file of gic_x. Either path may be - for a pipe.\n\n"
    "  -o, --output OUT      a .png (the default), .ppm, .pgm, .pnm or .pam file, or a folder\n"
    "  --force               overwrite an existing output\n"
    "  --fast                skip the filters, for a rougher picture\n"
    "  --thumbnail N         shrink it to fit in N by N pixels\n"
    "  --max-pixels N        refuse larger pictures (default: 179 million)\n"
    "  --threads N           how many to use (default: all cores)\n"
    "  --checkpoint WEIGHTS  a .safetensors file, or a folder of them with a manifest.tsv\n"
    "  --kernels NAME        plain, avx2, avx512 or neon; the result is the same\n"
    "  --help, --version\n";

/* The last is PAM only if the picture has alpha. */
typedef enum { PNG, PPM, PGM, PNM, PAM, PNM_OR_PAM } Format;

typedef struct {
    Files files;
    Format format;
    const char *checkpoint, *kernels;
    int thumbnail;
    GicReader *reader;
    GicBytes file;
    GicWeights *weights;
    GicPicture *picture;
} Task;

static void take_options(int count, char **arguments, Task *task) {
    static const struct option options[] = {{"output", required_argument, NULL, 'o'},
                                            {"force", no_argument, NULL, 'F'},
                                            {"fast", no_argument, NULL, 'f'},
                                            {"thumbnail", required_argument, NULL, 's'},
                                            {"max-pixels", required_argument, NULL, 'm'},
                                            {"threads", required_argument, NULL, 't'},
                                            {"checkpoint", required_argument, NULL, 'c'},
                                            {"kernels", required_argument, NULL, 'k'},
                                            {"help", no_argument, NULL, 'h'},
                                            {"version", no_argument, NULL, 'V'},
                                            {0}};
    GicReader *reader = task->reader;
    for (int option; (option = getopt_long(count, arguments, "o:h", options, NULL)) != -1;) {
        switch (option) {
        case 'o': task->files.output = optarg; break;
        case 'F': task->files.force = true; break;
        case 'f': reader->fast = true; break;
        case 's':
            task->thumbnail = (int)whole_number_for("--thumbnail", optarg, 1, INT32_MAX);
            break;
        case 'm':
            reader->max_pixels = (uint64_t)whole_number_for("--max-pixels", optarg, 1, INT64_MAX);
            break;
        case 't': reader->threads = threads_from(optarg); break;
        case 'c': task->checkpoint = optarg; break;
        case 'k': task->kernels = optarg; break;
        case 'V': show_version();
        default: show_usage(option == 'h' ? EXIT_SUCCESS : EXIT_USAGE);
        }
    }
    const bool names_weights = count - optind == 2 && !task->files.output && !task->checkpoint;
    if (names_weights && strcmp(suffix_of(arguments[optind]), ".gic") == 0) {
        fail(arguments[optind], "not a gictorch checkpoint; to name an output, use -o");
        exit(EXIT_USAGE);
    }
    if (names_weights) {
        task->checkpoint = arguments[optind++];
        task->files.output = "-";
        task->format = PNM_OR_PAM;
    }
    if (count - optind != 1) show_usage(EXIT_USAGE);
    task->files.input = arguments[optind];
}

static bool choose_format(Task *task) {
    static const char *const suffixes[] = {".png", ".ppm", ".pgm", ".pnm", ".pam"};
    const char *path = task->files.output, *suffix = suffix_of(path);
    while (task->format <= PAM && strcasecmp(suffix, suffixes[task->format]) != 0) task->format++;
    /* A desktop gives its thumbnails any name. */
    if (task->format > PAM && *suffix && !task->thumbnail)
        return fail(path, "cannot write images of type '%s'; try .png", suffix);
    if (task->format > PAM) task->format = PNG;
#ifndef GIC_PNG_AND_JPEG
    if (task->format == PNG) return fail(path, "this build has no libpng; try .pnm or .pam");
#endif
    return true;
}

static GicLayout layout_for(const Task *task) {
    const GicLayout own = task->reader->layout;
    if (task->format == PPM) return GIC_RGB;
    if (task->format == PGM || task->format == PNM) return own < GIC_RGB ? GIC_GREY : GIC_RGB;
    return own;
}

static void tell_of_losses(const Task *task) {
    static const char *const tags[] = {"ICCP", "cICP", "gAMA", "cHRM", "EXIF", "XMP ", "DPI "};
    bool has_metadata = false;
    for (size_t i = 0; i < sizeof tags / sizeof *tags; i++)
        has_metadata |= gic_metadata(task->picture, tags[i]).size > 0;
    if (task->reader->layout % 2 == 0 && task->picture->layout % 2)
        notice(task->files.output, "this format drops the transparency; write .png or .pam");
    if (has_metadata && task->format != PNG)
        notice(task->files.output, "this format drops the colour space and metadata; write .png");
}

static bool decode(Task *task) {
    const char *path = task->files.input;
    GicReader *reader = task->reader;
    if (!read_input(path, &task->file) ||
        !succeeded(path, gic_open_file(reader, task->file.data, task->file.size)))
        return false;
    if (task->format == PGM && reader->layout >= GIC_RGB)
        return fail(task->files.output, "PGM cannot hold a picture in colour; try .ppm");
    if (!open_weights_of_file(task->checkpoint, path, reader->model_id, &task->weights) ||
        (task->kernels &&
         !succeeded(task->kernels, gic_choose_kernels(task->weights, task->kernels))))
        return false;
    reader->weights = task->weights;
    reader->ignore_metadata = task->format == PNM_OR_PAM;
    task->picture = gic_new_picture(reader->width, reader->height, layout_for(task));
    return succeeded(path, task->picture ? gic_read_picture(reader, task->picture) : GIC_NO_MEMORY);
}

static bool write_picture(FILE *stream, const void *content) {
    const Task *task = content;
#ifdef GIC_PNG_AND_JPEG
    if (task->format == PNG) return write_png(stream, task->files.output, task->picture);
#endif
    write_pnm(stream, task->picture, task->format == PAM || task->picture->layout % 2 == 0);
    return true;
}

static bool run(Task *task) {
    static const char *const modes[] = {"L", "LA", "RGB", "RGBA"};
    const bool is_filter = task->format == PNM_OR_PAM;
    if (!is_filter && !(plan_output(&task->files, ".png") && choose_format(task))) return false;
    if (!decode(task)) return false;
    if (task->thumbnail) {
        shrink_to_fit(task->picture, task->thumbnail);
        gic_set_metadata(task->picture, "DPI ", NULL, 0);
    }
    tell_of_losses(task);
    if (!write_output(&task->files, write_picture, task)) return false;
    if (!is_filter)
        (void)fprintf(start_report(&task->files), "%dx%d %s\n", task->picture->width,
                      task->picture->height, modes[task->picture->layout - GIC_GREY]);
    return true;
}

int main(int count, char **arguments) {
    Task task = {.reader = gic_new_reader()};
    if (!task.reader) return !succeeded(PROGRAM, GIC_NO_MEMORY);
    task.reader->threads = count_of_cores();
    take_options(count, arguments, &task);
    const bool is_done = run(&task);
    gic_free_picture(task.picture);
    gic_free_reader(task.reader);
    gic_free_weights(task.weights);
    free(task.file.data);
    return is_done ? EXIT_SUCCESS : EXIT_FAILURE;
}
